/** Rows laid out for a solver that multiplies by them many times. */
import type { Kernel } from "./kernel.ts";
import { type PackedRowsFunctions, packedRowsKernel } from "./kernels/packed_rows.ts";
import { copyRows, type Rows, rowStart } from "./rows.ts";
import { SparseBuilder, type SparseMatrix } from "./sparse.ts";

/** Each row less `base`, and a vector of the same length to multiply them with or add them to. */
export interface PackedRows {
  readonly base: Float64Array;
  readonly vector: Float64Array;
  /** The entries that are not 0, if they are few. */
  readonly sparse?: SparseMatrix;
  dot(row: number): number;
  add(row: number, factor: number): void;
  squaredNorm(row: number): number;
  /** Ends the use of these rows, so that the next ones can have their memory. */
  release(): void;
}

/** Rows less `base`. */
export interface SparseForm {
  readonly sparse: SparseMatrix;
  readonly base: Float64Array;
}

/** The most numbers that are copied: 64 MB. */
const MOST_COPIED = 2 ** 23;
const LEAST_SPARSE_WIDTH = 32;
const MOST_SPARSE_SHARE = 1 / 4;
const SAMPLED_ROWS = 64;

class CopiedRows implements PackedRows {
  readonly vector: Float64Array;
  readonly #kernel: Kernel<PackedRowsFunctions>;
  readonly #run: PackedRowsFunctions;
  readonly #rowsAt: number;
  readonly #vectorAt: number;
  readonly #bytes: number;

  constructor(rows: Rows, readonly base: Float64Array) {
    const { rowCount, featureCount } = rows;
    const kernel = packedRowsKernel.borrow();
    const bytes = 8 * featureCount;
    const at = kernel.layout({ vector: bytes, rows: bytes * rowCount });
    this.vector = kernel.float64(at.vector, featureCount);
    this.vector.set(base);
    copyRows(rows, 0, rowCount, kernel.float64(at.rows, rowCount * featureCount));
    kernel.run.centerRows(at.rows, at.vector, at.rows, bytes, rowCount, featureCount);
    this.#kernel = kernel;
    this.#run = kernel.run;
    this.#rowsAt = at.rows;
    this.#vectorAt = at.vector;
    this.#bytes = bytes;
  }

  dot(row: number): number {
    return this.#run.dot(this.#rowsAt + row * this.#bytes, this.#vectorAt, this.#bytes);
  }

  add(row: number, factor: number): void {
    this.#run.addScaled(this.#vectorAt, this.#rowsAt + row * this.#bytes, factor, this.#bytes);
  }

  squaredNorm(row: number): number {
    const at = this.#rowsAt + row * this.#bytes;
    return this.#run.dot(at, at, this.#bytes);
  }

  release(): void {
    packedRowsKernel.giveBack(this.#kernel);
  }
}

/** Rows that are too many to copy, and are read where they are. */
class StoredRows implements PackedRows {
  readonly vector: Float64Array;
  readonly #rows: Rows;

  constructor({ rowCount, featureCount, values, storedRows }: Rows, readonly base: Float64Array) {
    this.#rows = { rowCount, featureCount, values, storedRows };
    this.vector = new Float64Array(featureCount);
  }

