/** Lloyd's steps that measure only the rows that can have changed cluster: Hamerly, "Making k-means even faster", 2010. */
import type { Dataset } from "../../data/dataset.ts";
import { copyMatrix, type Matrix, rowOf, transpose } from "../../numeric/matrix.ts";
import { type SparseForm, sparseForm } from "../../numeric/packed_rows.ts";
import { columnMeans, pickRows, rowsOfMatrix, rowStart } from "../../numeric/rows.ts";
import { addScaled, argMax, dot, extent, norm, range } from "../../numeric/vector.ts";
import { scanCenters } from "./nearest_center.ts";

/** What a step needs to know of each cluster. */
export interface ClusterSums {
  /** Its total weight. */
  readonly sizes: Float64Array;
  /** Its sum of weight × squared distance. */
  readonly inertias: Float64Array;
  /** Its sum of weight × (row − centre). */
  readonly offsetSums: Float64Array;
}

/** The share of a distance that is allowed for its rounding. */
const ROUNDING = 1e-10;
/** What a distance that comes from norms may be off by, as a share of the largest centre's. */
const CANCELLATION = 1e-12;
/** The operations between two chances to stop. */
const BATCH_COST = 1e8;

/** Keeps the sums of the clusters up to date as the centres move. They drift by rounding, so they are no final answer. */
export class BoundedClusters {
  readonly #data: Dataset;
  /** As they were at the last call. */
  readonly #centers: Matrix;
  readonly #sums: ClusterSums;
  /** How many rows of positive weight each cluster has. Unlike their weight, it comes back to exactly 0. */
  readonly #counts: Int32Array;
  /** Each row's cluster; −1 before it is first measured. */
  readonly #labels: Int32Array;
  /** A lower bound on how much farther each row is from any other centre than from its own. */
  readonly #leads: Float64Array;
  readonly #doubtful: Int32Array;
  readonly #form?: SparseForm;

