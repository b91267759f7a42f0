import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { type Extra, placePredictions, type Predictions } from "../../learners/predictions.ts";
import type { IncrementalFit, KernelWalk } from "../../learners/shortcuts.ts";
import type { Job } from "../../runtime/job.ts";
import type { Task } from "../../runtime/parallel.ts";
import {
  anyLostDigits,
  checkedState,
  finishedState,
  foldError,
  incrementalOf,
  inFold,
  predictFold,
  updateKey,
} from "./folds.ts";

/** A grid of learners, the data laid out fold by fold, and where their held-out predictions go. */
export interface Walk {
  readonly learners: readonly Learner[];
  readonly ordered: Dataset;
  /** The test at each position of `ordered`. */
  readonly order: Int32Array;
  readonly starts: Int32Array;
  readonly extras: readonly Extra[];
  readonly predictions: readonly Predictions[];
  /** Set to 1 for each learner that loses digits in some fold. */
  readonly lostDigits: Float64Array;
  readonly reshuffle: boolean;
  /** The walk is cut into 2^`depth` subtrees, for as many threads. */
  readonly depth: number;
}

/** Learners of a grid that share one running state. */
interface SharedFit {
  readonly incremental: IncrementalFit;
  /** Positions in the grid. */
  readonly members: readonly number[];
}

/** Where the folds `from` to `to` − 1 divide. */
export function middleFold(from: number, to: number): number {
  return from + to + 1 >>> 1;
}

export function copyState(incremental: IncrementalFit, running: unknown): unknown {
  if (incremental.clone) return checkedState(incremental.clone(running), "clone");
  const copy = structuredClone(running);
  if (running === null || Object.getPrototypeOf(copy) === Object.getPrototypeOf(running)) return copy;
  throw new TypeError(`Cannot copy the learner's state, as it is an instance of a class: give it a "clone" function`);
}

class Walker {
  readonly #walk: Walk;
  readonly #job: Job;
  readonly #fits: SharedFit[];
  readonly #kernel?: KernelWalk<unknown>;
  #foldCount = 0;
  #foldsDone = 0;
  /** The kernel takes the folds from the last to the first, so this ends as the error of the first that fails. */
  #failure?: { readonly error: unknown };

