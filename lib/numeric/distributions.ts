import { findRoot } from "./scalar_search.ts";
import { incompleteBeta, incompleteGamma } from "./special.ts";
import { sum } from "./vector.ts";

/** The x ≥ 0 at which a falling upper tail reaches `probability`. */
function invertTail(tail: (x: number) => number, probability: number): number {
  if (!(probability > 0)) return probability === 0 ? Infinity : NaN;
  let high = 1;
  while (tail(high) > probability) high *= 2;
  return findRoot((x) => tail(x) - probability, high === 1 ? 0 : high / 2, high);
}

/** P(Z > z). */
export function normalTail(z: number): number {
  const half = incompleteGamma(0.5, z * z / 2)[1] / 2;
  return z > 0 ? half : 1 - half;
}

export function normalCdf(z: number): number {
  return normalTail(-z);
}

export function normalDensity(z: number): number {
  return Math.exp(-z * z / 2) / Math.sqrt(2 * Math.PI);
}

export function normalQuantile(probability: number): number {
  return studentQuantile(probability, Infinity);
}

/** P(T > t) for Student's t; `degrees` may be Infinity. */
export function studentTail(t: number, degrees: number): number {
  // Past this, the first correction to the normal is more exact than the continued fraction.
  if (degrees > 1e6) return normalTail(Math.abs(t) > 40 ? t : t - t * (t * t + 1) / (4 * degrees));
  const half = incompleteBeta(degrees / (degrees + t * t), degrees / 2, 0.5, 1 / (1 + degrees / (t * t))) / 2;
  return t > 0 ? half : 1 - half;
}

export function studentQuantile(probability: number, degrees: number): number {
  const size = invertTail((t) => studentTail(t, degrees), Math.min(probability, 1 - probability));
  return probability < 0.5 ? -size : size;
}

/** P(X > x) for chi-square. */
export function chiSquareTail(x: number, degrees: number): number {
  return incompleteGamma(degrees / 2, x / 2)[1];
}

export function chiSquareQuantile(probability: number, degrees: number): number {
  return invertTail((x) => chiSquareTail(x, degrees), 1 - probability);
}

/** P(F > f) for Fisher's F. */
export function fisherTail(f: number, numerator: number, denominator: number): number {
  return incompleteBeta(denominator / (denominator + numerator * f), denominator / 2, numerator / 2);
}

const NEGLIGIBLE = 1e-20;

/** The chance of each count of marked items, from `least` upwards; chances negligible beside the largest are left out. */
export interface Counts {
  readonly least: number;
  readonly chances: Float64Array;
}

function hypergeometricMode(total: number, marked: number, drawn: number): number {
  const peak = Math.floor((drawn + 1) * (marked + 1) / (total + 2));
  return Math.min(marked, drawn, Math.max(0, drawn + marked - total, peak));
}

/** P(z + 1) / P(z). Ratios outwards from the mode never overflow, and keep more digits than log-gamma differences. */
function hypergeometricRatio(total: number, marked: number, drawn: number, z: number): number {
  return (marked - z) * (drawn - z) / ((z + 1) * (total - marked - drawn + z + 1));
}

/** How many of `marked` items are among `drawn` taken without replacement from `total`. */
export function hypergeometric(total: number, marked: number, drawn: number): Counts {
  const lowest = Math.max(0, drawn + marked - total);
  const highest = Math.min(marked, drawn);
  const mode = hypergeometricMode(total, marked, drawn);
  const below: number[] = [];
  const above = [1];
  for (let z = mode, chance = 1; z > lowest && chance > NEGLIGIBLE; z--) {
    chance /= hypergeometricRatio(total, marked, drawn, z - 1);
    below.push(chance);
  }
  for (let z = mode, chance = 1; z < highest && chance > NEGLIGIBLE; z++) {
    chance *= hypergeometricRatio(total, marked, drawn, z);
    above.push(chance);
  }
  const chances = new Float64Array(below.reverse().concat(above));
  const mass = sum(chances);
  for (let i = 0; i < chances.length; i++) chances[i] /= mass;
  return { least: mode - below.length, chances };
}

/** The chance that the count of {@linkcode hypergeometric} is at most `most`. */
export function hypergeometricAtMost(total: number, marked: number, drawn: number, most: number): number {
  const lowest = Math.max(0, drawn + marked - total);
  const highest = Math.min(marked, drawn);
  if (most < lowest || most >= highest) return +(most >= highest);
  const mode = hypergeometricMode(total, marked, drawn);
  let mass = 1;
  let within = +(mode <= most);
  for (let z = mode, chance = 1; z > lowest && chance > NEGLIGIBLE; z--) {
    chance /= hypergeometricRatio(total, marked, drawn, z - 1);
    mass += chance;
    if (z - 1 <= most) within += chance;
  }
  for (let z = mode, chance = 1; z < highest && chance > NEGLIGIBLE; z++) {
    chance *= hypergeometricRatio(total, marked, drawn, z);
    mass += chance;
    if (z + 1 <= most) within += chance;
  }
  return within / mass;
}
