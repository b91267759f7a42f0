import type { Dataset } from "../../data/dataset.ts";
import type { Job } from "../../runtime/job.ts";
import { type FamilyName, knownFamily, type LinkName } from "../linear/families.ts";
import { fitGlm } from "../linear/glm_fit.ts";
import { fitPath, jointPaths, mapPaths, type StableFit, stateOf } from "./fit_path.ts";
import type { PenalizedProblem } from "./path.ts";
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

function ridgeProblem(settings: PenalizedGlm, data: Dataset): PenalizedProblem {
  const l1 = new Float64Array(data.featureCount);
  const { family, intercept } = settings;
  const loss = family === "multinomial" ? family : knownFamily({ ...settings, family })!;
  return { loss, intercept, l1, l2: l1.map(() => 1) };
}

function fitAlone(settings: PenalizedGlm, data: Dataset, job: Job): StableFit | undefined {
  const { family } = settings;
  return family === "multinomial" ? undefined : (lambda) => fitGlm({ ...settings, family, lambda }, data, job);
}

function fitGlmPaths(grid: readonly PenalizedGlm[], data: Dataset, job: Job): Promise<NetState[]> {
  return mapPaths(grid, async (settings, lambdas) => {
    const path = await fitPath(data, ridgeProblem(settings, data), lambdas, job, fitAlone(settings, data, job));
    return path.map((predictors) => stateOf(settings, predictors));
  });
}

/** A grid of `glm`s with lambda above 0 is fitted as a path. Its states only predict: they have no standard errors. */
export const penalizedGlmShortcuts = {
  fitAll: fitGlmPaths,
  jointFit: jointPaths(ridgeProblem, fitAlone),
  predictAll: predictPath,
  pathSlopes: (state: NetState): Float64Array[] => predictorsOf(state).map(({ slopes }) => slopes),
};
