/** The simulated series of the change-points notebook. */
import { type Random, sum } from "./tools.ts";

/** The design of Arlot, Celisse and Harchaoui (2019), which the thesis uses. */
export const LENGTH = 1000, BREAKS = [100, 130, 220, 320, 370, 520, 620, 740, 790, 870];

type Law = (random: Random) => number;

const DIFFERENT_MOMENTS: Law[] = [
  (random) => random.binomial(10, 0.2),
  (random) => random.poisson(random.gamma(3) * 0.3 / 0.7),
  (random) => random.sample(10, 2).filter((item) => item < 5).length,
  (random) => 2.5 + 0.5 * random.normal(),
  (random) => 5 * random.gamma(0.5),
  (random) => 5 * Math.sqrt(random.exponential()),
  (random) => 1.5 * random.uniform() ** (-1 / 3),
];

const EQUAL_MOMENTS: Law[] = [
  (random) => random.integer(2),
  (random) => 0.5 + 0.5 * random.normal(),
  (random) => 0.5 * random.exponential(),
];

/** Calls `startSegment` at each break, and draws that segment's points from what it returns. */
function piecewise<Point>(startSegment: () => () => Point): Point[] {
  return [0, ...BREAKS].flatMap((start, i) => Array.from({ length: (BREAKS[i] ?? LENGTH) - start }, startSegment()));
}

function switching(laws: readonly Law[], random: Random): number[] {
  let current = random.integer(laws.length);
  return piecewise(() => {
    current = (current + 1 + random.integer(laws.length - 1)) % laws.length;
    return () => laws[current](random);
  });
}

/** Scenario 1: seven laws that differ in mean or variance. */
export const differentMoments = (random: Random): number[] => switching(DIFFERENT_MOMENTS, random);

/** Scenario 2: Bernoulli, normal and exponential laws, all with mean 0.5 and variance 0.25. */
export const equalMoments = (random: Random): number[] => switching(EQUAL_MOMENTS, random);

/** Scenario 3: Dirichlet histograms of 20 bins. Their gamma draws would underflow, so they are made in logs. */
export function histograms(random: Random): number[][] {
  return piecewise(() => {
    const shapes = Array.from({ length: 20 }, () => 0.2 * random.uniform());
    return () => {
      const logs = shapes.map((shape) => Math.log(random.gamma(shape + 1)) - random.exponential() / shape);
      const top = Math.max(...logs), parts = logs.map((log) => Math.exp(log - top));
      return parts.map((part) => part / sum(parts));
    };
  });
}

/** Five equal segments; the first third of the points has noise `loud`, and the rest `quiet`. */
export function noisySteps(random: Random, loud: number, quiet: number): { truth: number[]; series: number[] } {
  const truth = Array.from({ length: 100 }, (_, i) => [0, 1, 0.8, 1, 0.8][Math.floor(i / 20)]);
  return { truth, series: truth.map((level, i) => level + (i < 33 ? loud : quiet) * random.normal()) };
}
