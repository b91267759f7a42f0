import type { Label } from "../../data/column.ts";
import type { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { mean, type Numbers, sampleVariance, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { checkValue, is, isList } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { formatNumber, quote } from "../../runtime/text.ts";
import { estimateForms } from "../quadratic/analysis.ts";
import {
  correlationOf,
  estimateChart,
  estimateRecords,
  identificationNotes,
  type LeaveOutEstimate,
  type NamedEstimate,
} from "../quadratic/estimate.ts";
import { fitOutcome, type OutcomeFit } from "../quadratic/fit.ts";
import { largestPerRow } from "../quadratic/leverages.ts";
import type { LeaveOutRegression } from "../quadratic/regression.ts";
import { removeControls } from "./controls.ts";
import { fitEffects, regressEffects } from "./effects.ts";
import { readTarget } from "./panel.ts";
import type { PanelPlan } from "./plan.ts";
import type { PruningStage } from "./pruning.ts";

/** A ratio of variance components by each method; `undefined` where a variance in it is not positive. */
export interface DerivedEstimate {
  /** From the leave-out estimates. */
  readonly leaveOut?: number;
  /** From the plug-in estimates. */
  readonly plugIn?: number;
  /** From the homoskedastic estimates. */
  readonly homoskedastic?: number;
}

/** The least-squares effects of one column. */
export interface Effects {
  /** The kept levels, as the user wrote them. */
  readonly labels: readonly Label[];
  /** The effect of each. Those of a second column average zero over the rows. */
  readonly values: readonly number[];
}

/** Options of {@linkcode LeaveOutVariance.regress}. */
export interface RegressEffectsOptions extends SharedOptions {
  /** Whose effects to regress; by default the last column of `effects`. */
  readonly effect?: string;
}

/** How much the effects in a panel vary and covary, over the kept rows and with divisor n. */
export class LeaveOutVariance extends Result<LeaveOutVariance> {
  /** The outcome. */
  declare readonly target: string;
  /** The variance of each column's effects. */
  declare readonly variances: Readonly<Record<string, LeaveOutEstimate>>;
  /** The covariance of two columns' effects, unless whole workers were left out. */
  declare readonly covariance?: LeaveOutEstimate;
  /** Their correlation. */
  declare readonly correlation?: DerivedEstimate;
  /** The share of `totalVariance` that the effects explain. */
  declare readonly rSquared?: DerivedEstimate;
  /** The variance of the outcome, net of any controls. */
  declare readonly totalVariance: number;
  /** The estimated effects of each column. */
  declare readonly effects: Readonly<Record<string, Effects>>;
  /** The coefficient of each control. */
  declare readonly controls: Readonly<Record<string, number>>;
  /** What was left after each step of pruning. */
  declare readonly pruning: readonly PruningStage[];
  /** The kept rows of the table, counted from 0. */
  declare readonly rows: readonly number[];
  /** What was left out at a time. */
  declare readonly leaveOut: "row" | "match" | "worker";
  /** The confidence level of the intervals. */
  declare readonly level: number;
  /** How the leverages were got. */
  declare readonly method: "exact" | "random-projection";
  /** Whether the estimates equal, to rounding, those from refitting without each row, match or worker. */
  declare readonly exact: boolean;
  readonly #plan: PanelPlan;
  readonly #fitted: OutcomeFit;

  /** @internal */
  constructor(fields: Fields<LeaveOutVariance>, plan: PanelPlan, fitted: OutcomeFit) {
    super(fields);
    this.#plan = plan;
    this.#fitted = fitted;
  }

  /**
   * The same analysis of another outcome, without finding the leverages again.
   *
   * @param target A column, or one number for each row of the table.
   * @param options The seed, workers, cancellation and progress.
   */
  withTarget(target: string | ArrayLike<number>, options: SharedOptions = {}): Promise<LeaveOutVariance> {
    return runJob("withTarget", options, {}, (job) => {
      checkValue("withTarget", "target", target, is.either(is.string, is.rule("a list of numbers", isList)));
      return decompose(this.#plan, target, job);
    });
  }

  /**
   * Regresses each row's effect on other columns, with standard errors that allow for the noise in the effects.
   *
   * @param covariates Columns of the table. Text becomes indicators.
   * @param options Whose effects to regress.
   */
  regress(covariates: readonly string[], options: RegressEffectsOptions = {}): Promise<LeaveOutRegression> {
    const { estimated } = this.#plan;
    return runJob("regress", options, { effect: is.oneOf(...estimated) }, (job) => {
      checkValue("regress", "covariates", covariates, is.listOf(is.string));
      const { effect = estimated[estimated.length - 1] } = options;
      return regressEffects(this.#plan, this.#fitted, effect, covariates, job);
    });
  }

  #estimates(): NamedEstimate[] {
    const { estimated } = this.#plan;
    const estimates = estimated.map((name): NamedEstimate => [`var(${name})`, this.variances[name]]);
    if (this.covariance) estimates.push([`cov(${estimated.join(", ")})`, this.covariance]);
    return estimates;
  }

  /** One record per component, by each method. */
  override toRecords(): Row[] {
    const records = estimateRecords(this.#estimates());
    const blank = Object.fromEntries(Object.keys(records[0]).map((key) => [key, null]));
    for (const [component, ratio] of [["correlation", this.correlation], ["R²", this.rSquared]] as const) {
      if (!ratio) continue;
      const { plugIn = null, homoskedastic = null, leaveOut = null } = ratio;
      records.push({ ...blank, component, plugIn, homoskedastic, leaveOut });
    }
    return records;
  }

  /** The three estimates of each component, with the leave-out interval. */
  override plot(): Chart {
    return estimateChart(this.#estimates(), this.level, `Components of ${this.target}, leaving out a ${this.leaveOut}`);
  }

  #notes(): string[] {
    const { panel: { effects }, prepared: { problem, split, spectra } } = this.#plan;
    const { movers, levels: [workers] } = this.pruning[this.pruning.length - 1];
    const percent = (share: number): string => `${formatNumber(Number((100 * share).toPrecision(2)))}%`;
    const notes = identificationNotes(this.#estimates());
    if (this.leaveOut === "match" && movers < workers) {
      notes.push(
        `Stayers have one match, so their rows are left out one at a time; var(${effects[0]}) is an upper bound if ` +
          "errors within a match are positively correlated",
      );
    }
    if (spectra && problem.design.clusters) {
      notes.push("With movers of three or more firms, the standard error is conservative");
    }
    if (split?.conservativePairs) {
      notes.push(
        `The standard error is conservative for ${percent(split.conservativeUnits)} of observations and ` +
          `${percent(split.conservativePairs)} of their pairs, which lack two independent predictions`,
      );
    }
    return notes;
  }

  /** @internal */
  protected override summary(): Summary {
    const { panel: { effects }, prepared: { problem, leverages, spectra } } = this.#plan;
    const largest = largestPerRow(problem, leverages.residual.map((value) => 1 - value));
    const stages = this.pruning.map(({ stage, rows, levels, movers }) => ({
      stage,
      rows,
      ...Object.fromEntries(effects.map((name, k) => [`${name} levels`, levels[k]])),
      ...effects.length === 2 && { movers },
    }));
    return {
      title: `Leave-out variance components of ${this.target}`,
      facts: {
        "Left out": `one ${this.leaveOut} at a time`,
        Leverages: `${this.method}; the largest is ${largest.toFixed(3)}`,
        "Total variance": this.totalVariance,
        Controls: Object.keys(this.controls).length || undefined,
        "Confidence level": spectra && this.level,
      },
      tables: [{ records: this.toRecords() }, { caption: "Kept after each step of pruning", records: stages }],
      notes: this.#notes(),
    };
  }
}

/** A function of the components, by each method. */
function derive(estimates: LeaveOutEstimate[], formula: (values: number[]) => number | undefined): DerivedEstimate {
  const by = (key: keyof DerivedEstimate): number | undefined => formula(estimates.map((estimate) => estimate[key]));
  return { leaveOut: by("leaveOut"), plugIn: by("plugIn"), homoskedastic: by("homoskedastic") };
}

function warnOfVariance(name: string, estimate: LeaveOutEstimate, job: Job): void {
  const { leaveOut, standardError = Infinity, projectionError = 0 } = estimate;
  if (leaveOut < 0) {
    job.warn(
      `The leave-out variance of ${quote(name)} effects is negative. It is unbiased and shown as it is: the true ` +
        "variance is small beside the noise",
    );
  }
  if (projectionError > standardError / 2) {
    job.warn(`The error of the random projections is over half a standard error; raise "replicates"`);
  }
}

/** The variance components of one outcome. */
export async function decompose(plan: PanelPlan, target: string | Numbers, job: Job): Promise<LeaveOutVariance> {
  const { panel, estimated, scheme, prepared, controls, leaveOut, method, level } = plan;
  const y = readTarget(panel, target);
  const slopes = controls ? removeControls(controls, y) : [];
  const origin = plan.center ? mean(y) : 0;
  for (let i = 0; i < y.length; i++) y[i] -= origin;
  const totalVariance = sampleVariance(y) * (y.length - 1) / y.length;

  const { effects, errorVariance } = fitEffects(plan, y, origin);
  const fitted = fitOutcome(prepared, scheme.outcome(y));
  const estimates = await estimateForms(prepared, fitted, errorVariance, level, job);
  const covariance = estimates.at(2);
  const correlation = covariance && derive(estimates, ([a, b, both]) => correlationOf(both, a, b));
  const rSquared = derive(estimates, ([a, b = 0, both = 0]) => (a + b + 2 * both) / totalVariance);

  for (const [k, name] of estimated.entries()) warnOfVariance(name, estimates[k], job);
  if (Math.abs(correlation?.leaveOut ?? 0) > 1) {
    job.warn("The leave-out correlation is outside [−1, 1], as its parts are noisy");
  }
  const fields: Fields<LeaveOutVariance> = {
    target: typeof target === "string" ? target : "the outcome",
    variances: byName(estimated, (k) => estimates[k]),
    covariance,
    correlation,
    rSquared: leaveOut === "worker" ? undefined : rSquared,
    totalVariance,
    effects: byName(panel.effects, (k) => ({ labels: panel.labels[k], values: toArray(effects[k]) })),
    controls: byName(controls?.names ?? [], (k) => slopes[k]),
    pruning: panel.stages,
    rows: toArray(panel.rows),
    leaveOut,
    level,
    method,
    exact: method === "exact",
    warnings: [...new Set([...plan.warnings, ...job.warnings])],
  };
  return new LeaveOutVariance(fields, plan, fitted);
}

function byName<Value>(names: readonly string[], valueAt: (k: number) => Value): Record<string, Value> {
  return Object.fromEntries(names.map((name, k) => [name, valueAt(k)]));
}
