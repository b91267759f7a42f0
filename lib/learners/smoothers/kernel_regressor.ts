import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import type { ShiftedSums } from "../../numeric/pairwise.ts";
import { matrixOfRows, rowStart } from "../../numeric/rows.ts";
import type { Job } from "../../runtime/job.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import type { LeavePOutFormula } from "../shortcuts.ts";
import { bandwidthGrid } from "./default_grids.ts";
import { EMPTY_RULE, type EmptyOption, emptyValue, localMeanLosses, type Moments } from "./held_out.ts";
import { weightedMeanLoss } from "./subset_moments.ts";
import {
  bandwidthFromAllRows,
  FirstFeatureIndex,
  integrateRows,
  logKernel,
  type Window,
  WINDOW_RULES,
  windowOf,
  type WindowOptions,
} from "./window.ts";
import { windowSumsOf } from "./window_sums.ts";

/** Options of {@linkcode kernelRegressor}. Only a box can be empty. */
export interface KernelRegressorOptions extends WindowOptions, EmptyOption {}

interface SmootherState extends Window {
  readonly points: Matrix;
  readonly y: Float64Array;
  readonly elsewhere: number;
}

function train(options: KernelRegressorOptions, data: Dataset): SmootherState {
  const elsewhere = emptyValue(options, data.y);
  return { ...windowOf(options, data), points: matrixOfRows(data), y: data.y, elsewhere };
}

function localMean({ elsewhere }: SmootherState, { top, total, weighted }: ShiftedSums): number {
  return top === -Infinity ? elsewhere : weighted / total;
}

async function boxNeighbors(window: Window, data: Dataset, job: Job): Promise<Moments[]> {
  const index = new FirstFeatureIndex(data);
  const reach = window.bandwidth + (window.slack ?? 0);
  const neighbors: Moments[] = [];
  for (let i = 0; i < data.rowCount; i++) {
    let count = 0;
    let sum = 0;
    let squares = 0;
    for (const j of index.around(data.values[rowStart(data, i)], reach)) {
      if (j === i || logKernel(window, data, i, data, j) < 0) continue;
      count++;
      sum += data.y[j] - data.y[i];
      squares += (data.y[j] - data.y[i]) ** 2;
    }
    neighbors.push({ count, sum, squares });
    await job.checkpoint();
  }
  return neighbors;
}

function gaussianLosses(state: SmootherState, data: Dataset, p: number, job: Job): Promise<Float64Array> {
  const { y } = data;
  if (p === 1) return windowSumsOf(state).mapLeftOut((sums, row) => (localMean(state, sums) - y[row]) ** 2, job);
  return integrateRows(state, data, p, (row, logWeights, draw) => {
    const gaps = logWeights.map((_, j) => y[j < row ? j : j + 1] - y[row]);
    return weightedMeanLoss(logWeights, gaps, draw);
  }, job);
}

const leavePOut: LeavePOutFormula<KernelRegressorOptions> = (grid, data, ps, _loss, job) =>
  Array.fromAsync(grid, async (settings) => {
    const state = train(settings, data);
    if (state.kernel === "gaussian") return Array.fromAsync(ps, (p) => gaussianLosses(state, data, p, job));
    const neighbors = await boxNeighbors(state, data, job);
    return ps.map((p) => localMeanLosses(data.y, neighbors, data.rowCount - p, settings));
  });

const makeKernelRegressor = defineLearner<KernelRegressorOptions, SmootherState, Model<number>>({
  id: "kernelRegressor",
  module: import.meta.url,
  rules: { ...WINDOW_RULES, empty: EMPTY_RULE },
  defaults: {},
  accepts: [],
  predicts: "value",
  check({ empty, kernel }) {
    if (empty !== undefined && kernel !== "box") {
      throw new RangeError(`Cannot use "empty" with a Gaussian kernel, which is never empty: set "kernel" to "box"`);
    }
  },
  fromAllRows: bandwidthFromAllRows,
  members: (settings) => ({
    fit: (data) => train(settings, data),
    predict: (state, data) => windowSumsOf(state).map(data, (sums) => localMean(state, sums)),
    comparisonCost: 2,
    closedForm: { exact: settings.empty !== "condition", losses: () => ["squared"], leavePOut },
    defaultGrid: bandwidthGrid,
  }),
});

/**
 * The Nadaraya-Watson estimate: a kernel-weighted mean of the targets. With a box kernel its leave-p-out squared error
 * has a closed form; with a Gaussian one it is exact up to quadrature, for a few hundred rows.
 *
 * @param options The kernel and its width.
 * @returns A learner.
 */
export function kernelRegressor(options: KernelRegressorOptions = {}): Learner<unknown, Model<number>> {
  return makeKernelRegressor(options);
}
