import { Job, type Progress } from "./job.ts";
import { checkOptions, is, type Rules } from "./options.ts";
import { inNotebook, onSignal } from "./platform.ts";
import { ProgressBar } from "./progress_bar.ts";

/** The options that every verb takes. */
export interface SharedOptions {
  /**
   * Fixes all randomness. One seed gives one answer for any number of workers.
   * @default {0}
   */
  readonly seed?: number;
  /** The most threads to use, the caller's included. By default all cores, when the job is large enough to gain. */
  readonly workers?: number;
  /** Cancels the work; the verb then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called as the work goes on, in place of the progress bar. */
  readonly onProgress?: (progress: Progress) => void;
}

const SHARED_RULES: Rules<SharedOptions> = {
  seed: is.integer(0),
  workers: is.integer(1, 256),
  signal: is.rule("an AbortSignal", (value) => value instanceof AbortSignal),
  onProgress: is.function,
};

/** Marks a value that {@linkcode runJob} freezes. A base class cannot, as its subclasses still have fields to set. */
export const FREEZE_ON_RETURN: unique symbol = Symbol("freeze on return");

/** The frame of every verb: checks its options, then runs `body` with progress and cancellation. */
export async function runJob<Options extends SharedOptions, Value>(
  verb: string,
  options: Options,
  rules: NoInfer<Rules<Omit<Options, keyof SharedOptions>>>,
  body: (job: Job) => Value | Promise<Value>,
): Promise<Value> {
  checkOptions(verb, options, { ...rules, ...SHARED_RULES } as Rules<Options>);
  options.signal?.throwIfAborted();
  const stop = new AbortController();
  const bar = new ProgressBar();
  // Stop in a notebook sends SIGINT, which ends the kernel unless someone listens.
  const interrupt = (): void => stop.abort(new DOMException(`Stopped ${verb}`, "AbortError"));
  const stopListening = inNotebook() ? onSignal("SIGINT", interrupt) : undefined;
  try {
    const value = await body(
      new Job({
        label: verb,
        seed: options.seed ?? 0,
        workers: options.workers,
        signal: options.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal,
        onProgress: options.onProgress ?? (({ label, done, total }) => bar.update(label, done / total)),
      }),
    );
    return FREEZE_ON_RETURN in Object(value) ? Object.freeze(value) : value;
  } finally {
    stopListening?.();
    await bar.close();
  }
}
