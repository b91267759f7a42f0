import { neighborhoods } from "../../numeric/neighbors/twinning.ts";
import type { Rows } from "../../numeric/rows.ts";
import { partitionBy, range } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import type { Job } from "../../runtime/job.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { counted } from "../../runtime/text.ts";
import { partitionPlan, type Splitter } from "../../validation/splitter.ts";
import type { Chooser } from "../choose_rows.ts";
import { BALANCE_RULES, type BalanceOptions, coordinatesOf } from "../coordinates.ts";
import { variablesOf } from "../variables.ts";
import { supportChooser } from "./support_point_split.ts";
import { twinChooser } from "./twin.ts";

/** Options of {@linkcode multiplets}. */
export interface MultipletOptions extends BalanceOptions {
  /**
   * The number of folds.
   * @default {5}
   */
  readonly folds?: number;
  /**
   * "peel" twins off one fold at a time. "halve" twins the rows in two, and each part again: as good, and quicker for
   * many folds. "deal" twins once and deals each neighbourhood out: the quickest and the least alike.
   * "support-points" peels by {@linkcode supportPointSplit}, for small tables.
   * @default {"peel"}
   */
  readonly method?: "peel" | "halve" | "deal" | "support-points";
}

/** Gives each row its fold. Sizes differ by at most one row. */
type FoldAssigner = (points: Rows, folds: number, job: Job) => Promise<Int32Array>;

/** Divides the folds again and again; `taken` says how many of a run of folds go to the smaller side. */
function dividing(choose: Chooser, taken: (folds: number) => number): FoldAssigner {
  return async (points, folds, job) => {
    const labels = new Int32Array(points.rowCount);
    const rows = range(points.rowCount);
    const rowsBefore = (fold: number): number => Math.floor(fold * points.rowCount / folds);
    const runs = [[0, folds]];
    for (let step = 0; step < runs.length; step++) {
      const [first, end] = runs[step];
      const cut = first + taken(end - first);
      const free = rows.filter((row) => labels[row] === first);
      const excluded = rows.filter((row) => labels[row] < first);
      const chosen = await choose(points, { free, excluded }, rowsBefore(cut) - rowsBefore(first), job.fork(step));
      for (const row of free) labels[row] = cut;
      for (const row of chosen) labels[row] = first;
      runs.push(...[[first, cut], [cut, end]].filter(([from, to]) => to - from > 1));
      job.progress(step + 1, folds - 1, "folds");
    }
    return labels;
  };
}

const deal: FoldAssigner = async (points, folds, job) => {
  const { rowCount } = points;
  const start = job.random("start").integer(rowCount);
  const labels = new Int32Array(rowCount);
  const { order } = await neighborhoods(points, Math.ceil(rowCount / folds), start, job, folds);
  for (let place = 0; place < rowCount; place++) labels[order[place]] = place % folds;
  return labels;
};

function assignerOf(method: MultipletOptions["method"]): FoldAssigner {
  if (method === "deal") return deal;
  if (method === "halve") return dividing(twinChooser(), (folds) => folds >> 1);
  return dividing(method === "support-points" ? supportChooser({}) : twinChooser(), () => 1);
}

/**
 * Folds that each have nearly the distribution of the whole dataset, for the `folds` option of `crossValidate` and
 * `tune`.
 *
 * The estimate varies less from seed to seed than with random folds. But the folds are not independent draws, so their
 * spread is no standard error, and with the target balanced the estimate leans towards the training error.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { crossValidate, Dataset, glm } from "@foldwise/foldwise";
 * import { multiplets } from "@foldwise/foldwise/splitting";
 *
 * const x = Array.from({ length: 200 }, (_, i) => Math.sin(i));
 * const data = Dataset.fromArrays(x, x.map((value, i) => value + Math.cos(2.3 * i)));
 * const { foldRisks } = await crossValidate(glm(), data, { folds: multiplets({ folds: 4 }) });
 * assert(foldRisks.every((risk) => Math.abs(risk - 0.5) < 0.1));
 * ```
 * @param options The number of folds, the method, and the columns to balance.
 * @returns A splitter. It refuses datasets with groups or weights.
 */
export function multiplets(options: MultipletOptions = {}): Splitter {
  checkOptions("multiplets", options, {
    folds: is.integer(2),
    method: is.oneOf("peel", "halve", "deal", "support-points"),
    ...BALANCE_RULES,
  });
  const settings = structuredClone(options);
  const { folds = 5, method } = settings;
  return portable<Splitter>("multiplets", [settings], {
    name: `${folds} twinned folds`,
    async plan(data, job) {
      if (folds > data.rowCount) {
        throw new RangeError(`Cannot make ${folds} folds from ${counted(data.rowCount, "row")}: ask for fewer folds`);
      }
      const { points } = coordinatesOf(variablesOf("multiplets", data, job), settings, job);
      const labels = await assignerOf(method)(points, folds, job);
      return { ...partitionPlan(partitionBy(labels, folds)), isBalanced: true };
    },
  });
}

register(import.meta.url, { multiplets });
