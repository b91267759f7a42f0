import { type Matrix, rowOf, zeros } from "../../numeric/matrix.ts";
import type { Evaluation } from "../../numeric/newton.ts";
import {
  columnSums,
  crossProducts,
  crossProductsInStages,
  linearPredictor,
  type Rows,
  rowsOfMatrix,
  rowStart,
} from "../../numeric/rows.ts";
import { runNow, type Staged } from "../../numeric/stages.ts";
import { addScaled, type Partition } from "../../numeric/vector.ts";

/** Follow-up times laid out for the partial likelihood. */
export interface RiskSets {
  readonly covariates: Rows;
  readonly center: Float64Array;
  readonly events: Float64Array;
  readonly weights?: Float64Array;
  readonly offset?: Float64Array;
  /** For each stratum, its rows grouped by time, the latest first. */
  readonly strata: readonly Partition[];
  readonly efron: boolean;
}

type Covariates = Pick<RiskSets, "covariates" | "center">;

/** One term of the partial likelihood for each event. */
export interface Terms {
  readonly loss: number;
  /** Each row's exp(η − shift). */
  readonly risks: Float64Array;
  /** For each row, the greatest η at risk at its time. One shift for all times would let late risk sets underflow. */
  readonly shifts: Float64Array;
  /** The sum of weight × risk over each term's risk set. */
  readonly totals: Float64Array;
  readonly termWeights: Float64Array;
  /** Each term's step of the cumulative hazard, times exp(shift). */
  readonly hazards: Float64Array;
  /** The share of the tied events that Efron's rule has removed from each term's risk set. */
  readonly removed: Float64Array;
}

// Only a row of weight 0 can exceed its shift. This keeps its risk finite, so that it still adds nothing.
const MOST_LOG_RISK = 100;

function addRow(sums: Float64Array, { covariates, center }: Covariates, row: number, factor: number): void {
  const { values } = covariates;
  const start = rowStart(covariates, row);
  for (let j = 0; j < sums.length; j++) sums[j] += factor * (values[start + j] - center[j]);
}

export function isEvent({ events, weights }: RiskSets, row: number): boolean {
  return events[row] === 1 && weights?.[row] !== 0;
}

/** The terms at the linear predictors `eta`, which do not yet hold any offset. */
export function termsAt(sets: RiskSets, eta: Float64Array): Terms {
  const { weights, efron } = sets;
  const risks = sets.offset ? addScaled(eta.slice(), sets.offset, 1) : eta.slice();
  const shifts = new Float64Array(risks.length);
  let count = 0;
  for (let row = 0; row < risks.length; row++) count += +isEvent(sets, row);
  const totals = new Float64Array(count);
  const termWeights = new Float64Array(count);
  const hazards = new Float64Array(count);
  const removed = new Float64Array(count);
  let loss = 0;
  let term = 0;
  for (const { order, starts } of sets.strata) {
    let highest = -Infinity;
    let riskTotal = 0;
    for (let time = 0; time < starts.length - 1; time++) {
      for (let at = starts[time]; at < starts[time + 1]; at++) {
        const row = order[at];
        if (risks[row] <= highest || weights?.[row] === 0) continue;
        riskTotal *= Math.exp(highest - risks[row]);
        highest = risks[row];
      }
      let ties = 0;
      let tiedWeight = 0;
      let tiedTotal = 0;
      for (let at = starts[time]; at < starts[time + 1]; at++) {
        const row = order[at];
        const weight = weights ? weights[row] : 1;
        const logRisk = Math.min(risks[row] - highest, MOST_LOG_RISK);
        shifts[row] = highest;
        risks[row] = Math.exp(logRisk);
        riskTotal += weight * risks[row];
        if (!isEvent(sets, row)) continue;
        ties++;
        tiedWeight += weight;
        tiedTotal += weight * risks[row];
        loss -= weight * logRisk;
      }
      for (let k = 0; k < ties; k++, term++) {
        removed[term] = efron ? k / ties : 0;
        totals[term] = riskTotal - removed[term] * tiedTotal;
        termWeights[term] = tiedWeight / ties;
        hazards[term] = termWeights[term] / totals[term];
        loss += totals[term] > 0 ? termWeights[term] * Math.log(totals[term]) : Infinity;
      }
    }
  }
  return { loss, risks, shifts, totals, termWeights, hazards, removed };
}

export function termsOf(sets: RiskSets, theta: Float64Array): Terms {
  return termsAt(sets, linearPredictor(sets.covariates, theta, 0, sets.center));
}

/** The risk-weighted mean of some centred covariates over each term's risk set. */
export function riskSetMeans(sets: RiskSets, { risks, shifts, totals, removed }: Terms, of: Covariates = sets): Matrix {
  const { weights } = sets;
  const width = of.center.length;
  const means = zeros(totals.length, width);
  const { values } = means;
  const atRisk = new Float64Array(width);
  const tied = new Float64Array(width);
  let term = 0;
  for (const { order, starts } of sets.strata) {
    let shift = -Infinity;
    atRisk.fill(0);
    for (let time = 0; time < starts.length - 1; time++) {
      const next = shifts[order[starts[time]]];
      if (next > shift) {
        const factor = Math.exp(shift - next);
        for (let j = 0; j < width; j++) atRisk[j] *= factor;
        shift = next;
      }
      // A lone event is never taken out of its own risk set, so `tied` is not needed for it.
      const hasTies = starts[time + 1] - starts[time] > 1;
      if (hasTies) tied.fill(0);
      let ties = 0;
      for (let at = starts[time]; at < starts[time + 1]; at++) {
        const row = order[at];
        const risk = weights ? weights[row] * risks[row] : risks[row];
        addRow(atRisk, of, row, risk);
        if (!isEvent(sets, row)) continue;
        if (hasTies) addRow(tied, of, row, risk);
        ties++;
      }
      for (let k = 0; k < ties; k++, term++) {
        const share = removed[term];
        const scale = 1 / totals[term];
        for (let j = 0; j < width; j++) values[term * width + j] = (atRisk[j] - share * tied[j]) * scale;
      }
    }
  }
  return means;
}

