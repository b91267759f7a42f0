import { cholesky, solveLower } from "../../numeric/cholesky.ts";
import { chiSquareQuantile, chiSquareTail, normalDensity } from "../../numeric/distributions.ts";
import { symmetricEigen } from "../../numeric/eigen.ts";
import { type Matrix, multiplyVector, rowOf, submatrix, zeros } from "../../numeric/matrix.ts";
import { findRoot } from "../../numeric/scalar_search.ts";
import { gaussLegendre } from "../../numeric/special.ts";
import { addScaled, dot, extent, norm, range, sum } from "../../numeric/vector.ts";

let quadrature: ReturnType<typeof gaussLegendre> | undefined;

/**
 * The radius of a confidence ellipsoid whose image covers at `level`, for a parameter surface of this curvature in
 * `directions` directions (Andrews and Mikusheva, A Geometric Approach to Nonlinear Econometric Models, 2016).
 */
export function criticalRadius(curvature: number, directions: number, level: number): number {
  quadrature ??= gaussLegendre(48);
  const { nodes, weights } = quadrature;
  // The radius lies between those for no curvature and for infinite curvature.
  const smallest = Math.sqrt(chiSquareQuantile(level, 1));
  const largest = Math.sqrt(chiSquareQuantile(level, directions + 1));
  // With t = z (1 − s²) the integrand is smooth at t = z.
  const shortfall = (z: number): number =>
    level - sum(nodes.map((s, k) => {
      const t = z * (1 - s * s);
      const inside = 1 - chiSquareTail((z - t) * (z + t + 2 / curvature), directions);
      return weights[k] * 4 * z * s * normalDensity(t) * inside;
    }));
  return curvature < 1e-6 ? smallest : findRoot(shortfall, 0.99 * smallest, 1.01 * largest, 1e-10);
}

/** The maximum of Σ squares_k u_k² + slopes_k u_k over |u| = radius, as the minimum of its dual. */
function maximumOnSphere(squares: Float64Array, slopes: Float64Array, radius: number): number {
  const top = extent(squares)[1];
  const gapBound = norm(slopes) / (2 * radius);
  if (gapBound === 0) return top * radius ** 2;
  const point = (gap: number): Float64Array => slopes.map((slope, k) => slope / (2 * (gap + (top - squares[k]))));
  const excess = (gap: number): number => 1 / radius - 1 / norm(point(gap));
  const least = 1e-14 * gapBound;
  // With no slope along the top direction there may be no root, and the spare length goes along that direction.
  const gap = excess(least) <= 0 ? least : findRoot(excess, least, 2 * gapBound);
  return (top + gap) * radius ** 2 + dot(slopes, point(gap)) / 2;
}

/** An interval for Σ λ_l b_l² + t. */
export interface WeakInterval {
  readonly lower: number;
  readonly upper: number;
  readonly curvature: number;
}

/** Whether the variance of t given b is not negative, and that of b is positive. */
export function isUsable(covariance: Matrix): boolean {
  const q = covariance.rows - 1;
  const factor = cholesky(submatrix(covariance, range(q)));
  const last = rowOf(covariance, q);
  return factor.aliased.length === 0 && last[q] >= (1 - 1e-9) * norm(solveLower(factor, last)) ** 2;
}

/** The range of Σ λ_l b_l² + t over a confidence ellipsoid for normal estimates of (b, t). */
export function weakInterval(
  eigenvalues: readonly number[],
  estimates: readonly number[],
  covariance: Matrix,
  level: number,
): WeakInterval {
  const q = eigenvalues.length;
  const { lower: root } = cholesky(covariance, 0);
  const quadratic = zeros(q + 1);
  const linear = rowOf(root, q).slice();
  for (const [l, value] of eigenvalues.entries()) {
    const row = rowOf(root, l);
    addScaled(linear, row, 2 * value * estimates[l]);
    for (let j = 0; j <= q; j++) addScaled(rowOf(quadratic, j), row, value * row[j]);
  }

  const { values, vectors } = symmetricEigen(quadratic);
  const slopes = multiplyVector(vectors, linear);
  const hessianNorm = 2 * Math.max(values[0], -values[q]);
  const curvature = hessianNorm === 0 ? 0 : hessianNorm / rowOf(root, q)[q];
  const radius = criticalRadius(curvature, q, level);
  const center = eigenvalues.reduce((total, value, l) => total + value * estimates[l] ** 2, estimates[q]);
  return {
    lower: center - maximumOnSphere(values.map((value) => -value), slopes, radius),
    upper: center + maximumOnSphere(values, slopes, radius),
    curvature,
  };
}
