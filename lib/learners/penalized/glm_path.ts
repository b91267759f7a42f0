import type { Dataset } from "../../data/dataset.ts";
import type { Job } from "../../runtime/job.ts";
import { type FamilyName, knownFamily, type LinkName } from "../linear/families.ts";
import { fitGlm } from "../linear/glm_fit.ts";
import type { LinearState } from "../linear/single_index.ts";
import { fitPath, mapPaths } from "./fit_path.ts";
import { predictPath } from "./predict_path.ts";
import { type NetState, predictorsOf } from "./settings.ts";

interface PenalizedGlm {
  readonly family: FamilyName | "multinomial" | "negative-binomial";
  /** The negative binomial's, which a path cannot estimate. */
  readonly theta?: number;
  readonly link?: LinkName;
  readonly lambda: number;
  readonly intercept: boolean;
}

function fitGlmPaths(grid: readonly PenalizedGlm[], data: Dataset, job: Job): Promise<NetState[]> {
  return mapPaths(grid, async (settings, lambdas): Promise<NetState[]> => {
    const l1 = new Float64Array(data.featureCount);
    const { family, intercept } = settings;
    const loss = family === "multinomial" ? family : knownFamily({ ...settings, family })!;
    const problem = { loss, intercept, l1, l2: l1.map(() => 1) };
    if (family === "multinomial") {
      return (await fitPath(data, problem, lambdas, job)).map((predictors) => ({ predictors }));
    }
    const fitAlone = (lambda: number): Promise<LinearState> => fitGlm({ ...settings, family, lambda }, data, job);
    return (await fitPath(data, problem, lambdas, job, fitAlone)).map(([state]) => state);
  });
}

/** A grid of `glm`s with lambda above 0 is fitted as a path. Its states only predict: they have no standard errors. */
export const penalizedGlmShortcuts = {
  fitAll: fitGlmPaths,
  predictAll: predictPath,
  pathSlopes: (state: NetState): Float64Array[] => predictorsOf(state).map(({ slopes }) => slopes),
};
