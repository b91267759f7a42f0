import type { Dataset } from "../../data/dataset.ts";
import { rowOf, zeros } from "../../numeric/matrix.ts";
import { rowStart } from "../../numeric/rows.ts";
import { selectQuantile } from "../../numeric/selection.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner, type WithDefaults } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { LinearModel } from "../linear/linear_model.ts";
import { type LinearState, predictLinear } from "../linear/single_index.ts";
import { defaultLambdas } from "../penalized/default_grid.ts";
import { fitNets, fitPath, mapPaths } from "../penalized/fit_path.ts";
import { problemOf } from "../penalized/settings.ts";
import { weightedRows } from "../objective.ts";
import type { HuberOptions, HuberState } from "./huber.ts";
import { adaptiveThreshold, huberLoss } from "./huber_loss.ts";

/** Options of {@linkcode huberLasso}. */
export interface HuberLassoOptions extends HuberOptions {
  /**
   * Minimises the mean Huber loss + lambda Σ |slope|.
   * @default {0.1}
   */
  readonly lambda?: number;
}

/** Options of {@linkcode truncatedLasso}. */
export interface TruncatedLassoOptions extends Pick<HuberOptions, "intercept"> {
  /**
   * Minimises RSS / 2n + lambda Σ |slope| on the capped data.
   * @default {0.1}
   */
  readonly lambda?: number;
  /**
   * The quantile at which each feature and the target are capped from above.
   * @default {0.99}
   */
  readonly quantile?: number;
}

type HuberLassoSettings = WithDefaults<HuberLassoOptions, "lambda" | "intercept">;
type TruncatedLassoSettings = Required<TruncatedLassoOptions>;

/** The lasso's penalties, as neither the Huber loss nor the caps make a slope's score much larger. */
async function lambdaGrid(intercept: boolean, data: Dataset, job: Job): Promise<{ lambda: number[] }> {
  return { lambda: await defaultLambdas({ lambda: 0, family: "gaussian", intercept }, data, job) };
}

function targetThreshold({ y, weights, rowCount, featureCount }: Dataset): number {
  const median = selectQuantile(y.slice(), 0.5);
  const clipped = Math.log(rowCount * Math.max(1, featureCount));
  return adaptiveThreshold(y.map((value) => value - median), clipped, weights) || Number.MAX_VALUE;
}

function fitHuberLassos(grid: readonly HuberLassoSettings[], data: Dataset, job: Job): Promise<HuberState[]> {
  const rows = weightedRows(data);
  return mapPaths(grid, async ({ threshold = targetThreshold(rows), intercept }, lambdas) => {
    const problem = { ...problemOf({ lambda: 0, family: "gaussian", intercept }, rows), loss: huberLoss(threshold) };
    const path = await fitPath(rows, problem, lambdas, job);
    return path.map(([state]) => ({ ...state, threshold }));
  });
}

const makeHuberLasso = defineLearner<HuberLassoSettings, HuberState, LinearModel<number>>({
  id: "huberLasso",
  module: import.meta.url,
  rules: { lambda: is.nonNegative, threshold: is.positive, intercept: is.boolean },
  defaults: { lambda: 0.1, intercept: true },
  alwaysShown: ["lambda"],
  accepts: ["weights"],
  predicts: "value",
  members: ({ intercept }) => ({
    fitAll: fitHuberLassos,
    predict: predictLinear,
    defaultGrid: (data, job) => lambdaGrid(intercept, data, job),
    pathSlopes: ({ slopes }) => [slopes],
    model: (parts) => new LinearModel(parts, intercept),
  }),
});

/**
 * The lasso under the Huber loss, for sparse models with heavy-tailed noise. By default the threshold leaves at most
 * log(n d) targets beyond it, measured from their median, so it is the same along a path. Features are not scaled.
 *
 * @param options The penalty, the threshold, and whether to fit an intercept.
 * @returns A learner.
 */
export function huberLasso(options: HuberLassoOptions = {}): Learner<unknown, LinearModel<number>> {
  return makeHuberLasso(options);
}

interface TruncatedState extends LinearState {
  readonly caps: Float64Array;
}

/** A line of the cache holds this many numbers. */
const BAND_FEATURES = 8;

/** A bound that at least `count` of the values reach: the least of the greatest values of that many runs. */
function boundOfTop(values: Float64Array, count: number): number {
  const length = Math.floor(values.length / count);
  let bound = Infinity;
  for (let start = 0; start < count * length; start += length) {
    let greatest = -Infinity;
    for (let i = start; i < start + length; i++) if (values[i] > greatest) greatest = values[i];
    bound = Math.min(bound, greatest);
  }
  return bound;
}

