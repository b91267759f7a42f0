import { type Matrix, rowOf, zeros } from "../../numeric/matrix.ts";
import { addScaled, mean } from "../../numeric/vector.ts";
import { isEvent, type RiskSets, termsOf } from "./partial_likelihood.ts";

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

/** Breslow's estimate, or Efron's if the fit used his rule for ties, with Tsiatis's variance. `keys` are by row. */
export function baselineOf(sets: RiskSets, theta: Float64Array, y: Float64Array, keys?: Float64Array): Baseline {
  const terms = termsOf(sets, theta);
  let term = terms.hazards.length;
  // The terms run from the latest time of the first stratum, so time runs forward only from their end.
  const strata = sets.strata.toReversed().map((latestFirst): StratumHazard => {
    const failing = latestFirst.filter((rows) => rows.some((row) => isEvent(sets, row))).reverse();
    const logHazards = new Float64Array(failing.length);
    const variances = new Float64Array(failing.length);
    const means = zeros(failing.length, theta.length);
    const sums = new Float64Array(theta.length);
    let hazard = 0;
    let variance = 0;
    let shift = -Infinity;
    failing.forEach((rows, at) => {
      const factor = Math.exp(Math.min(0, terms.shifts[rows[0]] - shift));
      shift = terms.shifts[rows[0]];
      hazard *= factor;
      variance *= factor ** 2;
      for (let j = 0; j < sums.length; j++) sums[j] *= factor;
      for (const row of rows) {
        if (!isEvent(sets, row)) continue;
        const step = terms.hazards[--term];
        hazard += step;
        variance += step ** 2 / terms.termWeights[term];
        addScaled(sums, rowOf(terms.means, term), step);
      }
      logHazards[at] = Math.log(hazard) - shift;
      variances[at] = variance / hazard ** 2;
      addScaled(rowOf(means, at), sums, 1 / hazard);
    });
    const [latest] = latestFirst[0];
    const times = Float64Array.from(failing, ([row]) => y[row]);
    return { key: keys?.[latest] ?? 0, times, lastTime: y[latest], logHazards, variances, means };
  });
  return {
    center: sets.center,
    meanOffset: sets.offset ? mean(sets.offset, sets.weights) : 0,
    strata: strata.sort((a, b) => a.key - b.key),
  };
}
