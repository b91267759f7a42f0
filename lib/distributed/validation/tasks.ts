import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { traitsOf } from "../../learners/traits.ts";
import { range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { type Loss, LOSSES_RULE, metricsOf } from "../../validation/metric.ts";
import { checkedState, incrementalOf } from "../../validation/routes/folds.ts";
import {
  type FoldSummary,
  type FoldTotal,
  MOST_STORED_FOLDS,
  sizeOf,
  totalOf,
} from "../../validation/routes/stored_folds.ts";
import { arrangeBy } from "../../validation/splitters/strata.ts";
import { unitsOf } from "../../validation/splitters/units.ts";
import { checkClassesOfFold, checkMinRows } from "../min_rows.ts";
import { shareable } from "../shareable.ts";
import { checkLength, CLASSES, LEARNER, type ShardTask, type Site, withAgreedClasses } from "../site.ts";

/** How a shard divides its rows. */
export interface FoldsRequest {
  readonly learner: Learner;
  readonly classes?: readonly number[];
  readonly folds: number;
  /** The fold that gets the first row, so that the rows left over do not all go to the same folds. */
  readonly offset: number;
}

/** Has `running`, or a fresh state, learn the shard's rows of folds `from` to `to` − 1. */
export interface FoldUpdate {
  readonly running?: unknown;
  readonly from: number;
  readonly to: number;
}

const FOLDS_RULES = {
  learner: LEARNER,
  classes: CLASSES,
  folds: is.integer(1, MOST_STORED_FOLDS),
  offset: is.integer(0),
};

/** The rows of folds `from` to `to` − 1. */
type RowsOfFolds = (from: number, to: number) => Dataset;

/** Deals rows, class by class, or whole groups into folds, and gives the rows of a run of folds in random order. */
function dealFolds(
  site: Site,
  { classes, folds, offset }: FoldsRequest,
  job: Job,
): RowsOfFolds {
  const data = withAgreedClasses(site.data, classes);
  const { ofRow, count } = unitsOf(data);
  const random = job.random("folds", site.name);
  const shuffled = random.permutation(count);
  const foldOf = new Int32Array(count);
  const units = data.classes && !ofRow ? arrangeBy(shuffled, data.y, data.classes.length).order : shuffled;
  units.forEach((unit, place) => foldOf[unit] = (offset + place) % folds);
  const rows = ofRow ? random.shuffle(range(data.rowCount)) : shuffled;
  const foldOfRow = ofRow?.map((unit) => foldOf[unit]) ?? foldOf;
  const { order, starts } = arrangeBy(rows, foldOfRow, folds);
  return (from, to) => data.subset(order.subarray(starts[from], starts[to]));
}

/** Checks every fold, asked for or not: two runs of folds that differ by one give that one away. */
function checkFolds(site: Site, { learner, folds }: FoldsRequest, rowsOf: RowsOfFolds): void {
  if (site.minRows === undefined) return;
  // A classifier that merges keeps sums for each class.
  const isByClass = learner.task === "classification" && traitsOf(learner).incremental?.merge !== undefined;
  for (let fold = 0; fold < folds; fold++) {
    const rows = rowsOf(fold, fold + 1);
    checkMinRows(site, rows, `lower "folds"`);
    if (isByClass) checkClassesOfFold(site, rows);
  }
}

function hasShapeOf(value: unknown, model: unknown): boolean {
  if (typeof model !== "object" || model === null) return typeof value === typeof model;
  if ((value as object | null)?.constructor !== model.constructor) return false;
  if (ArrayBuffer.isView(model)) return (value as ArrayBufferView).byteLength === model.byteLength;
  return Object.entries(model).every(([key, part]) => hasShapeOf((value as Record<string, unknown>)[key], part));
}

/** Updates models with some of the shard's folds. The field `lessons` is named by the message format. */
export const LEARN: ShardTask<FoldsRequest & { lessons: readonly FoldUpdate[] }, FoldSummary[]> = {
  name: "learn",
  rules: { ...FOLDS_RULES, lessons: is.listOf(is.object) },
  check({ data }, { learner, classes, folds, lessons }) {
    const fresh = traitsOf(learner).incremental?.init(withAgreedClasses(data, classes));
    const isValid = ({ running = fresh, from, to }: FoldUpdate): boolean =>
      is.integer(0).accepts(from) && is.integer(from + 1, folds).accepts(to) && hasShapeOf(running, fresh);
    if (fresh && lessons.every(isValid)) return;
    throw shareable(
      new TypeError(`Cannot use "lessons": each needs a run of the ${folds} folds, and a state of this learner`),
    );
  },
  async run(site, request, job) {
    const rowsOf = dealFolds(site, request, job);
    checkFolds(site, request, rowsOf);
    const incremental = incrementalOf(request.learner);
    const learned = [];
    const data = withAgreedClasses(site.data, request.classes);
    for (const { running = incremental.init(data), from, to } of request.lessons) {
      await job.checkpoint();
      const rows = rowsOf(from, to);
      const updated = rows.rowCount ? checkedState(incremental.update(running, rows), "update") : running;
      learned.push({ running: updated, ...sizeOf(rows) });
    }
    return learned;
  },
};

/** The sums of the losses of one model for each fold. */
export const SCORE: ShardTask<FoldsRequest & { states: readonly unknown[]; loss: readonly Loss[] }, FoldTotal[]> = {
  name: "score",
  rules: {
    ...FOLDS_RULES,
    states: is.listOf(is.rule("a state", (state) => state instanceof Object)),
    loss: LOSSES_RULE,
  },
  check: (_, { states, folds }) => checkLength("states", states, folds),
  async run(site, request, job) {
    const { learner, states, loss } = request;
    const rowsOf = dealFolds(site, request, job);
    checkFolds(site, request, rowsOf);
    const totals = [];
    const metrics = metricsOf("crossValidate", loss, learner, site.data);
    for (const [fold, state] of states.entries()) {
      await job.checkpoint();
      totals.push(totalOf(learner, state, rowsOf(fold, fold + 1), { fold, metrics }, job));
    }
    return totals;
  },
};
