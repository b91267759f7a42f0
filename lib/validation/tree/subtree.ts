import { placePredictions } from "../../learners/predictions.ts";
import type { KernelWalk } from "../../learners/shortcuts.ts";
import type { Job } from "../../runtime/job.ts";
import { checkedState, foldError, type Layout, predictFold, type Track, tracksOf } from "./tracks.ts";

/** A walk, cut into 2^`depth` subtrees for as many threads. */
export interface Walk extends Layout {
  readonly reshuffle: boolean;
  readonly depth: number;
}

/** Where the folds `from` to `to` − 1 divide. */
export function middleFold(from: number, to: number): number {
  return from + to + 1 >>> 1;
}

function copyState({ incremental }: Track, running: unknown): unknown {
  if (incremental.clone) return checkedState(incremental.clone(running), "clone");
  const copy = structuredClone(running);
  if (running === null || Object.getPrototypeOf(copy) === Object.getPrototypeOf(running)) return copy;
  throw new TypeError(`Cannot copy the learner's state, as it is an instance of a class: give it a "clone" function`);
}

class Walker {
  readonly #walk: Walk;
  readonly #job: Job;
  readonly #tracks: Track[];
  readonly #kernel?: KernelWalk<unknown>;
  #span: [number, number] = [0, 1];

  constructor(walk: Walk, job: Job) {
    this.#walk = walk;
    this.#job = job;
    this.#tracks = tracksOf(walk.learners);
    const { kernel } = this.#tracks[0].incremental;
    if (this.#tracks.every((track) => track.incremental.kernel === kernel)) this.#kernel = kernel;
  }

  /** Goes down to subtree `index`, learning the other side at each fork, and walks it. */
  async run(index: number): Promise<void> {
    const { ordered, starts, depth } = this.#walk;
    let states = this.#tracks.map(({ incremental }) => checkedState(incremental.init(ordered), "init"));
    let from = 0;
    let to = starts.length - 1;
    for (let level = depth - 1; level >= 0; level--) {
      const middle = middleFold(from, to);
      const goesRight = index >> level & 1;
      states = goesRight ? this.#learn(states, from, middle) : this.#learn(states, middle, to);
      [from, to] = goesRight ? [middle, to] : [from, middle];
    }
    this.#span = [from, to];
    await this.#visit(states, from, to);
  }

  #learn(states: unknown[], from: number, to: number): unknown[] {
    const { ordered, starts, reshuffle } = this.#walk;
    let rows = ordered.slice(starts[from], starts[to]);
    if (reshuffle && rows.rowCount > 1) {
      rows = rows.subset(this.#job.random("update", from, to).permutation(rows.rowCount));
    }
    if (!this.#kernel) {
      return this.#tracks.map(({ incremental }, i) => checkedState(incremental.update(states[i], rows), "update"));
    }
    this.#kernel.update(states, rows);
    return states;
  }

  /** `states` have learned every fold outside `from` to `to` − 1. */
  async #visit(states: unknown[], from: number, to: number): Promise<void> {
    await this.#job.checkpoint();
    if (this.#walkInKernel(states, from, to)) return;
    if (to - from === 1) {
      this.#tracks.forEach((track, i) => predictFold(this.#walk, track, states[i], from));
      return this.#reached(to);
    }
    const middle = middleFold(from, to);
    const undos = this.#tracks.map(({ incremental }, i) => incremental.save?.(states[i]));
    const copies = this.#tracks.map((track, i) => undos[i] ? states[i] : copyState(track, states[i]));
    await this.#visit(this.#learn(copies, middle, to), from, middle);
    for (const undo of undos) undo?.();
    await this.#visit(this.#learn(states, from, middle), middle, to);
  }

  #walkInKernel(states: unknown[], from: number, to: number): boolean {
    const { ordered, order, starts, reshuffle, extras, predictions } = this.#walk;
    const first = starts[from];
    if (!this.#kernel || reshuffle || extras.length || starts[to] - first > this.#kernel.maxRows(states, ordered)) {
      return false;
    }
    const folds = starts.slice(from, to + 1);
    for (let i = 0; i < folds.length; i++) folds[i] -= first;
    this.#kernel.walk(states, ordered.slice(first, starts[to]), folds).forEach((values, i) => {
      const bad = values.findIndex((value) => !Number.isFinite(value));
      if (bad >= 0) {
        const fold = from + folds.findLastIndex((start) => start <= bad);
        throw foldError(fold, `the learner diverged to ${values[bad]}; standardize the features or take smaller steps`);
      }
      placePredictions(predictions[i], order.subarray(first, starts[to]), { values });
    });
    this.#reached(to);
    return true;
  }

  #reached(fold: number): void {
    this.#job.progress(fold - this.#span[0], this.#span[1] - this.#span[0]);
  }
}

export function walkSubtree(walk: Walk, index: number, job: Job): Promise<void> {
  return new Walker(walk, job).run(index);
}
