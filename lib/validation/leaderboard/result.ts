import { listSome } from "../../data/names.ts";
import type { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import type { Learner } from "../../learners/learner.ts";
import type { Model } from "../../learners/model.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { counted, formatNumber, formatPercent, quote } from "../../runtime/text.ts";
import type { CrossValidation } from "../cross_validation.ts";
import type { RiskInterval } from "../intervals.ts";
import type { Metric } from "../metric.ts";
import { rankingChart } from "../ranking_chart.ts";
import { BASELINE, type Standing } from "./ranking.ts";

/** How one model of a leaderboard did. */
export interface RankedModel {
  /** One of "baseline", "linear", "neighbors", "forest" and "boosting". */
  readonly name: string;
  /** Its cross-validated score. */
  readonly risk: number;
  /** The lower end of the score's interval; absent if too little was tested. */
  readonly lower?: number;
  /** The upper end. */
  readonly upper?: number;
  /** Whether it cannot be told from the best. */
  readonly inSet: boolean;
}

/** A model that a leaderboard did not rank. */
export interface SkippedModel {
  /** As in {@linkcode RankedModel}. */
  readonly name: string;
  /** Why not. */
  readonly reason: string;
}

/** What a {@linkcode Leaderboard} is made from. */
export interface LeaderboardParts {
  readonly ranking: readonly Standing[];
  readonly skipped: readonly SkippedModel[];
  readonly model: Model;
  readonly metric: Metric;
  /** The metric, in words. */
  readonly measure: string;
  readonly splitsLabel: string;
  readonly level: number;
  /** The columns that alone nearly give the target away. */
  readonly leaks: readonly string[];
  readonly warnings: readonly string[];
}

const IN_PROSE: Readonly<Record<string, string>> = {
  baseline: "the baseline",
  linear: "the linear model",
  neighbors: "nearest neighbours",
  forest: "the forest",
  boosting: "boosting",
};

function inProse(names: readonly string[]): string {
  return new Intl.ListFormat("en-GB").format(names.map((name) => IN_PROSE[name]));
}

function sentence(text: string): string {
  return text[0].toUpperCase() + text.slice(1) + ".";
}

/** A score to the two leading digits of its interval's width, as the others mean nothing. */
function rounded(value: number, interval?: RiskInterval): string {
  const width = interval ? interval.upper - interval.lower : 0;
  if (!(width > 0 && Number.isFinite(value))) return formatNumber(value);
  const step = 10 ** (Math.floor(Math.log10(width)) - 1);
  return formatNumber(Math.round(value / step) * step);
}

/** "Log loss" loses its capital within a sentence; "AUC" and "Brier score" do not. */
function withinSentence(measure: string): string {
  return /^(Brier|Poisson|Cox|\w+'s|[A-Z][^a-z])/.test(measure) ? measure : measure[0].toLowerCase() + measure.slice(1);
}

const CLOSE = "cannot be told apart";

/** A few huge losses can keep a model in the set though it scores below a baseline that is not. */
function standingOf(one: Standing, ranking: readonly Standing[]): string {
  if (one === ranking[0]) return "best";
  if (!one.inSet) return "worse";
  const ahead = ranking.slice(0, ranking.indexOf(one));
  return ahead.some(({ name, inSet }) => name === BASELINE && !inSet) ? "too erratic to tell" : CLOSE;
}

function aboutWinner({ ranking: [{ name, validation, interval }], measure, metric, level }: LeaderboardParts): string {
  const score = `${withinSentence(measure)} ${rounded(validation.risk, interval)}`;
  const range = interval && `${rounded(interval.lower, interval)} to ${rounded(interval.upper, interval)}`;
  const better = metric.direction === "minimize" ? "lower" : "higher";
  const remarks = [...range ? [`${formatPercent(level)} interval ${range}`] : [], `${better} is better`];
  return `${inProse([name])} did best, with ${score} (${remarks.join("; ")})`;
}

function aboutBaseline({ inSet, validation, interval }: Standing, winner: string): string {
  const guess = "the baseline, which ignores every feature";
  if (!inSet) return `${inProse([winner])} beats ${guess} and scores ${rounded(validation.risk, interval)}`;
  return `no model clearly beats ${guess}: the features say little about the target, or the rows are too few to show it`;
}

function verdictOf(parts: LeaderboardParts): string {
  const { ranking, leaks } = parts;
  const [winner, ...others] = ranking;
  if (others.length === 0) return [aboutWinner(parts), "no other model could be tried"].map(sentence).join(" ");

  const sentences = [aboutWinner(parts)];
  const close = others.filter((one) => one.name !== BASELINE && standingOf(one, ranking) === CLOSE);
  if (close.length > 0) sentences.push(`${inProse(close.map(({ name }) => name))} cannot be told from it`);
  else if (others.length > 1 && !others.some(({ inSet }) => inSet)) sentences.push("it is clearly ahead of the others");
  sentences.push(aboutBaseline(ranking.find(({ name }) => name === BASELINE) ?? winner, winner.name));
  if (leaks.length > 0) {
    sentences.push(`this may be too good to be true, as ${quote(leaks[0])} alone nearly gives the target away`);
  }
  return sentences.map(sentence).join(" ");
}

/** Several kinds of model, ranked on the same folds, with the best one fitted to all rows. */
export class Leaderboard extends Result {
  /** The name of the model with the best score. */
  readonly best: string;
  /** Its cross-validated score. */
  readonly risk: number;
  /** The name of the loss. */
  readonly loss: string;
  /** The names of the models that cannot be told from the best, the best first. */
  readonly confidenceSet: readonly string[];
  /** The chance that the set holds the truly best model, and the level of the intervals. */
  readonly level: number;
  /** Whether some model is clearly better than ignoring the features. */
  readonly beatsBaseline: boolean;
  /** The outcome in plain words. */
  readonly verdict: string;
  /** Every model that was tried, the best first. */
  readonly candidates: readonly RankedModel[];
  /** Those that were not. */
  readonly skipped: readonly SkippedModel[];
  /** The best model, fitted to all rows. */
  readonly model: Model;
  readonly #parts: LeaderboardParts;

  /** @internal */
  constructor(parts: LeaderboardParts) {
    super({ warnings: parts.warnings });
    this.#parts = parts;
    this.candidates = parts.ranking.map(({ name, validation: { risk }, interval, inSet }) => (
      { name, risk, lower: interval?.lower, upper: interval?.upper, inSet }
    ));
    this.best = this.candidates[0].name;
    this.risk = this.candidates[0].risk;
    this.loss = parts.metric.name;
    this.confidenceSet = this.candidates.filter(({ inSet }) => inSet).map(({ name }) => name);
    this.level = parts.level;
    this.beatsBaseline = !this.confidenceSet.includes(BASELINE);
    this.verdict = verdictOf(parts);
    this.skipped = parts.skipped;
    this.model = parts.model;
  }

  /** One model's cross-validation, with its held-out predictions and curves. By default the best one's. */
  validation(name: string = this.best): CrossValidation {
    return this.#standing("validation", name).validation;
  }

  /** One model as a learner, with its preprocessing and tuning, for `fit`, `featureImportance` or `conformal`. */
  learner(name: string = this.best): Learner {
    return this.#standing("learner", name).learner;
  }

  #standing(method: string, name: string): Standing {
    const names = this.candidates.map((candidate) => candidate.name);
    checkValue(method, "name", name, is.oneOf(...names));
    return this.#parts.ranking[names.indexOf(name)];
  }

  /** One record per model, the best first. */
  override toRecords(): Row[] {
    return this.candidates.map(({ name, risk, lower = null, upper = null, inSet }) => ({
      name,
      risk,
      lower,
      upper,
      inSet,
    }));
  }

  /** Each model's score with its interval. Those that cannot be told from the best are marked. */
  override plot(): Chart {
    const { measure, splitsLabel, level } = this.#parts;
    const subtitle = `${splitsLabel}; ${formatPercent(level)} intervals`;
    return rankingChart({ title: this.#title(), subtitle }, measure, this.candidates, this.best);
  }

  #title(): string {
    return `Leaderboard for ${this.#parts.ranking[0].data.targetName}`;
  }

  /** @internal */
  protected override summary(): Summary {
    const { measure, splitsLabel, level, ranking } = this.#parts;
    const records = this.candidates.map(({ name, risk, lower, upper }, place) => ({
      model: name,
      [measure]: risk,
      [`${formatPercent(level)} interval`]: lower === undefined || upper === undefined
        ? null
        : `${formatNumber(lower)} to ${formatNumber(upper)}`,
      "against the best": standingOf(ranking[place], ranking),
    }));
    return {
      title: this.#title(),
      facts: {
        Data: counted(ranking[0].data.rowCount, "row"),
        Classes: this.model.classes && listSome(this.model.classes),
        Splits: splitsLabel,
      },
      tables: [{ records, highlight: 0 }],
      conclusion: this.verdict,
      notes: [...Map.groupBy(this.skipped, ({ reason }) => reason)].map(([reason, alike]) => {
        const cause = alike.length > 1 ? reason.replace(/^it /, "each ") : reason;
        return `Skipped ${inProse(alike.map(({ name }) => name))}, as ${cause}`;
      }),
    };
  }
}
