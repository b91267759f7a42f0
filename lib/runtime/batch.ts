import { Job } from "./job.ts";
import type { Port } from "./platform.ts";
import { pack, unpack } from "./portable.ts";

/** Work that any thread can do: `run`, which `module` exports under the function's own name. */
export interface Task<Input, Output> {
  readonly module: string;
  readonly run: (input: Input, index: number, job: Job) => Output | Promise<Output>;
}

/** Places in a batch's shared control array. */
export const NEXT_INDEX = 0;
export const CALLED_OFF = 1;

/** Asks a worker to run items of a task until none is left. */
export interface Batch {
  readonly module: string;
  readonly name: string;
  readonly input: unknown;
  readonly count: number;
  /** An item kept for this worker. */
  readonly first?: number;
  readonly control: Int32Array;
  readonly label: string;
  readonly seed: number;
}

/** What came of one item. */
export interface Outcome {
  readonly index: number;
  readonly output?: unknown;
  readonly warnings: readonly string[];
  readonly failure?: { readonly error: unknown };
}

/** A worker's messages. It is "unable" if it cannot load the code, and then has taken no item. */
export type Report = "ready" | "unable" | "idle" | Outcome;

/** Claims and runs items one at a time, so that faster threads take more. The caller's thread does this too. */
export async function runItems<Input>(
  run: Task<Input, unknown>["run"],
  input: Input,
  { count, first, control }: Pick<Batch, "count" | "first" | "control">,
  job: Job,
  report: (outcome: Outcome) => void,
): Promise<void> {
  for (let index = first ?? Atomics.add(control, NEXT_INDEX, 1); index < count;) {
    const itemJob = job.with({ warnings: new Set() });
    try {
      await job.checkpoint();
      report({ index, output: await run(input, index, itemJob), warnings: itemJob.warnings });
    } catch (error) {
      // Earlier items still finish, so the failure that is reported does not depend on timing.
      Atomics.store(control, NEXT_INDEX, count);
      return report({ index, warnings: [], failure: { error } });
    }
    index = Atomics.add(control, NEXT_INDEX, 1);
  }
}

/** The life of a worker thread. */
export function serve(port: Port<Batch, Report>): void {
  port.on("message", async (batch) => {
    let run: Task<unknown, unknown>["run"];
    let input: unknown;
    try {
      run = (await import(batch.module))[batch.name];
      input = await unpack(batch.input);
    } catch {
      return port.postMessage("unable");
    }
    const poll = (): void => {
      if (Atomics.load(batch.control, CALLED_OFF)) throw new DOMException("Called off", "AbortError");
    };
    const job = new Job({ label: batch.label, seed: batch.seed, workers: 1, poll });
    await runItems(run, input, batch, job, (outcome) => port.postMessage({ ...outcome, output: pack(outcome.output) }));
    port.postMessage("idle");
  });
  port.postMessage("ready");
}

/** Where a worker finds {@linkcode serve}. */
export const SERVER_MODULE: string = import.meta.url;
