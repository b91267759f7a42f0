import { type Dataset, withoutZeroWeights } from "../data/dataset.ts";
import { mapGroups } from "../runtime/groups.ts";
import type { Job } from "../runtime/job.ts";
import type { Learner } from "./learner.ts";
import { type Extra, type Predictions, predictRows } from "./predictions.ts";
import { shareShortcut, traitsOf } from "./traits.ts";

/** Learners with the same key can be fitted together. */
export function fitKey(learner: Learner, position: number): unknown {
  return traitsOf(learner).fitAll ?? position;
}

/** Fits each learner to `data`, sharing the work where they can. */
export async function fitEach(learners: readonly Learner[], data: Dataset, job: Job): Promise<unknown[]> {
  if (learners.length === 1) return [await learners[0].fit(data, job)];
  return await mapGroups(learners, fitKey, (group) => {
    if (group.length === 1) return fitEach(group, data, job);
    return shareShortcut(group, ({ fitAll }) => fitAll, (fitAll, grid) => fitAll(grid, withoutZeroWeights(data), job));
  });
}

/** A state that is only to predict, which for some learners is much cheaper than a whole one. */
export async function fitToPredict(learner: Learner, data: Dataset, job: Job): Promise<unknown> {
  const traits = traitsOf(learner);
  return await traits.fitToPredict?.(traits.settings, withoutZeroWeights(data), job) ?? await learner.fit(data, job);
}

/** As {@linkcode fitEach} for learners that differ only in their rounds, going on from the state of an `earlier` one. */
export function resumeEach(
  learners: readonly Learner[],
  earlier: unknown,
  data: Dataset,
  job: Job,
): Promise<unknown[]> {
  return shareShortcut(
    learners,
    ({ rounds }) => rounds?.resume,
    (resume, grid) => resume(grid, withoutZeroWeights(data), job, earlier),
  );
}

/** What each learner predicts for `data`, from the states that {@linkcode fitEach} gave. */
export function predictEach(
  learners: readonly Learner[],
  states: readonly unknown[],
  data: Dataset,
  extras: readonly Extra[],
): Predictions[] {
  const traits = learners.length > 1 ? learners.map(traitsOf) : [];
  const { fitAll, predictAll } = traits[0] ?? {};
  if (fitAll && predictAll && traits.every((one) => one.fitAll === fitAll && one.predictAll === predictAll)) {
    return predictAll(traits.map(({ settings }) => settings), states, data, extras);
  }
  return learners.map((learner, i) => predictRows(learner, states[i], data, extras));
}
