import { selectQuantile } from "../../numeric/selection.ts";
import { mean } from "../../numeric/vector.ts";
import type { RowLoss } from "../linear/single_index.ts";

// Beyond the threshold the true curvature is zero. A little of the reweighting one keeps every Newton step defined.
const TAIL_CURVATURE = 0.02;
// Huber's usual 1.345 standard deviations, each estimated as 1.4826 median absolute residuals.
const MAD_TO_THRESHOLD = 1.345 * 1.4826;

/** r² / 2 up to |r| = `threshold`, and straight beyond. */
export function huberLoss(threshold: number): RowLoss {
  return {
    start: (data) => selectQuantile(data.y.slice(), 0.5),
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
  const unit = weights ? mean(weights) : 1;
  // The sum is concave and piecewise linear in 1 / τ², so Newton's steps from τ = ∞ fall to the root and stop there.
  for (let threshold = Infinity;;) {
    let inside = 0;
    let outside = 0;
    for (let i = 0; i < residuals.length; i++) {
      const weight = weights ? weights[i] / unit : 1;
      if (Math.abs(residuals[i]) <= threshold) inside += weight * residuals[i] * residuals[i];
      else outside += weight;
    }
    const root = Math.sqrt(inside / (clipped - outside));
    if (!(root > 0 && root < Infinity)) return MAD_TO_THRESHOLD * selectQuantile(residuals.map(Math.abs), 0.5);
    if (root >= threshold) return threshold;
    threshold = root;
  }
}
