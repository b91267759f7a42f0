import type { Dataset } from "../../data/dataset.ts";
import { inverseInStages, solveLowerRows } from "../../numeric/cholesky.ts";
import { diagonal, type Matrix, multiplyVector, rowOf } from "../../numeric/matrix.ts";
import type { Rows } from "../../numeric/rows.ts";
import type { Staged } from "../../numeric/stages.ts";
import { dot, type Numbers, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { counted } from "../../runtime/text.ts";
import type { Predictions } from "../predictions.ts";
import { crossCorrelations, kernelPoints } from "./correlation.ts";
import { scaledPoints, scaledTarget, unitsOf } from "./units.ts";
import { condition, type Conditioned, fitCorrelation, type FixedParameters, warnOfJitter } from "./likelihood.ts";
import type { ProcessState } from "./process_model.ts";

export interface ExactState extends ProcessState, Conditioned {
  readonly points: Rows;
}

const MOST_ROWS = 10_000;
const BATCH = 192;

export async function fitExact(
  data: Dataset,
  fixed: FixedParameters,
  job: Job,
  lengthScales?: Numbers,
): Promise<ExactState> {
  if (data.rowCount > MOST_ROWS) {
    throw new RangeError(
      `Cannot fit an exact Gaussian process to ${counted(data.rowCount, "row")}: time grows with their cube, and the ` +
        `limit is ${counted(MOST_ROWS, "row")}; use twinGaussianProcess, or fit to a spaceFillingSample`,
    );
  }
  const frame = unitsOf(data, lengthScales);
  const points = scaledPoints(frame, data);
  const y = scaledTarget(frame, data.y);
  const found = await fitCorrelation(points, y, { ...fixed, unitRates: lengthScales !== undefined }, job);
  const conditioned = await runStages(condition(points, y, found), job);
  const { jitter } = conditioned;
  warnOfJitter(jitter, job);
  return { ...conditioned, frame, points, correlation: { ...found, nugget: found.nugget + jitter } };
}

/** Applies `use` to the correlations of the training rows with the rows of `data`, a batch at a time. */
function overBatches(state: ExactState, data: Rows, use: (correlations: Matrix) => Float64Array): Float64Array {
  const { correlation } = state;
  const training = kernelPoints(state.points, correlation);
  const own = kernelPoints(scaledPoints(state.frame, data), correlation, training);
  const results = new Float64Array(data.rowCount);
  for (let from = 0; from < results.length; from += BATCH) {
    const to = Math.min(results.length, from + BATCH);
    results.set(use(crossCorrelations(own, from, to, training, correlation)), from);
  }
  return results;
}

/** The variance of a prediction: `signal` times the share of it that the rows leave unexplained, plus `nugget`. */
export function predictiveVariance(signal: number, explained: number, nugget: number): number {
  return signal * (Math.max(Number.EPSILON, 1 - explained) + nugget);
}

/** What to predict: the mean, or the variance of a new observation or of the function. */
export type Quantity = "mean" | "observation" | "function";

export function exactPredictions(state: ExactState, data: Rows, quantity: Quantity): Float64Array {
  const { center, scale } = state.frame;
  if (quantity === "mean") {
    const gaps = overBatches(state, data, (batch) => multiplyVector(batch, state.weights));
    return gaps.map((gap) => center + scale * (state.mean + gap));
  }
  const explained = overBatches(state, data, (batch) => {
    const whitened = solveLowerRows(state.factor, batch);
    return new Float64Array(batch.rows).map((_, i) => dot(rowOf(whitened, i), rowOf(whitened, i)));
  });
  const nugget = quantity === "observation" ? state.correlation.nugget : 0;
  return explained.map((share) => predictiveVariance(state.variance * scale ** 2, share, nugget));
}

/** Each row's prediction from the others under the same kernel, with the mean estimated anew (Dubrule, 1983). */
export function* exactLeaveOneOut(state: ExactState, y: Float64Array, withNoise: boolean): Staged<Predictions> {
  const { factor, weights, variance, frame: { scale }, correlation: { nugget } } = state;
  const count = y.length;
  const precision = yield* inverseInStages(factor);
  const totals = multiplyVector(precision, y.map(() => 1));
  const total = sum(totals);
  const own = diagonal(precision);
  const errors = weights.map((weight, i) => weight / (own[i] - totals[i] ** 2 / total));
  const variances = errors.map((error, i) => {
    const signal = Math.max(0, count * variance - error * weights[i]) / (count - 1) * scale ** 2;
    return predictiveVariance(signal, 1 + nugget - 1 / own[i], withNoise ? nugget : 0);
  });
  return { values: y.map((value, i) => value - scale * errors[i]), variances };
}
