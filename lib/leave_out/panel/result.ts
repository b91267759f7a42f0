import type { Label } from "../../data/column.ts";
import type { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import type { Job } from "../../runtime/job.ts";
import { checkValue, is, isList } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { formatNumber } from "../../runtime/text.ts";
import type { Fitted } from "../quadratic/analysis.ts";
import {
  estimateChart,
  estimateRecords,
  identificationNotes,
  type LeaveOutEstimate,
  type NamedEstimates,
} from "../quadratic/estimate.ts";
import type { LeaveOutRegression } from "../quadratic/regression.ts";
import { decompose, regressEffects } from "./decompose.ts";
import type { Plan } from "./plan.ts";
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
export class LeaveOutVariance extends Result {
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
  readonly #plan: Plan;
  readonly #fitted: Fitted;

  /** @internal */
  constructor(fields: Fields<LeaveOutVariance>, plan: Plan, fitted: Fitted) {
    super(fields.warnings);
    Object.assign(this, fields);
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
      return analyze(this.#plan, target, job);
    });
  }

  /**
   * Regresses each row's effect on other columns, with standard errors that allow for the noise in the effects.
   *
   * @param covariates Columns of the table. Text becomes indicators.
   * @param options Whose effects to regress.
   */
  regress(covariates: readonly string[], options: RegressEffectsOptions = {}): Promise<LeaveOutRegression> {
    const { panel: { effects }, route } = this.#plan;
    const allowed = [...route.offsets.keys()].map((k) => effects[k]);
    return runJob("regress", options, { effect: is.oneOf(...allowed) }, (job) => {
      checkValue("regress", "covariates", covariates, is.listOf(is.string));
      return regressEffects(
        this.#plan,
        this.#fitted,
        effects.indexOf(options.effect ?? allowed.at(-1)!),
        covariates,
        job,
      );
    });
  }

  #estimates(): NamedEstimates {
    const { effects } = this.#plan.panel;
    const own = effects.filter((name) => Object.hasOwn(this.variances, name));
    return [
      ...own.map((name) => [`var(${name})`, this.variances[name]] as const),
      ...this.covariance ? [[`cov(${effects.join(", ")})`, this.covariance] as const] : [],
    ];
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
    const last = this.pruning.at(-1)!;
    const percent = (share: number): string => `${formatNumber(+(100 * share).toPrecision(2))}%`;
    return [
      ...identificationNotes(this.#estimates()),
      this.leaveOut === "match" && last.movers < last.levels[0] &&
      `Stayers have one match, so their rows are left out one at a time; var(${effects[0]}) is an upper bound if ` +
        "errors within a match are positively correlated",
      spectra && problem.design.clusters && "With movers of three or more firms, the standard error is conservative",
      split && split.crudePairs > 0 &&
      `The standard error is conservative for ${percent(split.crudeUnits)} of observations and ` +
        `${percent(split.crudePairs)} of their pairs, which lack two independent predictions`,
    ].filter((note) => typeof note === "string");
  }

  /** @internal */
  protected override summary(): Summary {
    const { panel: { effects }, prepared: { leverages, problem: { pooled } } } = this.#plan;
    const largest = leverages.residual.reduce(
      (most, own, i) => Math.max(most, (1 - own) / (1 + (pooled?.[i] ?? 0))),
      0,
    );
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
        "Confidence level": this.#plan.prepared.spectra && this.level,
      },
      tables: [{ records: this.toRecords() }, { caption: "Kept after each step of pruning", records: stages }],
      notes: this.#notes(),
    };
  }
}

export async function analyze(plan: Plan, target: string | ArrayLike<number>, job: Job): Promise<LeaveOutVariance> {
  const { fields, fitted } = await decompose(plan, target, job);
  return new LeaveOutVariance(fields, plan, fitted);
}
