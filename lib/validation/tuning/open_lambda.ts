import type { Dataset } from "../../data/dataset.ts";
import { finalLearner } from "../../learners/pipeline/last_stage.ts";
import { prepareData } from "../../learners/prepare.ts";
import { traitsOf } from "../../learners/traits.ts";
import type { Job } from "../../runtime/job.ts";
import { type GridPoint, gridPointOf } from "../settings_grid.ts";
import type { AnySettings } from "./grid.ts";

type Maker = (settings: never) => unknown;

// No default, and no number that a user would fix.
const PROBE = Math.PI / 7;

/** Whether the learner wants its lambda searched, and the function that makes it passes one on. */
function isOpen(make: Maker, { settings, learner }: GridPoint): boolean {
  if ("lambda" in settings || !traitsOf(finalLearner(learner)).completesGrid) return false;
  const probed = finalLearner(gridPointOf("tune", make, { ...settings, lambda: PROBE }).learner);
  return (traitsOf(probed).settings as AnySettings).lambda === PROBE;
}

/** Gives each elastic net whose settings hold no `lambda` its own default ones, as they depend on `mix`. */
export async function withDefaultLambdas(
  make: Maker,
  points: readonly GridPoint[],
  data: Dataset,
  job: Job,
): Promise<GridPoint[]> {
  const completed: GridPoint[] = [];
  for (const point of points) {
    const { learner, settings } = point;
    const grid = isOpen(make, point) &&
      await traitsOf(learner).defaultGrid?.(prepareData("tune", learner, data, job), job);
    if (grid) completed.push(...grid.lambda.map((lambda) => gridPointOf("tune", make, { ...settings, lambda })));
    else completed.push(point);
  }
  return completed;
}
