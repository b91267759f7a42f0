import { Dataset } from "../../../mod.ts";
import { functionalQuantileRegression } from "../../../lib/subsampling/mod.ts";
import { Random } from "./support.ts";

export const grid = [0, 1, 2, 4, 5, 7, 8, 10], widths = [0.5, 1, 1.5, 1.5, 1.5, 1.5, 1.5, 1], slope = (t) => 1 - t / 5;

export function curves(count, seed) {
  const random = new Random(seed), x = [], y = [];
  for (let i = 0; i < count; i++) {
    const size = Math.exp(random.normal()), curve = grid.map(() => size * random.normal());
    x.push(curve);
    y.push(curve.reduce((total, value, j) => total + widths[j] * value * slope(grid[j]), random.normal()));
  }
  return Dataset.fromArrays(x, y);
}

export const data = curves(5000, 1),
  learner = functionalQuantileRegression({ grid, knots: 2, lambda: 0.01, quantile: 0.75 });
