import { type Cholesky, solveLower, solveUpper } from "../../numeric/cholesky.ts";
import { zeros } from "../../numeric/matrix.ts";
import { dot } from "../../numeric/vector.ts";

/** Least squares that takes one row at a time, by Givens rotations: O(p²) a row, and as exact as a QR fit. */
export class RunningFit {
  /** L L' is the Gram matrix of the rows so far. */
  readonly factor: Cholesky;
  /** L⁻¹ X'y. */
  readonly rotated: Float64Array;
  residualSquares = 0;
  rowCount = 0;
  readonly #spare: Float64Array;
  #isFullRank = false;

  constructor(size: number) {
    this.factor = { lower: zeros(size), aliased: [] };
    this.rotated = new Float64Array(size);
    this.#spare = new Float64Array(size);
  }

  add(row: Float64Array, y: number): void {
    const { rows: size, values: l } = this.factor.lower;
    const x = this.#spare;
    const { rotated } = this;
    x.set(row);
    for (let j = 0; j < size; j++) {
      if (x[j] === 0) continue;
      const pivot = l[j * size + j];
      const radius = Math.sqrt(pivot * pivot + x[j] * x[j]);
      const cosine = pivot / radius;
      const sine = x[j] / radius;
      const held = rotated[j];
      l[j * size + j] = radius;
      for (let i = j + 1; i < size; i++) {
        const entry = l[i * size + j];
        l[i * size + j] = cosine * entry + sine * x[i];
        x[i] = cosine * x[i] - sine * entry;
      }
      rotated[j] = cosine * held + sine * y;
      y = cosine * y - sine * held;
    }
    this.residualSquares += y * y;
    this.rowCount++;
  }

  /** The first column that the rows so far do not tell apart from earlier ones, or −1. */
  unresolved(): number {
    const { rows: size, values: l } = this.factor.lower;
    for (let j = 0; j < size && !this.#isFullRank; j++) {
      const row = l.subarray(j * size, j * size + j + 1);
      if (!(row[j] * row[j] > 1e-24 * dot(row, row))) return j;
    }
    this.#isFullRank = true;
    return -1;
  }

  coefficients(): Float64Array {
    return solveUpper(this.factor, this.rotated);
  }

  /** x' G⁻¹ x. */
  leverage(x: Float64Array): number {
    const z = solveLower(this.factor, x);
    return dot(z, z);
  }
}