  dot(row: number): number {
    const { base, vector } = this;
    const { values } = this.#rows;
    const start = rowStart(this.#rows, row);
    let total = 0;
    for (let j = 0; j < vector.length; j++) total += (values[start + j] - base[j]) * vector[j];
    return total;
  }

  add(row: number, factor: number): void {
    const { base, vector } = this;
    const { values } = this.#rows;
    const start = rowStart(this.#rows, row);
    for (let j = 0; j < vector.length; j++) vector[j] += factor * (values[start + j] - base[j]);
  }

  squaredNorm(row: number): number {
    const { base } = this;
    const { values } = this.#rows;
    const start = rowStart(this.#rows, row);
    let total = 0;
    for (let j = 0; j < base.length; j++) total += (values[start + j] - base[j]) ** 2;
    return total;
  }

  release(): void {}
}

class SparseRows implements PackedRows {
  readonly vector: Float64Array;

  constructor(readonly sparse: SparseMatrix, readonly base: Float64Array) {
    this.vector = new Float64Array(base.length);
  }

  dot(row: number): number {
    const { vector, sparse: { starts, indices, values } } = this;
    let total = 0;
    for (let at = starts[row], end = starts[row + 1]; at < end; at++) total += values[at] * vector[indices[at]];
    return total;
  }

  add(row: number, factor: number): void {
    const { vector, sparse: { starts, indices, values } } = this;
    for (let at = starts[row], end = starts[row + 1]; at < end; at++) vector[indices[at]] += factor * values[at];
  }

  squaredNorm(row: number): number {
    const { starts, values } = this.sparse;
    let total = 0;
    for (let at = starts[row], end = starts[row + 1]; at < end; at++) total += values[at] * values[at];
    return total;
  }

  release(): void {}
}

/** The value that most of `sample` have, if any does (Boyer and Moore's vote), and the share that has it. */
function majorityOf(sample: Float64Array): { value: number; share: number } {
  let value = 0;
  let lead = 0;
  for (let i = 0; i < sample.length; i++) {
    if (lead === 0) value = sample[i];
    lead += sample[i] === value ? 1 : -1;
  }
  let count = 0;
  for (let i = 0; i < sample.length; i++) count += +(sample[i] === value);
  return { value, share: count / sample.length };
}

/**
 * What to take from the rows to leave few entries, if a sample shows that there is such a thing: the usual value of a
 * column that has one, as an indicator does even when it is scaled, and otherwise `center`.
 */
function sparseBase(rows: Rows, center: Float64Array): Float64Array | undefined {
  const { rowCount, featureCount, values } = rows;
  if (featureCount < LEAST_SPARSE_WIDTH) return undefined;
  const sample = new Float64Array(Math.min(rowCount, SAMPLED_ROWS));
  const starts = Array.from(sample, (_, i) => rowStart(rows, Math.floor(i * rowCount / sample.length)));
  const base = center.slice();
  let entries = 0;
  for (let j = 0; j < featureCount; j++) {
    for (let i = 0; i < sample.length; i++) sample[i] = values[starts[i] + j];
    const { value, share } = majorityOf(sample);
    if (share > 1 / 2) base[j] = value;
    entries += share > 1 / 2 ? 1 - share : 1;
    if (entries > MOST_SPARSE_SHARE * featureCount) return undefined;
  }
  return base;
}

/** The rows less `base`, unless too many entries are left. */
function compress(rows: Rows, base: Float64Array): SparseMatrix | undefined {
  const { rowCount, featureCount, values } = rows;
  const builder = new SparseBuilder();
  let room = Math.min(2 * MOST_SPARSE_SHARE * rowCount * featureCount, MOST_COPIED);
  for (let i = 0; i < rowCount; i++) {
    const start = rowStart(rows, i);
    for (let j = 0; j < featureCount; j++) {
      if (values[start + j] === base[j]) continue;
      builder.add(j, values[start + j] - base[j]);
      room--;
    }
    builder.endRow();
    if (room < 0) return undefined;
  }
  return builder.finish(featureCount);
}

/** The rows less a `base` that lies within their spread of `center`, if that leaves few entries. */
export function sparseForm(rows: Rows, center: Float64Array): SparseForm | undefined {
  const base = sparseBase(rows, center);
  const sparse = base && compress(rows, base);
  return sparse && { sparse, base };
}

/** Packs rows in the form that is quickest for them. Their `base` is `center`, unless they are sparse. */
export function packedRows(rows: Rows, center: Float64Array): PackedRows {
  const form = sparseForm(rows, center);
  if (form) return new SparseRows(form.sparse, form.base);
  return rows.rowCount * rows.featureCount <= MOST_COPIED ? new CopiedRows(rows, center) : new StoredRows(rows, center);
}
