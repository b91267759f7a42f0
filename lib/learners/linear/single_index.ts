import type { Dataset } from "../../data/dataset.ts";
import { unexpandedStore } from "../../data/dataset_parts.ts";
import { identity, type Matrix, multiplyVector, sandwich, zeros } from "../../numeric/matrix.ts";
import type { Evaluation } from "../../numeric/newton.ts";
import { columnSums, crossProducts, linearPredictor, type Rows, rowStart } from "../../numeric/rows.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { addScaled, dot, joined, mean, sum } from "../../numeric/vector.ts";
import { termNames } from "../estimate.ts";
import type { Objective } from "../objective.ts";
import type { WeightedFit } from "../sampling.ts";

/** A row's loss as a function of its linear predictor η. */
export interface RowLoss {
  /** Writes the loss, minus its derivative in η, and its (expected) second derivative into `terms`. */
  terms(eta: number, y: number, terms: Float64Array): void;
  /** The η of a good constant fit. Also refuses targets that the loss is not defined for. */
  start(data: Dataset): number;
  /** What the rows' offsets take away from that η, if not their mean. */
  offsetLevel?(offset: Float64Array, weights?: Float64Array): number;
  /** A further parameter of the errors, whose estimate depends only on the mean loss. */
  readonly errorScale?: {
    readonly name: string;
    /** The estimate and its derivative in the mean loss. */
    at(meanLoss: number): { value: number; slope: number };
  };
}

/** How a row x becomes its terms z = (1 if `intercept`, x − `center`). */
export interface Centering {
  readonly intercept: boolean;
  /** Only with an intercept. It keeps the digits of features that sit far from zero. */
  readonly center?: Float64Array;
}

/** The matrix Z of the terms of `rows`. It is never formed. */
export interface DesignMatrix extends Centering {
  readonly rows: Rows;
}

/** A loss of η = z · θ. */
export interface SingleIndex extends Centering {
  readonly rowLoss: RowLoss;
}

/** What every linear learner predicts from. */
export interface LinearState {
  readonly intercept: number;
  readonly slopes: Float64Array;
}

/** Throws if the training rows weigh nothing, where a penalty would silently give slopes of 0. */
export function checkWeight(total: number): void {
  if (total === 0) throw new RangeError("Cannot fit to rows that all have weight 0: give more rows a weight");
}

export function linearState(coefficients: Float64Array, hasIntercept: boolean): LinearState {
  return { intercept: hasIntercept ? coefficients[0] : 0, slopes: coefficients.slice(+hasIntercept) };
}

export function predictLinear({ intercept, slopes }: LinearState, data: Dataset): Float64Array {
  const store = unexpandedStore(data.parts);
  return store ? store.linearPredictor(slopes, intercept, data.storedRows) : linearPredictor(data, slopes, intercept);
}

/** Adds any offset of `data` to its linear predictors, in place. */
export function addOffset(eta: Float64Array, { offset }: Dataset): Float64Array {
  return offset ? addScaled(eta, offset, 1) : eta;
}

/** The same rows with any offset taken from the target, which is all that an offset does to least squares. */
export function lessOffset(data: Dataset): Dataset {
  const { y, offset } = data;
  if (!offset) return data;
  const response = inputFloat64(y.length);
  response.set(y);
  return data.with({ y: addScaled(response, offset, -1), offset: undefined });
}

export function predictWithOffset(state: LinearState, data: Dataset): Float64Array {
  return addOffset(predictLinear(state, data), data);
}

/** Z θ: each row's η but for any offset, or how far a step θ moves it. */
export function indexOf({ intercept, center }: Centering, theta: Float64Array, rows: Rows): Float64Array {
  return linearPredictor(rows, theta.subarray(+intercept), intercept ? theta[0] : 0, center);
}

/** Each row's η: Z θ plus any offset. */
export function etaOf(index: Centering, theta: Float64Array, data: Dataset): Float64Array {
  return addOffset(indexOf(index, theta, data), data);
}

/** Z' factors: the sum over rows of factor × z. */
export function designSums({ intercept, center }: Centering, factors: Float64Array, rows: Rows): Float64Array {
  const sums = columnSums(rows, factors, center);
  return intercept ? joined([sum(factors)], sums) : sums;
}

