import { quote } from "../runtime/text.ts";
import { RESAMPLE } from "./bootstrap/task.ts";
import { EVALUATE, LOCAL_FIT, SCORE_PRODUCTS } from "./fit/evaluate_tasks.ts";
import { SOLVE } from "./fit/solve_task.ts";
import { DISTANCE_COVARIANCE } from "./independence/task.ts";
import { RECRUIT } from "./sequential/task.ts";
import type { ShardTask } from "./site.ts";
import { LEARN, SCORE } from "./validation/tasks.ts";

/** Everything that a shard can be asked after set-up. */
const TASKS = [EVALUATE, SCORE_PRODUCTS, LOCAL_FIT, SOLVE, RECRUIT, RESAMPLE, DISTANCE_COVARIANCE, LEARN, SCORE];

export function taskNamed(name: string): ShardTask<unknown, unknown> {
  const task = TASKS.find((candidate) => candidate.name === name);
  if (task) return task as ShardTask<unknown, unknown>;
  throw new RangeError(`Cannot run the unknown task ${quote(name)}: use the same version of foldwise on every machine`);
}
