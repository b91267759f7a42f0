import type { Column } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Table, type TableLike } from "../../data/table.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { normalQuantile, studentTail } from "../../numeric/distributions.ts";
import { adjustPValues } from "../../numeric/false_discovery.ts";
import { centered, countBelow, dot, gather, norm, type Numbers, range, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { checkUnweighted } from "../checks.ts";
import { CV_BLUP_RULES, type CvBlupOptions, readCohort, withoutCovariates } from "./cohort.ts";
import { type CvBlup, cvBlupOf } from "./cv_blup.ts";
import { readKernel } from "./relatedness.ts";

/** Options of {@linkcode cvBlupTraits}. */
export interface CvBlupTraitsOptions extends CvBlupOptions {
  /**
   * Whether to replace each trait by the normal scores of its ranks.
   * @default {true}
   */
  readonly normalize?: boolean;
  /**
   * The share of the discoveries that may be false, by Benjamini and Yekutieli's rule.
   * @default {0.05}
   */
  readonly falseDiscoveryRate?: number;
}

/** The correlation of one trait, net of the covariates, with the cvBLUP of another or of itself. */
export interface TraitCorrelation {
  /** The trait. */
  readonly trait: string;
  /** The trait that the predictions are for. */
  readonly score: string;
  /** The correlation over the subjects that have both. */
  readonly correlation: number;
  /** Its two-sided p-value, treating the subjects as independent. */
  readonly pValue: number;
  /** Whether it is a discovery at the false discovery rate. */
  readonly discovery: boolean;
}

/** Mixed models of several traits, and how each trait goes with each one's genetic predictions. */
export class CvBlupTraits extends Result<CvBlupTraits> {
  /** The traits. */
  declare readonly names: readonly string[];
  /** The model of each. */
  declare readonly fits: readonly CvBlup[];
  /** For each, the rows that have it, counted from 0. Its model lists those subjects only. */
  declare readonly rows: readonly (readonly number[])[];
  /** Every pair of a trait and a score, but for scores that are 0 throughout. */
  declare readonly correlations: readonly TraitCorrelation[];
  /** Where the heritabilities came from. */
  declare readonly method: CvBlup["method"];
  /** Whether the predictions equal refitting without each subject. */
  declare readonly exact: boolean;

  /** One record per pair. */
  override toRecords(): Row[] {
    return this.correlations.map((pair) => ({ ...pair }));
  }

  /** A heat map of the correlations that are discoveries, or of all if there are none. */
  override plot(): Chart {
    const { names } = this;
    const found = this.correlations.filter((pair) => pair.discovery);
    const values = names.map(() => new Float64Array(names.length).fill(NaN));
    for (const { trait, score, correlation } of found.length ? found : this.correlations) {
      values[names.indexOf(trait)][names.indexOf(score)] = correlation;
    }
    return Chart.heatMap({
      title: "Traits against genetic predictions",
      subtitle: found.length ? "Blank where not a discovery" : "None is a discovery",
      x: { title: "cvBLUP of each trait, in the same order", labels: names },
      y: { title: "Trait", labels: names },
      color: { title: "Correlation", scale: "diverging" },
      values,
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const records = this.fits.map(({ target: trait, predictions, heritability, shrink = null }) => ({
      trait,
      subjects: predictions.length,
      heritability,
      shrink,
      "traits it predicts": this.correlations.filter((pair) => pair.score === trait && pair.discovery).length,
    }));
    return { title: `Cross-validated BLUP of ${counted(this.names.length, "trait")}`, tables: [{ records }] };
  }
}

/** Tied values share the score of their mean rank. */
function normalScores(values: Float64Array): Float64Array {
  const rising = values.toSorted();
  const falling = values.map((value) => -value).sort();
  const n = values.length;
  return values.map((value) => normalQuantile((n + countBelow(rising, value) - countBelow(falling, -value)) / (2 * n)));
}

interface Trait {
  readonly name: string;
  readonly rows: Int32Array;
  readonly values: Float64Array;
}

function readTrait(column: Column, normalize: boolean): Trait {
  if ("codes" in column || column.values.some((value) => Math.abs(value) === Infinity)) {
    throw new TypeError(`Cannot use ${quote(column.name)} as a trait: pass columns of finite numbers only`);
  }
  const rows = range(column.values.length).filter((i) => !Number.isNaN(column.values[i]));
  const values = gather(column.values, rows);
  if (rows.length < 4) {
    throw new RangeError(`Cannot fit ${quote(column.name)}: it has ${counted(rows.length, "value")}; pass at least 4`);
  }
  return { name: column.name, rows, values: normalize ? normalScores(values) : values };
}

/** A trait's model. The two lists have an entry for every row, with NaN where the trait is missing. */
interface ScoredTrait {
  readonly fit: CvBlup;
  /** The trait less its fit on the covariates. */
  readonly adjusted: Float64Array;
  readonly score: Float64Array;
}

/** Traits that the same subjects have share one decomposition. */
async function fitTraits(
  data: Dataset,
  traits: readonly Trait[],
  options: CvBlupOptions,
  job: Job,
): Promise<ScoredTrait[]> {
  const scored: ScoredTrait[] = [];
  const n = data.rowCount;
  const { kernel } = options;
  let done = 0;
  for (const same of Map.groupBy(traits, ({ rows }) => rows.join()).values()) {
    const { rows } = same[0];
    const complete = rows.length === n;
    const keptKernel = kernel && !complete ? Array.from(rows, (i) => gather(kernel[i], rows)) : kernel;
    const cohort = await readCohort(complete ? data : data.subset(rows), { ...options, kernel: keptKernel }, job);
    const withGaps = (values: Numbers): Float64Array => {
      const all = new Float64Array(n).fill(NaN);
      for (let k = 0; k < rows.length; k++) all[rows[k]] = values[k];
      return all;
    };

    for (const trait of same) {
      await job.checkpoint();
      const fit = cvBlupOf(cohort, trait.values, trait.name, [], job);
      const { y } = withoutCovariates(cohort.covariates, trait.values, trait.name);
      for (const warning of fit.warnings) job.warn(`${quote(trait.name)}: ${warning}`);
      scored[traits.indexOf(trait)] = { fit, adjusted: withGaps(y), score: withGaps(fit.predictions) };
      done++;
      job.progress(done, traits.length, "traits");
    }
  }
  return scored;
}

function correlate(first: ScoredTrait, second: ScoredTrait): Omit<TraitCorrelation, "discovery">[] {
  const rows = range(first.adjusted.length).filter((i) => !Number.isNaN(first.adjusted[i] + second.score[i]));
  const a = centered(gather(first.adjusted, rows));
  const b = centered(gather(second.score, rows));
  const correlation = dot(a, b) / norm(a) / norm(b);
  const degrees = rows.length - 2;
  if (degrees < 1 || !Number.isFinite(correlation)) return [];
  const t = Math.abs(correlation) * Math.sqrt(degrees / Math.max(0, 1 - correlation ** 2));
  return [{ trait: first.fit.target, score: second.fit.target, correlation, pValue: 2 * studentTail(t, degrees) }];
}

/**
 * Fits many traits from one decomposition, and correlates each with each one's cvBLUP. As those hold none of a
 * subject's own noise, a correlation points to shared genetics and not to a shared environment.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset } from "@foldwise/foldwise";
 * import { cvBlupTraits } from "@foldwise/foldwise/leave-out";
 *
 * const markers = Array.from({ length: 60 }, (_, i) => [i % 3, i % 2, i % 5 % 3]);
 * const traits = markers.map(([a], i) => ({ height: a + Math.sin(i * i), span: a + Math.cos(i * i) }));
 * const { correlations } = await cvBlupTraits(Dataset.fromArrays(markers), traits);
 * assert(correlations.every((pair) => pair.discovery));
 * ```
 * @param data The markers and any covariates. It needs no target.
 * @param traits A column for each trait, with the rows of `data`. Cells may be missing.
 * @param options As for `cvBlup`, with the scaling of traits and the false discovery rate.
 * @returns Each trait's model, and the correlations.
 */
export function cvBlupTraits(
  data: Dataset,
  traits: TableLike,
  options: CvBlupTraitsOptions = {},
): Promise<CvBlupTraits> {
  const rules = { ...CV_BLUP_RULES, normalize: is.boolean, falseDiscoveryRate: is.fraction };
  return runJob("cvBlupTraits", options, rules, async (job) => {
    checkUnweighted("cvBlupTraits", data, 4, job);
    const table = Table.from(traits);
    const { normalize = true, falseDiscoveryRate = 0.05 } = options;
    if (table.rowCount !== data.rowCount) {
      const subjects = counted(table.rowCount, "subject");
      throw new RangeError(`Cannot use traits of ${subjects}: pass a row for each of the ${data.rowCount} in the data`);
    }
    if (options.kernel) readKernel(options.kernel, data.rowCount);

    const columns = table.columns.map((column) => readTrait(column, normalize));
    const fitted = await fitTraits(data, columns, options, job);
    const pairs = fitted.flatMap((first) => fitted.flatMap((second) => correlate(first, second)));
    const adjustedPValues = adjustPValues(pairs.map(({ pValue }) => pValue), "any");
    return new CvBlupTraits({
      names: table.columnNames,
      fits: fitted.map(({ fit }) => fit),
      rows: columns.map(({ rows }) => toArray(rows)),
      correlations: pairs.map((pair, k) => ({ ...pair, discovery: adjustedPValues[k] <= falseDiscoveryRate })),
      method: fitted[0].fit.method,
      exact: fitted[0].fit.exact,
      warnings: job.warnings,
    });
  });
}
