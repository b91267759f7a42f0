import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { traitsOf } from "../../learners/traits.ts";
import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { extrasOf, type Loss, type Metric } from "../metric.ts";
import { meanRisk } from "../scoring.ts";
import type { Folds } from "../splitter.ts";
import { inFold, predictFold } from "./folds.ts";
import type { Findings } from "./findings.ts";

/** Rows that are divided into folds, wherever they are held. */
export interface FoldedRows {
  /** How many times over the rows are divided. */
  readonly repeats: number;
  /** What `learner` learns from each fold of one division, in one pass. */
  summarize(learner: Learner, repeat: number, job: Job): Promise<FoldSummary[]>;
  /** Scores each fold, of one division after another, with its own one of `states`. */
  score(learner: Learner, states: readonly unknown[], job: Job): Promise<Omit<Findings, "rowsFed">>;
  /** As `score`, but put off, for rows that are held. */
  scoreLater?(learner: Learner, states: readonly unknown[]): Findings["rescore"];
}

/** What was learned from one fold alone. */
export interface FoldSummary extends FoldSize {
  readonly running: unknown;
}

/** What a file or shards need to know to make their folds. */
export interface FoldOptions {
  readonly folds?: Folds;
  readonly loss?: Loss | readonly Loss[];
}

/** The folds of a file or of shards, whose rows are never held, and so cannot be refitted. */
export interface StoredFolds extends FoldedRows {
  /** Such as "a file". */
  readonly place: string;
  /** Such as "10-fold". */
  readonly design: string;
  readonly metrics: readonly Metric[];
  /** `true` if they serve only the learner that they were made for. */
  readonly isForOneLearner?: boolean;
  /** TreeCV, where a model can visit the folds in any order: what it learned without each fold. */
  walk?(learner: Learner): Promise<{ leaves: unknown[]; rowsFed: number }>;
}

/** A summary is held for every fold. */
export const MOST_STORED_FOLDS = 1000;

export function storedRefusal(place: string, cause: string, cure = "use one that can, such as ridge()"): TypeError {
  return new TypeError(`Cannot cross-validate on ${place}: ${cause}; ${cure}, or pass a Dataset`);
}

/** Throws if a part of the learner needs all rows at once. */
export function checkTakesPieces(place: string, learner: Learner): void {
  const { needsAllRows } = traitsOf(learner);
  if (needsAllRows) throw storedRefusal(place, needsAllRows.cause, needsAllRows.cure);
}

/** Throws unless every metric can be added up fold by fold. */
export function checkAddsUp({ place, metrics }: StoredFolds): void {
  const whole = metrics.find((metric) => !metric.rowLosses);
  if (!whole) return;
  throw storedRefusal(
    place,
    `${quote(whole.name)} needs all predictions at once`,
    "use a loss that is a mean over rows",
  );
}

export interface FoldSize {
  readonly rows: number;
  readonly weight: number;
  /** How many of the rows have weight 0. */
  readonly zeroWeights?: number;
}

export function sizeOf({ rowCount, weights }: Dataset): FoldSize {
  const zeroWeights = weights?.reduce((count, weight) => count + +(weight === 0), 0) ?? 0;
  return { rows: rowCount, weight: weights ? sum(weights) : rowCount, zeroWeights };
}

export function addSizes(a: FoldSize | undefined, b: FoldSize): FoldSize {
  const zeroWeights = (a?.zeroWeights ?? 0) + (b.zeroWeights ?? 0);
  return { rows: (a?.rows ?? 0) + b.rows, weight: (a?.weight ?? 0) + b.weight, zeroWeights };
}

/** What one fold's held-out rows add up to. */
export interface FoldTotal extends FoldSize {
  /** The weighted sum of each metric's losses. */
  readonly losses: readonly number[];
}

/** The totals of `state` on some rows of a fold. */
export function totalOf(
  learner: Learner,
  state: unknown,
  rows: Dataset,
  { fold, metrics }: { readonly fold: number; readonly metrics: readonly Metric[] },
  job: Job,
): FoldTotal {
  const size = sizeOf(rows);
  if (size.weight === 0) return { ...size, losses: metrics.map(() => 0) };
  const extras = extrasOf(metrics);
  const [predictions] = inFold(fold, () => predictFold([learner], [state], rows, { fold, extras }, job));
  const losses = metrics.map((metric) => size.weight * meanRisk(metric.rowLosses!(predictions, rows), rows.weights));
  return { ...size, losses };
}

export function addTotals(a: FoldTotal | undefined, b: FoldTotal): FoldTotal {
  return { ...addSizes(a, b), losses: b.losses.map((loss, i) => loss + (a?.losses[i] ?? 0)) };
}

/** The findings that follow from the totals of each fold. */
export function findingsOfTotals(totals: readonly FoldTotal[], metrics: readonly Metric[]): Omit<Findings, "rowsFed"> {
  const weights = Float64Array.from(totals, (total) => total?.weight ?? 0);
  const empty = weights.indexOf(0);
  if (empty >= 0) throw new RangeError(`Cannot score fold ${empty + 1}: it has no row of any weight; use fewer folds`);
  const meanWeights = weights.map((weight, fold) => weight / (totals[fold].rows - (totals[fold].zeroWeights ?? 0)));
  const evidence = metrics.map((metric, i) => {
    const foldRisks = weights.map((weight, fold) => totals[fold].losses[i] / weight);
    const score = { risk: meanRisk(foldRisks, meanWeights), pooledRisk: meanRisk(foldRisks, weights), foldRisks };
    return { metric, score };
  });
  return { evidence, foldSizes: totals.map(({ rows }) => rows) };
}
