import { type Matrix, rowOf, zeros } from "../../numeric/matrix.ts";
import type { Evaluation } from "../../numeric/newton.ts";
import { columnSums, crossProducts, linearPredictor, type Rows, rowsOfMatrix, rowStart } from "../../numeric/rows.ts";
import { addScaled } from "../../numeric/vector.ts";

/** Follow-up times laid out for the partial likelihood. */
export interface RiskSets {
  readonly covariates: Rows;
  readonly center: Float64Array;
  readonly events: Float64Array;
  readonly weights?: Float64Array;
  readonly offset?: Float64Array;
  /** For each stratum, its rows grouped by time, the latest first. */
  readonly strata: readonly (readonly Int32Array[])[];
  readonly efron: boolean;
}

/** One term of the partial likelihood for each event. */
export interface Terms {
  readonly loss: number;
  /** Each row's exp(η − shift). */
  readonly risks: Float64Array;
  /** For each row, the greatest η at risk at its time. One shift for all times would let late risk sets underflow. */
  readonly shifts: Float64Array;
  /** The risk-weighted mean of the centred covariates over each term's risk set. */
  readonly means: Matrix;
  readonly termWeights: Float64Array;
  /** Each term's step of the cumulative hazard, times exp(shift). */
  readonly hazards: Float64Array;
  /** The share of the tied events that Efron's rule has removed from each term's risk set. */
  readonly removed: Float64Array;
}

// Only a row of weight 0 can exceed its shift. This keeps its risk finite, so that it still adds nothing.
const MOST_LOG_RISK = 100;

function addRow(sums: Float64Array, { covariates, center }: RiskSets, row: number, factor: number): void {
  const start = rowStart(covariates, row);
  for (let j = 0; j < sums.length; j++) sums[j] += factor * (covariates.values[start + j] - center[j]);
}

export function isEvent({ events, weights }: RiskSets, row: number): boolean {
  return events[row] === 1 && weights?.[row] !== 0;
}

export function termsOf(sets: RiskSets, theta: Float64Array): Terms {
  const width = theta.length;
  const risks = linearPredictor(sets.covariates, theta, 0, sets.center);
  if (sets.offset) addScaled(risks, sets.offset, 1);
  const shifts = new Float64Array(risks.length);
  const count = sets.events.reduce((total, _, row) => total + +isEvent(sets, row), 0);
  const means = zeros(count, width);
  const termWeights = new Float64Array(count);
  const hazards = new Float64Array(count);
  const removed = new Float64Array(count);
  const atRisk = new Float64Array(width);
  const tied = new Float64Array(width);
  let loss = 0;
  let term = 0;
  for (const times of sets.strata) {
    let highest = -Infinity;
    let riskTotal = 0;
    atRisk.fill(0);
    for (const rows of times) {
      for (const row of rows) {
        if (risks[row] <= highest || sets.weights?.[row] === 0) continue;
        const factor = Math.exp(highest - risks[row]);
        highest = risks[row];
        riskTotal *= factor;
        for (let j = 0; j < width; j++) atRisk[j] *= factor;
      }
      let ties = 0;
      let tiedWeight = 0;
      let tiedTotal = 0;
      tied.fill(0);
      for (const row of rows) {
        const weight = sets.weights?.[row] ?? 1;
        const eta = Math.min(risks[row] - highest, MOST_LOG_RISK);
        shifts[row] = highest;
        risks[row] = Math.exp(eta);
        const risk = weight * risks[row];
        riskTotal += risk;
        addRow(atRisk, sets, row, risk);
        if (!isEvent(sets, row)) continue;
        addRow(tied, sets, row, risk);
        ties++;
        tiedWeight += weight;
        tiedTotal += risk;
        loss -= weight * eta;
      }
      for (let k = 0; k < ties; k++, term++) {
        const share = sets.efron ? k / ties : 0;
        removed[term] = share;
        const total = riskTotal - share * tiedTotal;
        termWeights[term] = tiedWeight / ties;
        hazards[term] = termWeights[term] / total;
        loss += total > 0 ? termWeights[term] * Math.log(total) : Infinity;
        for (let j = 0; j < width; j++) means.values[term * width + j] = (atRisk[j] - share * tied[j]) / total;
      }
    }
  }
  return { loss, risks, shifts, means, termWeights, hazards, removed };
}

/** For each row, the sum of `amount` over the terms whose risk sets hold it, each to the extent that it does. */
function exposure(sets: RiskSets, { removed, shifts }: Terms, amount: (term: number) => number): Float64Array {
  const sums = new Float64Array(sets.events.length);
  let term = removed.length;
  for (const times of sets.strata.toReversed()) {
    let running = 0;
    let shift = -Infinity;
    for (let time = times.length - 1; time >= 0; time--) {
      const next = shifts[times[time][0]];
      if (next < shift) running *= Math.exp(next - shift);
      shift = next;
      let removedSum = 0;
      for (const row of times[time]) {
        if (!isEvent(sets, row)) continue;
        term--;
        const step = amount(term);
        running += step;
        removedSum += removed[term] * step;
      }
      for (const row of times[time]) sums[row] = isEvent(sets, row) ? running - removedSum : running;
    }
  }
  return sums;
}

/** Minus the log partial likelihood, with its score and information, in O(n d²) time. */
export function evaluatePartialLikelihood(sets: RiskSets, theta: Float64Array, order: 0 | 1 | 2): Evaluation {
  const terms = termsOf(sets, theta);
  const { covariates, center, weights } = sets;
  const expected = exposure(sets, terms, (term) => terms.hazards[term])
    .map((hazard, row) => (weights?.[row] ?? 1) * terms.risks[row] * hazard);
  const residuals = expected.map((count, row) => (weights?.[row] ?? 1) * sets.events[row] - count);
  const score = columnSums(covariates, residuals, center);
  if (order < 2) return { loss: terms.loss, score, information: zeros(0) };
  const information = crossProducts(covariates, { center, weights: expected });
  const uncentered = information.values.slice();
  addScaled(information.values, crossProducts(rowsOfMatrix(terms.means), { weights: terms.termWeights }).values, -1);
  // A covariate that is constant within every risk set leaves only rounding, which must not pass for information.
  for (let at = 0; at < uncentered.length; at += theta.length + 1) {
    if (information.values[at] < 1e-12 * uncentered[at]) information.values[at] = 0;
  }
  return { loss: terms.loss, score, information };
}

/** Each row's score residual: its part in the score, through its own event and through the risk sets that hold it. */
export function scoreResiduals(sets: RiskSets, theta: Float64Array): Matrix {
  const terms = termsOf(sets, theta);
  const width = theta.length;
  const scores = zeros(sets.events.length, width);
  const hazards = exposure(sets, terms, (term) => terms.hazards[term]);
  hazards.forEach((hazard, row) =>
    addRow(rowOf(scores, row), sets, row, +isEvent(sets, row) - terms.risks[row] * hazard)
  );
  for (let j = 0; j < width; j++) {
    exposure(sets, terms, (term) => terms.hazards[term] * terms.means.values[term * width + j])
      .forEach((total, row) => scores.values[row * width + j] += terms.risks[row] * total);
  }
  let term = 0;
  for (const rows of sets.strata.flat()) {
    const ties = rows.filter((row) => isEvent(sets, row));
    const average = new Float64Array(width);
    for (let k = 0; k < ties.length; k++) addScaled(average, rowOf(terms.means, term++), 1 / ties.length);
    for (const row of ties) addScaled(rowOf(scores, row), average, -1);
  }
  return scores;
}
