/** The simulation designs of the notebook on censored lifetimes. */
import { simulate } from "../../../bench/workload.ts";
import type { Dataset, Estimate } from "../../../mod.ts";
import { mean, type Random } from "./tools.ts";

/** Weibull lifetimes, first seen at a uniform age up to `entry` and last seen at a uniform age within `stop`. */
export interface Fleet {
  readonly shape: number;
  readonly scale: number;
  readonly entry: number;
  readonly stop: readonly [number, number];
}

/** The failure flag is "x1" and the entry age "x2". Every unit has survived to its entry. */
export function fleet(count: number, { shape, scale, entry, stop: [early, late] }: Fleet, seed: number): Dataset {
  return simulate(count, 2, (row, random) => {
    const first = entry * random.uniform(), last = early + (late - early) * random.uniform();
    const life = scale * ((first / scale) ** shape + random.exponential()) ** (1 / shape);
    row.set([+(life <= last), first]);
    return Math.min(life, last);
  }, seed);
}

/** Drives of which 5.4% can fail early, and all wear out. Ages are in thousands of hours. */
export function drives(count: number, seed: number): Dataset {
  const weibull = (random: Random, shape: number, scale: number): number => scale * random.exponential() ** (1 / shape);
  return simulate(count, 1, (row, random) => {
    const life = Math.min(random.uniform() < 0.054 ? weibull(random, 1.2, 3) : Infinity, weibull(random, 4, 60));
    const last = 2 + 33 * random.uniform();
    row[0] = +(life <= last);
    return Math.min(life, last);
  }, seed);
}

/** The root mean squared distance of one coefficient from a target. */
export function rootError(estimates: readonly Estimate[], j: number, target: number): number {
  return Math.sqrt(mean(estimates.map(({ coefficients }) => (coefficients[j] - target) ** 2)));
}
