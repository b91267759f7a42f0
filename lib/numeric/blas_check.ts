import { type BlasLibrary, currentBlas, setBlas } from "./blas.ts";
import { symmetricEigen } from "./eigen.ts";
import { addToDiagonal, copyMatrix, type Matrix, multiply, rowProducts, transpose, zeros } from "./matrix.ts";
import { Random } from "./random.ts";
import { runNow } from "./stages.ts";
import { solveRowsInPlace } from "./triangular.ts";
import { tridiagonalize } from "./tridiagonal_basis.ts";
import { addScaled, norm } from "./vector.ts";

// Large enough for every step to go to the library and for its threads to take part, and not a multiple of any block.
const SIZE = 211;
const TOLERANCE = 1e-10;

/** V' T V, for a T with these entries. Unlike V, it is the same whichever signs a decomposition chose. */
function rebuild(vectors: Matrix, diagonal: Float64Array, offDiagonal?: Float64Array): Matrix {
  const middle = zeros(SIZE);
  for (let i = 0; i < SIZE; i++) {
    middle.values[i * SIZE + i] = diagonal[i];
    if (!offDiagonal || i === 0) continue;
    middle.values[i * SIZE + i - 1] = offDiagonal[i - 1];
    middle.values[(i - 1) * SIZE + i] = offDiagonal[i - 1];
  }
  return multiply(transpose(vectors), multiply(middle, vectors));
}

/** A step that uses each routine, by what a user would call it. */
function steps(): Record<string, () => Matrix> {
  const random = new Random(1);
  const a = { rows: SIZE, columns: SIZE, values: new Float64Array(SIZE * SIZE).map(() => random.normal()) };
  const symmetric = addToDiagonal(rowProducts(a), SIZE);
  return {
    "product": () => rowProducts(multiply(a, symmetric), a),
    "symmetric product": () => rowProducts(a),
    "triangular solve"(): Matrix {
      const solutions = copyMatrix(a);
      solveRowsInPlace(symmetric, solutions);
      return solutions;
    },
    "tridiagonal form"(): Matrix {
      const { basis, diagonal, offDiagonal } = runNow(tridiagonalize(symmetric));
      return rebuild(basis, diagonal, offDiagonal);
    },
    "eigendecomposition"(): Matrix {
      const { vectors, values } = symmetricEigen(symmetric);
      return rebuild(vectors, values);
    },
  };
}

function agrees(step: () => Matrix, library: BlasLibrary): boolean {
  setBlas(undefined);
  const ours = step().values;
  setBlas(library);
  try {
    return norm(addScaled(step().values, ours, -1)) <= TOLERANCE * norm(ours);
  } catch {
    return false;
  }
}

/** The first step in which `library` disagrees with our own kernels, if any. */
export function disagreeingStep(library: BlasLibrary): string | undefined {
  const before = currentBlas();
  try {
    return Object.entries(steps()).find(([, step]) => !agrees(step, library))?.[0];
  } finally {
    setBlas(before);
  }
}
