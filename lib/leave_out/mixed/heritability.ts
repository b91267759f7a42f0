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

/** A heritability, with its standard error if it has one. */
interface HeritabilityEstimate {
  readonly value: number;
  readonly error?: number;
}

const GRID_POINTS = 21;
const DIFFERENCE_STEP = 1e-3;
const LARGE_ERROR = 0.3;

/** The REML estimate, with the standard error that the curvature of the profile likelihood gives. */
function byReml(model: RandomEffects, maxHeritability: number): HeritabilityEstimate {
  const deviance = (h: number): number => generalizedFit(model, variancesAt(h)).deviance;
  const grid = linearSpace(0, 1, GRID_POINTS).map((share) => share * maxHeritability);
  const deviances = grid.map(deviance);
  const best = argMin(deviances);
  const inner = minimizeScalar(deviance, grid[Math.max(0, best - 1)], grid[Math.min(GRID_POINTS - 1, best + 1)], 1e-8);
  // The search only nears an end of its range, and a gain within rounding must not move the estimate off it.
  const atEnd = best % (GRID_POINTS - 1) === 0;
  const value = !atEnd || deviance(inner) < deviances[best] - 1e-7 ? inner : grid[best];
  const at = Math.max(DIFFERENCE_STEP, Math.min(value, maxHeritability - 2 * DIFFERENCE_STEP));
  const secondDifference = deviance(at - DIFFERENCE_STEP) - 2 * deviance(at) + deviance(at + DIFFERENCE_STEP);
  return { value, error: secondDifference > 1e-9 ? DIFFERENCE_STEP * Math.sqrt(2 / secondDifference) : Infinity };
}

/** The slope of the products of residuals on relatedness, over the pairs of subjects. */
function byHasemanElston({ x, y: residuals }: RandomEffects, relatedness: Relatedness): HeritabilityEstimate {
  const { kernel, diagonal, offDiagonalSquares, maxHeritability } = relatedness;
  if (!(offDiagonalSquares > 1e-20 * dot(diagonal, diagonal))) {
    throw new RangeError(
      `Cannot estimate the heritability: no two subjects are related; set "heritability" to a number`,
    );
  }
  const { values } = rotate(kernel, fromRows([residuals])).inside;
  let products = -dot(diagonal, residuals.map((value) => value * value));
  for (const [j, value] of values.entries()) {
    products += value * (kernel.diagonal[j] * value + 2 * kernel.offDiagonal[j] * (values[j + 1] ?? 0));
  }
  const variance = dot(residuals, residuals) / (residuals.length - x.rows);
  return { value: Math.max(0, Math.min(maxHeritability, products / offDiagonalSquares / variance)) };
}

/** The heritability to use. The model's outcome must already be free of its regressors. */
export function chooseHeritability(
  model: RandomEffects,
  relatedness: Relatedness,
  how: Heritability,
  job: Job,
): HeritabilityEstimate {
  const { maxHeritability } = relatedness;
  if (typeof how === "number") return { value: Math.min(how, maxHeritability) };
  const { value, error } = how === "reml" ? byReml(model, maxHeritability) : byHasemanElston(model, relatedness);
  if (value === 0) {
    job.warn(
      "The heritability is estimated at 0: related subjects are no more alike than others, so every prediction is 0",
    );
  } else if (value === maxHeritability) {
    job.warn("The heritability is estimated at its limit of 1, as happens with few subjects or a missing covariate");
  }
  if (error && error > LARGE_ERROR && value < maxHeritability) {
    job.warn(
      "The data say little about the heritability: there are too few subjects, or they are all about equally related",
    );
  }
  return { value, error };
}
