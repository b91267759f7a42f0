import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { matrixOfRows, type Rows, rowsOfMatrix, rowStart } from "../../numeric/rows.ts";
import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import type { Formulas, LeavePOutFormula } from "../shortcuts.ts";
import { bandwidthGrid } from "./default_grids.ts";
import { type KernelSums, l2Losses, linesOf, meanOverKept } from "./held_out.ts";
import { meanLogTotal } from "./subset_moments.ts";
import {
  bandwidthFromAllRows,
  FirstFeatureIndex,
  integrateRows,
  logKernel,
  logPeakOf,
  peakOf,
  reachOf,
  type Window,
  WINDOW_RULES,
  windowOf,
  type WindowOptions,
} from "./window.ts";
import { WindowSums, windowSumsOf } from "./window_sums.ts";

interface DensityState extends Window {
  readonly points: Matrix;
}

/** The kernel convolved with itself, between two rows, as a share of its peak. */
function overlapShare(window: Window, rows: Rows, i: number, j: number): number {
  if (window.kernel === "gaussian") return Math.exp(logKernel(window, rows, i, rows, j) / 2);
  let share = 1;
  for (let f = 0, first = rowStart(rows, i), second = rowStart(rows, j); f < rows.featureCount; f++) {
    share *= Math.max(0, 1 - Math.abs(rows.values[first + f] - rows.values[second + f]) / (2 * window.bandwidth));
  }
  return share;
}

function overlapPeak(window: Window, featureCount: number): number {
  return peakOf(window, featureCount) / (window.kernel === "box" ? 1 : 2 ** (featureCount / 2));
}

const PAIRS_PER_PART = 8e6;
const MOST_PARTS = 64;

type PairSums = Omit<KernelSums, "own">;

/**
 * Visits each near pair once, for every `step`th row from `first`, so that the parts are of equal size. It pauses after
 * each of those rows.
 */
function* pairSums(window: Window, rows: Rows, first: number, step: number): Generator<void, PairSums> {
  const overlaps = new Float64Array(rows.rowCount);
  const heights = new Float64Array(rows.rowCount);
  const { order } = new FirstFeatureIndex(rows);
  const reach = reachOf(window);
  const peak = peakOf(window, rows.featureCount);
  const overlapTop = overlapPeak(window, rows.featureCount);
  for (let a = first; a < order.length; a += step) {
    const i = order[a];
    const limit = rows.values[rowStart(rows, i)] + reach;
    for (let b = a + 1; b < order.length && rows.values[rowStart(rows, order[b])] <= limit; b++) {
      const j = order[b];
      const share = overlapShare(window, rows, i, j);
      const heightShare = window.kernel === "gaussian" ? share * share : +(logKernel(window, rows, i, rows, j) === 0);
      const height = peak * heightShare;
      overlaps[i] += overlapTop * share;
      overlaps[j] += overlapTop * share;
      heights[i] += height;
      heights[j] += height;
    }
    yield;
  }
  return { overlaps, heights };
}

/** Runs a generator to its end, with a chance to stop at each pause. */
async function runToEnd<Value>(steps: Generator<void, Value>, job: Job): Promise<Value> {
  while (true) {
    const { done, value } = steps.next();
    if (done) return value;
    await job.checkpoint();
  }
}

const squaredNorms = new WeakMap<DensityState, number>();

/** Works out the integral of the squared density, once for each state. */
function* cacheSquaredNorm(state: DensityState): Generator<void, void> {
  if (squaredNorms.has(state)) return;
  const { rows, columns } = state.points;
  const { overlaps } = yield* pairSums(state, rowsOfMatrix(state.points), 0, 1);
  squaredNorms.set(state, (sum(overlaps) + rows * overlapPeak(state, columns)) / rows ** 2);
}

export function sumPairs(
  { window, data, count }: { window: Window; data: Dataset; count: number },
  part: number,
  job: Job,
): Promise<PairSums> {
  return runToEnd(pairSums(window, data, part, count), job);
}

