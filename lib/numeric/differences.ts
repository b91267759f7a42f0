import { type Matrix, zeros } from "./matrix.ts";

/**
 * The derivatives of a vector function by central differences: entry (i, j) is that of output i in parameter j. Steps
 * are `relativeStep` of each parameter's size, or of its `typical` size where that is larger.
 */
export function jacobian(
  outputs: (theta: Float64Array) => Float64Array,
  theta: Float64Array,
  typical: Float64Array,
  relativeStep = 6e-6,
): Matrix {
  let result: Matrix | undefined;
  for (const [j, value] of theta.entries()) {
    const step = relativeStep * Math.max(Math.abs(value), typical[j]);
    const high = value + step;
    const low = value - step;
    const above = outputs(theta.with(j, high));
    const below = outputs(theta.with(j, low));
    result ??= zeros(above.length, theta.length);
    const { values } = result;
    for (let i = 0; i < above.length; i++) values[i * theta.length + j] = (above[i] - below[i]) / (high - low);
  }
  return result ?? zeros(0);
}
