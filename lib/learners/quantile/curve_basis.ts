import type { Dataset } from "../../data/dataset.ts";
import { basisAt, basisGram, basisSize, type SplineBasis } from "../../numeric/b_spline.ts";
import { fromRows, type Matrix, multiply, rowOf, zeros } from "../../numeric/matrix.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import { linearSpace } from "../../numeric/vector.ts";
import { counted } from "../../runtime/text.ts";

/** The splines that a slope function is made of, and where the curves were read. */
export interface CurveBasis extends SplineBasis {
  readonly grid: readonly number[];
  readonly penaltyOrder: number;
}

export function checkGrid(grid: readonly number[]): void {
  const at = grid.findIndex((point, j) => j > 0 && !(point > grid[j - 1]));
  if (at < 0) return;
  throw new RangeError(
    `Cannot use this "grid": point ${at + 1} is ${grid[at]}, after ${grid[at - 1]}; ` +
      "list the points, and the features, in ascending order without repeats",
  );
}

/** The grid of the curves in `data`: the given one, or even steps from 0 to 1. */
export function gridFor(data: Dataset, given?: readonly number[]): readonly number[] {
  const { featureCount } = data;
  const text = data.coding.categories[0];
  if (text) {
    throw new TypeError(`Cannot read ${JSON.stringify(text.column)} as part of a curve: leave it out of "features"`);
  }
  if (featureCount < 2 || (given && given.length !== featureCount)) {
    throw new RangeError(
      `Cannot read ${counted(featureCount, "feature")} as a curve${given ? ` on ${given.length} grid points` : ""}: ` +
        "give one feature for each point of the grid, and at least 2",
    );
  }
  return given ?? linearSpace(0, 1, featureCount);
}

/** The first and last points of the grid. */
export function gridRange({ grid }: CurveBasis): [number, number] {
  return [grid[0], grid[grid.length - 1]];
}

/** Every basis function at a point of the grid's range. */
export function curveBasisAt(basis: CurveBasis, point: number): Float64Array {
  const [first, last] = gridRange(basis);
  return basisAt(basis, (point - first) / (last - first));
}

/** The matrix that takes a row of readings to the integrals of the curve times each basis function, by the trapezoid rule. */
export function integration(basis: CurveBasis): Matrix {
  const { grid } = basis;
  return fromRows(grid.map((point, j) => {
    const width = ((grid[j + 1] ?? point) - (grid[j - 1] ?? point)) / 2;
    return curveBasisAt(basis, point).map((value) => value * width);
  }));
}

export function splineNames(basis: SplineBasis): string[] {
  return Array.from({ length: basisSize(basis) }, (_, j) => `spline ${j + 1}`);
}

const BLOCK_ROWS = 4096;

/** The same rows, with each curve replaced by its integrals against the basis. */
export function integrateCurves(data: Dataset, basis: CurveBasis): Dataset {
  const map = integration(basis);
  const integrals = zeros(data.rowCount, map.columns);
  for (let from = 0; from < data.rowCount; from += BLOCK_ROWS) {
    const block = matrixOfRows(data.slice(from, Math.min(data.rowCount, from + BLOCK_ROWS)));
    integrals.values.set(multiply(block, map).values, from * map.columns);
  }
  return data.withFeatures(integrals, splineNames(basis));
}

/** The matrix R for which θ'Rθ is the slope's roughness, with the grid's range taken as [0, 1]. An intercept is not penalised. */
export function roughness(basis: CurveBasis, intercept: boolean): Matrix {
  const gram = basisGram(basis, basis.penaltyOrder);
  const first = +intercept;
  const padded = zeros(gram.rows + first);
  for (let i = 0; i < gram.rows; i++) {
    padded.values.set(rowOf(gram, i), (i + first) * padded.rows + first);
  }
  return padded;
}
