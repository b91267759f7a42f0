/** The simulation design of the notebook on functional quantile regression. */
import { simulate } from "../../../bench/workload.ts";
import { basisAt } from "../../../lib/numeric/b_spline.ts";
import { dot } from "../../../lib/numeric/vector.ts";
import type { Dataset } from "../../../mod.ts";
import { correlatedNormals } from "./correlated.ts";
import { linearSpace, mean } from "./tools.ts";

export const GRID: number[] = linearSpace(0, 1, 100);

export const trueSlope = (t: number): number => 2 * t * t + t / 4 + 1;

/** Curves of 22 cubic B-splines with normal or multivariate t coefficients, and standard normal errors. */
export function curves(count: number, degrees: number | undefined, seed: number): Dataset {
  const basis = GRID.map((t) => basisAt({ degree: 3, knots: 18 }, t)),
    firsts = basis.map((values) => values.findIndex((value) => value > 0));
  const weights = GRID.map((t, j) => trueSlope(t) * (j % 99 ? 1 : 0.5) / 99);
  return simulate(count, GRID.length, (row, random) => {
    const scale = degrees ? Math.sqrt(degrees / 2 / random.gamma(degrees / 2)) : 1,
      shape = correlatedNormals(random, 22, 0.5);
    for (let j = 0; j < row.length; j++) {
      for (let b = firsts[j]; b < Math.min(22, firsts[j] + 4); b++) row[j] += scale * shape[b] * basis[j][b];
    }
    return dot(row, weights) + random.normal();
  }, seed);
}

/** The root integrated squared distance of two functions on one even grid. */
export function distance(a: readonly number[], b: readonly number[]): number {
  return Math.sqrt(mean(a.map((value, j) => (value - b[j]) ** 2)));
}
