import type { Dataset } from "../data/dataset.ts";
import { listSome } from "../data/names.ts";
import type { TableLike } from "../data/table.ts";
import { isLearner } from "../learners/learner.ts";
import { Model, type ModelParts } from "../learners/model.ts";
import { type EncodedRows, predictNewRows, UNSEEN_RULES, type UnseenOptions } from "../learners/new_predictions.ts";
import { type Extra, keptExtras, placePredictions, type Predictions, roomFor } from "../learners/predictions.ts";
import { featureSpans } from "../learners/profile.ts";
import { watchTargets } from "../learners/target_reads.ts";
import { followUpOf, traitsOf } from "../learners/traits.ts";
import { range } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { is } from "../runtime/options.ts";
import { Pace } from "../runtime/pace.ts";
import { runJob, type SharedOptions } from "../runtime/run_job.ts";
import { counted, quote } from "../runtime/text.ts";
import { Evaluation } from "./evaluation.ts";
import { warnOfEvidence } from "./held_out_result.ts";
import { extrasOf, type Loss, LOSSES_RULE, metricsOf } from "./metric.ts";
import { cohortOf, hazardPredictions, needsAllRows } from "./metrics/held_out_hazards.ts";
import { scorePredictions } from "./scoring.ts";
import { subsetOf, testRowsOf } from "./test_rows.ts";
import { testedAtOnce } from "./tested.ts";

/** Options of {@linkcode evaluate}. */
export interface EvaluateOptions extends UnseenOptions, SharedOptions {
  /** A loss, or a list whose first is the main one. By default the one that suits what the model predicts. */
  readonly loss?: Loss | readonly Loss[];
  /**
   * What to do with a row that lacks its target, or a feature that the model cannot do without: refuse it or drop it.
   * @default {"error"}
   */
  readonly missing?: "error" | "drop";
}

function checkModel(model: unknown): asserts model is Model {
  if (model instanceof Model) return;
  const [given, cure] = isLearner(model)
    ? ["a learner", "fit it first, or use crossValidate"]
    : model instanceof Promise
    ? ["a promise", "await it"]
    : "model" in Object(model)
    ? ["a whole result", `pass its "model"`]
    : [quote(model), "pass what fit gave, and then the rows"];
  throw new TypeError(`Cannot evaluate ${given} as a model: ${cure}`);
}

// A batch takes about a tenth of a second at most, so that the work can be stopped.
const BATCH_COST = 2e8;
const MOST_BATCH_ROWS = 16384;

async function predictInBatches(
  parts: ModelParts,
  rows: EncodedRows,
  extras: readonly Extra[],
  job: Job,
): Promise<Predictions> {
  const { learner, state } = parts;
  const { rowCount, featureCount } = rows.data;
  const { comparisonCost = 0, prepareSquaredNorm } = traitsOf(learner);
  if (extras.includes("squaredNorms")) await prepareSquaredNorm?.(state, job);
  const rowCost = comparisonCost * parts.rowCount * (featureCount + 2);
  const batchSize = Math.min(MOST_BATCH_ROWS, Math.ceil(BATCH_COST / rowCost));
  const predictions = roomFor(learner, rows.data, extras);
  const all = range(rowCount);
  await new Pace(batchSize, rowCost > 0).run(0, rowCount, job, (from, to) => {
    const positions = all.subarray(from, to);
    const batch = subsetOf(rows, positions);
    placePredictions(predictions, positions, watchTargets(batch.data, job, () => predictNewRows(parts, batch, extras)));
    job.progress(to, rowCount);
  });
  return predictions;
}

/** A hazard is judged against the risk sets of the new rows. */
async function predictHazards(
  parts: ModelParts,
  rows: EncodedRows,
  extras: readonly Extra[],
  job: Job,
): Promise<Predictions> {
  const { data, unseen } = rows;
  if (unseen.size > 0 && followUpOf(parts.learner, data).strata) {
    throw new RangeError(`Cannot average over new levels in a model with strata: leave out the rows that have them`);
  }
  const { values } = await predictInBatches(parts, rows, [], job);
  return hazardPredictions(values, cohortOf(parts.learner, data), { rows: range(data.rowCount), extras });
}

/** The same rows in another order have the same mean but for rounding. */
const MEAN_TOLERANCE = 1e-12;

export function areTrainingRows({ rowCount, spans }: ModelParts, data: Dataset): boolean {
  if (rowCount !== data.rowCount || spans.every(({ low, high }) => low === high)) return false;
  return featureSpans(data).every(({ low, mean, high }, j) =>
    low === spans[j].low && high === spans[j].high &&
    Math.abs(mean - spans[j].mean) <= MEAN_TOLERANCE * Math.max(-low, high)
  );
}

/**
 * Scores a fitted model on new rows, with the metrics, intervals and curves of `crossValidate`. Columns are matched by
 * name, and are coded and scaled as the training rows were.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, evaluate, fit, glm } from "@foldwise/foldwise";
 *
 * const model = await fit(glm(), Dataset.from({ area: [30, 50, 70], rent: [400, 600, 800] }, { target: "rent" }));
 * const result = await evaluate(model, [{ rent: 520, area: 40 }, { rent: 690, area: 60 }], { loss: "absolute" });
 * assert(Math.abs(result.risk - 15) < 1e-9);
 * ```
 * @param model What `fit` or `loadModel` gave, or the `model` of a result.
 * @param data A table or records that hold the features and the target, or a Dataset, whose weights and groups count.
 * @param options The losses, and what to do with new levels and missing cells.
 * @returns The risk with its interval, and the predictions.
 */
export function evaluate(model: Model, data: Dataset | TableLike, options: EvaluateOptions = {}): Promise<Evaluation> {
  const rules = { loss: LOSSES_RULE, ...UNSEEN_RULES, missing: is.oneOf("error", "drop") };
  return runJob("evaluate", options, rules, async (job) => {
    checkModel(model);
    const { parts, parts: { learner } } = model;
    const rows = testRowsOf(parts, data, options, job);
    const metrics = metricsOf("evaluate", options.loss, learner, rows.data);
    const extras = [...new Set([...extrasOf(metrics), ...keptExtras(learner, rows.data)])];
    const predictions = await (extras.some(needsAllRows) ? predictHazards : predictInBatches)(parts, rows, extras, job);

    const tested = testedAtOnce(rows.data);
    const evidence = metrics.map((metric) => (
      { metric, score: scorePredictions(metric, predictions, tested), tested, predictions }
    ));
    warnOfEvidence(learner, evidence, job);
    if (rows.unseen.size > 0) {
      const columns = listSome([...new Set([...rows.unseen.values()].flat())]);
      job.warn(`New levels of ${columns}, in ${counted(rows.unseen.size, "row")}, were averaged over the known ones`);
    }
    if (areTrainingRows(parts, rows.data)) {
      job.warn("These seem to be the rows that the model was fitted to, so the risk is too good; use crossValidate");
    }
    return new Evaluation({ learner, evidence, warnings: job.warnings }, tested);
  });
}
