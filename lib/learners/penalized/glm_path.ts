import type { Dataset } from "../../data/dataset.ts";
import type { Job } from "../../runtime/job.ts";
import { type FamilyName, knownFamily, type LinkName } from "../linear/families.ts";
import { fitGlm, warnOfRawExposure } from "../linear/glm_fit.ts";
import { warnOfRareClasses } from "../linear/glm_inference.ts";
import { minimumByPath, ridgeProblem } from "../linear/path_start.ts";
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

function problemOf(settings: PenalizedGlm, data: Dataset): PenalizedProblem {
  const { family, intercept } = settings;
  return ridgeProblem(family === "multinomial" ? family : knownFamily({ ...settings, family })!, intercept, data);
}

function fitAlone(settings: PenalizedGlm, data: Dataset, job: Job): StableFit | undefined {
  const { family } = settings;
  return family === "multinomial" ? undefined : (lambda) => fitGlm({ ...settings, family, lambda }, data, job);
}

function fitGlmPaths(grid: readonly PenalizedGlm[], data: Dataset, job: Job): Promise<NetState[]> {
  return mapPaths(grid, async (settings, lambdas) => {
    const path = await fitPath(data, problemOf(settings, data), lambdas, job, fitAlone(settings, data, job));
    return path.map((predictors) => stateOf(settings, predictors));
  });
}

/** With many features, standard errors would cost several times what the fit does. */
async function fitWithoutErrors(settings: PenalizedGlm, data: Dataset, job: Job): Promise<NetState | undefined> {
  const { family, lambda } = settings;
  const found = await minimumByPath(problemOf(settings, data), lambda, data, job);
  if (!found) return undefined;
  if (family !== "multinomial") warnOfRawExposure({ ...settings, family }, data, job);
  warnOfRareClasses(data, job);
  return stateOf(settings, found.states);
}

/** A grid of `glm`s with lambda above 0 is fitted as a path. Its states only predict: they have no standard errors. */
export const penalizedGlmShortcuts = {
  fitAll: fitGlmPaths,
  fitToPredict: fitWithoutErrors,
  jointFit: jointPaths(problemOf, fitAlone),
  predictAll: predictPath,
  pathSlopes: (state: NetState): Float64Array[] => predictorsOf(state).map(({ slopes }) => slopes),
};
