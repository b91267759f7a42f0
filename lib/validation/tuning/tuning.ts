import { Chart } from "../../display/chart.ts";
import type { Cell, Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary, SummaryTable } from "../../display/summary.ts";
import { describeLearner } from "../../learners/describe.ts";
import { isLearner } from "../../learners/learner.ts";
import type { Model } from "../../learners/model.ts";
import { settledOnAllRows } from "../../learners/prepare.ts";
import { traitsOf } from "../../learners/traits.ts";
import { extent } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import { describeRoute, routeNote } from "../cross_validation.ts";
import type { RiskInterval } from "../intervals.ts";
import { labelOf } from "../metrics/classification.ts";
import { costSign } from "./choice.ts";
import { type CoefficientPaths, pathsChart } from "./coefficient_paths.ts";
import { type Contest, type Correction, correctionOf } from "./correction.ts";
import { settingNames, settingText, tuningChart } from "./curve.ts";
import type { Candidate, SearchOutcome } from "./search.ts";

function cellOf(value: unknown): Cell {
  return typeof value === "number" || typeof value === "boolean" ? value : settingText(value);
}

function droppedText({ dropped }: Candidate): string | null {
  if (!dropped) return null;
  return dropped.splits ? `after ${counted(dropped.splits, "split")}` : "at fewer rounds";
}

function withColumnRenamed(record: Row, from: string, to: string): Row {
  if (to in record) return record;
  return Object.fromEntries(Object.entries(record).map(([name, cell]) => [name === from ? to : name, cell]));
}

const MOST_LISTED = 12;

/** The outcome of a search over settings, with the winner fitted to all rows. */
export class Tuning<Settings = Record<string, unknown>, Fitted extends Model = Model> extends Result {
  /** The chosen settings. */
  readonly best: Settings;
  /** Their risk. They were chosen for it, so it flatters them: report `correctedRisk`. */
  readonly risk: number;
  /** The name of the loss. */
  readonly loss: string;
  /** Every candidate, in grid order. */
  readonly candidates: readonly Candidate<Settings>[];
  /** The chosen learner, fitted to all rows. */
  readonly model: Fitted;
  /** The route by which the winner was judged. */
  readonly method: string;
  /**
   * Whether every risk equals, to rounding, that of refitting on every split; to about 1e-6 for a large path of penalised
   * fits that are not Gaussian.
   */
  readonly exact: boolean;
  /** With the method "newton-step", the held-out rows that were refitted for the winner. Each candidate has its own. */
  readonly refittedRows?: number;
  readonly #search: Omit<SearchOutcome, "data" | "found" | "contest">;
  /** What the correction needs, until it is read; then the correction, or why there is none. */
  #correction: Contest | Correction | Error;
  /** The loss, in words. */
  readonly #measure: string;
  readonly #paths?: CoefficientPaths;

  /** @internal */
  constructor(
    { data, found, contest, ...search }: SearchOutcome,
    model: Fitted,
    warnings: readonly string[],
    paths?: CoefficientPaths,
  ) {
    super({ warnings });
    this.#search = search;
    this.#paths = paths;
    this.#correction = contest;
    this.#measure = labelOf(search.metric, data.classes);
    this.candidates = search.candidates as Candidate<Settings>[];
    this.best = this.candidates[search.chosen].settings;
    this.risk = found.risk;
    this.loss = search.metric.name;
    this.model = model;
    this.method = found.method;
    this.exact = found.exact;
    this.refittedRows = found.refittedRows;
  }

  /**
   * The risk to expect of the chosen settings on new rows: `risk` without the optimism of having won. It is worked out
   * when first read, by a bootstrap of the held-out results, and fits nothing. Where it cannot be, as when the risk is
   * infinite, it is `undefined` and the summary says why.
   */
  get correctedRisk(): number | undefined {
    const correction = this.#corrected();
    return correction instanceof Error ? undefined : correction.risk;
  }

  /** An interval about `correctedRisk`, from the same bootstrap. It errs on the wide side. */
  interval(level: number = 0.95): RiskInterval {
    checkValue("interval", "level", level, is.fraction);
    const correction = this.#corrected();
    if (!(correction instanceof Error)) return correction.interval(level);
    throw new RangeError(`Cannot correct the risk: ${correction.message}`, { cause: correction });
  }

