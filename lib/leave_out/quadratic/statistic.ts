import { addScaled } from "../../numeric/vector.ts";
import { multiplyBlocks } from "./cluster_blocks.ts";
import { multiplyDesign, multiplyDesignTransposed, regressAll, residualsOf, solveAll } from "./design.ts";
import { applyForm } from "./forms.ts";
import type { QuadraticProblem } from "./leverages.ts";
import { deflate, type Direction } from "./spectrum.ts";

/** A leave-out estimate as y' C y, with C = B − (D M + M D') / 2. */
export interface QuadraticStatistic {
  readonly problem: QuadraticProblem;
  /** Which of the problem's forms. */
  readonly index: number;
  /** The blocks of D. */
  readonly weights: Float64Array;
  /** Directions taken out of B. */
  readonly without: readonly Direction[];
}

/** The statistic that is left when the weak directions are taken out. `inverse` is the diagonal of M⁻¹. */
export function remainderOf(
  whole: QuadraticStatistic,
  inverse: Float64Array,
  without: readonly Direction[],
): QuadraticStatistic {
  const weights = whole.weights.slice();
  for (const { value, vector } of without) {
    for (let i = 0; i < weights.length; i++) weights[i] -= value * vector[i] ** 2 * inverse[i];
  }
  return { ...whole, weights, without };
}

/** C times each vector, by two solves. */
export function applyStatistic(
  statistic: QuadraticStatistic,
  vectors: Float64Array[],
  leastTolerance = 0,
): Float64Array[] {
  const { problem: { design, forms }, index, weights, without } = statistic;
  const fits = regressAll(design, vectors, leastTolerance);
  const weighted = vectors.map((v) => multiplyBlocks(design, weights, v, true));
  const rightSides = fits.map((b, c) =>
    addScaled(applyForm(design, forms, index, b), multiplyDesignTransposed(design, weighted[c]), 0.5)
  );
  return solveAll(design.solver, rightSides, leastTolerance).map((solution, c) => {
    const image = addScaled(multiplyDesign(design, solution), weighted[c], -0.5);
    addScaled(image, multiplyBlocks(design, weights, residualsOf(design, vectors[c], fits[c])), -0.5);
    return deflate(image, vectors[c], without);
  });
}
