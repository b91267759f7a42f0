import type { Dataset } from "../data/dataset.ts";
import type { Matrix } from "../numeric/matrix.ts";
import type { Evaluation } from "../numeric/newton.ts";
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
}
