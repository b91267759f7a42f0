import type { Dataset } from "../../data/dataset.ts";
import { influenceMap } from "../../learners/criterion.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import { modelOf } from "../../learners/model.ts";
import { refitChunk, type Replicated } from "../../learners/reweighting.ts";
import type { WeightedFit } from "../../learners/sampling.ts";
import { objectiveOf, traitsOf } from "../../learners/traits.ts";
import { cholesky } from "../../numeric/cholesky.ts";
import { type Matrix, multiplyVector } from "../../numeric/matrix.ts";
import { addScaled } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { hiddenVariance, objectiveAbout, type ObjectiveFit, samplingOf } from "../objective_sampling.ts";
import { WEIGHT_LAWS, type WeightLaw } from "./weight_laws.ts";

/** Where a worker finds this file's tasks. */
export const REFITS_MODULE: string = import.meta.url;

/** Numbers to estimate: one, a list, or an object whose keys name them. */
export type Estimand = number | ArrayLike<number> | Readonly<Record<string, number>>;

/** Subsamples and how to refit them. Each subsample is weighted by 1 / `fraction`; its `groups` count from 0. */
export interface Refits {
  readonly learner: Learner;
  readonly statistic?: (model: never) => Estimand;
  readonly subsamples: readonly Dataset[];
  /** How many subsamples came before these. */
  readonly offset: number;
  readonly fraction: number;
  readonly weightLaw: WeightLaw;
  readonly oneStep: boolean;
  /** A fit to start from, which also keeps labels such as cluster numbers in step. */
  readonly start?: WeightedFit;
}

/** One fit's estimate. */
export interface Refit {
  readonly values: Float64Array;
  readonly names?: readonly string[];
  /** Present if the learner has scores and information. */
  readonly fit?: WeightedFit;
  readonly aliased?: readonly number[];
  readonly hidden?: Matrix;
}

/** Whether the estimate is the learner's own parameter, fitted from a warm start. */
export function isSmooth({ learner, statistic }: Pick<Refits, "learner" | "statistic">): boolean {
  return !statistic && (traitsOf(learner).sampling ?? traitsOf(learner).objective) !== undefined;
}

function namedValues(found: unknown, names: unknown, owner: string): Refit {
  const record = is.object.accepts(found) ? found as object : undefined;
  const listed = record ? Object.values(record) : found;
  const values = typeof found === "number" ? [found] : listed;
  if (!is.listOf(is.number).accepts(values)) {
    throw new TypeError(
      `Cannot find an estimate in the result of ${owner}: set "statistic" to a function that turns a model into ` +
        "finite numbers, such as (model) => model.predict(rows)",
    );
  }
  const given = record ? Object.keys(record) : names as string[] | undefined;
  return { values: Float64Array.from(values as number[]), names: given };
}

async function refit(refits: Refits, rows: Dataset, job: Job, start?: WeightedFit): Promise<Refit> {
  const { learner, statistic } = refits;
  if (isSmooth(refits)) {
    const fit = await samplingOf("perturbationFit", learner).fit(rows, job, start);
    return { values: fit.reported?.coefficients ?? fit.theta, fit };
  }
  const state = await learner.fit(rows, job);
  const { coding, rowCount } = rows;
  const model = modelOf({ learner, state, coding, rowCount, spans: [], warnings: [] });
  if (statistic) return namedValues(statistic(model as never), undefined, `"statistic"`);
  const holder = ("coefficients" in model ? model : state) as { coefficients?: unknown; names?: unknown } | undefined;
  return namedValues(holder?.coefficients ?? state, holder?.names, nameOf(learner));
}

/** Fits one subsample as it is. */
export async function fitSubsample(refits: Refits, index: number, job: Job): Promise<Refit> {
  const rows = refits.subsamples[index];
  const result = await refit(refits, rows, job.fork(refits.offset + index), refits.start);
  const fit: ObjectiveFit | undefined = result.fit;
  if (!fit || fit.failure) return result;
  return { ...result, aliased: cholesky(fit.information).aliased, hidden: fit.index && hiddenVariance(fit, rows) };
}

/** The first-order change of a fit under other weights, in O(n d) time. */
function linearized({ learner }: Refits, fit: ObjectiveFit, rows: Dataset): (weights: Float64Array) => Float64Array {
  const objective = objectiveAbout(objectiveOf(learner), fit.index);
  const influence = influenceMap(fit);
  return (weights) => {
    const { score } = objective.evaluate(fit.theta, rows.with({ weights: addScaled(weights, rows.weights!, -1) }), 1);
    return addScaled(multiplyVector(influence, score), fit.reported?.coefficients ?? fit.theta, 1);
  };
}

/** Subsamples with their fits under no random weights. */
interface Replicates extends Refits, Replicated {
  readonly bases: readonly Refit[];
}

/** Refits a subsample under random weights. Fits that fail are left out. */
export function replicateChunk(input: Replicates, item: number, job: Job): Promise<Float64Array[]> {
  const { fraction, offset } = input;
  const law = WEIGHT_LAWS[input.weightLaw];
  return refitChunk(input, item, job, (index) => {
    const rows = input.subsamples[index];
    const { fit } = input.bases[index];
    if (fit?.failure) return undefined;
    const oneStep = input.oneStep && fit && linearized(input, fit, rows);
    // Every replicate has the subsample's seed, so that only the weights move a randomised learner.
    const quiet = job.fork(offset + index).with({ warnings: new Set() });
    return {
      rows,
      factors(replicate) {
        const random = job.random("weights", offset + index, replicate);
        return () => fraction * law.draw(random, fraction);
      },
      async refit(weights) {
        if (oneStep) return oneStep(weights);
        const result = await refit(input, rows.with({ weights }), quiet, fit);
        return result.fit?.failure ? undefined : result.values;
      },
    };
  });
}
