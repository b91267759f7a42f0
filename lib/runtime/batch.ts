import { type BlasSource, followBlas } from "./backend.ts";
import { Job } from "./job.ts";
import type { Port } from "./platform.ts";
import { pack, unpack } from "./portable.ts";

/** Work that any thread can do. */
export interface Task<Input, Output> {
  /** The `import.meta.url` of the file that exports `run`. A URL made from a file name would not survive packing. */
  readonly module: string;
  readonly run: (input: Input, index: number, job: Job) => Output | Promise<Output>;
}

/** Positions in a batch's shared control array. */
export const NEXT_INDEX = 0;
export const CANCELLED = 1;
/** From here on, a seat for each worker. */
export const FIRST_SEAT = 2;

/**
 * Takes a worker's seat, and says whether it was free. The worker tries once it has loaded the task, and the caller
 * once the work is done. If the caller is first, the worker stays silent and nobody waits for it.
 */
export function takeSeat(control: Int32Array, seat: number): boolean {
  return Atomics.exchange(control, seat, 1) === 0;
}

/** Asks a worker to run items of a task until none is left. */
export interface Batch {
  readonly module: string;
  /** The `name` of the task's function. */
  readonly name: string;
  readonly input: unknown;
  readonly count: number;
  /** An item reserved for this worker. */
  readonly first?: number;
  readonly control: Int32Array;
  /** The position of this worker's seat in `control`. */
  readonly seat: number;
  readonly label: string;
  readonly seed: number;
  /** The library that the caller's large dense steps go to. */
  readonly blas?: BlasSource;
}

/** The output of one item, or its error. */
export interface ItemResult {
  readonly index: number;
  readonly output?: unknown;
  readonly warnings: readonly string[];
  readonly failure?: { readonly error: unknown };
}

/** What a worker sends. After "load-failed" it has taken no item. */
export type WorkerMessage = "ready" | "load-failed" | "idle" | ItemResult;

/** Claims and runs items one at a time, so that faster threads take more. The caller's thread does this too. */
export async function runItems<Input>(
  run: Task<Input, unknown>["run"],
  input: Input,
  { count, first, control }: Pick<Batch, "count" | "first" | "control">,
  job: Job,
  report: (result: ItemResult) => void,
): Promise<void> {
  const claim = (): number => Atomics.add(control, NEXT_INDEX, 1);
  for (let index = first ?? claim(); index < count; index = claim()) {
    const itemJob = job.with({ warnings: new Set() });
    try {
      await job.checkpoint();
      report({ index, output: await run(input, index, itemJob), warnings: itemJob.warnings });
    } catch (error) {
      // Earlier items still finish, so the failure that is reported does not depend on timing.
      Atomics.store(control, NEXT_INDEX, count);
      return report({ index, warnings: [], failure: { error } });
    }
  }
}

/** Looks among the functions' own names, as a minifier changes those but not the names of exports. */
async function loadTask({ module, name }: Batch): Promise<Task<unknown, unknown>["run"]> {
  const run = Object.values(await import(module)).find((value) => typeof value === "function" && value.name === name);
  if (!run) throw new TypeError(`${module} does not export ${name}`);
  return run as Task<unknown, unknown>["run"];
}

async function runBatch(batch: Batch, port: Port<Batch, WorkerMessage>): Promise<void> {
  const { control, seat, label, seed } = batch;
  let run: Task<unknown, unknown>["run"];
  let input: unknown;
  try {
    followBlas(batch.blas);
    run = await loadTask(batch);
    input = await unpack(batch.input);
  } catch {
    if (takeSeat(control, seat)) port.postMessage("load-failed");
    return;
  }
  if (!takeSeat(control, seat)) return;

  const throwIfCancelled = (): void => {
    if (Atomics.load(control, CANCELLED)) throw new DOMException("Cancelled", "AbortError");
  };
  const job = new Job({ label, seed, workers: 1, throwIfCancelled });
  await runItems(run, input, batch, job, (result) => port.postMessage({ ...result, output: pack(result.output) }));
  port.postMessage("idle");
}

/** The main function of a worker thread. */
export function serve(port: Port<Batch, WorkerMessage>): void {
  // A batch may come while the task of one that was given up is still loading.
  let previous = Promise.resolve();
  port.on("message", (batch) => previous = previous.then(() => runBatch(batch, port)));
  port.postMessage("ready");
}

/** Where a worker finds {@linkcode serve}. */
export const WORKER_MODULE: string = import.meta.url;
