import type { Coding } from "../data/coding.ts";
import { Dataset } from "../data/dataset.ts";
import { checkLearner, type Learner, taskOf } from "../learners/learner.ts";
import type { ModelParts } from "../learners/model.ts";
import { prepareData } from "../learners/prepare.ts";
import type { Job } from "../runtime/job.ts";
import { quote } from "../runtime/text.ts";
import { pooledScales } from "./moments.ts";
import type { Shards } from "./shards.ts";

/** A learner and shards, ready for each other. */
export interface Prepared {
  /** The values of a numeric target that the shards are to read as classes. */
  readonly classes?: readonly number[];
  /** Stands for the data where a learner needs only their coding: rows of zeros, one for each class. */
  readonly template: Dataset;
}

function classesOf({ parts: { moments, coding } }: Shards): number[] {
  if (moments.every(({ targetValues }) => targetValues)) {
    return [...new Set(moments.flatMap(({ targetValues }) => targetValues!))].sort((a, b) => a - b);
  }
  throw new RangeError(
    `Cannot classify ${quote(coding.target)}: it holds fractions or many different numbers; use a regression learner`,
  );
}

export function templateOf(coding: Coding, weighted = false): Dataset {
  const rowCount = coding.classes?.length ?? 1;
  const y = Float64Array.from({ length: rowCount }, (_, code) => code);
  const weights = weighted ? new Float64Array(rowCount).fill(1) : undefined;
  return new Dataset({ coding, rowCount, values: new Float64Array(rowCount * coding.features.length), y, weights });
}

/** Makes the checks of {@linkcode prepareData} from what the shards said at set-up. */
export function prepareShards(verb: string, learner: Learner, shards: Shards, job: Job): Prepared {
  checkLearner(verb, learner);
  const { coding, hasWeights } = shards.parts;
  const needsClasses = taskOf(learner, coding) === "classification" && !coding.classes && coding.target !== undefined;
  const classes = needsClasses ? classesOf(shards) : undefined;
  const template = templateOf(classes ? { ...coding, classes } : coding, hasWeights);
  prepareData(verb, learner, template, job);
  return { classes, template };
}

/** The parts of a model that was fitted over shards. It draws itself within two standard deviations of the means. */
export function shardModelParts(
  learner: Learner,
  state: unknown,
  coding: Coding,
  shards: Shards,
  job: Job,
): ModelParts {
  const { means, deviations } = pooledScales(shards.parts.moments);
  const spans = coding.features.map(({ center, scale }, j) => {
    const held = shards.parts.coding.features[j];
    const mean = (means[j] * held.scale + held.center - center) / scale;
    const reach = 2 * deviations[j] * held.scale / scale;
    return { low: mean - reach, mean, high: mean + reach };
  });
  return { learner, state, coding, spans, rowCount: shards.rowCount, warnings: job.warnings };
}
