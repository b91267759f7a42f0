import type { Dataset } from "../../data/dataset.ts";
import { predictEach } from "../../learners/fit_each.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import type { Extra, Predictions } from "../../learners/predictions.ts";
import type { IncrementalFit } from "../../learners/shortcuts.ts";
import { watchTargets } from "../../learners/target_reads.ts";
import { traitsOf } from "../../learners/traits.ts";
import type { Job } from "../../runtime/job.ts";
import { partitionsOf, type SplitPlan } from "../splitter.ts";

/** What a call of a user's function gave, unless it forgot to return its state or is asynchronous. */
export function checkedState(running: unknown, from: string): unknown {
  if (running !== undefined && !(running instanceof Promise)) return running;
  const given = running === undefined ? "nothing" : "a Promise";
  throw new TypeError(`Cannot go on learning: "${from}" returned ${given}; make it return the state, synchronously`);
}

export function foldError(fold: number, error: unknown): Error {
  const cause = error instanceof Error ? error.message : String(error);
  return new Error(`Cannot score fold ${fold + 1}: ${cause}`, { cause: error });
}

/** Runs one fold's work, and names the fold if it fails. */
export function inFold<Value>(fold: number, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    throw foldError(fold, error);
  }
}

/** Why a learner cannot learn in pieces, if it cannot. */
export function updateObstacle(learner: Learner): string | undefined {
  if (traitsOf(learner).incremental) return undefined;
  return `${
    nameOf(learner)
  } cannot learn in pieces, as it has no "incremental" member with "init" and "update" functions`;
}

/** Why splits are not folds, if they are not. */
export function foldsObstacle(plan: SplitPlan): string | undefined {
  return partitionsOf(plan) ? undefined : "that needs folds that test every row once";
}

/** How a learner that was checked to do so learns in pieces. */
export function incrementalOf(learner: Learner): IncrementalFit {
  return traitsOf(learner).incremental!;
}

/** Learners with the same key learn the same thing from the same rows, and differ only in how they finish. */
export function updateKey(learner: Learner, position: number): string | number {
  return incrementalOf(learner).sharedKey ?? position;
}

/** The state that `predict` takes, from what has been learned. */
export function finishedState(learner: Learner, running: unknown): unknown {
  const { finish } = incrementalOf(learner);
  return finish ? finish(running) : running;
}

/** Whether any of these finished states has fewer digits than the learner's `fit` would give. */
export function anyLostDigits(learner: Learner, states: readonly unknown[]): boolean {
  const { lostDigits } = incrementalOf(learner);
  return lostDigits !== undefined && states.some(lostDigits);
}

/** Predicts held-out rows. In the first fold, it warns of a user's code that reads their targets. */
export function predictFold(
  learners: readonly Learner[],
  states: readonly unknown[],
  rows: Dataset,
  { fold, extras }: { readonly fold: number; readonly extras: readonly Extra[] },
  job: Job,
): Predictions[] {
  const predict = (): Predictions[] => predictEach(learners, states, rows, extras);
  return fold === 0 ? watchTargets(rows, job, predict) : predict();
}
