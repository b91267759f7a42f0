import { type Matrix, zeros } from "./matrix.ts";
import { mirrorLower } from "./product.ts";

const FIRST_STEP = 6e-6;
// Differences of differences need a longer step.
const SECOND_STEP = 1e-4;

/** For each parameter in turn, `theta` with it raised and then lowered, and the distance between the two. */
export function centralPoints(
  theta: Float64Array,
  typical: Float64Array,
  relativeStep: number = FIRST_STEP,
): { points: Float64Array[]; widths: Float64Array } {
  const points = [...theta.entries()].flatMap(([j, value]) => {
    const step = relativeStep * Math.max(Math.abs(value), typical[j]);
    return [theta.with(j, value + step), theta.with(j, value - step)];
  });
  return { points, widths: theta.map((_, j) => points[2 * j][j] - points[2 * j + 1][j]) };
}

/** The p² + p + 1 points, `theta` first, from which a Hessian follows, given how far a function is above its value there. */
export function secondDifferences(
  theta: Float64Array,
  typical: Float64Array,
): { points: Float64Array[]; hessianOf(rises: Float64Array): Matrix } {
  const size = theta.length;
  const { points: singles, widths } = centralPoints(theta, typical, SECOND_STEP);
  const points = [theta, ...singles];
  for (let j = 0; j < size; j++) {
    for (let k = 0; k < j; k++) {
      for (const side of [0, 1]) points.push(singles[2 * j + side].with(k, singles[2 * k + side][k]));
    }
  }
  const hessianOf = (rises: Float64Array): Matrix => {
    const hessian = zeros(size);
    const bend = (pair: number): number => rises[1 + 2 * pair] + rises[2 + 2 * pair];
    for (let j = 0, pair = size; j < size; j++) {
      hessian.values[j * size + j] = 4 * bend(j) / widths[j] ** 2;
      for (let k = 0; k < j; k++, pair++) {
        hessian.values[j * size + k] = 2 * (bend(pair) - bend(j) - bend(k)) / (widths[j] * widths[k]);
      }
    }
    return mirrorLower(hessian);
  };
  return { points, hessianOf };
}

/**
 * The derivatives of a vector function by central differences: entry (i, j) is that of output i in parameter j. Steps
 * are `relativeStep` of each parameter's size, or of its `typical` size where that is larger.
 */
export function jacobian(
  outputs: (theta: Float64Array) => Float64Array,
  theta: Float64Array,
  typical: Float64Array,
  relativeStep: number = FIRST_STEP,
): Matrix {
  const { points, widths } = centralPoints(theta, typical, relativeStep);
  let result: Matrix | undefined;
  for (const [j, width] of widths.entries()) {
    const above = outputs(points[2 * j]);
    const below = outputs(points[2 * j + 1]);
    result ??= zeros(above.length, theta.length);
    const { values } = result;
    for (let i = 0; i < above.length; i++) values[i * theta.length + j] = (above[i] - below[i]) / width;
  }
  return result ?? zeros(0);
}
