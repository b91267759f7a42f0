import { encodeLabels, type Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Summary } from "../../display/summary.ts";
import type { Learner } from "../../learners/learner.ts";
import { Model, modelOf, type ModelParts } from "../../learners/model.ts";
import { describeLearner } from "../../learners/prepare.ts";
import { delegating } from "../../learners/wrapping.ts";
import { checkOptions, isList } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import { type AnySettings, candidatesOf, type Grid } from "./grid.ts";
import { checkMaker, type ChoiceOptions, type Entrant, entrantsOf, search } from "./search.ts";
import { SEARCH_RULES, type SearchOptions } from "./tune.ts";

interface TunedState extends Entrant {
  readonly state: unknown;
}

/** What a `tuned` learner chose and fitted. */
export class TunedModel<Prediction extends Label = Label> extends Model<Prediction> {
  /** The chosen settings. */
  readonly best: Readonly<Record<string, unknown>>;
  /** The chosen learner's own model, with its coefficients if it has any. */
  readonly chosen: Model;

  /** @internal */
  constructor(parts: ModelParts<TunedState>) {
    super(parts);
    this.best = parts.state.settings;
    this.chosen = modelOf({ ...parts, learner: parts.state.learner, state: parts.state.state });
  }

  /** @internal */
  protected override summary(): Summary {
    const { title, facts } = super.summary();
    return { title, facts: { ...facts, Chosen: describeLearner(this.chosen.parts.learner) } };
  }
}

/** Groups the copies of each row that a bootstrap drew, so that no inner split tests a row that it has learned. */
function withCopiesGrouped(data: Dataset): Dataset {
  const { origins = data.storedRows } = data.parts;
  if (data.groups || !origins) return data;
  const { codes, levels } = encodeLabels(origins);
  return levels.length < data.rowCount ? data.with({ groups: codes, groupLabels: levels }) : data;
}

/** The learner that chooses among `entrants`. It holds no function of the user's, so it travels and saves. */
export function tunedAmong(entrants: readonly Entrant[], options: ChoiceOptions): Learner<unknown, TunedModel> {
  const learners = entrants.map(({ learner }) => learner);
  const names = new Set(learners.map(({ name }) => name ?? "learner"));
  return portable<Learner<TunedState, TunedModel>>(import.meta.url, tunedAmong, [entrants, options], {
    name: `tuned ${[...names].join(" or ")}`,
    settings: { candidates: entrants.length },
    ...delegating(learners, ({ learner, state }: TunedState, data: Dataset) => ({ learner, state, data })),
    async fit(rows, job) {
      const { learner, data, chosen, verdict } = await search(entrants, withCopiesGrouped(rows), options, job);
      return {
        settings: entrants[chosen].settings,
        learner,
        state: verdict.fitted?.() ??
          await learner.fit(data.with({ groups: rows.groups, groupLabels: rows.groupLabels }), job),
      };
    },
    squaredNorm: learners.every(({ squaredNorm }) => squaredNorm)
      ? ({ learner, state }) => learner.squaredNorm!(state)
      : undefined,
    model: (parts) => new TunedModel(parts),
  });
}

/**
 * A learner that tunes itself on whatever rows it is fitted to, so cross-validating it is nested cross-validation.
 * A dataset's groups stay whole in the inner splits too, and so do the copies of a row in a bootstrap sample.
 * With `trials`, every fit tries the same random candidates.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { crossValidate, Dataset, ridge, tuned } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 30 }, (_, i) => Math.sin(i));
 * const learner = tuned(ridge, { grid: { lambda: [0.01, 1, 100] }, folds: "loo" });
 * assert((await crossValidate(learner, Dataset.fromArrays(x, x), { folds: 5 })).risk < 1e-4);
 * ```
 * @param makeLearner Makes a learner from settings.
 * @param options As in `tune`, but the grid must be given.
 * @returns A learner.
 */
export function tuned<Settings>(
  makeLearner: (settings: Settings) => Learner,
  options: SearchOptions<NoInfer<NonNullable<Settings>>>,
): Learner<unknown, TunedModel> {
  checkMaker("tuned", makeLearner);
  checkOptions("tuned", options === undefined ? {} : options as SearchOptions, SEARCH_RULES);
  const { grid, trials, ...choice } = options ?? {};
  if (!grid) {
    throw new TypeError(`Cannot make a tuned learner without a "grid": give one, such as { lambda: [0.1, 1] }`);
  }
  if (isList(choice.folds)) {
    throw new TypeError(`Cannot use fold labels in tuned: its rows differ from fit to fit; give a count or a splitter`);
  }
  const settings = candidatesOf(grid as Grid<AnySettings>, trials);
  return tunedAmong(entrantsOf("tuned", makeLearner, settings, choice), choice);
}
