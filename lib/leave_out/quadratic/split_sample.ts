import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { multiplySparse, type SparseMatrix } from "../../numeric/sparse.ts";
import { mean } from "../../numeric/vector.ts";
import { unitVector } from "../vectors.ts";
import { applyStatistic, type QuadraticStatistic } from "./statistic.ts";

const BAND_ROWS = 192;

/** Two unbiased predictions of each unit's mean, from disjoint sets of other units. The second may be empty. */
export type Predictors = readonly [SparseMatrix, SparseMatrix];

// The four estimates of a unit's variance:
// y (y − ŷ₁), y (y − ŷ₂), (y − ŷ₁)(y − ŷ₂), and (y − ȳ)², which errs high.
const FIRST = 0;
const SECOND = 1;
const CROSSED = 2;
const CONSERVATIVE = 3;

/** What the split-sample variance needs of a design. */
export interface SplitSample {
  readonly predictors: Predictors;
  /** At (i, l), which estimate of unit i's variance goes with which of unit l's: two bits each, for l < i. */
  readonly choices: Uint8Array;
  /** The shares of units, and of pairs, for which only the conservative estimate exists. */
  readonly conservativeUnits: number;
  readonly conservativePairs: number;
}

const isEmpty = ({ starts }: SparseMatrix, row: number): boolean => starts[row] === starts[row + 1];

/** At (i, l): 1 or 2 if unit l is in that prediction of unit i. */
function memberships(predictors: Predictors): Uint8Array {
  const n = predictors[0].rows;
  const member = new Uint8Array(n * n);
  for (const [which, { starts, indices }] of predictors.entries()) {
    for (let i = 0; i < n; i++) {
      for (let at = starts[i]; at < starts[i + 1]; at++) member[i * n + indices[at]] = which + 1;
    }
  }
  return member;
}

/** Picks, for every pair of units, the first of the paper's six estimates of σ_i² σ_l² that applies. */
export function splitSample(predictors: Predictors): SplitSample {
  const n = predictors[0].rows;
  const member = memberships(predictors);
  const choices = new Uint8Array(n * n);
  // The estimate of unit i's variance that does not use unit l.
  const avoiding = (i: number, l: number): number => {
    if (member[i * n + l] !== 1) return FIRST;
    return isEmpty(predictors[1], i) ? CONSERVATIVE : SECOND;
  };
  const overlap = (i: number, forI: number, l: number, forL: number): boolean => {
    const { starts, indices } = predictors[forL];
    for (let at = starts[l]; at < starts[l + 1]; at++) if (member[i * n + indices[at]] === forI + 1) return true;
    return false;
  };
  const crosses = (i: number, l: number): boolean => member[i * n + l] === 0 && !isEmpty(predictors[1], i);

  let conservativeUnits = 0;
  let conservativePairs = 0;
  for (let i = 0; i < n; i++) {
    if (isEmpty(predictors[1], i)) conservativeUnits++;
    for (let l = 0; l < i; l++) {
      let forI = avoiding(i, l);
      let forL = avoiding(l, i);
      if (forI === CONSERVATIVE || forL === CONSERVATIVE || overlap(i, forI, l, forL)) {
        if (crosses(i, l) && forL !== CONSERVATIVE) forI = CROSSED;
        else if (crosses(l, i) && forI !== CONSERVATIVE) forL = CROSSED;
        else if (forI !== CONSERVATIVE) forL = CONSERVATIVE;
      }
      if (forI === CONSERVATIVE || forL === CONSERVATIVE) conservativePairs++;
      choices[i * n + l] = forI | forL << 2;
    }
  }
  return {
    predictors,
    choices,
    conservativeUnits: conservativeUnits / n,
    conservativePairs: 2 * conservativePairs / (n * (n - 1)),
  };
}

/**
 * The weight of σ_i² σ_l² in the bias of 4 Σ (C y)_i² σ_i², in a lower triangle. It is 0 where a conservative estimate
 * of the product would lower the variance.
 */
export function pairWeights(
  statistic: QuadraticStatistic,
  { predictors: [first, second], choices }: SplitSample,
): Matrix {
  const n = first.rows;
  const c = new Float64Array(n * n);
  const result = zeros(n);
  const weights = result.values;
  for (let from = 0; from < n; from += BAND_ROWS) {
    const length = Math.min(BAND_ROWS, n - from);
    const axes = Array.from({ length }, (_, k) => unitVector(n, from + k));
    for (const [k, column] of applyStatistic(statistic, axes).entries()) c.set(column, (from + k) * n);
  }

  for (let m = 0; m < n; m++) {
    for (let a = first.starts[m]; a < first.starts[m + 1]; a++) {
      const i = first.indices[a];
      const factor = 2 * c[m * n + i] * first.values[a];
      for (let b = second.starts[m]; b < second.starts[m + 1]; b++) {
        const l = second.indices[b];
        weights[Math.max(i, l) * n + Math.min(i, l)] += factor * c[m * n + l] * second.values[b];
      }
    }
  }
  for (let i = 0; i < n; i++) {
    for (let at = i * n; at < i * n + i; at++) {
      const weight = weights[at] + c[at] ** 2;
      const conservative = (choices[at] & 3) === CONSERVATIVE || choices[at] >> 2 === CONSERVATIVE;
      weights[at] = conservative && weight > 0 ? 0 : 4 * weight;
    }
  }
  return result;
}

/** The four estimates of each unit's variance, unit by unit. */
export function splitVariances({ predictors }: SplitSample, y: Float64Array): Float64Array {
  const [first, second] = predictors.map((predictor) => multiplySparse(predictor, y));
  const center = mean(y);
  const estimates = new Float64Array(4 * y.length);
  for (let i = 0; i < y.length; i++) {
    const conservative = (y[i] - center) ** 2;
    estimates[4 * i + CONSERVATIVE] = conservative;
    estimates[4 * i + FIRST] = y[i] * (y[i] - first[i]);
    estimates[4 * i + SECOND] = y[i] * (y[i] - second[i]);
    estimates[4 * i + CROSSED] = isEmpty(predictors[1], i) ? conservative : (y[i] - first[i]) * (y[i] - second[i]);
  }
  return estimates;
}

/** Each unit's cross-fitted variance, or its entry of `usual`; the conservative one without a second prediction. */
export function unitVariances(
  { predictors }: SplitSample,
  estimates: Float64Array,
  usual?: Float64Array,
): Float64Array {
  return new Float64Array(estimates.length / 4)
    .map((_, i) => usual && !isEmpty(predictors[1], i) ? usual[i] : estimates[4 * i + CROSSED]);
}

/** The sum over pairs of their weight times their estimate of σ_i² σ_l². */
export function pairSum({ rows: n, values }: Matrix, { choices }: SplitSample, estimates: Float64Array): number {
  let total = 0;
  for (let i = 0; i < n; i++) {
    for (let l = 0, at = i * n; l < i; l++, at++) {
      const choice = choices[at];
      total += values[at] * estimates[4 * i + (choice & 3)] * estimates[4 * l + (choice >> 2)];
    }
  }
  return total;
}
