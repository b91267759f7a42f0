import { argSort, mean, quantile } from "../../numeric/vector.ts";
import type { RowLoss } from "../linear/single_index.ts";

// Beyond the threshold the true curvature is zero. A little of the reweighting one keeps every Newton step defined.
const TAIL_CURVATURE = 0.02;
// Huber's usual 1.345 standard deviations, each estimated as 1.4826 median absolute residuals.
const MAD_TO_THRESHOLD = 1.345 * 1.4826;

/** r² / 2 up to |r| = `threshold`, and straight beyond. */
export function huberLoss(threshold: number): RowLoss {
  return {
    start: (data) => quantile(data.y, 0.5),
    terms(eta, y, terms) {
      const residual = y - eta;
      const size = Math.abs(residual);
      const inside = size <= threshold;
      terms[0] = inside ? size * size / 2 : threshold * (size - threshold / 2);
      terms[1] = inside ? residual : Math.sign(residual) * threshold;
      terms[2] = inside ? 1 : TAIL_CURVATURE * threshold / size;
    },
  };
}

/**
 * The threshold τ with Σ min(r², τ²) / τ² = `clipped`, so that at most that many residuals are clipped (Wang, Zheng,
 * Zhou and Zhou, 2021). Where too few are nonzero for a root, a multiple of their median size, which may be 0.
 */
export function adaptiveThreshold(residuals: Float64Array, clipped: number, weights?: Float64Array): number {
  const sizes = residuals.map(Math.abs);
  const order = argSort(sizes);
  const unit = weights ? mean(weights) : 1;
  let inside = 0;
  let outside = order.length;
  for (let i = 0; i < order.length; i++) {
    const size = sizes[order[i]];
    const nextSize = sizes[order[i + 1]] ?? Number.MAX_VALUE;
    const weight = weights ? weights[order[i]] / unit : 1;
    inside += weight * size ** 2;
    outside -= weight;
    const root = Math.sqrt(inside / (clipped - outside));
    if (root > 0 && root >= size && root <= nextSize) return root;
  }
  return MAD_TO_THRESHOLD * quantile(sizes, 0.5);
}