  constructor(walk: Walk, job: Job) {
    this.#walk = walk;
    this.#job = job;
    const { learners } = walk;
    const groups = Map.groupBy(learners.keys(), (i) => updateKey(learners[i], i)).values();
    this.#fits = Array.from(groups, (members) => ({ incremental: incrementalOf(learners[members[0]]), members }));
    const { kernel } = this.#fits[0].incremental;
    if (this.#fits.every((fit) => fit.incremental.kernel === kernel)) this.#kernel = kernel;
  }

  /** Goes down to subtree `index`, learning the other side at each fork, and walks it. */
  async run(index: number): Promise<void> {
    const { ordered, starts, depth, reshuffle, extras } = this.#walk;
    const kernel = reshuffle || extras.length ? undefined : this.#kernel;
    let states = this.#fits.map(({ incremental }) => checkedState(incremental.init(ordered), "init"));
    let from = 0;
    let to = starts.length - 1;
    for (let level = depth - 1; level >= 0; level--) {
      const middle = middleFold(from, to);
      const goesRight = index >> level & 1;
      const [first, end] = goesRight ? [from, middle] : [middle, to];
      if (kernel) await this.#feedInKernel(kernel, states, first, end);
      else states = this.#learn(states, first, end);
      [from, to] = goesRight ? [middle, to] : [from, middle];
    }
    this.#foldCount = to - from;
    await (kernel ? this.#visitInKernel(kernel, states, [], from, to) : this.#visit(states, from, to));
    if (this.#failure) throw this.#failure.error;
  }

  #learn(states: unknown[], from: number, to: number): unknown[] {
    const { ordered, starts, reshuffle } = this.#walk;
    let rows = ordered.slice(starts[from], starts[to]);
    if (reshuffle && rows.rowCount > 1) {
      rows = rows.subset(this.#job.random("update", from, to).permutation(rows.rowCount));
    }
    if (!this.#kernel) {
      return this.#fits.map(({ incremental }, i) => checkedState(incremental.update(states[i], rows), "update"));
    }
    this.#kernel.update(states, rows);
    return states;
  }

  /** `states` have learned every fold outside `from` to `to` − 1. */
  async #visit(states: unknown[], from: number, to: number): Promise<void> {
    await this.#job.checkpoint();
    if (to - from === 1) {
      inFold(from, () => this.#predict(states, from));
      return this.#finished(1);
    }
    const middle = middleFold(from, to);
    const undos = this.#fits.map(({ incremental }, i) => incremental.save?.(states[i]));
    const copies = this.#fits.map((fit, i) => undos[i] ? states[i] : copyState(fit.incremental, states[i]));
    await this.#visit(this.#learn(copies, middle, to), from, middle);
    for (const undo of undos) undo?.();
    await this.#visit(this.#learn(states, from, middle), middle, to);
  }

  #predict(runnings: readonly unknown[], fold: number): void {
    const { learners, ordered, order, starts, extras, predictions } = this.#walk;
    const rows = ordered.slice(starts[fold], starts[fold + 1]);
    const tests = order.subarray(starts[fold], starts[fold + 1]);
    for (const [place, { members }] of this.#fits.entries()) {
      for (const i of members) {
        const state = finishedState(learners[i], runnings[place]);
        if (anyLostDigits(learners[i], [state])) this.#walk.lostDigits[i] = 1;
        const [part] = predictFold([learners[i]], [state], rows, { fold, extras }, this.#job);
        placePredictions(predictions[i], tests, part);
      }
    }
  }

  /** Feeds the folds `from` to `to` − 1 in their own order, with a checkpoint every so often. */
  async #feedInKernel(kernel: KernelWalk<unknown>, states: unknown[], from: number, to: number): Promise<void> {
    const { ordered, starts } = this.#walk;
    const stretch = Math.max(1, kernel.maxRows(states, ordered));
    for (let first = starts[from]; first < starts[to]; first += stretch) {
      await this.#job.checkpoint();
      kernel.update(states, ordered.slice(first, Math.min(starts[to], first + stretch)));
    }
  }

  /**
   * As `#visit`, and feeds the folds to the states `waiting`. Copying rows into the kernel costs more than
   * learning them, so it walks the right side first, and the left side's states learn those rows while they are there.
   */
  async #visitInKernel(
    kernel: KernelWalk<unknown>,
    states: unknown[],
    waiting: unknown[],
    from: number,
    to: number,
  ): Promise<void> {
    const { ordered, starts } = this.#walk;
    await this.#job.checkpoint();
    if (starts[to] - starts[from] <= kernel.maxRows(states, ordered)) {
      return this.#walkInKernel(kernel, states, waiting, from, to);
    }
    if (to - from === 1) {
      if (waiting.length) await this.#feedInKernel(kernel, waiting, from, to);
      try {
        inFold(from, () => this.#predict(states, from));
      } catch (error) {
        this.#failure = { error };
      }
      return this.#finished(1);
    }
    const middle = middleFold(from, to);
    const right = this.#fits.map((fit, i) => copyState(fit.incremental, states[i]));
    await this.#feedInKernel(kernel, [...right, ...waiting], from, middle);
    await this.#visitInKernel(kernel, right, [...states, ...waiting], middle, to);
    await this.#visitInKernel(kernel, states, [], from, middle);
  }

  #walkInKernel(kernel: KernelWalk<unknown>, states: unknown[], waiting: unknown[], from: number, to: number): void {
    const { ordered, order, starts, predictions } = this.#walk;
    const first = starts[from];
    const folds = starts.slice(from, to + 1);
    for (let i = 0; i < folds.length; i++) folds[i] -= first;
    let firstBad = Infinity;
    for (const [i, values] of kernel.walk(states, ordered.slice(first, starts[to]), folds, waiting).entries()) {
      placePredictions(predictions[i], order.subarray(first, starts[to]), { values });
      const bad = firstNotFinite(values);
      if (bad >= firstBad) continue;
      firstBad = bad;
      const fold = from + folds.findLastIndex((start) => start <= bad);
      const cause = `the learner diverged to ${values[bad]}; standardize the features or take smaller steps`;
      this.#failure = { error: foldError(fold, cause) };
    }
    this.#finished(to - from);
  }

  #finished(folds: number): void {
    this.#foldsDone += folds;
    this.#job.progress(this.#foldsDone, this.#foldCount);
  }
}

function firstNotFinite(values: Float64Array): number {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return i;
  return Infinity;
}

export function walkSubtree(walk: Walk, index: number, job: Job): Promise<void> {
  return new Walker(walk, job).run(index);
}

export const WALK_SUBTREE: Task<Walk, void> = { module: import.meta.url, run: walkSubtree };
