import type { Dataset } from "../data/dataset.ts";
import type { Outline } from "../data/source.ts";
import type { Job } from "../runtime/job.ts";
import { quote } from "../runtime/text.ts";
import { checkLearner, type Learner } from "./learner.ts";
import { prepareData } from "./prepare.ts";
import { traitsOf } from "./traits.ts";

/** Checks that `learner` suits a source, and returns what readies each block for it: its classes coded. */
export function prepareSource(
  verb: string,
  learner: Learner,
  { empty, targetValues }: Pick<Outline, "empty" | "targetValues">,
  job: Job,
): (rows: Dataset) => Dataset {
  checkLearner(verb, learner);
  const targets = empty.classes?.map((_, code) => code) ?? targetValues;
  const target = quote(empty.targetName);
  if (traitsOf(learner).settle) {
    throw new TypeError(`Cannot run ${verb} on a file with ${learner.name}: it needs all rows at once; pass a Dataset`);
  }
  if (learner.task === "classification" && !targets && empty.targetName !== undefined) {
    throw new RangeError(`Cannot classify ${target}: it holds too many different numbers; use a regression learner`);
  }
  const y = Float64Array.from(targets ?? [0]);
  const values = new Float64Array(y.length * empty.featureCount);
  const { coding } = prepareData(verb, learner, empty.with({ rowCount: y.length, y, values }), job);
  if (empty.classes || !coding.classes) return (rows) => rows;
  const codes = new Map(coding.classes.map((label, code) => [label, code]));
  const codeOf = (label: number): number => {
    if (codes.has(label)) return codes.get(label)!;
    throw new RangeError(`Cannot classify ${target}: it holds ${label} besides ${coding.classes!.join(" and ")}`);
  };
  return (rows) => rows.with({ coding, y: rows.y.map(codeOf) });
}
