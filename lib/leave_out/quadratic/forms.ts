import { type Matrix, multiplyVector } from "../../numeric/matrix.ts";
import type { Random } from "../../numeric/random.ts";
import {
  type LeaveOutDesign,
  multiplyDesign,
  multiplyDesignTransposed,
  PROBE_TOLERANCE,
  regressAll,
  residualsOf,
} from "./design.ts";

/** Variances and covariances of effects over cells, such as matches. */
export interface MomentForms {
  readonly kind: "moments";
  /** The weight of each cell; they sum to 1. */
  readonly shares: Float64Array;
  /** For each kind of effect, the coefficient that each cell takes. */
  readonly sides: readonly Int32Array[];
  /** The two sides of each form. */
  readonly pairs: readonly (readonly [number, number])[];
}

/** The squared distance of X b from a smaller model, per restriction. */
export interface RestrictionForm {
  readonly kind: "restriction";
  readonly restricted: LeaveOutDesign;
  readonly count: number;
}

/** One or more quadratic forms b' A b of a design's coefficients. */
export type QuadraticForms = { readonly kind: "matrix"; readonly matrix: Matrix } | MomentForms | RestrictionForm;

export function pairsOf(forms: QuadraticForms): MomentForms["pairs"] {
  return forms.kind === "moments" ? forms.pairs : [[0, 0]];
}

/** Adds half of the weighted, centred coefficients of side `from` to the entries of side `to`. */
function addCentered(
  target: Float64Array,
  to: Int32Array,
  from: Int32Array,
  shares: Float64Array,
  b: Float64Array,
): void {
  let mean = 0;
  for (let c = 0; c < shares.length; c++) mean += shares[c] * b[from[c]];
  for (let c = 0; c < shares.length; c++) target[to[c]] += shares[c] * (b[from[c]] - mean) / 2;
}

/** X' times the residuals of `v` in the smaller model. */
function restrictedScore(
  design: LeaveOutDesign,
  { restricted }: RestrictionForm,
  v: Float64Array,
  leastTolerance = 0,
): Float64Array {
  return multiplyDesignTransposed(design, residualsOf(restricted, v, regressAll(restricted, [v], leastTolerance)[0]));
}

/** A b, for form `index`. */
export function applyForm(design: LeaveOutDesign, forms: QuadraticForms, index: number, b: Float64Array): Float64Array {
  if (forms.kind === "matrix") return multiplyVector(forms.matrix, b);
  if (forms.kind === "restriction") {
    return restrictedScore(design, forms, multiplyDesign(design, b)).map((value) => value / forms.count);
  }
  const [left, right] = forms.pairs[index].map((side) => forms.sides[side]);
  const image = new Float64Array(b.length);
  addCentered(image, left, right, forms.shares, b);
  addCentered(image, right, left, forms.shares, b);
  return image;
}

/** Independent signs, ±1. */
export function randomSigns(random: Random, length: number): Float64Array {
  const signs = new Float64Array(length);
  for (let i = 0, bits = 0; i < length; i++, bits >>= 1) {
    if ((i & 31) === 0) bits = random.bits() | 0;
    signs[i] = 2 * (bits & 1) - 1;
  }
  return signs;
}

/** One random vector for each side, such that the symmetrised product of a form's two has mean A. */
export function drawFactors(
  design: LeaveOutDesign,
  forms: MomentForms | RestrictionForm,
  random: Random,
): Float64Array[] {
  if (forms.kind === "restriction") {
    const image = restrictedScore(design, forms, randomSigns(random, design.x.rows), PROBE_TOLERANCE);
    return [image.map((value) => value / Math.sqrt(forms.count))];
  }
  const { shares, sides } = forms;
  const draw = randomSigns(random, shares.length);
  let total = 0;
  for (let c = 0; c < draw.length; c++) {
    draw[c] *= Math.sqrt(shares[c]);
    total += draw[c];
  }
  return sides.map((side) => {
    const factor = new Float64Array(design.x.columns);
    for (let c = 0; c < draw.length; c++) factor[side[c]] += draw[c] - shares[c] * total;
    return factor;
  });
}
