import { cholesky, solve } from "../../numeric/cholesky.ts";
import { fromRows, type Matrix, rowOf, transpose, zeros } from "../../numeric/matrix.ts";
import {
  argMin,
  argSort,
  countBelow,
  dot,
  gather,
  linearSpace,
  logSpace,
  standardDeviation,
} from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";

export interface Smoothing {
  readonly degree: number;
  readonly kernel: "epanechnikov" | "box";
  /** The kernel's half-width in standard deviations of each column; by leave-one-out if absent. */
  readonly bandwidth?: number;
}

const SCORED_ROWS = 1000;
const RIDGE = 1e-8;
// A row whose leverage is within this of 1 has no neighbours to predict it from.
const ISOLATED = 1e-4;
const CHECKPOINT_ROWS = 64;
const INTEGRATION_NODES = 32;

/** A weighted constant or linear fit around each point, with a product kernel of bounded support. */
export class LocalPolynomial {
  /** Standardized, and sorted by the first column so that only a slab of rows is visited. */
  readonly #points: Matrix;
  readonly #first: Float64Array;
  readonly #y: Float64Array;
  readonly #order: Int32Array;
  readonly #smoothing: Smoothing;
  readonly #gram: Matrix;
  readonly #moments: Float64Array;
  readonly #terms: Float64Array;
  /** Running sums of y, where a fit is just the mean over a slab. */
  readonly #sums?: Float64Array;
  /** The weight that the latest fit gives to a row at its own centre. */
  #leverage = 0;

  /** No column may be constant. */
  constructor(columns: readonly Float64Array[], y: Float64Array, smoothing: Smoothing) {
    const order = argSort(columns[0]);
    const size = 1 + smoothing.degree * columns.length;
    const scaled = columns.map((column) => {
      const spread = standardDeviation(column);
      return gather(column, order).map((value) => (value - column[0]) / spread);
    });
    this.#order = order;
    this.#points = transpose(fromRows(scaled));
    this.#first = scaled[0];
    this.#y = gather(y, order);
    this.#gram = zeros(size);
    this.#moments = new Float64Array(size);
    this.#terms = new Float64Array(1 + columns.length).fill(1);
    this.#smoothing = smoothing;
    if (size > 1 || columns.length > 1 || smoothing.kernel !== "box") return;
    this.#sums = new Float64Array(y.length + 1);
    for (let i = 0; i < y.length; i++) this.#sums[i + 1] = this.#sums[i] + this.#y[i];
  }

