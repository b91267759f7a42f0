import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import type { Model } from "../../learners/model.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { checkMaker, gridPointOf } from "../settings_grid.ts";
import { defaultSettings, startingPoint, withDefaultLambdas } from "./default_grid.ts";
import {
  candidatesOf,
  type Grid,
  GRID_RULE,
  type LearnerMaker,
  type ModelOfGrid,
  type SettingsOf,
  type UntypedSettings,
} from "./grid.ts";
import { checkSimplest, checkSplitOptions, CHOICE_RULES, type ChoiceOptions, search } from "./search.ts";
import { Tuning } from "./tuning.ts";
import { fitWinner } from "./winner.ts";

/** What to search, and how to choose. */
export interface SearchOptions<Settings = Record<string, unknown>> extends ChoiceOptions {
  /** Values or spans for each setting, or a list of settings. By default, the learner's own grid for the data. */
  readonly grid?: Grid<Settings>;
  /** Tries only this many candidates, drawn at random from the grid. */
  readonly trials?: number;
}

/** Options of {@linkcode tune}. */
export interface TuneOptions<Settings = Record<string, unknown>> extends SearchOptions<Settings>, SharedOptions {}

export const SEARCH_RULES: Rules<SearchOptions> = { grid: GRID_RULE, trials: is.integer(1), ...CHOICE_RULES };

/**
 * Cross-validates every setting of a grid on the same splits, chooses one, and fits it to all rows. Candidates share
 * their work: one neighbour search, one decomposition, one tree walk or one lasso path serves the whole grid.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, ridge, tune } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6], [1.2, 1.9, 3.1, 4.2, 4.8, 6.1]);
 * const search = await tune(ridge, data, { grid: { lambda: [0.1, 10, 1000] }, folds: "loo" });
 * assert.deepEqual(search.best, { lambda: 0.1 });
 * assert.equal(search.method, "closed-form");
 * ```
 * @param makeLearner Makes a learner from settings: `ridge` itself, or a function of your own.
 * @param data The rows to split.
 * @param options The grid, the splits, the loss and the rule of choice.
 * @returns The chosen settings and model, their corrected risk, and the risk of every candidate.
 */
export function tune<
  const Given extends object,
  Usual extends Model,
  General extends Model,
  Settings = SettingsOf<Given>,
>(
  makeLearner: LearnerMaker<Settings, Usual, General>,
  data: Dataset,
  options: TuneOptions<NoInfer<NonNullable<Settings>>> & { readonly grid: Given },
): Promise<Tuning<NonNullable<Settings>, ModelOfGrid<Given, Usual, General>>>;
/**
 * The same, on the learner's default grid if none is given.
 *
 * @param makeLearner Makes a learner from settings.
 * @param data The rows to split.
 * @param options The splits, the loss and the rule of choice.
 * @returns The chosen settings and model, their corrected risk, and the risk of every candidate.
 */
export function tune<Settings = UntypedSettings, Fitted extends Model = Model>(
  makeLearner: LearnerMaker<Settings, Fitted>,
  data: Dataset,
  options?: TuneOptions<NoInfer<NonNullable<Settings>>>,
): Promise<Tuning<NonNullable<Settings>, Fitted>>;
export function tune(
  makeLearner: (settings: never) => Learner,
  data: Dataset,
  options: TuneOptions = {},
): Promise<Tuning> {
  return runJob("tune", options, SEARCH_RULES, async (job) => {
    checkMaker("tune", makeLearner);
    checkSplitOptions("tune", options);
    const { grid, trials } = options;
    const listed = grid
      ? candidatesOf(grid, trials, job.random("trials"))
      : await defaultSettings(startingPoint("tune", makeLearner), data, trials, job);
    const given = listed.map((settings) => gridPointOf("tune", makeLearner, settings));
    const points = await withDefaultLambdas(makeLearner, given, data, job);
    checkSimplest(points.map(({ settings }) => settings), options);
    const { tried, ...outcome } = await search(points, data, { ...options, keepsRivals: true }, job);
    const { model, paths } = await fitWinner(outcome, tried, job);
    return new Tuning(outcome, model, job.warnings, paths);
  });
}
