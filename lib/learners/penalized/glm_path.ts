import type { Dataset } from "../../data/dataset.ts";
import type { Job } from "../../runtime/job.ts";
import { type FamilyName, familyOf, type LinkName } from "../linear/families.ts";
import type { LinearState } from "../linear/single_index.ts";
import { fitPath, mapPaths } from "./fit_path.ts";
import { predictPath } from "./predict_path.ts";

interface PenalizedGlm {
  readonly family: FamilyName;
  readonly link?: LinkName;
  readonly lambda: number;
  readonly intercept: boolean;
}

function fitGlmPaths(grid: readonly PenalizedGlm[], data: Dataset, job: Job): Promise<LinearState[]> {
  return mapPaths(grid, async ({ family, link, intercept }, lambdas) => {
    const l1 = new Float64Array(data.featureCount);
    const problem = { loss: familyOf(family, link), intercept, l1, l2: l1.map(() => 1) };
    return (await fitPath(data, problem, lambdas, job)).map(([state]) => state);
  });
}

/** A grid of `glm`s with lambda above 0 is fitted as a path. Its states only predict: they have no standard errors. */
export const penalizedGlmShortcuts = {
  fitAll: fitGlmPaths,
  predictAll: predictPath,
  pathSlopes: ({ slopes }: LinearState): Float64Array[] => [slopes],
};