/** The upper quantile, from the few values above a bound. It overwrites `values`. */
function capOf(values: Float64Array, share: number): number {
  const position = share * (values.length - 1);
  const needed = values.length - Math.floor(position);
  const bound = boundOfTop(values, needed);
  let count = 0;
  let hasLess = false;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value > bound) values[count++] = value;
    hasLess ||= value < bound;
  }
  const top = values.subarray(0, Math.max(count, needed)).fill(bound, count).sort().subarray(-needed);
  const cap = needed > 1 ? top[0] + position % 1 * (top[1] - top[0]) : top[0];
  // A cap at the least value would erase the column, such as the indicator of a rare level.
  return cap > bound || hasLess ? cap : top[needed - 1];
}

/** Each feature's cap. A few features are read at a time, so that each read of a row serves them all. */
async function capsOf(data: Dataset, share: number, job: Job): Promise<Float64Array> {
  const { rowCount, featureCount, values } = data;
  const caps = new Float64Array(featureCount);
  const columns = zeros(Math.min(BAND_FEATURES, featureCount), rowCount);
  for (let first = 0; first < featureCount; first += BAND_FEATURES) {
    await job.checkpoint();
    const count = Math.min(BAND_FEATURES, featureCount - first);
    for (let i = 0; i < rowCount; i++) {
      const start = rowStart(data, i) + first;
      for (let j = 0; j < count; j++) columns.values[j * rowCount + i] = values[start + j];
    }
    for (let j = 0; j < count; j++) caps[first + j] = capOf(rowOf(columns, j), share);
  }
  return caps;
}

function capped(data: Dataset, caps: Float64Array): Dataset {
  const { rowCount, featureCount, values: stored } = data;
  const values = inputFloat64(rowCount * featureCount);
  for (let i = 0, at = 0; i < rowCount; i++) {
    const start = rowStart(data, i);
    for (let j = 0; j < featureCount; j++, at++) values[at] = stored[start + j] > caps[j] ? caps[j] : stored[start + j];
  }
  return data.with({ values, storedRows: undefined });
}

function predictCapped({ intercept, slopes, caps }: TruncatedState, data: Dataset): Float64Array {
  const { values } = data;
  const used = range(slopes.length).filter((j) => slopes[j] !== 0);
  const predictions = new Float64Array(data.rowCount);
  for (let i = 0; i < predictions.length; i++) {
    const start = rowStart(data, i);
    let total = 0;
    for (let k = 0; k < used.length; k++) total += slopes[used[k]] * Math.min(values[start + used[k]], caps[used[k]]);
    predictions[i] = intercept + total;
  }
  return predictions;
}

function fitTruncatedLassos(
  grid: readonly TruncatedLassoSettings[],
  data: Dataset,
  job: Job,
): Promise<TruncatedState[]> {
  return mapPaths(grid, async ({ quantile: share, intercept }, lambdas) => {
    const caps = await capsOf(data, share, job);
    const top = capOf(data.y.slice(), share);
    const rows = capped(data, caps).with({ y: data.y.map((y) => Math.min(y, top)) });
    const path = await fitNets(lambdas.map((lambda) => ({ lambda, family: "gaussian", intercept })), rows, job);
    return path.map((state) => ({ ...state as LinearState, caps }));
  });
}

const makeTruncatedLasso = defineLearner<TruncatedLassoSettings, TruncatedState, LinearModel<number>>({
  id: "truncatedLasso",
  module: import.meta.url,
  rules: { lambda: is.nonNegative, quantile: is.between(0.5, 1), intercept: is.boolean },
  defaults: { lambda: 0.1, quantile: 0.99, intercept: true },
  alwaysShown: ["lambda"],
  accepts: [],
  predicts: "value",
  members: ({ intercept }) => ({
    fitAll: fitTruncatedLassos,
    predict: predictCapped,
    defaultGrid: (data, job) => lambdaGrid(intercept, data, job),
    pathSlopes: ({ slopes }) => [slopes],
    model: (parts) => new LinearModel(parts, intercept),
  }),
});

/**
 * The lasso after capping the features and the target at an upper quantile, for skewed data such as counts. The caps
 * are learned from the training rows, and apply to the features of new rows too.
 *
 * @param options The penalty, the quantile, and whether to fit an intercept.
 * @returns A learner.
 */
export function truncatedLasso(options: TruncatedLassoOptions = {}): Learner<unknown, LinearModel<number>> {
  return makeTruncatedLasso(options);
}
