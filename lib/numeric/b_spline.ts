import { type Matrix, zeros } from "./matrix.ts";
import { gaussLegendre } from "./special.ts";

/** B-splines on [0, 1] with equally spaced interior knots, and end knots repeated `degree` + 1 times. */
export interface SplineBasis {
  readonly degree: number;
  /** The number of interior knots. */
  readonly knots: number;
}

export function basisSize({ degree, knots }: SplineBasis): number {
  return knots + degree + 1;
}

/** Every basis function's `derivative` at `t`, by the Cox–de Boor recurrence. */
export function basisAt(basis: SplineBasis, t: number, derivative = 0): Float64Array {
  const { degree, knots } = basis;
  const values = new Float64Array(basisSize(basis) + 1);
  const knot = (j: number): number => Math.min(1, Math.max(0, (j - degree) / (knots + 1)));
  const last = degree + Math.min(knots, Math.floor(t * (knots + 1)));
  values[last] = 1;
  for (let order = 1; order <= degree; order++) {
    const differentiates = order > degree - derivative;
    for (let j = last - order; j <= last; j++) {
      const rising = values[j] && values[j] / (knot(j + order) - knot(j));
      const falling = values[j + 1] && values[j + 1] / (knot(j + order + 1) - knot(j + 1));
      values[j] = differentiates
        ? order * (rising - falling)
        : (t - knot(j)) * rising + (knot(j + order + 1) - t) * falling;
    }
  }
  return values.subarray(0, -1);
}

/** The exact integrals over [0, 1] of the products of the basis functions' `derivative`s. */
export function basisGram(basis: SplineBasis, derivative = 0): Matrix {
  const size = basisSize(basis);
  const gram = zeros(size);
  const pieces = basis.knots + 1;
  const { nodes, weights } = gaussLegendre(basis.degree - derivative + 1);
  for (let piece = 0; piece < pieces; piece++) {
    for (const [at, node] of nodes.entries()) {
      const values = basisAt(basis, (piece + node) / pieces, derivative);
      for (let i = piece; i <= piece + basis.degree; i++) {
        for (let j = piece; j <= piece + basis.degree; j++) {
          gram.values[i * size + j] += weights[at] / pieces * values[i] * values[j];
        }
      }
    }
  }
  return gram;
}