/** diag(factors) Z: each row's factor × z. */
export function scaledDesign({ intercept, center }: Centering, factors: Float64Array, rows: Rows): Matrix {
  const { values, rowCount, featureCount } = rows;
  const shift = center ?? new Float64Array(featureCount);
  const result = zeros(rowCount, +intercept + featureCount);
  const out = result.values;
  for (let i = 0, at = 0; i < rowCount; i++) {
    const start = rowStart(rows, i);
    const factor = factors[i];
    if (intercept) out[at++] = factor;
    for (let j = 0; j < featureCount; j++) out[at++] = factor * (values[start + j] - shift[j]);
  }
  return result;
}

/** The weighted total loss, and each row's unweighted residual r and curvature v: its score is r x, its information v x x'. */
export function rowTerms(
  index: SingleIndex,
  theta: Float64Array,
  data: Dataset,
): { loss: number; residuals: Float64Array; curvatures: Float64Array } {
  const { y, weights } = data;
  const terms = new Float64Array(3);
  const residuals = etaOf(index, theta, data);
  const curvatures = new Float64Array(data.rowCount);
  let loss = 0;
  for (let i = 0; i < residuals.length; i++) {
    if (weights?.[i] === 0) terms.fill(0);
    else index.rowLoss.terms(residuals[i], y[i], terms);
    loss += weights ? weights[i] * terms[0] : terms[0];
    residuals[i] = terms[1];
    curvatures[i] = terms[2];
  }
  return { loss, residuals, curvatures };
}

export function evaluateIndex(index: SingleIndex, theta: Float64Array, data: Dataset, order: 0 | 1 | 2): Evaluation {
  const { intercept, center } = index;
  const { loss, residuals, curvatures } = rowTerms(index, theta, data);
  if (order === 0) return { loss, score: new Float64Array(theta.length), information: zeros(0) };
  data.weights?.forEach((weight, i) => {
    residuals[i] *= weight;
    curvatures[i] *= weight;
  });
  const score = designSums(index, residuals, data);
  let pearson = 0;
  for (let i = 0; i < residuals.length; i++) {
    if (residuals[i] !== 0) pearson += residuals[i] * (residuals[i] / curvatures[i]);
  }
  const information = order === 2 ? crossProducts(data, { intercept, center, weights: curvatures }) : zeros(0);
  return { loss, score, information, pearson };
}

type Centered = Pick<Centering, "center">;

/** The linear map from a centred θ to the coefficients of the features as they are. */
export function uncentering({ center }: Centered, size: number): Matrix {
  const map = identity(size);
  center?.forEach((value, j) => map.values[j + 1] = -value);
  return map;
}

/** The θ of a state. */
export function centeredCoefficients({ intercept, center }: Centering, state: LinearState): Float64Array {
  return intercept ? joined([state.intercept + (center ? dot(center, state.slopes) : 0)], state.slopes) : state.slopes;
}

export function uncenterCoefficients(index: Centered, theta: Float64Array): Float64Array {
  return index.center ? multiplyVector(uncentering(index, theta.length), theta) : theta;
}

export function uncenterCovariance(index: Centered, covariance: Matrix): Matrix {
  return index.center ? sandwich(uncentering(index, covariance.rows), covariance) : covariance;
}

/** What a fit in centred coordinates reports. */
export function reportedOf(index: Centered, theta: Float64Array): WeightedFit["reported"] {
  return { coefficients: uncenterCoefficients(index, theta), jacobian: uncentering(index, theta.length) };
}

export function startingIntercept(rowLoss: RowLoss, data: Dataset): number {
  const { offsetLevel = mean } = rowLoss;
  return rowLoss.start(data) - (data.offset ? offsetLevel(data.offset, data.weights) : 0);
}

/** The objective of a single-index loss, with ½ `lambda` |slopes|² as its penalty. */
export function singleIndexObjective(index: SingleIndex, lambda = 0): Objective<LinearState> {
  const first = +index.intercept;
  const penalty = (data: Dataset): Matrix => {
    const matrix = zeros(data.featureCount + first);
    for (let j = first; j < matrix.rows; j++) matrix.values[j * matrix.rows + j] = lambda;
    return matrix;
  };
  return {
    singleIndex: index,
    names: (data) => termNames(data.featureNames, index.intercept),
    start: (data) => new Float64Array(data.featureCount + first).fill(startingIntercept(index.rowLoss, data), 0, first),
    evaluate: (theta, data, order) => evaluateIndex(index, theta, data, order),
    scores(theta, data) {
      const { residuals } = rowTerms(index, theta, data.with({ weights: undefined }));
      return scaledDesign(index, residuals, data);
    },
    penalty: lambda > 0 ? penalty : undefined,
    state: (theta) => linearState(uncenterCoefficients(index, theta), index.intercept),
  };
}
