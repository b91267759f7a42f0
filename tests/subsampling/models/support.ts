import { normalCdf } from "../../../lib/numeric/distributions.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { Dataset } from "../../../mod.ts";

export { mean, standardDeviation } from "../../../lib/numeric/vector.ts";
export { Random };

export async function repeat(count, run) {
  const results = [];
  for (let seed = 1; seed <= count; seed++) results.push(await run(seed));
  return results;
}

/** The share of 95% normal intervals, over all estimates and coefficients, that hold `truth`. */
export function coverage(estimates, truth, errors = "standardErrors") {
  const hits = estimates.flatMap((estimate) =>
    truth.map((value, j) => Math.abs(estimate.coefficients[j] - value) <= 1.96 * estimate[errors][j])
  );
  return hits.filter(Boolean).length / hits.length;
}

export function squaredError(estimates, truth) {
  return estimates.reduce(
    (total, { coefficients }) => truth.reduce((sum, value, j) => sum + (coefficients[j] - value) ** 2, total),
    0,
  ) / estimates.length;
}

/** Subjects of one to four rows with heavy-tailed covariates. The marginal model has `coefficients`, intercept first. */
export function cohort(count, coefficients, family, seed) {
  const random = new Random(seed), x = [], y = [], groups = [];
  for (let subject = 0; subject < count; subject++) {
    const shared = random.normal(), size = Math.exp(0.6 * random.normal());
    for (let left = 1 + random.integer(4); left > 0; left--) {
      const row = coefficients.slice(1).map(() => size * random.normal()), error = 0.8 * shared + 0.6 * random.normal();
      const eta = row.reduce((total, value, j) => total + value * coefficients[j + 1], coefficients[0]);
      x.push(row);
      y.push(family === "binomial" ? +(normalCdf(error) < 1 / (1 + Math.exp(-eta))) : eta + error);
      groups.push(subject);
    }
  }
  return { x, y, groups, data: Dataset.fromArrays(x, y, { groups }) };
}
