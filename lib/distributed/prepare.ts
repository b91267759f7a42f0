import type { Coding } from "../data/coding.ts";
import { Dataset } from "../data/dataset.ts";
import { checkLearner, type Learner, nameOf, ORIGINAL, taskOf } from "../learners/learner.ts";
import type { ModelParts } from "../learners/model.ts";
import { prepareData } from "../learners/prepare.ts";
import { checkObjectiveSettings, traitsOf } from "../learners/traits.ts";
import type { Job } from "../runtime/job.ts";
import { quote } from "../runtime/text.ts";
import { pooledScales } from "./moments.ts";
import type { ShardSet } from "./shard_set.ts";

/** A learner and shards, ready for each other. */
export interface Prepared {
  /** The values of a numeric target that the shards are to read as classes. */
  readonly classes?: readonly number[];
  /** Stands for the data where a learner needs only their coding: rows of zeros, one for each class. */
  readonly template: Dataset;
}

function classesOf({ parts: { moments, coding, sites } }: ShardSet): number[] {
  if (moments.every(({ targetValues }) => targetValues)) {
    return [...new Set(moments.flatMap(({ targetValues = [] }) => targetValues))].sort((a, b) => a - b);
  }
  const orRare = sites ? "" : ", or a class with fewer rows than a worker's --min-rows";
  throw new RangeError(
    `Cannot classify ${quote(coding.target)}: it holds fractions or many different numbers${orRare}; ` +
      `use a regression learner${sites ? "" : ", or merge rare classes"}`,
  );
}

export function templateOf(coding: Coding, weighted = false): Dataset {
  const rowCount = coding.classes?.length ?? 1;
  const y = Float64Array.from({ length: rowCount }, (_, code) => code);
  const weights = weighted ? new Float64Array(rowCount).fill(1) : undefined;
  return new Dataset({ coding, rowCount, values: new Float64Array(rowCount * coding.features.length), y, weights });
}

/** Shards never call `fit`, so a copy that replaces it must say itself how it learns in pieces. */
function refuseChangedFit(verb: string, learner: Learner): void {
  const original = learner[ORIGINAL]?.().learner;
  if (!original || learner.fit === original.fit) return;
  if (verb === "crossValidate" && traitsOf(learner).incremental) return;
  throw new TypeError(
    `Cannot run ${verb} on shards with the changed "fit" of ${nameOf(learner)}: that code needs all rows in one ` +
      `place; use the unchanged learner, or pass a Dataset to fit or crossValidate`,
  );
}

/** Makes the checks of {@linkcode prepareData} from what the shards said at set-up. */
export function prepareShards(verb: string, learner: Learner, shards: ShardSet, job: Job): Prepared {
  checkLearner(verb, learner);
  refuseChangedFit(verb, learner);
  checkObjectiveSettings(verb, learner);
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
  shards: ShardSet,
  job: Job,
): ModelParts {
  const { means, deviations } = pooledScales(shards.parts.moments);
  const spans = coding.features.map(({ center, scale }, j) => {
    const held = shards.parts.coding.features[j];
    const mean = (means[j] * held.scale + held.center - center) / scale;
    const halfWidth = 2 * deviations[j] * held.scale / scale;
    return { low: mean - halfWidth, mean, high: mean + halfWidth };
  });
  return { learner, state, coding, spans, rowCount: shards.rowCount, warnings: job.warnings };
}
