import type { Job } from "./job.ts";

const STEP_MS = 250;
const FIRST_SHARE = 1 / 64;
const GROWTH = 8;

/**
 * Cuts work on rows into steps with checkpoints between them, by the clock. It is for rows whose cost cannot be foreseen,
 * as when ties make a neighbour search a thousand times slower, and whose answers do not depend on the steps.
 */
export class Pace {
  readonly #mostRows: number;
  readonly #isInDoubt: boolean;
  #rows: number;

  /** If the cost is not in doubt, every step has `mostRows`. */
  constructor(mostRows: number, isInDoubt = true) {
    this.#isInDoubt = isInDoubt;
    this.#mostRows = mostRows;
    this.#rows = isInDoubt ? Math.ceil(FIRST_SHARE * mostRows) : mostRows;
  }

  /** Calls `work` on consecutive parts of the rows `first` to `end` − 1. */
  async run(first: number, end: number, job: Job, work: (from: number, to: number) => void): Promise<void> {
    for (let from = first, to = first; from < end; from = to) {
      to = Math.min(end, from + this.#rows);
      const started = performance.now();
      work(from, to);
      const affordable = Math.ceil((to - from) * STEP_MS / (performance.now() - started));
      if (this.#isInDoubt) this.#rows = Math.min(affordable, GROWTH * this.#rows, this.#mostRows);
      await job.checkpoint();
    }
  }
}
