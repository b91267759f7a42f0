import { generalizedFit, type RandomEffects, rotate, type Variances } from "../../learners/kernel/random_effects.ts";
import { fromRows } from "../../numeric/matrix.ts";
import { minimizeScalar } from "../../numeric/scalar_search.ts";
import { argMin, dot, linearSpace } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Relatedness } from "./relatedness.ts";

/** A heritability, or how to estimate it. */
export type Heritability = number | "reml" | "haseman-elston";

export function variancesAt(heritability: number): Variances {
  return { signal: heritability, noise: 1 - heritability };
}

const GRID = 21;
const STEP = 1e-3;

/** The REML estimate, with the standard error that the curvature of the profile likelihood gives. */
function byReml(model: RandomEffects, ceiling: number): { value: number; error: number } {
  const deviance = (h: number): number => generalizedFit(model, variancesAt(h)).deviance;
  const grid = linearSpace(0, 1, GRID).map((share) => share * ceiling);
  const deviances = grid.map(deviance);
  const best = argMin(deviances);
  const inner = minimizeScalar(deviance, grid[Math.max(0, best - 1)], grid[Math.min(GRID - 1, best + 1)], 1e-8);
  // The search only nears an end of its range, and a gain within rounding must not move the estimate off it.
  const value = deviance(inner) < deviances[best] - 1e-7 || best % (GRID - 1) !== 0 ? inner : grid[best];
  const at = Math.max(STEP, Math.min(value, ceiling - 2 * STEP));
  const bend = deviance(at - STEP) - 2 * deviance(at) + deviance(at + STEP);
  return { value, error: bend > 1e-9 ? STEP * Math.sqrt(2 / bend) : Infinity };
}

/** The slope of the products of residuals on relatedness, over the pairs of subjects. `residuals` are free of X. */
function byHasemanElston(residuals: Float64Array, degrees: number, relatedness: Relatedness): number {
  const { kernel, diagonal, offDiagonalSquares } = relatedness;
  const { values } = rotate(kernel, fromRows([residuals])).inside;
  let products = -dot(diagonal, residuals.map((value) => value * value));
  values.forEach((value, j) =>
    products += value * (kernel.diagonal[j] * value + 2 * kernel.beside[j] * (values[j + 1] ?? 0))
  );
  return products / offDiagonalSquares / (dot(residuals, residuals) / degrees);
}

/** The heritability to use. The model's outcome must already be free of its regressors. */
export function chooseHeritability(
  model: RandomEffects,
  relatedness: Relatedness,
  how: Heritability,
  job: Job,
): { value: number; error?: number } {
  const { ceiling, offDiagonalSquares, diagonal } = relatedness;
  if (typeof how === "number") return { value: Math.min(how, ceiling) };
  if (how === "haseman-elston" && !(offDiagonalSquares > 1e-20 * dot(diagonal, diagonal))) {
    throw new RangeError(
      `Cannot estimate the heritability: no two subjects are related; set "heritability" to a number`,
    );
  }
  const found: { value: number; error?: number } = how === "reml"
    ? byReml(model, ceiling)
    : { value: Math.max(0, Math.min(ceiling, byHasemanElston(model.y, model.y.length - model.x.rows, relatedness))) };
  if (found.value === 0) {
    job.warn(
      "The heritability is estimated at 0: related subjects are no more alike than others, so every prediction is 0",
    );
  } else if (found.value === ceiling) {
    job.warn("The heritability is estimated at its limit of 1, as happens with few subjects or a missing covariate");
  }
  if (found.error! > 0.3 && found.value < ceiling) {
    job.warn(
      "The data say little about the heritability: there are too few subjects, or they are all about equally related",
    );
  }
  return found;
}
