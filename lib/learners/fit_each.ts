import type { Dataset } from "../data/dataset.ts";
import type { Job } from "../runtime/job.ts";
import { recipeOf } from "../runtime/portable.ts";
import type { Learner } from "./learner.ts";
import { type Extra, type Predictions, predictRows } from "./predictions.ts";

/** The positions of the learners that can be fitted together. A copy made by spreading may have another `fit`. */
export function fitGroups(learners: readonly Learner[]): number[][] {
  return [...Map.groupBy(learners.keys(), (i) => recipeOf(learners[i]) && learners[i].fitAll || i).values()];
}

/** Fits each learner to `data`, sharing the work where they can. */
export async function fitEach(learners: readonly Learner[], data: Dataset, job: Job): Promise<unknown[]> {
  const states = new Array<unknown>(learners.length);
  for (const members of fitGroups(learners)) {
    const first = learners[members[0]];
    const fitted = members.length > 1
      ? await first.fitAll!(members.map((i) => learners[i]), data, job)
      : [await first.fit(data, job)];
    members.forEach((i, place) => states[i] = fitted[place]);
  }
  return states;
}

/** What each learner predicts for `data`, from the states that {@linkcode fitEach} gave. */
export function predictEach(
  learners: readonly Learner[],
  states: readonly unknown[],
  data: Dataset,
  extras: readonly Extra[],
): Predictions[] {
  const { predictAll } = learners[0];
  const together = learners.length > 1 && fitGroups(learners).length === 1 &&
    learners.every((one) => one.predictAll === predictAll);
  return together && predictAll?.(learners, states, data, extras) ||
    learners.map((one, i) => predictRows(one, states[i], data, extras));
}
