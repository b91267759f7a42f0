import { symmetricEigen } from "../../../lib/numeric/eigen.ts";
import { fromRows, rowOf } from "../../../lib/numeric/matrix.ts";
import { addScaled, dot } from "../../../lib/numeric/vector.ts";
import { Dataset, type Model } from "../../../mod.ts";
import { mean, type Random } from "./tools.ts";

/** The paper's simulation: correlated normal features, a signal along their five main directions, and noise of sd 0.5. */
export class Design {
  readonly #covariance: number[][];
  readonly #signal: Float64Array;

  constructor(readonly width: number, readonly quadratic: boolean) {
    this.#covariance = Array.from(
      { length: width },
      (_, i) => Array.from({ length: width }, (_, j) => 0.5 ** Math.abs(i - j)),
    );
    const { vectors } = symmetricEigen(fromRows(this.#covariance));
    this.#signal = new Float64Array(width);
    for (let i = 0; i < 5; i++) addScaled(this.#signal, rowOf(vectors, i), Math.sign(rowOf(vectors, i)[0]) / 5);
  }

  draw(rows: number, random: Random): Dataset {
    const x = Array.from({ length: rows }, () => {
      const row = new Float64Array(this.width).fill(random.normal(), 0, 1);
      for (let j = 1; j < row.length; j++) row[j] = 0.5 * row[j - 1] + Math.sqrt(0.75) * random.normal();
      return row;
    });
    const y = x.map((row) =>
      dot(row, this.#signal) + (this.quadratic ? dot(row, row) / this.width - 1 : 0) + random.normal() / 2
    );
    return Dataset.fromArrays(x, y);
  }

  /** The true risk of a linear model without an intercept, under the linear design. */
  linearRisk(model: Model): number {
    const units = this.#covariance.map((row, i) => row.map((_, j) => +(i === j)));
    const error = (model.predict(units) as number[]).map((slope, j) => slope - this.#signal[j]);
    return 0.25 + dot(error, this.#covariance.map((row) => dot(row, error)));
  }
}

export function testRisk(model: Model<number>, test: Dataset): number {
  return mean(model.predict(test).map((value, i) => (value - test.y[i]) ** 2));
}
