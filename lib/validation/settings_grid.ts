import type { Dataset } from "../data/dataset.ts";
import type { Row } from "../display/format.ts";
import type { Learner } from "../learners/learner.ts";
import { describeSetting, prepare } from "../learners/prepare.ts";
import type { Job } from "../runtime/job.ts";
import { quote } from "../runtime/text.ts";
import { type AnySettings, candidatesOf, type Grid } from "./tuning/grid.ts";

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
  const settings = candidatesOf(grid as Grid<AnySettings>, undefined, job.random("trials")) as Settings[];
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
