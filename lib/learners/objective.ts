import type { Dataset } from "../data/dataset.ts";
import type { Matrix } from "../numeric/matrix.ts";
import { type Evaluation, newtonAsync, type NewtonFit, type NewtonOptions } from "../numeric/newton.ts";
import { range } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import type { SingleIndex } from "./linear/single_index.ts";

/**
 * A learner as an M-estimator: its parameter θ minimises the sum over rows of weight × loss. This is all that
 * subsampling, one-step fits and fits over shards need to know of it.
 */
export interface Objective<State = unknown> {
  /** A name for each entry of θ. */
  names(data: Dataset): string[];
  /** Where to start a search. Also refuses targets that the loss is not defined for. */
  start(data: Dataset): Float64Array;
  /** Sums over rows, weighted by `data.weights`, without the penalty. `order` 0 and 1 may leave out the later parts. */
  evaluate(theta: Float64Array, data: Dataset, order: 0 | 1 | 2): Evaluation;
  /** Each row's unweighted score: minus the gradient of its loss. */
  scores(theta: Float64Array, data: Dataset): Matrix;
  /** P of a penalty ½ θ'Pθ that is added once, whatever the rows. */
  penalty?(data: Dataset): Matrix;
  /** The state that `predict` takes. */
  state(theta: Float64Array, data: Dataset): State;
  /** Set if the loss compares rows with each other, so that a sum over parts is the model stratified by part. */
  readonly stratifies?: boolean;
  /** Present if the loss depends on θ only through x·θ, which allows much faster scoring. */
  readonly singleIndex?: SingleIndex;
  /** Present if the loss is a multinomial likelihood, and θ a linear predictor for each class but the first. */
  readonly multinomial?: {
    readonly intercept: boolean;
    /** The most that `step` moves any linear predictor of any row. */
    largestMove(step: Float64Array, data: Dataset): number;
  };
}

/** Newton's method in the caller's thread. It can be cancelled before each evaluation. */
export function minimize(
  evaluate: (theta: Float64Array) => Evaluation,
  start: Float64Array,
  job: Job,
  options?: NewtonOptions,
): Promise<NewtonFit> {
  const cancellable = async (theta: Float64Array): Promise<Evaluation> => {
    await job.checkpoint();
    return evaluate(theta);
  };
  return newtonAsync(cancellable, start, options);
}

/** Sets the rows and columns of the `aliased` coefficients to zero, in place. */
export function clearAliased({ rows: size, values }: Matrix, aliased: readonly number[]): void {
  for (const j of aliased) {
    for (let i = 0; i < size; i++) values[i * size + j] = values[j * size + i] = 0;
  }
}

/** The rows of positive weight, for fits whose medians or row counts would otherwise see the others. */
export function weightedRows(data: Dataset): Dataset {
  const { weights } = data;
  return weights?.includes(0) ? data.subset(range(data.rowCount).filter((row) => weights[row] > 0)) : data;
}
