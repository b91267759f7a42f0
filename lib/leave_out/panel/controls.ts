import { type Cholesky, cholesky, solve, solveLowerRows } from "../../numeric/cholesky.ts";
import { SOLVE_WIDTH } from "../../numeric/laplacian.ts";
import {
  type Matrix,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  rowProducts,
  transpose,
} from "../../numeric/matrix.ts";
import { addScaled, argMin, dot, mean, norm } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { type Design, regressAll, toUnits } from "../quadratic/design.ts";
import { collapse, type Matches } from "./matches.ts";
import { type Panel, readCovariates } from "./panel.ts";

/** Covariates that are fitted jointly with the effects, one to a row of each matrix. */
export interface Controls {
  readonly names: readonly string[];
  readonly centered: Matrix;
  /** What the effects do not explain of them. */
  readonly free: Matrix;
  readonly factor: Cholesky;
}

/** Match means, scaled as the units of the design of matches are. */
export function scaledMeans({ sizes }: Matches, means: Float64Array): Float64Array {
  const scaled = new Float64Array(means.length);
  for (let m = 0; m < sizes.length; m++) scaled[m] = means[m] * Math.sqrt(sizes[m]);
  return scaled;
}

function removeEffects(matches: Matches, design: Design, columns: Float64Array[]): void {
  const { ofRow, sizes } = matches;
  const outcomes = columns.map((column) => scaledMeans(matches, collapse(matches, column).means));
  regressAll(design, outcomes).forEach((coefficients, k) => {
    const fitted = toUnits(design, coefficients);
    const column = columns[k];
    const before = norm(column);
    for (let i = 0; i < ofRow.length; i++) column[i] -= fitted[ofRow[i]] / Math.sqrt(sizes[ofRow[i]]);
    if (norm(column) < 1e-6 * before) column.fill(0);
  });
}

function warnOfLeverage({ free, factor }: Controls, rows: Int32Array, job: Job): void {
  const whitened = solveLowerRows(factor, transpose(free));
  const leverages = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) leverages[i] = -dot(rowOf(whitened, i), rowOf(whitened, i));
  const top = argMin(leverages);
  if (-leverages[top] < 0.25 && -mean(leverages) < 0.02) return;
  job.warn(
    `The controls are treated as known, but they are many or rest on few rows (row ${rows[top] + 1} has a leverage ` +
      `of ${(-leverages[top]).toFixed(2)} on them); leaveOutForm allows for their noise`,
  );
}

/** Reads the controls, and takes the effects out of them. */
export async function prepareControls(
  panel: Panel,
  design: Design,
  columns: readonly string[],
  job: Job,
): Promise<Controls> {
  const { names, matrix } = readCovariates(panel, columns);
  const centered = transpose(matrix);
  for (let k = 0; k < names.length; k++) {
    const column = rowOf(centered, k);
    const first = column[0];
    const level = mean(column.map((value) => value - first));
    for (let i = 0; i < column.length; i++) column[i] = column[i] - first - level;
  }
  const free = { ...centered, values: matrix.values };
  free.values.set(centered.values);
  for (let from = 0; from < names.length; from += SOLVE_WIDTH) {
    await job.checkpoint();
    removeEffects(panel.matches, design, names.slice(from, from + SOLVE_WIDTH).map((_, k) => rowOf(free, from + k)));
  }
  const controls = { names, centered, free, factor: cholesky(rowProducts(free), 1e-10) };
  const { aliased } = controls.factor;
  if (aliased.length) {
    job.warn(
      `Left out ${counted(aliased.length, "control")} that the effects and earlier controls determine: ` +
        aliased.slice(0, 5).map((k) => quote(names[k])).join(", "),
    );
  }
  warnOfLeverage(controls, panel.rows, job);
  return controls;
}

/** Subtracts the controls' part from `y` in place, and returns their coefficients. */
export function removeControls({ centered, free, factor }: Controls, y: Float64Array): Float64Array {
  const level = mean(y);
  const slopes = solve(factor, multiplyVector(free, y.map((value) => value - level)));
  addScaled(y, multiplyTransposed(centered, slopes), -1);
  return slopes;
}
