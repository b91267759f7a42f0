import { type Cholesky, cholesky, choleskyInPlace, lowerTriangle, solve, solveUpper } from "./cholesky.ts";
import { symmetricEigenInStages } from "./eigen.ts";
import {
  fromRows,
  type Matrix,
  multiplyInStages,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  rowProducts,
  rowProductsInStages,
  sharedCopy,
  transpose,
} from "./matrix.ts";
import type { Staged } from "./stages.ts";
import { invertTriangle } from "./triangular.ts";
import { addScaled, argSort, dot } from "./vector.ts";

/** The Cholesky factor of A + shift I. */
export function factorShifted(matrix: Matrix, shift: number): Staged<Cholesky> {
  return choleskyInPlace(lowerTriangle(matrix, shift));
}

/** The projection that removes the null space of the matrix that `factor` came from. */
export function withoutNullSpace(factor: Cholesky): (vector: Float64Array) => Float64Array {
  if (factor.aliased.length === 0) return (vector) => vector;
  const nullSpace = fromRows(factor.aliased.map((j) => solveUpper(factor, rowOf(factor.lower, j)).with(j, -1)));
  const overlaps = cholesky(rowProducts(nullSpace));
  return (vector) => {
    const parts = solve(overlaps, multiplyVector(nullSpace, vector));
    return addScaled(vector.slice(), multiplyTransposed(nullSpace, parts), -1);
  };
}

/** Solves A x = b for a positive semi-definite A; if that is singular, the shortest least-squares x. */
export function solveShortest(factor: Cholesky, right: Float64Array): Float64Array {
  const project = withoutNullSpace(factor);
  return project(solve(factor, project(right)));
}

/** Inverses that share a basis: (A + shift I)⁻¹ = `basis`' diag(scales) `basis`. */
export interface InverseFamily {
  /** Positions in the list of shifts. */
  readonly members: readonly number[];
  readonly basis: Matrix;
  /** One list for each member. */
  readonly scales: readonly Float64Array[];
  /** Whether the matrix is singular, so that these are only generalised inverses. */
  readonly singular: boolean;
}

// The factor by which one family may magnify rounding errors.
const MOST_MAGNIFICATION = 1e5;

/**
 * The inverses of A + shift I for many shifts, usually from one decomposition. Whitening by the Cholesky factor at the
 * least shift keeps the digits of columns in very different units, which the eigenvalues of A itself would lose.
 */
export function* shiftedInverses(
  matrix: Matrix,
  shifts: readonly number[],
  factorAt: (shift: number) => Staged<Cholesky> = (shift) => factorShifted(matrix, shift),
): Staged<InverseFamily[]> {
  const families: InverseFamily[] = [];
  let left = [...argSort(shifts)];
  while (left.length > 0) {
    const least = shifts[left[0]];
    if (!Number.isFinite(least)) throw new RangeError(`Cannot add a penalty of ${least}: pass a finite number`);
    const factor = yield* factorAt(least);
    const singular = factor.aliased.length > 0;
    const whitening = sharedCopy(transpose(yield* invertTriangle(factor.lower)));
    const reach = singular ? 0 : MOST_MAGNIFICATION / dot(whitening.values, whitening.values);
    const members = left.filter((at, place) => place === 0 || shifts[at] - least <= reach);
    const isOneShift = members.every((at) => shifts[at] === least);
    const eigen = isOneShift ? undefined : yield* symmetricEigenInStages(yield* rowProductsInStages(whitening));
    const values = eigen?.values ?? new Float64Array(matrix.rows);
    families.push({
      members,
      basis: eigen ? yield* multiplyInStages(eigen.vectors, whitening) : whitening,
      scales: members.map((at) => values.map((value) => 1 / (1 + (shifts[at] - least) * value))),
      singular,
    });
    left = left.slice(members.length);
  }
  return families;
}
