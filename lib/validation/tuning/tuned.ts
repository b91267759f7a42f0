import { encodeLabels, type Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Summary } from "../../display/summary.ts";
import { describeLearner } from "../../learners/describe.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import { Model, modelOf, type ModelParts, type PredictionOf } from "../../learners/model.ts";
import { traitsOf } from "../../learners/traits.ts";
import { type FittedInner, predictThrough, wrap } from "../../learners/wrapping.ts";
import { register } from "../../runtime/built_ins.ts";
import type { Job } from "../../runtime/job.ts";
import { checkOptions, isList } from "../../runtime/options.ts";
import { isPortable } from "../../runtime/portable.ts";
import { checkMaker, type GridPoint, gridPointOf } from "../settings_grid.ts";
import { laterHalfSplits } from "../splitters/time_series.ts";
import { addedSettings, defaultSettings, lacksLambda, learnerAt, startingPoint } from "./default_grid.ts";
import {
  type AnySettings,
  candidatesOf,
  type LearnerMaker,
  type ModelOfGrid,
  type SettingsOf,
  type UntypedSettings,
} from "./grid.ts";
import { checkSimplest, checkSplitOptions, type ChoiceOptions, search } from "./search.ts";
import { SEARCH_RULES, type SearchOptions } from "./tune.ts";

/** The user's code cannot be saved, so settings or a learner that hold some are known by their position in the grid. */
interface TunedState {
  readonly settings: AnySettings | number;
  /** Beside a position, what a default grid added to those settings. */
  readonly added?: AnySettings;
  /** The winner as it was prepared. A position may be that of a point which `settings` complete. */
  readonly learner: Learner | number;
  readonly state: unknown;
}

/** What a `tuned` learner chose and fitted. */
export class TunedModel<Prediction extends Label = Label, Chosen extends Model = Model> extends Model<Prediction> {
  /** The chosen settings. */
  readonly best: Readonly<Record<string, unknown>>;
  /** The chosen learner's own model, with its coefficients if it has any. */
  readonly chosen: Chosen;

  /** @internal */
  constructor(parts: ModelParts<TunedState>, best: AnySettings, chosen: FittedInner) {
    super(parts);
    this.best = best;
    this.chosen = modelOf({ ...parts, ...chosen }) as Chosen;
  }

  /** @internal */
  protected override summary(): Summary {
    const { title, facts } = super.summary();
    return { title, facts: { ...facts, Chosen: describeLearner(this.chosen.parts.learner) } };
  }
}

/** A learner whose model holds a `Chosen` one. */
export type TunedLearner<Chosen extends Model> = Learner<unknown, TunedModel<PredictionOf<Chosen>, Chosen>>;

/** Groups the copies of each row that a bootstrap drew, so that no inner split tests a row that it has learned. */
export function withCopiesGrouped(data: Dataset): Dataset {
  if (data.groups || !data.storedRows && !data.parts.sourceRows) return data;
  const { codes, levels } = encodeLabels(data.sourceRows);
  return levels.length < data.rowCount ? data.with({ groups: codes, groupLabels: levels }) : data;
}

/** On rows that have a time, a count of folds means test periods. Splits and routes that were named stay as they are. */
export function inTimeOrder(options: ChoiceOptions, data: Dataset): ChoiceOptions {
  const { folds, p, method = "auto" } = options;
  const isCount = folds === undefined || typeof folds === "number";
  if (!data.time || !isCount || p || method !== "auto" && method !== "refit") return options;
  return { ...options, folds: laterHalfSplits(data, folds) ?? folds };
}

/** A candidate of one fit, and the position of the point that it came from. */
interface Entry extends GridPoint {
  readonly origin: number;
}

/** The candidates for `rows`. These are the training rows, so what is taken from them is no leak to warn of. */
async function entriesOf(
  points: readonly GridPoint[],
  rows: Dataset,
  trials: number | undefined,
  job: Job,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const [origin, point] of points.entries()) {
    if (!point.fixed) entries.push({ ...point, origin });
    else {
      const all = await defaultSettings(point, rows, trials, job.with({ seed: 0 }));
      entries.push(...all.map((settings) => ({ settings, learner: learnerAt(point, settings), origin })));
    }
  }
  return entries.map((entry) => ({
    ...entry,
    learner: traitsOf(entry.learner).settle?.(rows).learner ?? entry.learner,
  }));
}

