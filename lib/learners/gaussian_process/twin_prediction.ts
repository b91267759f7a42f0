import { type Cholesky, cholesky, solveLower, solveLowerRows } from "../../numeric/cholesky.ts";
import { type Matrix, multiplyVector, rowProducts, zeros } from "../../numeric/matrix.ts";
import { KdSearch, type KdTree } from "../../numeric/neighbors/kd_tree.ts";
import { PointColumns } from "../../numeric/pairwise.ts";
import type { Rows } from "../../numeric/rows.ts";
import { runNow } from "../../numeric/stages.ts";
import { dot, gather, joined } from "../../numeric/vector.ts";
import { type Wendland, writeCorrelations, writeWendland } from "./correlation.ts";
import { factorWithJitter, profile } from "./likelihood.ts";
import type { LocalKernel, ProcessState } from "./process_model.ts";

/** TwinGP's training rows, in its own units: the global ones, and a tree of the others. */
interface TwinRows {
  readonly globals: Rows;
  readonly globalY: Float64Array;
  readonly tree: KdTree;
  readonly treeY: Float64Array;
}

/** What fixes TwinGP's correlations, whatever the mixture of its kernels. */
export interface TwinSetup extends Required<ProcessState> {
  readonly rows: TwinRows;
}

/** The same correlations under the global and the local kernel. */
export interface KernelPair {
  readonly global: Float64Array;
  readonly local: Float64Array;
}

/**
 * A point's nearest rows. `pair` has a line for each of them and then one for the point, with its correlations to the
 * global rows and then to the nearest ones.
 */
interface Neighborhood {
  readonly pair: KernelPair;
  readonly y: Float64Array;
}

/** Works out correlations around one point after another. Like {@linkcode PointColumns}, it lasts until an `await`. */
export class NeighborhoodBuilder {
  readonly #setup: TwinSetup;
  readonly #wendland: Wendland;
  readonly #search: KdSearch;
  readonly #columns: PointColumns;

  constructor(setup: TwinSetup) {
    const { rows, frame, local: { radius, localSize } } = setup;
    this.#setup = setup;
    this.#wendland = { radius, width: frame.units.filter((unit) => unit > 0).length };
    this.#search = new KdSearch(rows.tree, localSize);
    this.#columns = new PointColumns([rows.globals], localSize + 1);
  }

  /** The correlations among the global rows. */
  globalPair(): KernelPair {
    const count = this.#setup.rows.globals.rowCount;
    return this.#lines(0, count, count, emptyPair(count * count));
  }

  /** The neighbourhood of the point at `values[start]`, without the tree's row `skip`. It is written into `pair`. */
  around(values: Float64Array, start: number, pair: KernelPair, skip?: number): Neighborhood {
    const { globals: { rowCount: first }, tree, treeY } = this.#setup.rows;
    const { rows } = this.#search;
    this.#search.nearest(values, start, rows.length, skip);
    rows.forEach((row, i) => this.#columns.put(first + i, tree.points, tree.slotOfRow[row] * tree.featureCount));
    this.#columns.put(first + rows.length, values, start);
    return { pair: this.#lines(first, rows.length + 1, first + rows.length, pair), y: gather(treeY, rows) };
  }

  /** Room for the correlations of one neighbourhood. */
  emptyNeighborhood(): KernelPair {
    const size = this.#search.rows.length;
    return emptyPair((size + 1) * (this.#setup.rows.globals.rowCount + size));
  }

  /** Only correlations with earlier points are written, as only lower triangles are read. */
  #lines(first: number, lines: number, length: number, pair: KernelPair): KernelPair {
    for (let i = 0; i < lines; i++) {
      const columns = this.#columns.from(first + i);
      writeCorrelations(columns, first + i, this.#setup.correlation, pair.global, i * length);
      writeWendland(columns, first + i, this.#wendland, pair.local, i * length);
    }
    return pair;
  }
}

function emptyPair(length: number): KernelPair {
  return { global: new Float64Array(length), local: new Float64Array(length) };
}

/** The global rows under one mixture: their factor L, with L⁻¹ 1 and L⁻¹ y. */
export interface GlobalFactor {
  readonly factor: Cholesky;
  readonly ones: Float64Array;
  readonly targets: Float64Array;
  readonly jitter: number;
}

/** The mixed kernel, for `columns` entries from `from` on in each of the `rows` lines of a pair. */
function mixture({ global, local }: KernelPair, weight: number, rows: number, from: number, columns: number): Matrix {
  const matrix = zeros(rows, columns);
  const { values } = matrix;
  const length = global.length / rows;
  for (let i = 0, to = 0; i < rows; i++) {
    for (let at = i * length + from, end = at + columns; at < end; at++) {
      values[to++] = global[at] + weight * (local[at] - global[at]);
    }
  }
  return matrix;
}

export function factorGlobals(pair: KernelPair, y: Float64Array, { weight, nugget }: LocalKernel): GlobalFactor {
  const count = y.length;
  const matrix = mixture(pair, weight, count, 0, count);
  for (let i = 0; i < count; i++) matrix.values[i * count + i] = 1 + nugget;
  const { factor, jitter } = runNow(factorWithJitter(matrix));
  return { factor, jitter, ones: solveLower(factor, y.map(() => 1)), targets: solveLower(factor, y) };
}

/**
 * The exact process on the global rows and a neighbourhood, by extending the global factor with the Schur complement.
 * `explained` is the share of the `signal` variance at the point that those rows account for.
 */
export function predictAt(
  { factor, ones, targets, jitter }: GlobalFactor,
  { pair, y }: Neighborhood,
  { weight, nugget }: LocalKernel,
): { mean: number; signal: number; explained: number } {
  const count = ones.length;
  const size = y.length;
  const whitened = solveLowerRows(factor, mixture(pair, weight, size + 1, 0, count));
  const shared = rowProducts(whitened).values;
  const { values: rest } = mixture(pair, weight, size + 1, count, size);
  for (let i = 0; i <= size; i++) {
    if (i < size) rest[i * size + i] = 1 + nugget + jitter;
    for (let j = 0; j < size; j++) rest[i * size + j] -= shared[i * (size + 1) + j];
  }
  const local = cholesky({ rows: size, columns: size, values: rest });
  const [onesSeen, targetsSeen] = [ones, targets].map((known) => multiplyVector(whitened, known));
  const { mean, variance, residuals } = profile(
    joined(ones, solveLower(local, y.map((_, i) => 1 - onesSeen[i]))),
    joined(targets, solveLower(local, y.map((value, i) => value - targetsSeen[i]))),
  );
  const point = joined(whitened.values.subarray(size * count), solveLower(local, rest.subarray(size * size)));
  return { mean: mean + dot(point, residuals), signal: variance, explained: dot(point, point) };
}
