import { watchBackend } from "./backend.ts";
import { Job, type Progress } from "./job.ts";
import { abortOnStop, listenForStop } from "./notebook_stop.ts";
import { checkOptions, is, type Rules } from "./options.ts";
import { ProgressBar } from "./progress_bar.ts";

/** The options that every verb takes. */
export interface SharedOptions {
  /**
   * Fixes all randomness. One seed gives one answer for any number of workers.
   * @default {0}
   */
  readonly seed?: number;
  /**
   * The most threads to use, the caller's included. By default all cores, when the job is large enough to gain. If you
   * ask for several and they cannot be used, a warning says why.
   */
  readonly workers?: number;
  /** Cancels the work; the verb then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called as the work goes on, in place of the progress bar. If it throws, the verb rejects with that error. */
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

/** Checks the options of a verb, then runs `body` with progress and cancellation. */
export async function runJob<Options extends SharedOptions, Value>(
  verb: string,
  options: Options,
  rules: NoInfer<Rules<Omit<Options, keyof SharedOptions>>>,
  body: (job: Job) => Value | Promise<Value>,
): Promise<Value> {
  checkOptions(verb, options, { ...rules, ...SHARED_RULES } as Rules<Options>);
  options.signal?.throwIfAborted();

  const controller = new AbortController();
  const bar = new ProgressBar();
  const { seed = 0, workers, onProgress = ({ label, done, total }) => bar.update(label, done / total) } = options;
  let progressFailure: { error: unknown } | undefined;
  const job = new Job({
    label: verb,
    seed,
    workers,
    signal: options.signal ? AbortSignal.any([options.signal, controller.signal]) : controller.signal,
    onProgress(progress): void {
      try {
        onProgress(progress);
      } catch (error) {
        // Cancelling keeps a step that catches errors from booking this one as a failed fit.
        progressFailure ??= { error };
        controller.abort(error);
        throw error;
      }
    },
  });

  const ignoreStop = listenForStop() ? abortOnStop(verb, controller) : undefined;
  const stopWatching = watchBackend();
  try {
    const value = await body(job);
    // A loop of quick verbs would otherwise never let Stop through.
    if (ignoreStop) await job.checkpoint();
    // Stop may have come just after that checkpoint, and no later verb would hear of it.
    controller.signal.throwIfAborted();
    if (progressFailure) throw progressFailure.error;
    return FREEZE_ON_RETURN in Object(value) ? Object.freeze(value) : value;
  } catch (error) {
    throw progressFailure ? progressFailure.error : error;
  } finally {
    stopWatching();
    ignoreStop?.();
    await bar.close();
  }
}
