import type { Dataset } from "../../data/dataset.ts";
import { type Rows, rowStart } from "../../numeric/rows.ts";
import { columnScales } from "../../numeric/scaling.ts";
import { argSort, countBelow, extent, gather, mean } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { NoClosedForm } from "../shortcuts.ts";
import { edgeSlack } from "./edge_slack.ts";
import { integralCost, type TrainingDraw } from "./subset_moments.ts";

/** The shape and width of a smoothing kernel. */
export interface WindowOptions {
  /**
   * The standard deviation of a Gaussian kernel, or the half-width of a box, the same along every feature. A box holds
   * its edges, up to rounding. By default Scott's rule on all the data.
   */
  readonly bandwidth?: number;
  /**
   * The shape.
   * @default {"gaussian"}
   */
  readonly kernel?: "gaussian" | "box";
}

export interface Window extends Required<WindowOptions> {
  /** How far beyond its edge a box still holds a point, for rounding. A saved model may lack it. */
  readonly slack?: number;
}

export const WINDOW_RULES: Rules<WindowOptions> = { bandwidth: is.positive, kernel: is.oneOf("gaussian", "box") };

export function windowOf({ bandwidth, kernel = "gaussian" }: WindowOptions, data: Dataset): Window {
  if (data.featureCount === 0) throw new RangeError("Cannot smooth data without features: pass at least one");
  // A box of half-width √3 has a standard deviation of 1.
  const factor = (kernel === "box" ? Math.sqrt(3) : 1) * data.rowCount ** (-1 / (data.featureCount + 4));
  const width = bandwidth ?? factor * mean(columnScales(data).scale);
  if (kernel === "gaussian") return { kernel, bandwidth: width };
  const slacks = data.coding.features.map((_, j) => {
    const [low, high] = extent(data.column(j));
    return edgeSlack(data, j, [low - width, high + width], width);
  });
  return { kernel, bandwidth: width, slack: extent(slacks)[1] };
}

/** Every split smooths with the bandwidth that suits all rows, unless it is given one. */
export function bandwidthFromAllRows(settings: WindowOptions): { bandwidth: (data: Dataset) => number } {
  return { bandwidth: (data) => windowOf(settings, data).bandwidth };
}

/** The log of the kernel between two points, up to its constant: at most 0, and −Infinity outside a box. */
export function logKernel({ kernel, bandwidth, slack = 0 }: Window, a: Rows, i: number, b: Rows, j: number): number {
  let total = 0;
  for (let f = 0, first = rowStart(a, i), second = rowStart(b, j); f < a.featureCount; f++) {
    const gap = a.values[first + f] - b.values[second + f];
    if (kernel === "gaussian") total -= gap * gap / (2 * bandwidth * bandwidth);
    else if (Math.abs(gap) > bandwidth + slack) return -Infinity;
  }
  return total;
}

/** The kernel's height at its centre. */
export function peakOf({ kernel, bandwidth }: Window, featureCount: number): number {
  return (bandwidth * (kernel === "box" ? 2 : Math.sqrt(2 * Math.PI))) ** -featureCount;
}

/** The log of that height, which stays finite in hundreds of dimensions. */
export function logPeakOf(window: Window, featureCount: number): number {
  return featureCount * Math.log(peakOf(window, 1));
}

/** Beyond this gap in any feature, the kernel and its convolution with itself are below 1e-18 of their peaks. */
export function reachOf({ kernel, bandwidth }: Window): number {
  return bandwidth * (kernel === "box" ? 2 : 13);
}

/** Finds the rows that are near a point in their first feature. */
export class FirstFeatureIndex {
  readonly order: Int32Array;
  readonly #sorted: Float64Array;

  constructor(rows: Rows) {
    const first = new Float64Array(rows.rowCount).map((_, i) => rows.values[rowStart(rows, i)]);
    this.order = argSort(first);
    this.#sorted = gather(first, this.order);
  }

  /** Where the rows within `reach` of `value` start and end in `order`. */
  placesAround(value: number, reach: number): [number, number] {
    // A little wider, so that rounding loses no row at the edge.
    const margin = reach * (1 + 1e-9) + Math.abs(value) * 1e-15;
    return [countBelow(this.#sorted, value - margin), countBelow(this.#sorted, value + margin)];
  }

  around(value: number, reach: number): Int32Array {
    return this.order.subarray(...this.placesAround(value, reach));
  }
}

/** `valueOf` for each of `count` rows, with progress and a chance to stop. */
export async function mapRows(count: number, valueOf: (row: number) => number, job: Job): Promise<Float64Array> {
  const values = new Float64Array(count);
  for (let row = 0; row < count; row++) {
    values[row] = valueOf(row);
    job.progress(row + 1, count);
    await job.checkpoint();
  }
  return values;
}

// About a minute of work; beyond it, sampling the splits is the better use of time.
const MOST_INTEGRAL_COST = 2e10;

/** Each row's `loss`, from the log weights of all the other rows. For kernels that are positive everywhere. */
export function integrateRows(
  window: Window,
  data: Dataset,
  p: number,
  loss: (row: number, logWeights: Float64Array, draw: TrainingDraw) => number,
  job: Job,
): Promise<Float64Array> {
  const n = data.rowCount;
  const draw = { others: n - 1, trainingSize: n - p, most: n - p };
  return mapRows(n, (i) => {
    const logWeights = new Float64Array(n - 1).map((_, j) => logKernel(window, data, i, data, j < i ? j : j + 1));
    if (!(n * integralCost(logWeights, draw) < MOST_INTEGRAL_COST)) {
      throw new NoClosedForm("the integral for a Gaussian kernel would take too long at this size and bandwidth");
    }
    return loss(i, logWeights, draw);
  }, job);
}
