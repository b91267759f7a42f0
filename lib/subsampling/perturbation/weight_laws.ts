import type { Random } from "../../numeric/random.ts";

/** The distribution of the random weights. Each has mean 1 / q, where q is the share of the rows in a subsample. */
export type WeightLaw =
  | "gamma"
  | "uniform"
  | "geometric"
  | "exponential"
  | "beta"
  | "half-normal"
  | "negative-binomial"
  | "poisson";

interface Law {
  draw(random: Random, fraction: number): number;
  /** The squared coefficient of variation. */
  relativeVariance(fraction: number): number;
}

export const WEIGHT_LAWS: Readonly<Record<WeightLaw, Law>> = {
  gamma: { draw: (random, q) => random.gamma(1 / q), relativeVariance: (q) => q },
  uniform: { draw: (random, q) => 2 * random.uniform() / q, relativeVariance: () => 1 / 3 },
  geometric: {
    draw: (random, q) => 1 + Math.floor(-random.exponential() / Math.log1p(-q)),
    relativeVariance: (q) => 1 - q,
  },
  exponential: { draw: (random, q) => random.exponential() / q, relativeVariance: () => 1 },
  beta: { draw: (random, q) => 3 * (1 - Math.sqrt(random.uniform())) / q, relativeVariance: () => 1 / 2 },
  "half-normal": {
    draw: (random, q) => Math.abs(random.normal()) * Math.sqrt(Math.PI / 2) / q,
    relativeVariance: () => Math.PI / 2 - 1,
  },
  "negative-binomial": { draw: (random, q) => random.poisson(random.gamma(1 / q)), relativeVariance: (q) => 2 * q },
  poisson: { draw: (random, q) => random.poisson(1 / q), relativeVariance: (q) => q },
};
