import { Dataset } from "../../../mod.ts";
import { lifetime } from "../../../lib/subsampling/mod.ts";
import { Random } from "./support.ts";

/** Weibull lifetimes of shape 2 and scale 4, seen from an entry age until about `horizon`. */
export function fleet(count, horizon, seed) {
  const random = new Random(seed), rows = [], ages = [];
  for (let i = 0; i < count; i++) {
    const entry = 0.2 * horizon * random.uniform(), stop = horizon * (0.4 + random.uniform());
    const life = 4 * Math.sqrt((entry / 4) ** 2 + random.exponential());
    rows.push([+(life <= stop), entry]);
    ages.push(Math.min(life, stop));
  }
  return Dataset.fromArrays(rows, ages, { features: ["failed", "entry"] });
}

export const weibull = lifetime({ entry: "entry" }), rare = fleet(10_000, 0.5, 1), common = fleet(5000, 2, 1);
