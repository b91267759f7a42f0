import { encodeLabels } from "../../data/column.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { type Loss, metricOf } from "../../validation/metric.ts";
import { planSplits } from "../../validation/plan_splits.ts";
import { sharedMetric } from "../../validation/prepare_run.ts";
import { memoryProblem } from "../../validation/routes/problem.ts";
import type { Folds } from "../../validation/splitter.ts";
import { withTimeOf } from "../../validation/splitters/time_order.ts";
import { predictCandidates, type PreparedCandidates } from "../candidates.ts";
import type { LossTable } from "./confidence_set.ts";

/** Every candidate's loss on each held-out row, and the share of the rows that a split trains on. */
export async function heldOutLosses(
  verb: string,
  prepared: PreparedCandidates,
  { folds = 5, loss }: { readonly folds?: Folds; readonly loss?: Loss },
  job: Job,
): Promise<{ table: LossTable; trainedShare: number }> {
  const { names, learners, data } = prepared;
  const metric = sharedMetric(verb, loss, learners, data);
  const lossesOf = metric.pseudoValues ?? (metric.direction === "minimize" ? metric.rowLosses : undefined);
  if (!lossesOf) {
    throw new RangeError(
      `Cannot compare models by ${quote(metric.name)}: that needs a loss for each row, with lower better; ` +
        `set "loss" to one such as ${quote(metricOf(verb, undefined, learners[0], data).name)}`,
    );
  }

  const plan = await planSplits(verb, folds, data, job);
  const problem = memoryProblem(withTimeOf(plan, data), plan, {
    metrics: [],
    needs: "predictions",
    extras: metric.extras,
  });
  const tested = problem.tested();
  const columns = tested.data.rowCount;
  if (tested.rows && new Set(tested.rows).size < columns) {
    throw new RangeError(`Cannot run ${verb} on splits that test a row more than once: use k folds, or holdOut()`);
  }
  if (plan.isSerial) {
    job.warn("The level assumes independent losses; if they are correlated in time, the set is too small");
  }

  const values = inputFloat64(names.length * columns);
  const heldOut = await predictCandidates(prepared, problem, job);
  for (const [model, { predictions }] of heldOut.entries()) {
    const losses = lossesOf.call(metric, predictions!, tested.data);
    const odd = losses.find((value) => !(value > -Infinity));
    if (odd !== undefined) {
      throw new RangeError(`Cannot compare ${quote(names[model])}: one of its losses is ${odd}; choose another "loss"`);
    }
    values.set(losses, model * columns);
  }

  const clusters = tested.data.groups && encodeLabels(tested.data.groups);
  const losses = { rows: names.length, columns, values };
  return {
    table: {
      losses,
      meansOnly: metric.pseudoValues !== undefined,
      clusters: clusters?.codes,
      unitCount: clusters?.levels.length ?? columns,
    },
    trainedShare: plan.partition ? 1 - 1 / plan.count : plan.split(plan.count >> 1).train.length / data.rowCount,
  };
}
