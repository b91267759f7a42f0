import { Dataset } from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { Job } from "../../lib/runtime/job.ts";

export const upTo = (count) => Array.from({ length: count }, (_, i) => i);
export const average = (values) => values.reduce((a, b) => a + b) / values.length;
export const testJob = (seed = 0) => new Job({ label: "test", seed });

/** Standard normal features, with y = x1 − x2 + noise. */
export function linearRows(rows, columns, seed = 1) {
  const random = new Random(seed), x = upTo(rows).map(() => upTo(columns).map(() => random.normal()));
  return { x, y: x.map((row) => row[0] - (row[1] ?? 0) + random.normal()) };
}

export function regressionData(rows, columns, seed = 1, options = {}) {
  const { x, y } = linearRows(rows, columns, seed);
  return Dataset.fromArrays(x, y, options);
}

export function classificationData(rows, columns, seed = 1, options = {}) {
  const { x, y } = linearRows(rows, columns, seed);
  return Dataset.fromArrays(x, y.map((value) => value > 0 ? "yes" : "no"), options);
}
