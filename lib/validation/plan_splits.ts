import type { Label } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import { recipeOf } from "../runtime/built_ins.ts";
import type { Job } from "../runtime/job.ts";
import { checkValue, is, isList, type Rule } from "../runtime/options.ts";
import { counted, quote } from "../runtime/text.ts";
import { type Folds, partitionPlan, type SplitPlan, type Splitter } from "./splitter.ts";
import { checkedSplit, planFromLabels } from "./splitters/given.ts";
import { kFold, leaveOneOutPartition } from "./splitters/k_fold.ts";
import { warnOfIgnoredTime } from "./splitters/time_order.ts";
import { unitsOf } from "./splitters/units.ts";

export function isSplitter(value: unknown): value is Splitter {
  return typeof (value as Splitter | undefined)?.plan === "function";
}

/** The rule for a `folds` option. */
export const FOLDS_RULE: Rule = is.either(
  is.integer(2),
  is.oneOf("loo"),
  is.rule("a fold label for each row", (value) => isList(value) && typeof value[0] !== "object"),
  is.rule("a splitter such as kFold()", isSplitter),
);

const DEFAULT_FOLDS = 10;

/** The `folds` of a verb's options. Whoever asks for Newton steps and names no splits means leave-one-out. */
export function foldsAskedFor({ folds, method }: { folds?: Folds; method?: string }): Folds | undefined {
  return folds ?? (method === "newton-step" ? "loo" : undefined);
}

async function planOwn(splitter: Splitter, data: Dataset, job: Job): Promise<SplitPlan> {
  const plan = await splitter.plan(data, job);
  if (!is.integer(1).accepts(plan?.count) || typeof plan.split !== "function") {
    throw new TypeError(`Cannot use ${quote(plan)} as a plan of splits: return { count, split(index) } from "plan"`);
  }
  return { count: plan.count, split: (index) => checkedSplit(plan.split(index), index, data) };
}

function planBuiltIn(folds: number | "loo" | Splitter, data: Dataset, job: Job): SplitPlan | Promise<SplitPlan> {
  if (folds === "loo") return { ...partitionPlan(leaveOneOutPartition(data, job.random("folds"))), isShuffled: true };
  return (typeof folds === "number" ? kFold({ folds }) : folds).plan(data, job);
}

/**
 * The splits that a `folds` option of `verb` means for prepared `data`. A count gives shuffled folds, stratified for
 * classes, with whole groups; "loo" gives one fold for each row or group, in random order; labels keep the row order.
 * The default is ten folds, or as many as there are rows or groups.
 */
export async function planSplits(verb: string, folds: Folds | undefined, data: Dataset, job: Job): Promise<SplitPlan> {
  folds ??= unitsOf(data).count <= DEFAULT_FOLDS ? "loo" : DEFAULT_FOLDS;
  checkValue(verb, "folds", folds, FOLDS_RULE);
  if (isList(folds)) return planFromLabels(folds as ArrayLike<Label>, data);
  if (isSplitter(folds) && !recipeOf(folds)) return await planOwn(folds, data, job);

  const plan = await planBuiltIn(folds as number | "loo" | Splitter, data, job);
  const isGiven = isSplitter(folds) && recipeOf(folds)?.id === "givenSplits";
  if (!plan.isSerial && !isGiven) warnOfIgnoredTime(data, job);
  return plan;
}

/** Such as "10-fold" or "leave-one-out", for summaries. */
export function describeFolds(folds: Folds | undefined, plan: SplitPlan, data: Dataset): string {
  const grouping = data.groups ? ", whole groups" : "";
  const ordering = plan.isSerial && data.coding.time !== undefined ? `, in order of ${data.coding.time}` : "";
  if (isSplitter(folds)) return (folds.name ?? counted(plan.count, "split")) + ordering + grouping;
  if (plan.count === data.rowCount) return "leave-one-out";
  if (folds === "loo") return "leave one group out";
  return isList(folds) ? counted(plan.count, "given fold") : `${plan.count}-fold${grouping}`;
}
