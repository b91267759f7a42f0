import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { mean, type Partition } from "../../numeric/vector.ts";
import { isEvent, riskSetMeans, type RiskSets, termsOf } from "./partial_likelihood.ts";

/** One stratum's cumulative hazard H for a row at the centre with no offset, after each time of failure. */
export interface StratumHazard {
  readonly key: number;
  /** In ascending order. */
  readonly times: Float64Array;
  /** The end of the longest follow-up. */
  readonly lastTime: number;
  /** log H. */
  readonly logHazards: Float64Array;
  /** The variance of log H, were the slopes known. */
  readonly variances: Float64Array;
  /** Minus the gradient of log H in the slopes: the mean of the centred covariates at risk, weighted by H's steps. */
  readonly means: Matrix;
}

/** What survival curves need beyond the slopes. */
export interface Baseline {
  /** The mean of each covariate. */
  readonly center: Float64Array;
  readonly meanOffset: number;
  readonly strata: readonly StratumHazard[];
}

/** How many events there are at each of a stratum's times. */
function eventCounts(sets: RiskSets, { order, starts }: Partition): Int32Array {
  const counts = new Int32Array(starts.length - 1);
  for (let time = 0; time < counts.length; time++) {
    for (let at = starts[time]; at < starts[time + 1]; at++) counts[time] += +isEvent(sets, order[at]);
  }
  return counts;
}

/** Breslow's estimate, or Efron's if the fit used his rule for ties, with Tsiatis's variance. `keys` are by row. */
export function baselineOf(sets: RiskSets, theta: Float64Array, y: Float64Array, keys?: Float64Array): Baseline {
  const terms = termsOf(sets, theta);
  const width = theta.length;
  const termMeans = riskSetMeans(sets, terms).values;
  let term = terms.hazards.length;
  // The terms run from the latest time of the first stratum, so time runs forward only from their end.
  const strata = sets.strata.toReversed().map((stratum): StratumHazard => {
    const { order, starts } = stratum;
    const counts = eventCounts(sets, stratum);
    const times = new Float64Array(counts.reduce((total, count) => total + +(count > 0), 0));
    const logHazards = new Float64Array(times.length);
    const variances = new Float64Array(times.length);
    const means = zeros(times.length, width);
    const sums = new Float64Array(width);
    let hazard = 0;
    let variance = 0;
    let shift = -Infinity;
    for (let time = counts.length - 1, at = 0; time >= 0; time--) {
      if (counts[time] === 0) continue;
      const row = order[starts[time]];
      if (terms.shifts[row] < shift) {
        const factor = Math.exp(terms.shifts[row] - shift);
        hazard *= factor;
        variance *= factor ** 2;
        for (let j = 0; j < width; j++) sums[j] *= factor;
      }
      shift = terms.shifts[row];
      for (let k = 0; k < counts[time]; k++) {
        const step = terms.hazards[--term];
        hazard += step;
        variance += step * step / terms.termWeights[term];
        for (let j = 0; j < width; j++) sums[j] += step * termMeans[term * width + j];
      }
      times[at] = y[row];
      logHazards[at] = Math.log(hazard) - shift;
      variances[at] = variance / (hazard * hazard);
      for (let j = 0; j < width; j++) means.values[at * width + j] = sums[j] * (1 / hazard);
      at++;
    }
    const [latest] = order;
    return { key: keys?.[latest] ?? 0, times, lastTime: y[latest], logHazards, variances, means };
  });
  return {
    center: sets.center,
    meanOffset: sets.offset ? mean(sets.offset, sets.weights) : 0,
    strata: strata.sort((a, b) => a.key - b.key),
  };
}
