import { grown, type Numbers } from "./vector.ts";

/** A sparse matrix by rows: row i owns the entries from `starts[i]` up to, not including, `starts[i + 1]`. */
export interface SparseMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly starts: Int32Array;
  /** The column of each entry. */
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

/** Collects a sparse matrix row by row. */
export class SparseBuilder {
  readonly #starts = [0];
  #indices = new Int32Array(64);
  #values = new Float64Array(64);
  #length = 0;

  /** Adds an entry to the current row. */
  add(column: number, value: number): void {
    if (this.#length === this.#indices.length) {
      this.#indices = grown(this.#indices, 2 * this.#length);
      this.#values = grown(this.#values, 2 * this.#length);
    }
    this.#indices[this.#length] = column;
    this.#values[this.#length++] = value;
  }

  endRow(): void {
    this.#starts.push(this.#length);
  }

  finish(columns: number): SparseMatrix {
    const indices = this.#indices.slice(0, this.#length);
    const values = this.#values.slice(0, this.#length);
    return { rows: this.#starts.length - 1, columns, starts: new Int32Array(this.#starts), indices, values };
  }
}

/** A v. */
export function multiplySparse({ rows, starts, indices, values }: SparseMatrix, vector: Numbers): Float64Array {
  const product = new Float64Array(rows);
  for (let i = 0, at = 0; i < rows; i++) {
    let total = 0;
    for (const end = starts[i + 1]; at < end; at++) total += values[at] * vector[indices[at]];
    product[i] = total;
  }
  return product;
}

/** A' v. */
export function multiplySparseTransposed(matrix: SparseMatrix, vector: Numbers): Float64Array {
  const { rows, starts, indices, values } = matrix;
  const product = new Float64Array(matrix.columns);
  for (let i = 0, at = 0; i < rows; i++) {
    const factor = vector[i];
    for (const end = starts[i + 1]; at < end; at++) product[indices[at]] += values[at] * factor;
  }
  return product;
}
