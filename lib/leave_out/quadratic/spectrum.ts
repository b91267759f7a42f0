import { symmetricEigen } from "../../numeric/eigen.ts";
import { zeros } from "../../numeric/matrix.ts";
import type { Random } from "../../numeric/random.ts";
import { addScaled, argSort, dot } from "../../numeric/vector.ts";
import {
  type LeaveOutDesign,
  multiplyDesign,
  multiplyDesignTransposed,
  PROBE_TOLERANCE,
  regressAll,
  solveAll,
} from "./design.ts";
import { applyForm, randomSigns } from "./forms.ts";
import { largestPerRow, type QuadraticProblem } from "./leverages.ts";

/** An eigenvalue of B, with its unit eigenvector. */
export interface Direction {
  readonly value: number;
  readonly vector: Float64Array;
}

/** How the noise in a quadratic form is spread over directions. */
export interface Spectrum {
  /** The largest squared eigenvalues of B, as shares of the sum of them all. */
  readonly shares: readonly number[];
  /** The directions with a share of at least a tenth. */
  readonly weak: readonly Direction[];
  /** The largest squared weight of one observation in the weak directions, or else in the first. */
  readonly largestWeight: number;
}

const WEAK_SHARE = 0.1;
const KEPT_DIRECTIONS = 10;
const TIE_TOLERANCE = 1e-8;
const REPORTED_SHARES = 3;
/** With more units than this, fewer probes and Lanczos steps are taken. */
const LARGE_DESIGN = 50_000;

/** How many random probes estimate a trace. Its relative error falls with the size of the design. */
export function probeCount(design: LeaveOutDesign): number {
  return design.x.rows > LARGE_DESIGN ? 10 : 30;
}

/** Lanczos on S⁻¹ A, in the inner product of S. It starts afresh when it runs out, and so finds repeated values. */
function leadingDirections({ design, forms }: QuadraticProblem, index: number, random: Random): Direction[] {
  const steps = design.x.rows > LARGE_DESIGN ? 14 : 40;
  const basis: Float64Array[] = [];
  const duals: Float64Array[] = [];
  const images: Float64Array[] = [];
  // Adds the part of `start` that is new to the basis, if there is any.
  const extend = (start: Float64Array): boolean => {
    const dual = start.slice();
    let removed = 0;
    for (let pass = 0; pass < 2; pass++) {
      for (const [k, vector] of basis.entries()) {
        const overlap = dot(vector, dual);
        removed += overlap ** 2;
        addScaled(dual, duals[k], -overlap);
      }
    }
    const [vector] = solveAll(design.solver, [dual]);
    const square = dot(vector, dual);
    if (!(square > 1e-10 * removed)) return false;
    const length = Math.sqrt(square);
    for (let j = 0; j < dual.length; j++) {
      vector[j] /= length;
      dual[j] /= length;
    }
    basis.push(vector);
    duals.push(dual);
    images.push(applyForm(design, forms, index, vector));
    return true;
  };
  while (basis.length < steps) {
    const last = images.at(-1);
    if (last && extend(last)) continue;
    const noise = new Float64Array(design.x.rows).map(() => random.uniform() - 0.5);
    if (!extend(multiplyDesignTransposed(design, noise))) break;
  }

  const size = basis.length;
  const projected = zeros(size);
  for (let i = 0; i < size; i++) {
    for (let j = i; j < size; j++) projected.values[i * size + j] = dot(basis[i], images[j]);
  }
  const { values, vectors } = symmetricEigen(projected);
  const largestFirst = argSort(values.map((value) => -Math.abs(value)));
  // Only rounding tells the directions of a repeated value apart, so they are all kept or all left.
  const sizeAt = (place: number): number => Math.abs(values[largestFirst[place]]);
  const isRepeat = (place: number): boolean =>
    sizeAt(place) > TIE_TOLERANCE * sizeAt(0) && sizeAt(place) > (1 - TIE_TOLERANCE) * sizeAt(place - 1);
  let kept = KEPT_DIRECTIONS;
  while (kept < size && isRepeat(kept)) kept++;
  return Array.from(largestFirst.subarray(0, kept), (k) => {
    const coefficients = new Float64Array(design.x.columns);
    for (let j = 0; j < size; j++) addScaled(coefficients, basis[j], vectors.values[k * size + j]);
    return { value: values[k], vector: multiplyDesign(design, coefficients) };
  });
}

/** Subtracts from `image` the part of B v that lies along `directions`. */
export function deflate(image: Float64Array, v: Float64Array, directions: readonly Direction[]): Float64Array {
  for (const { value, vector } of directions) addScaled(image, vector, -value * dot(vector, v));
  return image;
}

/** The leading eigenvalues of form `index`. The squares of the rest are summed by random probes. */
export function spectrumOf(problem: QuadraticProblem, index: number, random: Random): Spectrum {
  const { design, forms } = problem;
  const leading = leadingDirections(problem, index, random);
  const probes = Array.from({ length: probeCount(design) }, () => randomSigns(random, design.x.rows));
  const rightSides = regressAll(design, probes, PROBE_TOLERANCE).map((b) => applyForm(design, forms, index, b));
  let total = leading.reduce((squares, { value }) => squares + value ** 2, 0);
  for (const [c, solution] of solveAll(design.solver, rightSides, PROBE_TOLERANCE).entries()) {
    const rest = deflate(multiplyDesign(design, solution), probes[c], leading);
    total += dot(rest, rest) / probes.length;
  }

  const shares = leading.map(({ value }) => total > 0 ? value ** 2 / total : 0);
  const weak = leading.filter((_, k) => shares[k] >= WEAK_SHARE);
  let largestWeight = 0;
  for (const { vector } of leading.slice(0, weak.length || 1)) {
    largestWeight = Math.max(largestWeight, largestPerRow(problem, vector.map((weight) => weight ** 2)));
  }
  return { shares: shares.slice(0, Math.max(REPORTED_SHARES, weak.length)), weak, largestWeight };
}
