import { type Matrix, zeros } from "../numeric/matrix.ts";
import { evenSample } from "../numeric/moments.ts";
import { type PackedRows, packedRows } from "../numeric/packed_rows.ts";
import { mirrorLower } from "../numeric/product.ts";
import { crossProductsInStages } from "../numeric/rows.ts";
import { columnScales } from "../numeric/scaling.ts";
import type { SparseMatrix } from "../numeric/sparse.ts";
import type { Staged } from "../numeric/stages.ts";
import { addScaled, dot, joined, sum } from "../numeric/vector.ts";
import type { DesignMatrix } from "./linear/single_index.ts";

// How many multiply-adds of a matrix product take the time of one in a pass over packed rows, dense or sparse.
const DENSE_SPEEDUP = 1.5;
const SPARSE_SPEEDUP = 8;
const SCALED_ROWS = 200;

/** The lower triangle of Σ weight × x x', in the last rows and columns of `gram`. */
function addSparseProducts(
  { rows, starts, indices, values }: SparseMatrix,
  weights: Float64Array,
  gram: Matrix,
  first: number,
): void {
  const sums = gram.values;
  for (let i = 0; i < rows; i++) {
    const start = starts[i];
    for (let a = start, end = starts[i + 1]; a < end; a++) {
      const line = (first + indices[a]) * gram.columns + first;
      const factor = weights[i] * values[a];
      for (let b = start; b <= a; b++) sums[line + indices[b]] += factor * values[b];
    }
  }
}

/** A design matrix Z, for a solver that multiplies by it many times. Indicators cost only their entries. */
export class PackedDesign {
  readonly rows: PackedRows;
  readonly rowCount: number;
  /** The number of terms. */
  readonly size: number;
  /** The position of the first slope. */
  readonly first: number;
  /** What a packed row lacks of its terms. */
  readonly #offsets: Float64Array;
  readonly #design: DesignMatrix;

  constructor(design: DesignMatrix) {
    const { rowCount, featureCount } = design.rows;
    const center = design.center ?? new Float64Array(featureCount);
    this.rows = packedRows(design.rows, center);
    this.rowCount = rowCount;
    this.first = +design.intercept;
    this.size = this.first + featureCount;
    this.#offsets = addScaled(this.rows.base.slice(), center, -1);
    this.#design = design;
  }

  /** Z θ. */
  multiply(theta: Float64Array, into: Float64Array = new Float64Array(this.rowCount)): Float64Array {
    const { rows } = this;
    rows.vector.set(theta.subarray(this.first));
    const level = (this.first && theta[0]) + dot(this.#offsets, rows.vector);
    for (let i = 0; i < into.length; i++) into[i] = level + rows.dot(i);
    return into;
  }

  /** Z' factors. */
  multiplyTransposed(factors: Float64Array): Float64Array {
    const { rows } = this;
    rows.vector.fill(0);
    for (let i = 0; i < factors.length; i++) if (factors[i] !== 0) rows.add(i, factors[i]);
    const total = sum(factors);
    return joined(new Float64Array(this.first).fill(total), addScaled(rows.vector, this.#offsets, total));
  }

  /** Z' diag(weights) Z. */
  *gram(weights: Float64Array): Staged<Matrix> {
    const { first, size, rows: { sparse } } = this;
    const { rows, intercept, center } = this.#design;
    if (!sparse) return yield* crossProductsInStages(rows, { intercept, center, weights });
    const gram = zeros(size);
    addSparseProducts(sparse, weights, gram, first);
    // With z = x + offsets, what z z' adds to x x' is z offsets' + offsets x'.
    const offsets = joined(new Float64Array(first).fill(1), this.#offsets);
    const termSums = this.multiplyTransposed(weights);
    const packedSums = addScaled(termSums.slice(), offsets, -sum(weights));
    const { values } = gram;
    for (let j = 0; j < size; j++) {
      for (let k = 0; k <= j; k++) values[j * size + k] += termSums[j] * offsets[k] + offsets[j] * packedSums[k];
    }
    return mirrorLower(gram);
  }

  /** Roughly the spread of each term, and 1 for one that has none. */
  scales(): Float64Array {
    const { rowCount, rows: { sparse } } = this;
    const intercept = new Float64Array(this.first).fill(1);
    if (!sparse) return joined(intercept, columnScales(evenSample(this.#design.rows, SCALED_ROWS)).scale);
    // A sample would miss the rare levels.
    const squares = new Float64Array(sparse.columns);
    for (let at = 0; at < sparse.values.length; at++) squares[sparse.indices[at]] += sparse.values[at] ** 2;
    return joined(intercept, squares.map((total) => Math.sqrt(total / rowCount) || 1));
  }

  /** How many products Z' W Z v take the time of forming and factoring Z' W Z. */
  get productsPerFactor(): number {
    const { rowCount, size, rows: { sparse } } = this;
    const factoring = size ** 3 / 6;
    if (!sparse) return (rowCount * size * size / 2 + factoring) / DENSE_SPEEDUP / (2 * rowCount * size);
    const entries = sparse.values.length + rowCount;
    return (entries ** 2 / rowCount / 2 + 3 * size * size + factoring / SPARSE_SPEEDUP) / (2 * entries + size);
  }
}

/** Runs `use` on a packed design, whose memory the next one then takes over. */
export async function withPackedDesign<Value>(
  design: DesignMatrix,
  use: (packed: PackedDesign) => Promise<Value>,
): Promise<Value> {
  const packed = new PackedDesign(design);
  try {
    return await use(packed);
  } finally {
    packed.rows.release();
  }
}
