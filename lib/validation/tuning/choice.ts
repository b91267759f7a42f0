import { argMin, type Numbers } from "../../numeric/vector.ts";
import type { Metric } from "../metric.ts";
import type { AnySettings } from "./grid.ts";

/** For each setting, which end of it is the simpler. */
export type Simplest = Readonly<Record<string, "largest" | "smallest">>;

/** What the rule of choice knows of a candidate beside its risk. */
export interface Contender {
  readonly settings: AnySettings;
  readonly standardError?: number;
}

/** What a risk is multiplied by to give a cost, of which lower is better. */
export function costSign({ direction }: Metric): number {
  return direction === "maximize" ? -1 : 1;
}

/** The position of the least cost or, given what is `simplest`, of the simplest within one standard error of that. */
export function choose(costs: Numbers, contenders: readonly Contender[], simplest?: Simplest): number {
  const best = argMin(costs);
  const standardError = contenders[best]?.standardError;
  if (!simplest || standardError === undefined) return best;

  const ends = Object.entries(simplest);
  const isSimpler = (a: number, b: number): boolean => {
    for (const [name, end] of ends) {
      const gap = Number(contenders[a].settings[name]) - Number(contenders[b].settings[name]);
      if (gap) return end === "largest" ? gap > 0 : gap < 0;
    }
    return costs[a] < costs[b];
  };
  let chosen = best;
  for (let i = 0; i < costs.length; i++) {
    if (costs[i] <= costs[best] + standardError && isSimpler(i, chosen)) chosen = i;
  }
  return chosen;
}
