import { LEAST_STAGE_COST, MOST_ITEM_COST, type Stage, type Staged } from "../numeric/stages.ts";
import type { Job } from "./job.ts";
import { parallelMap } from "./parallel.ts";

// Stages come in runs, so the pool's threads are worth waking for less than a lone task would need.
const POOL_COST_PER_MULTIPLY_ADD = 0.5;
const PROGRESS_STEPS = 100;

async function runStage(stage: Stage, job: Job): Promise<void> {
  const { run, input, count, cost, runWhole } = stage;
  if (runWhole && job.setup.workers === 1 && cost <= MOST_ITEM_COST) {
    await job.checkpoint();
    return runWhole();
  }
  if (stage.isShareable && count > 1 && cost >= LEAST_STAGE_COST) {
    await parallelMap(stage, input as never, { count, cost: cost * POOL_COST_PER_MULTIPLY_ADD }, job);
    return;
  }
  for (let index = 0; index < count; index++) {
    await job.checkpoint();
    run(input as never, index);
  }
}

/**
 * Runs a large dense step on the worker pool, and gives its value: bit for bit that of `runNow`. With `progress`, the
 * stages report their share of its `cost`, in multiply-adds.
 */
export async function runStages<Value>(
  staged: Staged<Value>,
  job: Job,
  progress?: { readonly stage: string; readonly cost: number },
): Promise<Value> {
  let spent = 0;
  for (let step = staged.next();; step = staged.next()) {
    if (step.done) return step.value;
    const { cost } = step.value;
    const report = (share: number): void => {
      if (!progress) return;
      const done = Math.min(1, (spent + share * cost) / progress.cost);
      job.progress(Math.floor(PROGRESS_STEPS * done), PROGRESS_STEPS, progress.stage);
    };
    await runStage(step.value, job.with({ onProgress: ({ done, total }) => report(done / total) }));
    report(1);
    spent += cost;
  }
}
