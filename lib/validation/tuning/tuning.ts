import type { Chart } from "../../display/chart.ts";
import type { Cell, Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { describeLearner } from "../../learners/describe.ts";
import { isLearner } from "../../learners/learner.ts";
import type { Model } from "../../learners/model.ts";
import { settledOnAllRows } from "../../learners/prepare.ts";
import { extent } from "../../numeric/vector.ts";
import { describeRoute, routeNote } from "../cross_validation.ts";
import { labelOf } from "../metrics/classification.ts";
import { settingNames, settingText, tuningChart } from "./curve.ts";
import type { Candidate, SearchOutcome } from "./search.ts";

function cellOf(value: unknown): Cell {
  return typeof value === "number" || typeof value === "boolean" ? value : settingText(value);
}

/** The outcome of a search over settings, with the winner fitted to all rows. */
export class Tuning<Settings = Record<string, unknown>, Fitted extends Model = Model> extends Result {
  /** The chosen settings. */
  readonly best: Settings;
  /** Their risk. Having been chosen for it, they will do a little worse; cross-validate `tuned` for a fair figure. */
  readonly risk: number;
  /** The name of the loss. */
  readonly loss: string;
  /** Every candidate, in grid order. */
  readonly candidates: readonly Candidate<Settings>[];
  /** The chosen learner, fitted to all rows. */
  readonly model: Fitted;
  /** The route by which the winner was judged. */
  readonly method: string;
  /** Whether every risk equals, to rounding, that of refitting on every split. */
  readonly exact: boolean;
  readonly #search: Omit<SearchOutcome, "data" | "found">;
  /** The loss, in words. */
  readonly #measure: string;

  /** @internal */
  constructor({ data, found, ...search }: SearchOutcome, model: Fitted, warnings: readonly string[]) {
    super({ warnings });
    this.#search = search;
    this.#measure = labelOf(search.metric, data.classes);
    this.candidates = search.candidates as Candidate<Settings>[];
    this.best = this.candidates[search.chosen].settings;
    this.risk = found.risk;
    this.loss = search.metric.name;
    this.model = model;
    this.method = found.method;
    this.exact = found.exact;
  }

  /** One record for each candidate: its settings, its risk, and why it failed if any did. */
  override toRecords(): Row[] {
    const { candidates } = this.#search;
    const names = settingNames(candidates);
    const anyFailed = candidates.some(({ error }) => error);
    const hasStandardErrors = candidates.some(({ standardError }) => standardError !== undefined);
    return candidates.map(({ settings, risk, standardError = null, error = null }) => ({
      ...Object.fromEntries(names.map((name) => [name, cellOf(settings[name])])),
      risk: error === null ? risk : null,
      ...hasStandardErrors && { standardError },
      ...anyFailed && { error },
    }));
  }

  /** The cross-validation curve over the grid, with the chosen candidate ringed. */
  override plot(): Chart {
    const { candidates, chosen, splitsLabel } = this.#search;
    const subtitle = `${splitsLabel}; ${describeRoute(this.method, this.exact)}`;
    return tuningChart(candidates, candidates[chosen], { title: this.#title(), subtitle, measure: this.#measure });
  }

  #title(): string {
    const { learner, candidates } = this.#search;
    const isMixed = Object.values(candidates[0].settings).some(isLearner);
    return isMixed || !learner.name ? "Tuning" : `Tuning of ${learner.name.split("(")[0]}`;
  }

  /** The numeric settings whose chosen value is the first or last of three or more. */
  #atEdge(): string[] {
    const { candidates, chosen } = this.#search;
    return settingNames(candidates).filter((name) => {
      const values = candidates.map(({ settings }) => settings[name] as number);
      return new Set(values).size > 2 && values.every(Number.isFinite) && extent(values).includes(values[chosen]);
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { learner, splitsLabel, chosen } = this.#search;
    return {
      title: this.#title(),
      facts: {
        Chosen: describeLearner(learner),
        [this.#measure]: this.risk,
        Splits: splitsLabel,
        "Settled on all rows": settledOnAllRows(learner),
        Method: describeRoute(this.method, this.exact),
      },
      tables: [{ records: this.toRecords(), highlight: chosen }],
      notes: [
        ...this.#atEdge().map((name) => `The chosen ${name} is at an end of the grid; a wider grid may do better`),
        ...[routeNote(this.method) ?? []].flat(),
      ],
    };
  }
}
