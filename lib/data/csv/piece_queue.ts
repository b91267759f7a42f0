import { csvKernel } from "../../numeric/kernels/csv.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { coreCount } from "../../runtime/platform.ts";
import { IDLE_TIMEOUT_MS } from "../../runtime/threads.ts";
import { type BlockBuffer, type BufferPlan, buffersIn } from "./block_buffer.ts";
import type { Piece, PieceCutter } from "./piece_cutter.ts";
import { Claims, PARSE_BUFFERS, readings, type SharedBuffers } from "./shared_parsing.ts";
import { borrowKernel } from "./tokenizer.ts";

// The caller's thread reads the text and types the blocks, and cannot keep up with more.
const MOST_THREADS = 4;
// Starting a thread costs about as much as parsing this much text. The next reading or fit then finds it ready.
const BYTES_TO_START_THREADS = 32e6;
const BYTES_TO_USE_THREADS = 2e6;

/** The text of the readings that have followed each other closely enough for a thread to stay alive between them. */
const series = { bytes: 0, lastActive: -Infinity };

/** How many threads should parse a text. Several smaller ones in a row repay the start of threads as a large one does. */
export function threadsForText(bytes: number, job: Job): number {
  if (performance.now() - series.lastActive > IDLE_TIMEOUT_MS) series.bytes = 0;
  series.bytes += bytes;
  const isWorthwhile = bytes >= BYTES_TO_USE_THREADS && series.bytes >= BYTES_TO_START_THREADS;
  return Math.min(MOST_THREADS, job.setup.workers ?? (isWorthwhile ? coreCount() : 1));
}

/**
 * Gives the pieces of a file in order, each with its first block parsed. Workers parse the pieces ahead, and so does
 * the caller's thread whenever it would have to wait. All that depends on earlier rows is left to the caller.
 */
export class PieceQueue {
  readonly #kernel = borrowKernel();
  readonly #cutter: PieceCutter;
  readonly #threadCount: number;
  readonly #job?: Job;
  readonly #shared: SharedBuffers;
  readonly #buffers: readonly BlockBuffer[];
  readonly #claims: Claims;
  readonly #free: BlockBuffer[];
  readonly #ahead: Piece[] = [];
  /** What went wrong in reading ahead. It waits its turn, as a fault in an earlier row comes first. */
  #failure?: { error: unknown };
  #stopWorkers?: () => Promise<void>;

  constructor(cutter: PieceCutter, sizes: Omit<BufferPlan, "bufferCount">, threadCount: number, job?: Job) {
    // Even one thread needs a second buffer, to join two pieces.
    const bufferCount = threadCount > 1 ? 2 * threadCount + 2 : 2;
    const plan = { ...sizes, bufferCount };
    const states = new Int32Array(new SharedArrayBuffer(4 * (bufferCount + 1)));
    this.#cutter = cutter;
    this.#threadCount = threadCount;
    this.#job = job;
    this.#buffers = buffersIn(this.#kernel, plan);
    this.#free = this.#buffers.toReversed();
    this.#shared = { memory: this.#kernel.memory, plan, states };
    this.#claims = new Claims(states);
  }

  /** The next piece, if there is one. Its buffer is the caller's until it is released. */
  async take(): Promise<Piece | undefined> {
    await this.#readAhead();
    const piece = this.#ahead.shift();
    if (!piece && this.#failure) throw this.#failure.error;
    if (!piece) return undefined;
    const index = this.#buffers.indexOf(piece.buffer);
    while (!this.#claims.collect(index)) {
      if (this.#claims.parseOne(this.#buffers, false)) continue;
      this.#claims.waitFor(index);
      await this.#job?.checkpoint();
    }
    return piece;
  }

  release({ buffer }: Piece): void {
    this.#free.push(buffer);
  }

  async close(): Promise<void> {
    series.lastActive = performance.now();
    await this.#cutter.close();
    await this.#stopWorkers?.();
    csvKernel.giveBack(this.#kernel);
  }

  async #readAhead(): Promise<void> {
    const cutter = this.#cutter;
    const most = this.#threadCount > 1 ? Infinity : 1;
    while (this.#ahead.length < most && !cutter.isDone && !this.#failure) {
      const buffer = this.#free.pop();
      if (!buffer) return;
      try {
        this.#ahead.push(await cutter.next(buffer));
        this.#claims.offer(this.#buffers.indexOf(buffer));
      } catch (error) {
        this.#failure = { error };
      }
      if (this.#job && this.#ahead.length > 1) this.#stopWorkers ??= this.#startWorkers(this.#job);
    }
  }

  #startWorkers(job: Job): () => Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    readings.set(this.#shared, promise);
    const workload = { count: this.#threadCount, cost: Infinity };
    const work = parallelMap(PARSE_BUFFERS, this.#shared, workload, job.with({ onProgress: undefined }));
    // A failure is thrown at the stop.
    work.catch(() => {});
    return async () => {
      this.#claims.stop();
      resolve();
      await work;
    };
  }
}
