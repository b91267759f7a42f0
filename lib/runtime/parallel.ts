import { CALLED_OFF, NEXT_INDEX, type Outcome, runItems, type Task } from "./batch.ts";
import type { Job } from "./job.ts";
import { coreCount } from "./platform.ts";
import { NotPortable, pack, unpack } from "./portable.ts";
import { Thread } from "./threads.ts";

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
const WORTH_THREADS = 3e7;

/** Splits `length` positions into `count` nearly even runs and gives the bounds of run `index`. */
export function chunkBounds(length: number, count: number, index: number): [number, number] {
  return [Math.floor(length * index / count), Math.floor(length * (index + 1) / count)];
}

/** How many threads work of this cost should get. Use it only where the number of items cannot change the answer. */
export function threadsFor(cost: number, job: Job): number {
  return job.setup.workers ?? (cost < WORTH_THREADS ? 1 : coreCount());
}

function hireFor(input: unknown, { count, cost }: Workload, job: Job): { threads: Thread[]; packed?: unknown } {
  const wanted = Math.min(count, threadsFor(cost, job));
  if (wanted < 2) return { threads: [] };
  try {
    return { packed: pack(input), threads: Thread.hire(wanted - 1) };
  } catch (error) {
    if (error instanceof NotPortable) return { threads: [] };
    throw error;
  }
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
  const { threads, packed } = hireFor(input, workload, job);
  const control = new Int32Array(threads.length ? new SharedArrayBuffer(8) : new ArrayBuffer(8));
  // Asking for workers by number guarantees each an item; otherwise nobody waits for a thread to start.
  const reserves = job.setup.workers !== undefined;
  control[NEXT_INDEX] = reserves ? threads.length + 1 : 1;

  const outcomes = new Array<Outcome | undefined>(count);
  const remote = new Set<number>();
  const busy = new Set(threads);
  const orphans: number[] = [];
  let done = 0;
  let broken: { error: unknown } | undefined;
  let wake = (): void => {};
  const callOff = (error: unknown): void => {
    broken ??= { error };
    Atomics.store(control, NEXT_INDEX, count);
    Atomics.store(control, CALLED_OFF, 1);
    wake();
  };
  const record = (outcome: Outcome): void => {
    outcomes[outcome.index] = outcome;
    try {
      if (!outcome.failure && !workload.itemsReport) job.progress(++done, count, workload.stage);
    } catch (error) {
      callOff(error);
    }
  };
  threads.forEach((thread, place) => {
    const first = reserves ? place + 1 : undefined;
    const batch = { module: task.module, name: task.run.name, input: packed, count, first, control, label, seed };
    thread.start(batch, (report) => {
      if (report instanceof Error) return callOff(report);
      if (typeof report === "object") {
        remote.add(report.index);
        return record(report);
      }
      if (report === "unable" && first !== undefined) orphans.push(first);
      busy.delete(thread);
      thread.release();
      wake();
    });
  });

  const onAbort = (): void => callOff(signal?.reason);
  signal?.addEventListener("abort", onAbort);
  try {
    // A lone item leaves the pool and the progress bar to whatever it runs.
    const ownJob = count === 1 ? job : job.with({
      onProgress: workload.itemsReport ? job.setup.onProgress : undefined,
      workers: threads.length ? 1 : job.setup.workers,
    });
    await runItems(task.run, input, { count, first: 0, control }, ownJob, record);
    while (!broken && [...busy].some((thread) => reserves || thread.engaged)) {
      await new Promise<void>((resolve) => wake = resolve);
    }
    for (const first of broken ? [] : orphans) {
      await runItems(task.run, input, { count, first, control }, ownJob, record);
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    for (const thread of busy) thread.engaged ? thread.end() : thread.release();
  }

  const failure = broken ?? outcomes.find((outcome) => outcome?.failure)?.failure;
  if (failure) throw failure.error;
  const outputs = new Array<Output>(count);
  for (const { index, output, warnings } of outcomes as Outcome[]) {
    for (const warning of warnings) job.warn(warning);
    outputs[index] = (remote.has(index) ? await unpack(output) : output) as Output;
  }
  return outputs;
}