/** The learner that chooses among `points`. It holds no function of the user's, so it travels and saves. */
function tunedAmong(
  points: readonly GridPoint[],
  options: ChoiceOptions & { readonly trials?: number },
): Learner<unknown, TunedModel> {
  const learners = points.map(({ learner }) => learner);
  const names = new Set(learners.map(({ name }) => name ?? "learner"));
  const settingsOf = ({ settings, added }: TunedState): AnySettings =>
    typeof settings === "number" ? { ...points[settings].settings, ...added } : settings;
  const unwrap = (fitted: TunedState): FittedInner => {
    const { learner, state } = fitted;
    if (typeof learner !== "number") return { learner, state };
    return {
      learner: points[learner].fixed ? learnerAt(points[learner], settingsOf(fitted)) : learners[learner],
      state,
    };
  };
  return wrap<undefined, TunedState, TunedModel>({
    id: "tunedAmong",
    args: [points, options],
    name: `tuned ${[...names].join(" or ")}`,
    shown: points.some(({ fixed }) => fixed) ? {} : { candidates: points.length },
    inner: learners,
    settings: undefined,
    members: {
      ...predictThrough(learners, unwrap),
      async fit(rows, job) {
        const entries = await entriesOf(points, rows, options.trials, job);
        checkSimplest(entries.map(({ settings }) => settings), options);
        const grouped = withCopiesGrouped(rows);
        const { learner, data, chosen, found } = await search(entries, grouped, inTimeOrder(options, grouped), job);
        const { settings, origin } = entries[chosen];
        const isRemade = learner === learners[origin] || points[origin].fixed;
        // The search may have dropped absent classes, and predictions must keep the caller's codes.
        const coded = rows.classes ? rows : rows.with({ y: data.y, coding: data.coding });
        return {
          ...isPortable(settings) ? { settings } : { settings: origin, added: addedSettings(points[origin], settings) },
          learner: isRemade && !isPortable(learner) ? origin : learner,
          state: found.fitted?.() ?? await learner.fit(coded, job),
        };
      },
      choiceOf: settingsOf,
      model: (parts) => new TunedModel(parts, settingsOf(parts.state), unwrap(parts.state)),
    },
  });
}

register(import.meta.url, { tunedAmong });

function pointOfDefaultGrid(makeLearner: (settings: never) => Learner): GridPoint {
  const point = startingPoint("tuned", makeLearner);
  const { defaultGrid, withSettings } = traitsOf(point.learner);
  if (defaultGrid && withSettings) return point;
  throw new TypeError(
    `Cannot make a tuned learner without a "grid", as ${nameOf(point.learner)} has none of its own: ` +
      "give one, such as { lambda: [0.1, 1] }",
  );
}

/**
 * A learner that tunes itself on whatever rows it is fitted to, so cross-validating it is nested cross-validation.
 * A dataset's groups stay whole in the inner splits too, and so do the copies of a row in a bootstrap sample.
 * Within `timeSeriesSplits`, or on data that have a `time`, a count of `folds` means test periods, five by default.
 * Without a `grid`, each fit takes the learner's default one for its own rows. With `trials`, every fit tries the same
 * random candidates.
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
 * @param options As in `tune`.
 * @returns A learner.
 */
export function tuned<
  const Given extends object,
  Usual extends Model,
  General extends Model,
  Settings = SettingsOf<Given>,
>(
  makeLearner: LearnerMaker<Settings, Usual, General>,
  options: SearchOptions<NoInfer<NonNullable<Settings>>> & { readonly grid: Given },
): TunedLearner<ModelOfGrid<Given, Usual, General>>;
/**
 * The same, on the learner's default grid if none is given.
 *
 * @param makeLearner Makes a learner from settings.
 * @param options As in `tune`.
 * @returns A learner.
 */
export function tuned<Settings = UntypedSettings, Chosen extends Model = Model>(
  makeLearner: LearnerMaker<Settings, Chosen>,
  options?: SearchOptions<NoInfer<NonNullable<Settings>>>,
): TunedLearner<Chosen>;
export function tuned(makeLearner: (settings: never) => Learner, options: SearchOptions = {}): Learner {
  checkMaker("tuned", makeLearner);
  checkOptions("tuned", options, SEARCH_RULES);
  const { grid, trials, ...choice } = options;
  if (isList(choice.folds)) {
    throw new TypeError(`Cannot use fold labels in tuned: its rows differ from fit to fit; give a count or a splitter`);
  }
  checkSplitOptions("tuned", choice);
  if (!grid) return tunedAmong([pointOfDefaultGrid(makeLearner)], { ...choice, trials });

  const listed = candidatesOf(grid, trials).map((settings) => gridPointOf("tuned", makeLearner, settings));
  const points = listed.map((point) => lacksLambda(makeLearner, point) ? { ...point, fixed: [] } : point);
  checkSimplest(points.map(({ settings, fixed }) => fixed ? { ...settings, lambda: 0 } : settings), choice);
  return tunedAmong(points, choice);
}
