import { csvKernel } from "../../numeric/kernels/csv.ts";
import { type BlockBuffer, type BufferPlan, buffersIn } from "./block_buffer.ts";

/** What the threads that parse one file have in common. */
export interface SharedBuffers {
  readonly memory: WebAssembly.Memory;
  readonly plan: BufferPlan;
  /** A state for each buffer, and then a count of changes that idle threads wait on. */
  readonly states: Int32Array;
}

// A state above these is the turn of a buffer whose text is waiting to be parsed.
const UNUSED = 0;
const CLAIMED = 1;
const PARSED = 2;
const PARSED_BY_WORKER = 3;
const FIRST_TURN = 4;
const STOPPED = -1;

// A worker that has had nothing to do for this long is not needed, and must not keep a script alive.
const MOST_IDLE_MS = 1000;
const WAIT_MS = 20;

let workerBlocks = 0;

/** How many blocks worker threads have parsed so far. Tables do not show it, so tests read it here. */
export function workerBlockCount(): number {
  return workerBlocks;
}

/** Hands out the buffers whose text is waiting, earliest first, each to one thread. */
export class Claims {
  readonly #states: Int32Array;
  readonly #changes: number;
  #turn = FIRST_TURN;

  constructor(states: Int32Array) {
    this.#states = states;
    this.#changes = states.length - 1;
  }

  offer(index: number): void {
    Atomics.store(this.#states, index, this.#turn);
    this.#turn++;
    this.#announce(this.#turn);
  }

  stop(): void {
    this.#announce(STOPPED);
  }

  /** Parses the earliest buffer that is waiting, and says whether there was one. */
  parseOne(buffers: readonly BlockBuffer[], isWorker: boolean): boolean {
    const index = this.#claim();
    if (index < 0) return false;
    let state = UNUSED;
    try {
      buffers[index].parse();
      state = isWorker ? PARSED_BY_WORKER : PARSED;
    } finally {
      Atomics.store(this.#states, index, state);
      Atomics.notify(this.#states, index);
    }
    return true;
  }

  /** Whether a buffer that was offered is parsed. It then belongs to the caller again. */
  collect(index: number): boolean {
    const state = Atomics.load(this.#states, index);
    if (state === UNUSED) throw new Error(`A worker thread failed to parse a block: run it again with "workers: 1"`);
    if (state === PARSED_BY_WORKER) workerBlocks++;
    return state === PARSED || state === PARSED_BY_WORKER;
  }

  /** Blocks for a short while, or until the thread that has a buffer is done with it. */
  waitFor(index: number): void {
    Atomics.wait(this.#states, index, CLAIMED, WAIT_MS);
  }

  /** A worker's loop. */
  serve(buffers: readonly BlockBuffer[]): void {
    for (;;) {
      const seen = Atomics.load(this.#states, this.#changes);
      if (seen === STOPPED) return;
      if (this.parseOne(buffers, true)) continue;
      if (Atomics.wait(this.#states, this.#changes, seen, MOST_IDLE_MS) === "timed-out") return;
    }
  }

  #announce(change: number): void {
    Atomics.store(this.#states, this.#changes, change);
    Atomics.notify(this.#states, this.#changes);
  }

  #claim(): number {
    const states = this.#states;
    for (;;) {
      let earliest = -1;
      let turn = Infinity;
      for (let index = 0; index < this.#changes; index++) {
        const state = Atomics.load(states, index);
        if (state < FIRST_TURN || state > turn) continue;
        earliest = index;
        turn = state;
      }
      if (earliest < 0 || Atomics.compareExchange(states, earliest, turn, CLAIMED) === turn) return earliest;
    }
  }
}

/** In the caller's thread, the end of each reading. */
export const readings: WeakMap<SharedBuffers, Promise<void>> = new WeakMap();

/** One thread's part in a reading. The caller's part is the reading itself, so it only waits for the end. */
export function parseBuffers(shared: SharedBuffers): Promise<void> | void {
  return readings.get(shared) ??
    new Claims(shared.states).serve(buffersIn(csvKernel.create(shared.memory), shared.plan));
}

export const PARSE_BUFFERS = { module: import.meta.url, run: parseBuffers };
