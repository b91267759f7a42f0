import { Dataset, glm } from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";

export const logit = glm({ family: "binomial" });
export const TRUTH = [-0.5, 0.5, -0.3];

const DRAWS = {
  gaussian: (eta, random) => eta + random.normal(),
  binomial: (eta, random) => +(random.uniform() < 1 / (1 + Math.exp(-eta))),
  poisson: (eta, random) => random.poisson(Math.exp(eta)),
  gamma: (eta, random) => Math.exp(eta) * random.gamma(3) / 3,
};

/** Rows of a generalised linear model with normal features. */
export function simulate(family, count, seed = 1, truth = TRUTH) {
  const random = new Random(seed, "data");
  const x = Array.from({ length: count }, () => truth.slice(1).map(() => random.normal()));
  const y = x.map((row) => DRAWS[family](row.reduce((eta, v, j) => eta + v * truth[j + 1], truth[0]), random));
  return { x, y, data: Dataset.fromArrays(x, y) };
}

/** Gauss-Jordan inversion, so that the oracles share no algebra with the library. */
export function invert(matrix) {
  const n = matrix.length, rows = matrix.map((row, i) => [...row, ...row.map((_, j) => +(i === j))]);
  for (let i = 0; i < n; i++) {
    rows[i] = rows[i].map((value) => value / rows[i][i]);
    for (let k = 0; k < n; k++) if (k !== i) rows[k] = rows[k].map((value, j) => value - rows[k][i] * rows[i][j]);
  }
  return rows.map((row) => row.slice(n));
}

export const total = (values) => values.reduce((a, b) => a + b, 0);
export const inner = (a, b) => total(a.map((value, j) => value * b[j]));
export const apply = (matrix, vector) => matrix.map((row) => inner(row, vector));
export const gram = (rows, factors) =>
  rows[0].map((_, i) => rows[0].map((_, j) => total(rows.map((row, k) => factors[k] * row[i] * row[j]))));

export function sandwichOf(information, meat) {
  const bread = invert(information);
  return bread.map((left) => bread.map((right) => inner(left, apply(meat, right))));
}

/** Weighted least squares on rows that start with their 1. */
export function leastSquares(rows, y, weights) {
  const moments = rows[0].map((_, j) => total(rows.map((row, k) => weights[k] * row[j] * y[k])));
  return apply(invert(gram(rows, weights)), moments);
}

/** The share of 95% intervals that hold `truth`, over all coefficients. */
export function coverage(estimates, truth) {
  const hits = estimates.flatMap((own) =>
    own.intervals().map(({ lower, upper }, j) => lower < truth[j] && truth[j] < upper)
  );
  return total(hits) / hits.length;
}

export async function repeat(count, run) {
  const results = [];
  for (let seed = 0; seed < count; seed++) results.push(await run(seed));
  return results;
}

export function csvOf(x, y) {
  return `${x[0].map((_, j) => `x${j + 1}`)},y\n${x.map((row, i) => `${row},${y[i]}\n`).join("")}`;
}

/** Runs `body` with a folder that is removed afterwards. */
export async function inFolder(body) {
  const folder = await Deno.makeTempDir();
  try {
    await body(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