  /** The mean squared leave-one-out error, over at most 1000 evenly spread rows. */
  async leaveOneOutRisk(bandwidth: number, job: Job): Promise<number> {
    const y = this.#y;
    const count = Math.min(y.length, SCORED_ROWS);
    let total = 0;
    for (let i = 0; i < count; i++) {
      const row = Math.floor((i + 0.5) * y.length / count);
      const point = rowOf(this.#points, row);
      const residual = y[row] - this.#fitAt(point, bandwidth);
      const rest = 1 - this.#leverage;
      // Dropping a bandwidth for one isolated row would let a single outlier force oversmoothing.
      total += (rest < ISOLATED ? y[row] - this.#nearestTarget(point, row) : residual / rest) ** 2;
      if (i % CHECKPOINT_ROWS === 0) await job.checkpoint();
    }
    return total / count;
  }

  /** The given bandwidth, or the best of a grid that is extended downwards while its smallest wins. */
  async chooseBandwidth(job: Job): Promise<number> {
    if (this.#smoothing.bandwidth) return this.#smoothing.bandwidth;
    const grid = this.#smoothing.degree === 0 ? logSpace(2, 0.05, 20) : logSpace(5, 0.3, 8);
    const risks: number[] = [];
    for (const bandwidth of grid) {
      risks.push(await this.leaveOneOutRisk(bandwidth, job));
      const atEdge = argMin(risks) === grid.length - 1 && bandwidth * this.#y.length > 30;
      if (atEdge) grid.push(bandwidth * grid[1] / grid[0]);
    }
    return grid[argMin(risks)];
  }

  /**
   * y minus the in-sample fit, in the order of the data. With `integrate`, the fit is averaged over the last column.
   */
  async residuals(bandwidth: number, integrate: boolean, job: Job): Promise<Float64Array> {
    const residuals = new Float64Array(this.#y.length);
    const nodes = integrate ? this.#nodes() : undefined;
    for (let row = 0; row < residuals.length; row++) {
      const point = rowOf(this.#points, row);
      const fitted = nodes ? this.#integratedAt(point.slice(), nodes, bandwidth) : this.#fitAt(point, bandwidth);
      residuals[this.#order[row]] = this.#y[row] - fitted;
      if ((row + 1) % CHECKPOINT_ROWS !== 0) continue;
      job.progress(row + 1, residuals.length, "residuals");
      await job.checkpoint();
    }
    return residuals;
  }

  /** Values of the last column at evenly spaced ranks; all of them in a small sample. */
  #nodes(): Float64Array {
    const { rows, columns } = this.#points;
    const count = Math.min(rows, INTEGRATION_NODES);
    const step = rows / count;
    const sorted = rowOf(transpose(this.#points), columns - 1).sort();
    return gather(sorted, linearSpace(step / 2, rows - step / 2, count).map(Math.floor));
  }

  #integratedAt(point: Float64Array, nodes: Float64Array, bandwidth: number): number {
    let total = 0;
    for (const node of nodes) {
      const fitted = this.#fitAt(point.fill(node, -1), bandwidth);
      // A large leverage means extrapolation from a few rows, which can land anywhere.
      total += this.#leverage > 0 && this.#leverage < 2 ? fitted : this.#nearestTarget(point, -1);
    }
    return total / nodes.length;
  }

  #fitAt(point: Float64Array, bandwidth: number): number {
    const from = countBelow(this.#first, point[0] - bandwidth);
    const to = countBelow(this.#first, point[0] + bandwidth);
    if (this.#sums) {
      this.#leverage = 1 / (to - from);
      return (this.#sums[to] - this.#sums[from]) / (to - from);
    }
    this.#accumulate(point, bandwidth, from, to);
    const { rows: size, values: gram } = this.#gram;
    for (let j = 1; j < size; j++) gram[j * size + j] += RIDGE * gram[0];
    const influence = size === 1
      ? [gram[0] && 1 / gram[0]]
      : solve(cholesky(this.#gram), new Float64Array(size).fill(1, 0, 1));
    this.#leverage = influence[0];
    return dot(influence, this.#moments);
  }

  #accumulate(point: Float64Array, bandwidth: number, from: number, to: number): void {
    const { columns, values } = this.#points;
    const terms = this.#terms;
    const y = this.#y;
    const size = this.#gram.rows;
    const gram = this.#gram.values.fill(0);
    const moments = this.#moments.fill(0);
    const isBox = this.#smoothing.kernel === "box";
    const rate = 1 / bandwidth;
    for (let row = from; row < to; row++) {
      let weight = 1;
      for (let j = 0; j < columns && weight > 0; j++) {
        const u = (values[row * columns + j] - point[j]) * rate;
        terms[j + 1] = u;
        const height = 1 - u * u;
        if (height <= 0) weight = 0;
        else if (!isBox) weight *= height;
      }
      if (weight === 0) continue;
      for (let a = 0; a < size; a++) {
        const weighted = weight * terms[a];
        moments[a] += weighted * y[row];
        for (let b = 0; b <= a; b++) gram[a * size + b] += weighted * terms[b];
      }
    }
  }

  #nearestTarget(point: Float64Array, skipped: number): number {
    const { rows, columns, values } = this.#points;
    const place = countBelow(this.#first, point[0]);
    let nearest = 0;
    let least = Infinity;
    for (const step of [-1, 1]) {
      for (let row = step < 0 ? place - 1 : place; row >= 0 && row < rows; row += step) {
        if ((this.#first[row] - point[0]) ** 2 >= least) break;
        let distance = 0;
        for (let j = 0; j < columns; j++) distance += (values[row * columns + j] - point[j]) ** 2;
        if (row !== skipped && distance < least) {
          nearest = row;
          least = distance;
        }
      }
    }
    return this.#y[nearest];
  }
}