async function kernelSums(window: Window, data: Dataset, job: Job): Promise<KernelSums> {
  const n = data.rowCount;
  const count = Math.min(MOST_PARTS, Math.ceil(n * n / PAIRS_PER_PART));
  const cost = n * n * (data.featureCount + 10) / 2;
  const task = { module: import.meta.url, run: sumPairs };
  const parts = await parallelMap(task, { window, data, count }, { count, cost }, job);
  const total = (key: "overlaps" | "heights"): Float64Array =>
    new Float64Array(n).map((_, i) => parts.reduce((all, part) => all + part[key][i], 0));
  return {
    own: new Float64Array(n).fill(overlapPeak(window, data.featureCount)),
    overlaps: total("overlaps"),
    heights: total("heights"),
  };
}

function logDensities(state: DensityState, data: Dataset): Float64Array {
  const logScale = logPeakOf(state, data.featureCount) - Math.log(state.points.rows);
  return windowSumsOf(state).map(data, ({ top, total }) => logScale + top + Math.log(total));
}

async function logLosses(window: Window, data: Dataset, p: number, job: Job): Promise<Float64Array> {
  const size = data.rowCount - p;
  const peak = peakOf(window, data.featureCount);
  const base = Math.log(size) - logPeakOf(window, data.featureCount);
  if (window.kernel === "box") {
    const logLossOf = meanOverKept(data.rowCount - 1, size, (kept) => base - Math.log(kept));
    const { heights } = await kernelSums(window, data, job);
    return heights.map((height) => logLossOf(Math.round(height / peak)));
  }
  if (p === 1) return new WindowSums(window, data).mapLeftOut(({ top, total }) => base - top - Math.log(total), job);
  return integrateRows(window, data, p, (_, logWeights, draw) => base - meanLogTotal(logWeights, draw), job);
}

const leavePOut: LeavePOutFormula<WindowOptions> = (grid, data, ps, loss, job) =>
  Array.fromAsync(grid, async (settings) => {
    const window = windowOf(settings, data);
    if (loss !== "l2") return Array.fromAsync(ps, (p) => logLosses(window, data, p, job));
    const sums = await kernelSums(window, data, job);
    return ps.map((p) => l2Losses(sums, data.rowCount - p));
  });

const SHARED: Formulas<WindowOptions> = {
  exact: true,
  losses: () => ["l2", "log-loss"],
  leavePOut,
  lines: linesOf(leavePOut, "l2"),
};

const makeKernelDensity = defineLearner<WindowOptions, DensityState, Model<number>>({
  id: "kernelDensity",
  module: import.meta.url,
  rules: WINDOW_RULES,
  defaults: {},
  accepts: [],
  predicts: "density",
  fromAllRows: bandwidthFromAllRows,
  members: (settings) => ({
    fit: (data) => ({ ...windowOf(settings, data), points: matrixOfRows(data) }),
    predict: (state, data) => logDensities(state, data).map(Math.exp),
    logDensities,
    comparisonCost: 2,
    prepareSquaredNorm: (state, job) => runToEnd(cacheSquaredNorm(state), job),
    squaredNorm(state) {
      // Runs the generator to its end, without pausing.
      Array.from(cacheSquaredNorm(state));
      return squaredNorms.get(state)!;
    },
    closedForm: {
      ...SHARED,
      pairs(data) {
        const window = windowOf(settings, data);
        const peak = peakOf(window, data.featureCount);
        const top = overlapPeak(window, data.featureCount);
        return {
          overlap: (i, j) => top * overlapShare(window, data, i, j),
          height: (i, j) => peak * Math.exp(logKernel(window, data, i, data, j)),
        };
      },
    },
    defaultGrid: bandwidthGrid,
  }),
});

/**
 * A kernel density estimate. Its leave-p-out L2 loss has a closed form that takes O(n²) time for all p together, and
 * so has the log loss of a box kernel. The log loss of a Gaussian kernel is exact up to quadrature, for a few hundred
 * rows.
 *
 * @param options The kernel and its width.
 * @returns A learner.
 */
export function kernelDensity(options: WindowOptions = {}): Learner<unknown, Model<number>> {
  return makeKernelDensity(options);
}
