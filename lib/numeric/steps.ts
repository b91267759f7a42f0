/** Long work that yields wherever it may be paused or stopped. */
export type Steps<Value = void> = Generator<void, Value, void>;

/** Does the work without a pause. */
export function runAtOnce<Value>(steps: Steps<Value>): Value {
  while (true) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}

/** Does the work, with a checkpoint of `job` at each pause. */
export async function runSteps<Value>(steps: Steps<Value>, job: { checkpoint(): Promise<void> }): Promise<Value> {
  while (true) {
    const { done, value } = steps.next();
    if (done) return value;
    await job.checkpoint();
  }
}
