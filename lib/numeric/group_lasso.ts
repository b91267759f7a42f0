import { type Matrix, rowOf, zeros } from "./matrix.ts";
import { addScaled, dot, norm, range } from "./vector.ts";

const MOST_SWEEPS = 1000;
const TOLERANCE = 1e-12;

/**
 * Minimises ½ |Y − X W|² + Σ penaltiesⱼ |row j of W| by block coordinate descent, so that a predictor serves all the
 * responses or none. With one response it is the lasso. `predictors` and `responses` hold one variable to a row. It
 * forms no Gram matrix, so a sweep takes time linear in the number of predictors.
 */
export function groupLasso(predictors: Matrix, responses: Matrix, penalties: Float64Array): Matrix {
  const residuals = Array.from({ length: responses.rows }, (_, r) => rowOf(responses, r).slice());
  const coefficients = zeros(predictors.rows, responses.rows);
  const all = range(predictors.rows);
  const squares = Float64Array.from(all, (j) => dot(rowOf(predictors, j), rowOf(predictors, j)));
  const tolerance = TOLERANCE * dot(responses.values, responses.values);
  /** One pass over some predictors. Returns whether any coefficient still moved. */
  const sweep = (among: Int32Array): boolean => {
    let largest = 0;
    for (const j of among) {
      if (squares[j] === 0) continue;
      const predictor = rowOf(predictors, j);
      const row = rowOf(coefficients, j);
      const products = residuals.map((residual, r) => dot(predictor, residual) + squares[j] * row[r]);
      const size = norm(products);
      const shrink = size > penalties[j] ? (1 - penalties[j] / size) / squares[j] : 0;
      for (let r = 0; r < row.length; r++) {
        const step = shrink * products[r] - row[r];
        if (step !== 0) addScaled(residuals[r], predictor, -step);
        row[r] = shrink * products[r];
        largest = Math.max(largest, squares[j] * step * step);
      }
    }
    return largest > tolerance;
  };
  for (let sweeps = 0; sweeps < MOST_SWEEPS && sweep(all); sweeps++) {
    const active = all.filter((j) => norm(rowOf(coefficients, j)) > 0);
    while (sweeps < MOST_SWEEPS && sweep(active)) sweeps++;
  }
  return coefficients;
}
