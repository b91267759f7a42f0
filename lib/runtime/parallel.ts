import { blasSource } from "./backend.ts";
import { CANCELLED, FIRST_SEAT, type ItemResult, NEXT_INDEX, runItems, takeSeat, type Task } from "./batch.ts";
import type { Job } from "./job.ts";
import { coreCount } from "./platform.ts";
import { isPortable, NotPortable, pack, unpack } from "./portable.ts";
import { START_FAILED, Thread, whyNoThreads } from "./threads.ts";

export type { Task };

/** How much there is to do. */
export interface Workload {
  /** The number of items. Derive it from the data, never from the number of workers, so that answers agree. */
  readonly count: number;
  /** A rough count of arithmetic operations over all items. Small jobs stay in the caller's thread. */
  readonly cost: number;
  /** Names the stage in the progress bar. */
  readonly stage?: string;
  /** For a few long, equal items: the caller's item reports its own progress, which stands for all. */
  readonly itemsReport?: boolean;
}

// About 20 ms of work; less does not repay the messages.
const MIN_PARALLEL_COST = 3e7;
// The caller starts threads one by one, at 15 ms or more each, so a short job on many cores gets only a few new ones.
const COST_PER_NEW_THREAD = 2 * MIN_PARALLEL_COST;

/** Splits `length` positions into `count` nearly even runs and gives the bounds of run `index`. */
export function chunkBounds(length: number, count: number, index: number): [number, number] {
  return [Math.floor(length * index / count), Math.floor(length * (index + 1) / count)];
}

/** How many threads work of this cost should get. Use it only where the number of items cannot change the answer. */
export function threadsFor(cost: number, job: Job): number {
  return job.setup.workers ?? (cost < MIN_PARALLEL_COST ? 1 : coreCount());
}

const NOT_PORTABLE =
  `a function of your own cannot pass to another thread; use built-in learners and losses, or leave out "workers"`;

/** Warns a user who asked for threads. Steps inside threaded work have `workers: 1`, and so never warn. */
function warnOfFewerThreads(cause: string | undefined, job: Job): void {
  const { workers = 1, verbWarnings } = job.setup;
  if (workers < 2 || !cause) return;
  const warning = `Could not use ${workers} workers: ${cause}`;
  job.warn(warning);
  // This step's own warnings may be dropped, as a pilot fit's are.
  verbWarnings.add(warning);
}

/**
 * Whether work on `input` can go to other threads, for callers that split their work only if it can. If not, and the
 * user asked for `workers`, it warns as {@linkcode parallelMap} does.
 */
export function canUseThreads(input: unknown, job: Job): boolean {
  const cause = whyNoThreads() ?? (isPortable(input) ? undefined : NOT_PORTABLE);
  warnOfFewerThreads(cause, job);
  return !cause;
}

function acquireThreads(input: unknown, { count, cost }: Workload, job: Job): { threads: Thread[]; packed?: unknown } {
  const wanted = Math.min(count, threadsFor(cost, job)) - 1;
  if (wanted < 1) return { threads: [] };
  try {
    const packed = pack(input);
    const threads = Thread.acquire(wanted, job.setup.workers ?? Math.ceil(cost / COST_PER_NEW_THREAD));
    if (threads.length < wanted) warnOfFewerThreads(whyNoThreads(), job);
    return { threads, packed };
  } catch (error) {
    if (!(error instanceof NotPortable)) throw error;
    warnOfFewerThreads(whyNoThreads() ?? NOT_PORTABLE, job);
    return { threads: [] };
  }
}

let workerItems = 0;

/** How many items worker threads have finished so far. Answers do not show it, so tests read it here. */
export function workerItemCount(): number {
  return workerItems;
}

