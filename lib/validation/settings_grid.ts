import type { Dataset } from "../data/dataset.ts";
import { counted, quote, type Row } from "../display/format.ts";
import type { Learner } from "../learners/learner.ts";
import { describeSetting, prepare } from "../learners/prepare.ts";
import type { Job } from "../runtime/job.ts";
import { is, isList, type Rule } from "../runtime/options.ts";

/** The values to try for each setting. Every combination is tried, the last setting changing fastest. */
export type Grid<Settings> = { readonly [Name in keyof Settings]?: ArrayLike<Settings[Name]> };

export const GRID_RULE: Rule = is.rule(
  "an object with a non-empty list of values for each setting, such as { k: [1, 3, 5] }",
  (value) =>
    is.object.accepts(value) && Object.values(value as object).every((list) => isList(list) && list.length > 0),
);

const MOST_CANDIDATES = 100_000;

export function expandGrid<Settings>(grid: Grid<Settings>): Settings[] {
  const lists = Object.entries(grid) as [string, ArrayLike<unknown>][];
  const count = lists.reduce((product, [, values]) => product * values.length, 1);
  if (count > MOST_CANDIDATES) {
    throw new RangeError(`Cannot try ${counted(count, "combination")} of settings: use a smaller "grid"`);
  }
  return lists.reduce<object[]>(
    (partial, [name, values]) =>
      partial.flatMap((settings) => Array.from(values, (value) => ({ ...settings, [name]: value }))),
    [{}],
  ) as Settings[];
}

/** A prepared learner for each point of a grid, and the data as they take it. */
export function prepareGrid<Settings>(
  verb: string,
  makeLearner: (settings: Settings) => Learner,
  grid: Grid<Settings>,
  data: Dataset,
  job: Job,
): { settings: Settings[]; learners: Learner[]; data: Dataset } {
  if (typeof makeLearner !== "function") {
    throw new TypeError(
      `Cannot search a grid with ${quote(makeLearner)}: give ${verb} the function that makes the learner, uncalled`,
    );
  }
  const settings = expandGrid(grid);
  const learners = settings.map((point) => {
    const ready = prepare(verb, makeLearner(point), data, job);
    data = ready.data;
    return ready.learner;
  });
  return { settings, learners, data };
}

/** Settings as the cells of a table. */
export function settingsRow(settings: unknown): Row {
  const plain = (value: unknown): boolean => ["number", "string", "boolean"].includes(typeof value);
  return Object.fromEntries(
    Object.entries(settings as object).map(([name, value]) => [name, plain(value) ? value : describeSetting(value)]),
  );
}

/** Such as `k = 5`. */
export function describeSettings(settings: unknown): string {
  return Object.entries(settings as object).map(([name, value]) => `${name} = ${describeSetting(value)}`).join(", ");
}