/** For each row, its risk times the sum of `amounts` over the terms whose risk sets hold it, each to the extent that it does. */
function exposure(sets: RiskSets, { removed, risks, shifts }: Terms, amounts: Float64Array): Float64Array {
  const sums = new Float64Array(risks.length);
  let term = removed.length;
  for (const { order, starts } of sets.strata.toReversed()) {
    let running = 0;
    let shift = -Infinity;
    for (let time = starts.length - 2; time >= 0; time--) {
      const next = shifts[order[starts[time]]];
      if (next < shift) running *= Math.exp(next - shift);
      shift = next;
      let removedSum = 0;
      for (let at = starts[time]; at < starts[time + 1]; at++) {
        if (!isEvent(sets, order[at])) continue;
        term--;
        running += amounts[term];
        removedSum += removed[term] * amounts[term];
      }
      for (let at = starts[time]; at < starts[time + 1]; at++) {
        const row = order[at];
        sums[row] = risks[row] * (isEvent(sets, row) ? running - removedSum : running);
      }
    }
  }
  return sums;
}

function timesWeights({ weights }: RiskSets, values: Float64Array): Float64Array {
  for (let row = 0; weights && row < values.length; row++) values[row] *= weights[row];
  return values;
}

/** Each row's weighted count of events: as expected, and as seen less that. */
export function countsOf(sets: RiskSets, terms: Terms): { expected: Float64Array; residuals: Float64Array } {
  const expected = timesWeights(sets, exposure(sets, terms, terms.hazards));
  return { expected, residuals: addScaled(timesWeights(sets, sets.events.slice()), expected, -1) };
}

/** Replaces `moves` of the linear predictors by their product with the loss's Hessian in those, in O(n) time. */
export function curveMoves(sets: RiskSets, terms: Terms, expected: Float64Array, moves: Float64Array): void {
  const covariates = { rowCount: moves.length, featureCount: 1, values: moves };
  const { values: amounts } = riskSetMeans(sets, terms, { covariates, center: new Float64Array(1) });
  for (let term = 0; term < amounts.length; term++) amounts[term] *= terms.hazards[term];
  const shared = timesWeights(sets, exposure(sets, terms, amounts));
  for (let row = 0; row < moves.length; row++) moves[row] = expected[row] * moves[row] - shared[row];
}

/** The information, from `products`: the sums of products of the covariates, weighted by the expected counts. */
export function* informationFrom(products: Matrix, sets: RiskSets, terms: Terms): Staged<Matrix> {
  const { values } = yield* crossProductsInStages(rowsOfMatrix(riskSetMeans(sets, terms)), {
    weights: terms.termWeights,
  });
  for (let at = 0; at < values.length; at++) values[at] = products.values[at] - values[at];
  // A covariate that is constant within every risk set leaves only rounding, which must not pass for information.
  for (let at = 0; at < values.length; at += products.columns + 1) {
    if (values[at] < 1e-12 * products.values[at]) values[at] = 0;
  }
  return { ...products, values };
}

/** Minus the log partial likelihood, with its score and information, in O(n d²) time. */
export function evaluatePartialLikelihood(sets: RiskSets, theta: Float64Array, order: 0 | 1 | 2): Evaluation {
  const { covariates, center } = sets;
  const terms = termsOf(sets, theta);
  const { expected, residuals } = countsOf(sets, terms);
  const score = columnSums(covariates, residuals, center);
  if (order < 2) return { loss: terms.loss, score, information: zeros(0) };
  const information = runNow(informationFrom(crossProducts(covariates, { center, weights: expected }), sets, terms));
  return { loss: terms.loss, score, information };
}

/** Each row's score residual: its part in the score, through its own event and through the risk sets that hold it. */
export function scoreResiduals(sets: RiskSets, theta: Float64Array): Matrix {
  const terms = termsOf(sets, theta);
  const means = riskSetMeans(sets, terms);
  const width = theta.length;
  const scores = zeros(sets.events.length, width);
  exposure(sets, terms, terms.hazards)
    .forEach((expected, row) => addRow(rowOf(scores, row), sets, row, +isEvent(sets, row) - expected));
  for (let j = 0; j < width; j++) {
    exposure(sets, terms, terms.hazards.map((hazard, term) => hazard * means.values[term * width + j]))
      .forEach((total, row) => scores.values[row * width + j] += total);
  }
  let term = 0;
  for (const { order, starts } of sets.strata) {
    for (let time = 0; time < starts.length - 1; time++) {
      const ties = order.subarray(starts[time], starts[time + 1]).filter((row) => isEvent(sets, row));
      const average = new Float64Array(width);
      for (let k = 0; k < ties.length; k++) addScaled(average, rowOf(means, term++), 1 / ties.length);
      for (const row of ties) addScaled(rowOf(scores, row), average, -1);
    }
  }
  return scores;
}
