// A large dense step is written once, as a generator that yields its stages. `runNow` runs them in a plain call;
// `runStages`, in the runtime, shares them among threads and can be cancelled between their items.

/** Items that are independent of each other, and leave their results in arrays of `input`. */
export interface Stage<Input = never> {
  /** The `import.meta.url` of the file that exports `run`. */
  readonly module: string;
  readonly run: (input: Input, index: number) => void;
  readonly input: unknown;
  readonly count: number;
  /** Multiply-adds over all items, or their equal in time. */
  readonly cost: number;
  /** Whether other threads may take items: what they write must then be in shared memory. */
  readonly isShareable: boolean;
  /** Does the work of all items, to the same bits, in a way that is quicker for one thread. */
  readonly runWhole?: () => void;
}

/** A computation that yields its stages, and returns its value once they have been run. */
export type Staged<Value = void> = Generator<Stage, Value, void>;

/** Below this many multiply-adds, about 3 ms, work is not worth dividing. */
export const LEAST_STAGE_COST = 4e7;

/** An item takes at most this many multiply-adds, about 0.2 s, so that Stop does not wait. */
export const MOST_ITEM_COST = 2.5e9;

/** Holds a stage's function and input to one type. */
export function stage<Input>(parts: Stage<Input> & { readonly input: Input }): Stage {
  return parts;
}

/** Whether threads that write to `values` write to the same memory. */
export function isShared({ buffer }: Float64Array): boolean {
  return buffer instanceof SharedArrayBuffer;
}

/** Runs all stages in this thread. */
export function runNow<Value>(staged: Staged<Value>): Value {
  for (let step = staged.next();; step = staged.next()) {
    if (step.done) return step.value;
    const { run, input, count, runWhole } = step.value;
    if (runWhole) runWhole();
    else for (let index = 0; index < count; index++) run(input as never, index);
  }
}
