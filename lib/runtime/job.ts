import { deriveSeed, Random } from "../numeric/random.ts";
import { inNotebook, nextTurn } from "./platform.ts";

/** How far a verb has come. */
export interface Progress {
  /** The verb, or its current stage. */
  readonly label: string;
  /** The steps of this stage that are finished. */
  readonly done: number;
  /** The steps of this stage. */
  readonly total: number;
}

/** What a {@linkcode Job} shares with the jobs forked from it. */
export interface JobSetup {
  readonly label: string;
  readonly seed: number;
  /** The most threads to use; all cores, when the work is large enough, if absent. */
  readonly workers?: number;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  readonly warnings?: Set<string>;
  /** The warnings of the verb's own job, which a step that keeps its warnings apart can still add to. */
  readonly verbWarnings?: Set<string>;
  /** In a worker, which no signal reaches. */
  readonly throwIfCancelled?: () => void;
}

const YIELD_EVERY_MS = 50;
// Only a timer lets signals and the network through, and the shortest one idles for 2 ms. A notebook always takes
// one, so that Stop is heard at a checkpoint.
const SLEEP_EVERY_MS = 200;
let lastYield = 0;
let lastSleep = 0;

async function letEventsRun(): Promise<void> {
  if (inNotebook() || performance.now() - lastSleep > SLEEP_EVERY_MS) {
    await new Promise((resolve) => setTimeout(resolve, 0));
    lastSleep = performance.now();
  } else await nextTurn();
  lastYield = performance.now();
}

/**
 * One running call of a verb: its seed, warnings, progress and cancellation. A learner's `fit` receives one.
 */
export class Job {
  /** @internal */
  readonly setup: JobSetup & Required<Pick<JobSetup, "warnings" | "verbWarnings">>;

  /** @internal */
  constructor(setup: JobSetup) {
    const { warnings = new Set<string>(), verbWarnings = warnings } = setup;
    this.setup = { ...setup, warnings, verbWarnings };
  }

  /** The seed that all of this job's randomness comes from. */
  get seed(): number {
    return this.setup.seed;
  }

  /** The warnings so far, each once. */
  get warnings(): string[] {
    return [...this.setup.warnings];
  }

  /** Adds a warning to the result. */
  warn(message: string): void {
    this.setup.warnings.add(message);
  }

  /** Lets other events run, at most every 50 ms, and throws if the job was cancelled. Await it in long loops. */
  async checkpoint(): Promise<void> {
    const { signal, throwIfCancelled } = this.setup;
    // A worker has no events to wait for.
    if (throwIfCancelled) throwIfCancelled();
    else if (performance.now() - lastYield > YIELD_EVERY_MS) await letEventsRun();
    signal?.throwIfAborted();
  }

  /**
   * The random stream that `keys` name within this job's seed.
   * @internal
   */
  random(...keys: readonly (number | string)[]): Random {
    return new Random(this.seed, ...keys);
  }

  /**
   * Reports the progress of a stage.
   * @internal
   */
  progress(done: number, total: number, stage?: string): void {
    this.setup.onProgress?.({ label: stage ? `${this.setup.label}: ${stage}` : this.setup.label, done, total });
  }

  /**
   * A job for one step of this one: it has its own seed and reports no progress.
   * @internal
   */
  fork(...keys: readonly (number | string)[]): Job {
    return this.with({ seed: deriveSeed(this.seed, ...keys), onProgress: undefined });
  }

  /**
   * This job with some of its setup replaced. `{ warnings: new Set() }` keeps a step's warnings apart.
   * @internal
   */
  with(changes: Partial<JobSetup>): Job {
    return new Job({ ...this.setup, ...changes });
  }
}