  #corrected(): Correction | Error {
    if (!("rivals" in this.#correction)) return this.#correction;
    try {
      return this.#correction = correctionOf(this.#correction);
    } catch (error) {
      return this.#correction = error instanceof Error ? error : new Error(String(error));
    }
  }

  /** The result's fields as plain JSON, with `correctedRisk` if there is one. */
  override toJSON(): Record<string, unknown> {
    const { correctedRisk } = this;
    return { ...super.toJSON(), ...correctedRisk !== undefined && { correctedRisk } };
  }

  /** One record for each candidate: its settings, its risk, and why it failed or when it was dropped if any was. */
  override toRecords(): Row[] {
    const { candidates } = this.#search;
    const names = settingNames(candidates);
    const anyFailed = candidates.some(({ error }) => error);
    const anyDropped = candidates.some(({ dropped }) => dropped);
    const hasStandardErrors = candidates.some(({ standardError }) => standardError !== undefined);
    return candidates.map((
      { settings, risk, standardError = null, refittedRows = null, error = null, dropped },
      i,
    ) => ({
      ...Object.fromEntries(names.map((name) => [name, cellOf(settings[name])])),
      risk: error === null && !dropped ? risk : null,
      ...hasStandardErrors && { standardError },
      ...this.refittedRows !== undefined && { refittedRows },
      ...anyDropped && { dropped: droppedText(candidates[i]), gap: dropped?.gap ?? null },
      ...anyFailed && { error },
    }));
  }

  /**
   * The cross-validation curve over the grid, with the chosen candidate ringed. Under it, for a lasso, an elastic net or
   * a penalised `glm`, are the paths of the coefficients along `lambda`.
   */
  override plot(): Chart {
    const { candidates, chosen, splitsLabel, metric } = this.#search;
    const subtitle = `${splitsLabel}; ${describeRoute(this.method, this.exact)}`;
    const curve = tuningChart(candidates, candidates[chosen], {
      title: this.#title(),
      subtitle,
      measure: this.#measure,
      sign: costSign(metric),
    });
    return this.#paths ? Chart.grid([curve, pathsChart(this.#paths)], { columns: 1 }) : curve;
  }

  #title(): string {
    const { learner, candidates } = this.#search;
    const isMixed = Object.values(candidates[0].settings).some(isLearner);
    const last = traitsOf(learner).stages?.learner;
    const kind = (last ?? learner).name?.split("(")[0];
    if (isMixed || !kind) return "Tuning";
    return last ? `Tuning of a pipeline with ${kind}` : `Tuning of ${kind}`;
  }

  /** The numeric settings whose chosen value is the first or last of three or more. */
  #atEdge(): string[] {
    const { candidates, chosen } = this.#search;
    return settingNames(candidates).filter((name) => {
      const values = candidates.map(({ settings }) => settings[name] as number);
      return new Set(values).size > 2 && values.every(Number.isFinite) && extent(values).includes(values[chosen]);
    });
  }

  #raceText(): string | undefined {
    const { candidates, isRace } = this.#search;
    if (!isRace) return undefined;
    const count = candidates.filter(({ dropped }) => dropped).length;
    if (count > 0) return `${formatNumber(count)} of ${counted(candidates.length, "candidate")} dropped`;
    return ["refit", "shared-bins"].includes(this.method)
      ? "no candidate was far enough behind to be dropped"
      : "not needed, as this route does not refit each split";
  }

  /** Of many candidates, those that came closest, in grid order. */
  #table(): SummaryTable {
    const { candidates, chosen, metric } = this.#search;
    const records = this.toRecords().map((record) => withColumnRenamed(record, "risk", this.loss));
    if (records.length <= MOST_LISTED) return { records, highlight: chosen };
    const behind = candidates.map(({ risk, dropped }, i) =>
      i === chosen ? -Infinity : dropped?.gap ?? costSign(metric) * (risk - this.risk)
    );
    const listed = [...behind.keys()].sort((a, b) => behind[a] - behind[b] || 0).slice(0, MOST_LISTED)
      .sort((a, b) => a - b);
    return {
      caption: `The ${MOST_LISTED} candidates that came closest`,
      records: listed.map((i) => records[i]),
      highlight: listed.indexOf(chosen),
      rowCount: records.length,
    };
  }

  /** @internal */
  protected override summary(): Summary {
    const { learner, splitsLabel, candidates } = this.#search;
    const correction = this.#corrected();
    const interval = correction instanceof Error ? undefined : correction.interval(0.95);
    return {
      title: this.#title(),
      facts: {
        Chosen: describeLearner(learner),
        [this.#measure]: this.risk,
        "Corrected for the choice": correction instanceof Error ? `none, as ${correction.message}` : correction.risk,
        "95% interval": interval &&
          `${formatNumber(interval.lower)} to ${formatNumber(interval.upper)} (${interval.method})`,
        Splits: splitsLabel,
        Race: this.#raceText(),
        "Settled on all rows": settledOnAllRows(learner),
        Method: describeRoute(this.method, this.exact),
        "Refitted rows": this.refittedRows,
      },
      tables: [this.#table()],
      notes: [
        ...candidates.some(({ dropped }) => dropped)
          ? ["A gap is how far a candidate was behind the leader, on the splits so far, when it was dropped"]
          : [],
        ...this.#atEdge().map((name) => `The chosen ${name} is at an end of the grid; a wider grid may do better`),
        ...[routeNote(this.method) ?? []].flat(),
      ],
    };
  }
}