  constructor(data: Dataset, centers: Matrix) {
    const empty = (length: number): Float64Array => new Float64Array(length);
    this.#data = data;
    this.#centers = { ...centers, values: centers.values.slice() };
    this.#sums = {
      sizes: empty(centers.rows),
      inertias: empty(centers.rows),
      offsetSums: empty(centers.values.length),
    };
    this.#counts = new Int32Array(centers.rows);
    this.#labels = new Int32Array(data.rowCount).fill(-1);
    this.#leads = empty(data.rowCount);
    this.#doubtful = range(data.rowCount);
    this.#form = sparseForm(data, columnMeans(rowsOfMatrix(centers)));
  }

  /** The sums about `centers`, which are overwritten by the next call. Nothing if a cluster has lost all its rows. */
  async sumsAt(centers: Matrix, job: { checkpoint(): Promise<void> }): Promise<ClusterSums | undefined> {
    const doubtful = this.#loosen(this.#moveTo(centers));
    const batch = Math.ceil(BATCH_COST / centers.values.length);
    for (let from = 0; from < doubtful.length; from += batch) {
      const rows = doubtful.subarray(from, from + batch);
      this.#assignDense(this.#form ? this.#assignSparse(rows, this.#form) : rows);
      await job.checkpoint();
    }
    if (this.#counts.includes(0)) return undefined;
    // Where the rows lie on their centres, rounding may leave less than 0.
    return { ...this.#sums, inertias: this.#sums.inertias.map((inertia) => Math.max(0, inertia)) };
  }

  /** Takes the sums about the new centres, and gives the distance that each has moved. */
  #moveTo(centers: Matrix): Float64Array {
    const { sizes, inertias, offsetSums } = this.#sums;
    return sizes.map((size, s) => {
      const move = addScaled(rowOf(centers, s).slice(), rowOf(this.#centers, s), -1);
      const offsets = rowOf({ ...centers, values: offsetSums }, s);
      const square = dot(move, move);
      inertias[s] += size * square - 2 * dot(move, offsets);
      addScaled(offsets, move, -size);
      rowOf(this.#centers, s).set(rowOf(centers, s));
      return Math.sqrt(square);
    });
  }

  /** Lowers each lead by what the moves can have cost it, and gives the rows that have none left. */
  #loosen(moves: Float64Array): Int32Array {
    const labels = this.#labels;
    const leads = this.#leads;
    const doubtful = this.#doubtful;
    if (labels[0] < 0) return doubtful;
    const farthest = argMax(moves);
    const [, runnerUp] = extent(moves.with(farthest, 0));
    const costs = moves.map((move, s) => move + (s === farthest ? runnerUp : moves[farthest]));
    let count = 0;
    for (let row = 0; row < leads.length; row++) {
      leads[row] -= costs[labels[row]];
      doubtful[count] = row;
      count += +!(leads[row] > 0);
    }
    return doubtful.subarray(0, count);
  }

  #assignDense(rows: Int32Array): void {
    scanCenters(pickRows(this.#data, rows), this.#centers, ({ distances, stride }, from, count) => {
      for (let i = 0; i < count; i++) this.#place(rows[from + i], distances, i * stride, 0);
    });
  }

  /** Takes |x − c|² as |c|² + x · (x − 2c), over the entries of x alone. Gives the rows that it leaves in doubt. */
  #assignSparse(rows: Int32Array, { sparse: { starts, indices, values }, base }: SparseForm): Int32Array {
    const k = this.#centers.rows;
    const centers = copyMatrix(this.#centers);
    const norms = new Float64Array(k).map((_, s) => norm(addScaled(rowOf(centers, s), base, -1)) ** 2);
    const byFeature = transpose(centers).values;
    const [, largest] = extent(norms);
    const distances = new Float64Array(k);
    const left: number[] = [];
    for (let i = 0; i < rows.length; i++) {
      for (let s = 0; s < k; s++) distances[s] = norms[s];
      for (let at = starts[rows[i]], end = starts[rows[i] + 1]; at < end; at++) {
        const value = values[at];
        for (let s = 0, line = indices[at] * k; s < k; s++) distances[s] += value * (value - 2 * byFeature[line + s]);
      }
      if (!this.#place(rows[i], distances, 0, CANCELLATION * largest)) left.push(rows[i]);
    }
    return new Int32Array(left);
  }

  /**
   * Puts a row in the cluster of the first least of its squared distances, from `start` on. It does nothing, and says so,
   * if their `error` leaves that in doubt.
   */
  #place(row: number, distances: Float64Array, start: number, error: number): boolean {
    let label = 0;
    let least = distances[start];
    let second = Infinity;
    for (let s = 1; s < this.#centers.rows; s++) {
      const distance = distances[start + s];
      label = distance < least ? s : label;
      second = Math.min(second, Math.max(least, distance));
      least = Math.min(least, distance);
    }
    if (second - least < 2 * error) return false;
    const before = this.#labels[row];
    if (label !== before) {
      if (before >= 0) this.#add(row, before, distances[start + before], -1);
      this.#add(row, label, least, 1);
      this.#labels[row] = label;
    }
    this.#leads[row] = (1 - ROUNDING) * Math.sqrt(second - error) - Math.sqrt(least + error);
    return true;
  }

  /** Adds a row to a cluster or, with a `sign` of −1, takes it out. */
  #add(row: number, cluster: number, squaredDistance: number, sign: number): void {
    const { values, weights, featureCount: width } = this.#data;
    const { sizes, inertias, offsetSums } = this.#sums;
    const centers = this.#centers.values;
    const weight = sign * (weights ? weights[row] : 1);
    const start = rowStart(this.#data, row);
    this.#counts[cluster] += Math.sign(weight);
    sizes[cluster] += weight;
    inertias[cluster] += weight * squaredDistance;
    for (let j = 0, at = cluster * width; j < width; j++, at++) {
      offsetSums[at] += weight * (values[start + j] - centers[at]);
    }
  }
}
