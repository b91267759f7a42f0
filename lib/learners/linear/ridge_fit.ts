import type { Dataset } from "../../data/dataset.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { dualEquations, solveWide } from "./ridge_dual.ts";
import { isWide, type Penalty, pooledMoments, solveTall, trianglesOf } from "./ridge_solve.ts";
import type { LinearState } from "./single_index.ts";

/** Fits every penalty to the same rows, which are read once. */
export async function solveRidges(penalties: readonly Penalty[], data: Dataset, job: Job): Promise<LinearState[]> {
  if (isWide(data)) {
    return mapGroups(penalties, ({ intercept }) => intercept, async (alike) => {
      const progress = { stage: "products of rows", cost: data.rowCount ** 2 * data.featureCount / 2 };
      const equations = await runStages(dualEquations(data, alike[0].intercept), job, progress);
      return runStages(solveWide(equations, alike.map(({ lambda }) => lambda)), job);
    });
  }
  const moments = await pooledMoments(data, job);
  const triangles = trianglesOf(data);
  const states: LinearState[] = [];
  for (const penalty of penalties) states.push(await runStages(solveTall(moments, triangles, penalty), job));
  return states;
}
