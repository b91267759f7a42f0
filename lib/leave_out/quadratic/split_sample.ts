import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { multiplySparse, type SparseMatrix } from "../../numeric/sparse.ts";
import { mean } from "../../numeric/vector.ts";
import { applyStatistic, type Statistic } from "./statistic.ts";

const BAND_ROWS = 192;

/** Two unbiased predictions of each unit's mean, from disjoint sets of other units. The second may be empty. */
export type Predictors = readonly [SparseMatrix, SparseMatrix];

// The estimates of a unit's variance: y (y − ŷ₁), y (y − ŷ₂), (y − ŷ₁)(y − ŷ₂), and (y − ȳ)², which errs high.
const FIRST = 0;
const SECOND = 1;
const CROSSED = 2;
const CRUDE = 3;

/** What the split-sample variance needs of a design. */
export interface SplitSample {
  readonly predictors: Predictors;
  /** At (i, l), which estimate of unit i's variance is independent of the one chosen at (l, i). */
  readonly choices: Uint8Array;
  /** The shares of units, and of pairs, for which only the conservative estimate exists. */
  readonly crudeUnits: number;
  readonly crudePairs: number;
}

const isEmpty = ({ starts }: SparseMatrix, row: number): boolean => starts[row] === starts[row + 1];

/** At (i, l): 1 or 2 if unit l is in that prediction of unit i. */
function memberships(predictors: Predictors): Uint8Array {
  const n = predictors[0].rows;
  const member = new Uint8Array(n * n);
  predictors.forEach(({ starts, indices }, which) => {
    for (let i = 0; i < n; i++) {
      for (let at = starts[i]; at < starts[i + 1]; at++) member[i * n + indices[at]] = which + 1;
    }
  });
  return member;
}

/** Picks, for every pair of units, the first of the paper's six estimates of σ_i² σ_l² that applies. */
export function splitSample(predictors: Predictors): SplitSample {
  const n = predictors[0].rows;
  const member = memberships(predictors);
  const choices = new Uint8Array(n * n);
  const avoiding = (i: number, l: number): number =>
    member[i * n + l] !== 1 ? FIRST : isEmpty(predictors[1], i) ? CRUDE : SECOND;
  const overlap = (i: number, own: number, l: number, other: number): boolean => {
    const { starts, indices } = predictors[other];
    for (let at = starts[l]; at < starts[l + 1]; at++) if (member[i * n + indices[at]] === own + 1) return true;
    return false;
  };
  const crosses = (i: number, l: number): boolean => member[i * n + l] === 0 && !isEmpty(predictors[1], i);
  let crudeUnits = 0;
  let crudePairs = 0;
  for (let i = 0; i < n; i++) {
    if (isEmpty(predictors[1], i)) crudeUnits++;
    for (let l = 0; l < i; l++) {
      let own = avoiding(i, l);
      let other = avoiding(l, i);
      if (own === CRUDE || other === CRUDE || overlap(i, own, l, other)) {
        if (crosses(i, l) && other !== CRUDE) own = CROSSED;
        else if (crosses(l, i) && own !== CRUDE) other = CROSSED;
        else if (own !== CRUDE) other = CRUDE;
      }
      if (own === CRUDE || other === CRUDE) crudePairs++;
      choices[i * n + l] = own | other << 2;
    }
  }
  return { predictors, choices, crudeUnits: crudeUnits / n, crudePairs: 2 * crudePairs / (n * (n - 1)) };
}

/** The weight of σ_i² σ_l² in the bias of 4 Σ (C y)_i² σ_i², in a lower triangle; 0 where a crude estimate would harm. */
export function pairWeights(statistic: Statistic, { predictors: [first, second], choices }: SplitSample): Matrix {
  const n = first.rows;
  const c = new Float64Array(n * n);
  const result = zeros(n);
  const weights = result.values;
  for (let from = 0; from < n; from += BAND_ROWS) {
    const length = Math.min(BAND_ROWS, n - from);
    const axes = Array.from({ length }, (_, k) => new Float64Array(n).fill(1, from + k, from + k + 1));
    applyStatistic(statistic, axes).forEach((column, k) => c.set(column, (from + k) * n));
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
      const crude = (choices[at] & 3) === CRUDE || choices[at] >> 2 === CRUDE;
      weights[at] = crude && weight > 0 ? 0 : 4 * weight;
    }
  }
  return result;
}

/** The four estimates of each unit's variance, unit by unit. */
export function splitVariances({ predictors }: SplitSample, y: Float64Array): Float64Array {
  const [first, second] = predictors.map((predictor) => multiplySparse(predictor, y));
  const level = mean(y);
  const estimates = new Float64Array(4 * y.length);
  for (let i = 0; i < y.length; i++) {
    const crude = estimates[4 * i + CRUDE] = (y[i] - level) ** 2;
    estimates[4 * i + FIRST] = y[i] * (y[i] - first[i]);
    estimates[4 * i + SECOND] = y[i] * (y[i] - second[i]);
    estimates[4 * i + CROSSED] = isEmpty(predictors[1], i) ? crude : (y[i] - first[i]) * (y[i] - second[i]);
  }
  return estimates;
}

/** Each unit's cross-fitted variance, or its entry of `usual` if that is given; the crude one where it has no second. */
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