/**
 * Runs `task.run(input, index, job)` for each index below `count` on the worker pool, and gives the outputs in order.
 *
 * The caller's thread works too, and alone if `input` holds a user's function. Datasets, built-in learners and plain
 * data travel; shared arrays are not copied, so items may also write to them. Items see the seed of `job`: key their
 * streams by index. A thread gets one `input` object for all its items, so a WeakMap on it caches per-thread set-up.
 */
export async function parallelMap<Input, Output>(
  task: Task<Input, Output>,
  input: Input,
  workload: Workload,
  job: Job,
): Promise<Output[]> {
  const { count } = workload;
  const { label, seed, signal } = job.setup;
  const { threads, packed } = acquireThreads(input, workload, job);
  const controlBytes = 4 * (FIRST_SEAT + threads.length);
  const control = new Int32Array(threads.length ? new SharedArrayBuffer(controlBytes) : new ArrayBuffer(controlBytes));
  // Asking for workers by number guarantees each an item; otherwise nobody waits for a thread to start.
  const reservesItems = job.setup.workers !== undefined;
  control[NEXT_INDEX] = reservesItems ? threads.length + 1 : 1;

  const results = new Array<ItemResult>(count);
  const fromWorkers = new Set<number>();
  const busy = new Set(threads);
  // The items reserved for workers that could not load the task.
  const unclaimed: number[] = [];
  let done = 0;
  let cancellation: { error: unknown } | undefined;
  let wake = (): void => {};

  const cancel = (error: unknown): void => {
    cancellation ??= { error };
    Atomics.store(control, NEXT_INDEX, count);
    Atomics.store(control, CANCELLED, 1);
    wake();
  };
  const record = (result: ItemResult): void => {
    results[result.index] = result;
    if (result.failure || workload.itemsReport) return;
    done++;
    try {
      job.progress(done, count, workload.stage);
    } catch (error) {
      cancel(error);
    }
  };

  for (const [position, thread] of threads.entries()) {
    const first = reservesItems ? position + 1 : undefined;
    const seat = FIRST_SEAT + position;
    const batch = { module: task.module, name: task.run.name, input: packed, count, first, control, seat, label, seed };
    thread.start({ ...batch, blas: blasSource() }, (message) => {
      if (message instanceof Error) return cancel(message);
      if (typeof message === "object") {
        fromWorkers.add(message.index);
        return record(message);
      }
      if (message === "load-failed" && first !== undefined) unclaimed.push(first);
      busy.delete(thread);
      thread.release();
      wake();
    });
  }

  const releaseAbsent = (): void => {
    for (const [position, thread] of threads.entries()) {
      if (takeSeat(control, FIRST_SEAT + position) && busy.delete(thread)) thread.release();
    }
  };

  const onAbort = (): void => cancel(signal?.reason);
  signal?.addEventListener("abort", onAbort);
  try {
    // A lone item leaves the pool and the progress bar to whatever it runs.
    const ownJob = count === 1 ? job : job.with({
      onProgress: workload.itemsReport ? job.setup.onProgress : undefined,
      workers: threads.length ? 1 : job.setup.workers,
    });
    const runFrom = (first: number): Promise<void> =>
      runItems(task.run, input, { count, first, control }, ownJob, record);

    await runFrom(0);
    if (!reservesItems) releaseAbsent();
    while (!cancellation && busy.size > 0) await new Promise<void>((resolve) => wake = resolve);
    for (const first of cancellation ? [] : unclaimed) {
      warnOfFewerThreads(START_FAILED, job);
      await runFrom(first);
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    releaseAbsent();
    for (const thread of busy) thread.terminate();
  }

  // Items after a failure may not have run.
  const failure = cancellation ?? results.find((result) => result?.failure)?.failure;
  if (failure) throw failure.error;

  workerItems += fromWorkers.size;
  const outputs = new Array<Output>(count);
  for (const { index, output, warnings } of results) {
    for (const warning of warnings) job.warn(warning);
    outputs[index] = (fromWorkers.has(index) ? await unpack(output) : output) as Output;
  }
  return outputs;
}
