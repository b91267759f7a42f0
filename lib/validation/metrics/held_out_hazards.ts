import type { Dataset } from "../../data/dataset.ts";
import { riskSetOrder } from "../../learners/follow_up.ts";
import type { Learner } from "../../learners/learner.ts";
import type { Extra, Predictions } from "../../learners/predictions.ts";
import { followUpOf } from "../../learners/traits.ts";
import { ExponentialSum } from "../../numeric/exponential_sum.ts";
import { gather, type Partition } from "../../numeric/vector.ts";

/** Whether an extra compares a row with the others, and so needs a split's predictions for all rows. */
export function needsAllRows(extra: Extra): boolean {
  return extra === "deviances" || extra === "centeredValues";
}

/** All rows of a dataset, laid out for the partial likelihood. */
export interface Cohort {
  readonly events: Float64Array;
  readonly weights: Float64Array;
  readonly strata: readonly Partition[];
}

export function cohortOf(learner: Learner, data: Dataset): Cohort {
  const { events, strata } = followUpOf(learner, data);
  const weights = data.weights ?? new Float64Array(data.rowCount).fill(1);
  return { events, weights, strata: riskSetOrder(data.y, strata) };
}

/** A partial likelihood leaves the level of each stratum's log hazards free, so it differs from split to split. */
function centeredInStrata(logHazards: Float64Array, { weights, strata }: Cohort): Float64Array {
  const centered = new Float64Array(logHazards.length);
  for (const { order } of strata) {
    let total = 0;
    let weight = 0;
    for (let at = 0; at < order.length; at++) {
      total += weights[order[at]] * logHazards[order[at]];
      weight += weights[order[at]];
    }
    for (let at = 0; at < order.length; at++) centered[order[at]] = logHazards[order[at]] - (total / weight || 0);
  }
  return centered;
}

function timesLog(value: number): number {
  return value > 0 ? value * Math.log(value) : 0;
}

/**
 * What the deviance of Breslow's partial likelihood loses when the `removed` weights are taken from the rows, shared
 * exactly among those rows, for each unit of their weight. A row answers for its own failure, and for its part of what
 * the removed rows add to the risk set of every other failure.
 */
function devianceShares(
  logHazards: Float64Array,
  { events, weights, strata }: Cohort,
  removed: Float64Array,
): Float64Array {
  const shares = new Float64Array(logHazards.length);
  for (const { order, starts } of strata) {
    const timeCount = starts.length - 1;
    const kept = new ExponentialSum();
    const taken = new ExponentialSum();
    // By time: what a removed row answers for, for each unit of exp(log hazard − shift).
    const steps = new Float64Array(timeCount);
    const shifts = new Float64Array(timeCount);
    for (let time = 0; time < timeCount; time++) {
      let failures = 0;
      let takenFailures = 0;
      for (let at = starts[time]; at < starts[time + 1]; at++) {
        const row = order[at];
        kept.add(logHazards[row], weights[row] - removed[row]);
        taken.add(logHazards[row], removed[row]);
        failures += events[row] * weights[row];
        takenFailures += events[row] * removed[row];
      }
      shifts[time] = taken.shift;
      if (failures === 0 || taken.total === 0) continue;

      const logKept = kept.log();
      const logTaken = taken.log();
      const logAll = Math.max(logKept, logTaken) + Math.log1p(Math.exp(-Math.abs(logKept - logTaken)));
      if (failures > takenFailures) steps[time] = (failures - takenFailures) * (logAll - logKept) / taken.total;
      for (let at = starts[time]; at < starts[time + 1]; at++) {
        const row = order[at];
        if (!events[row] || removed[row] === 0) continue;
        // The saturated likelihood counts ties, which a part of a row cannot break.
        const lost = Math.max(takenFailures, weights[row]);
        const saturated = (timesLog(failures - lost) - timesLog(failures)) / lost;
        shares[row] = 2 * (saturated + logAll - logHazards[row]);
      }
    }

    let exposure = 0;
    for (let time = timeCount - 1; time >= 0 && shifts[time] > -Infinity; time--) {
      if (shifts[time] < shifts[time + 1]) exposure *= Math.exp(shifts[time] - shifts[time + 1]);
      exposure += steps[time];
      for (let at = starts[time]; at < starts[time + 1]; at++) {
        const row = order[at];
        if (removed[row] > 0) shares[row] += 2 * exposure * Math.exp(logHazards[row] - shifts[time]);
      }
    }
  }
  return shares;
}

/**
 * The predictions for some `rows` of a cohort, from a fit's log hazards for all rows. Their deviances add up to the
 * deviance of all rows less that of the others (Verweij and van Houwelingen, "Cross-validation in survival analysis",
 * 1993).
 *
 * A failure costs more among more rows. So to be comparable with held-out rows, training rows are removed only by the
 * `share` of their weight that leaves as many behind.
 */
export function hazardPredictions(
  logHazards: Float64Array,
  cohort: Cohort,
  { rows, extras, share = 1 }: { rows: Int32Array; extras: readonly Extra[]; share?: number },
): Predictions {
  const deviances = (): Float64Array => {
    const removed = new Float64Array(logHazards.length);
    for (const row of rows) removed[row] = share * cohort.weights[row];
    return gather(devianceShares(logHazards, cohort, removed), rows);
  };
  return {
    values: gather(logHazards, rows),
    deviances: extras.includes("deviances") ? deviances() : undefined,
    centeredValues: extras.includes("centeredValues") ? gather(centeredInStrata(logHazards, cohort), rows) : undefined,
  };
}
