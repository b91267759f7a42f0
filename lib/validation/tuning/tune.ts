import type { Dataset } from "../../data/dataset.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import type { Model } from "../../learners/model.ts";
import { prepareData } from "../../learners/prepare.ts";
import { traitsOf } from "../../learners/traits.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { checkMaker } from "../settings_grid.ts";
import { type AnySettings, candidatesOf, type Grid, GRID_RULE } from "./grid.ts";
import { withDefaultLambdas } from "./open_lambda.ts";
import { checkSimplest, CHOICE_RULES, type ChoiceOptions, gridPointsOf, search } from "./search.ts";
import { Tuning } from "./tuning.ts";
import { fitWinner } from "./winner.ts";

/** What to search, and how to choose. */
export interface SearchOptions<Settings = Record<string, unknown>> extends ChoiceOptions {
  /** Values or spans for each setting, or a list of settings. Ridge, the lasso and others have a default grid. */
  readonly grid?: Grid<Settings>;
  /** Tries only this many candidates, drawn at random from the grid. */
  readonly trials?: number;
}

/** Options of {@linkcode tune}. */
export interface TuneOptions<Settings = Record<string, unknown>> extends SearchOptions<Settings>, SharedOptions {}

export const SEARCH_RULES: Rules<SearchOptions> = { grid: GRID_RULE, trials: is.integer(1), ...CHOICE_RULES };

/** The grid that `learner` suggests for `data`, or else only its default settings. */
async function defaultGrid(learner: Learner, data: Dataset, job: Job): Promise<Grid<AnySettings>> {
  const ready = prepareData("tune", learner, data, job);
  const grid = await traitsOf(learner).defaultGrid?.(ready, job);
  if (grid) return grid;
  job.warn(`Only the default settings were tried, as ${nameOf(learner)} suggests no others; give a "grid"`);
  return [{}];
}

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
export function tune<Settings, Fitted extends Model>(
  makeLearner: (settings: Settings) => Learner<unknown, Fitted>,
  data: Dataset,
  options: TuneOptions<NoInfer<NonNullable<Settings>>> = {},
): Promise<Tuning<NonNullable<Settings>, Fitted>> {
  return runJob("tune", options as TuneOptions, SEARCH_RULES, async (job) => {
    checkMaker("tune", makeLearner);
    const grid = options.grid as Grid<AnySettings> ?? await defaultGrid(makeLearner({} as Settings), data, job);
    const listed = candidatesOf(grid, options.trials, job.random("trials"));
    const given = gridPointsOf("tune", makeLearner, listed, { ...options, oneStandardError: undefined });
    const points = await withDefaultLambdas(makeLearner, given, data, job);
    checkSimplest(points.map(({ settings }) => settings), options);
    const { tried, ...outcome } = await search(points, data, { ...options, keepsRivals: true }, job);
    const { model, paths } = await fitWinner(outcome, tried, job);
    return new Tuning<NonNullable<Settings>, Fitted>(outcome, model as Fitted, job.warnings, paths);
  });
}
