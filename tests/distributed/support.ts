import { Random } from "../../lib/numeric/random.ts";
import { Dataset } from "../../mod.ts";

export { Random };

/** Rows `from` to `to` − 1 of an object of columns. */
export function sliceColumns(columns, from, to) {
  return Object.fromEntries(Object.entries(columns).map(([name, cells]) => [name, cells.slice(from, to)]));
}

/** Standard normal features, and a target made from the linear predictor. `beta` starts with the intercept. */
export function simulate(rows, beta, random, respond = (eta) => eta + random.normal()) {
  const x = Array.from({ length: rows }, () => beta.slice(1).map(() => random.normal()));
  return Dataset.fromArrays(
    x,
    x.map((row) => respond(row.reduce((eta, value, j) => eta + value * beta[j + 1], beta[0]))),
  );
}

export const bernoulli = (random) => (eta) => +(random.uniform() < 1 / (1 + Math.exp(-eta)));

/** The inverse and determinant by Gauss-Jordan elimination, which shares nothing with the library's algebra. */
export function invert(matrix) {
  const n = matrix.length, work = matrix.map((row, i) => [...row, ...row.map((_, j) => +(i === j))]);
  let determinant = 1;
  for (let i = 0; i < n; i++) {
    const pivot = work[i][i];
    determinant *= pivot;
    work[i] = work[i].map((value) => value / pivot);
    for (let k = 0; k < n; k++) if (k !== i) work[k] = work[k].map((value, j, row) => value - row[i] * work[i][j]);
  }
  return { inverse: work.map((row) => row.slice(n)), determinant };
}

export const total = (values) => values.reduce((a, b) => a + b, 0);
export const times = (matrix, vector) => matrix.map((row) => total(row.map((value, j) => value * vector[j])));
export const gram = (x, w = x.map(() => 1)) =>
  x[0].map((_, i) => x[0].map((_, j) => total(x.map((row, r) => w[r] * row[i] * row[j]))));
export const designOf = (data) => Array.from(data.y, (_, i) => [1, ...data.row(i)]);

/** Weighted least squares by the normal equations. */
export function leastSquares(x, y, w = x.map(() => 1)) {
  const { inverse } = invert(gram(x, w));
  const coefficients = times(inverse, x[0].map((_, j) => total(x.map((row, r) => w[r] * row[j] * y[r]))));
  return { coefficients, inverse, rss: total(times(x, coefficients).map((fitted, r) => w[r] * (y[r] - fitted) ** 2)) };
}
