import type { Dataset } from "../../data/dataset.ts";
import type { Incremental, Learner } from "../../learners/learner.ts";
import { type Extra, placePredictions, type Predictions, predictRows } from "../../learners/predictions.ts";

/** Learners of a grid that learn the same thing from the same rows, and differ only in how they finish. */
export interface Track {
  readonly incremental: Incremental;
  /** Positions in the grid. */
  readonly members: number[];
}

export function tracksOf(learners: readonly Learner[]): Track[] {
  const tracks = new Map<string | number, Track>();
  learners.forEach(({ incremental }, i) => {
    const key = incremental!.sharedKey ?? i;
    if (!tracks.has(key)) tracks.set(key, { incremental: incremental!, members: [] });
    tracks.get(key)!.members.push(i);
  });
  return [...tracks.values()];
}

/** What a call of a user's function gave, unless it forgot to return its state or is asynchronous. */
export function checkedState(running: unknown, from: string): unknown {
  if (running !== undefined && !(running instanceof Promise)) return running;
  const given = running === undefined ? "nothing" : "a Promise";
  throw new TypeError(`Cannot go on learning: "${from}" returned ${given}; make it return the state, synchronously`);
}

/** A grid of learners, the data laid out fold by fold, and where their held-out predictions go. */
export interface Layout {
  readonly learners: readonly Learner[];
  readonly ordered: Dataset;
  /** The row of the user's data at each position of `ordered`. */
  readonly order: Int32Array;
  readonly starts: Int32Array;
  readonly extras: readonly Extra[];
  readonly predictions: readonly Predictions[];
}

export function foldError(fold: number, error: unknown): Error {
  const cause = error instanceof Error ? error.message : String(error);
  return new Error(`Cannot score fold ${fold + 1}: ${cause}`, { cause: error });
}

/** Predicts one fold with each learner of `track`, from what the track learned on the other folds. */
export function predictFold(layout: Layout, track: Track, running: unknown, fold: number): void {
  const from = layout.starts[fold];
  const to = layout.starts[fold + 1];
  const rows = layout.ordered.slice(from, to);
  try {
    for (const i of track.members) {
      const learner = layout.learners[i];
      const { incremental } = learner;
      const state = incremental!.finish ? incremental!.finish(running) : running;
      placePredictions(
        layout.predictions[i],
        layout.order.subarray(from, to),
        predictRows(learner, state, rows, layout.extras),
      );
    }
  } catch (error) {
    throw foldError(fold, error);
  }
}
