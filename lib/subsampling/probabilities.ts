import { extent, mean, quantile, sum } from "../numeric/vector.ts";

/** A unit with score h is drawn `floor` + `slope` × min(h, `ceiling`) times in expectation. */
export interface Rates {
  readonly floor: number;
  readonly slope: number;
  readonly ceiling: number;
}

/** The scores of all units, or of some together with the total of the others, none of which reaches the cap. */
export interface ScoredUnits {
  readonly scores: Float64Array;
  readonly unitCount: number;
  readonly othersTotal?: number;
}

export function rateOf({ floor, slope, ceiling }: Rates, score: number): number {
  return floor + slope * (score < ceiling ? score : ceiling);
}

/** The chance of being kept by a Poisson draw. Capped units are certain despite rounding. */
export function chanceOf(rates: Rates, score: number): number {
  const rate = rateOf(rates, score);
  return rate > 1 - 1e-12 ? 1 : rate;
}

/**
 * The level H at which the min(1, h / H) add up to `budget`, or 0 if too few scores are positive. Each round caps the
 * scores at or above the last level and solves for the rest, so H only falls and a few rounds settle it.
 */
function capLevel({ scores, othersTotal = 0 }: ScoredUnits, budget: number): number {
  for (let level = Infinity;;) {
    let rest = othersTotal;
    let capped = 0;
    let largest = 0;
    for (let i = 0; i < scores.length; i++) {
      const score = scores[i];
      if (score >= level) capped++;
      else {
        rest += score;
        if (score > largest) largest = score;
      }
    }
    if (rest === 0) return 0;
    if (capped >= budget) return level;
    level = Math.min(level, rest / (budget - capped));
    if (largest < level) return level;
  }
}

/**
 * The Poisson design of expected size `size` < `unitCount` with the least variance, given that `uniformShare` of it is
 * spread evenly. The even share is a floor beneath the capped rates, so certain units stay certain.
 */
export function cappedRates(units: ScoredUnits, size: number, uniformShare: number): Rates {
  const floor = uniformShare * size / units.unitCount;
  if (uniformShare === 1) return { floor, slope: 0, ceiling: 0 };
  const ceiling = capLevel(units, (1 - uniformShare) * size / (1 - floor));
  if (ceiling > 0) return { floor, slope: (1 - floor) / ceiling, ceiling };
  const positive = units.scores.filter((score) => score > 0);
  const even = (size - positive.length) / (units.unitCount - positive.length);
  const least = positive.length ? extent(positive)[0] : 1;
  return { floor: even, slope: (1 - even) / least, ceiling: least };
}

/** The design of `size` draws with replacement, which has no cap. */
export function proportionalRates(units: ScoredUnits, size: number, uniformShare: number): Rates {
  const total = sum(units.scores) + (units.othersTotal ?? 0);
  const share = total > 0 ? uniformShare : 1;
  return { floor: share * size / units.unitCount, slope: (1 - share) * size / (total || 1), ceiling: Infinity };
}

/**
 * A Poisson design fixed before the other units are seen: the total is estimated from the pilot's scores, and the cap
 * is their upper `size` / (`cap` × `unitCount`) quantile, or absent if `cap` is infinite.
 */
export function pilotRates(
  pilot: ScoredUnits & { readonly weights: Float64Array },
  size: number,
  uniformShare: number,
  cap: number,
): Rates {
  const fraction = size / pilot.unitCount;
  const ceiling = cap === Infinity ? Infinity : quantile(pilot.scores, 1 - fraction / cap);
  const average = mean(pilot.scores.map((score) => Math.min(score, ceiling)), pilot.weights);
  const share = average > 0 ? uniformShare : 1;
  return { floor: share * fraction, slope: (1 - share) * fraction / (average || 1), ceiling };
}
