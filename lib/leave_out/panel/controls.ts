import { type Cholesky, cholesky, solve } from "../../numeric/cholesky.ts";
import { SOLVE_WIDTH } from "../../numeric/laplacian.ts";
import { type Matrix, multiplyTransposed, multiplyVector, rowProducts, transpose } from "../../numeric/matrix.ts";
import { leverages } from "../../numeric/qr.ts";
import { rowsOfMatrix } from "../../numeric/rows.ts";
import { addScaled, centered, extent, mean, norm } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { type LeaveOutDesign, multiplyDesign, regressAll } from "../quadratic/design.ts";
import { rowsOf } from "../vectors.ts";
import { collapse, type Matches, scaledMeans } from "./matches.ts";
import { type Panel, readCovariates } from "./panel.ts";

/** Covariates that are fitted jointly with the effects, one to a row of each matrix. */
export interface Controls {
  readonly names: readonly string[];
  /** Centred. */
  readonly x: Matrix;
  /** What the effects do not explain of them. */
  readonly residuals: Matrix;
  readonly factor: Cholesky;
}

/** A control of which the effects leave less than this share is determined by them. */
const LEAST_RESIDUAL_SHARE = 1e-6;
/** Beyond these leverages on the controls, their noise matters. */
const MOST_LEVERAGE = 0.25;
const MOST_MEAN_LEVERAGE = 0.02;

function removeEffects(matches: Matches, design: LeaveOutDesign, columns: Float64Array[]): void {
  const { ofRow, sizes } = matches;
  const outcomes = columns.map((column) => scaledMeans(matches, collapse(matches, column).means));
  const fits = regressAll(design, outcomes);
  for (const [k, column] of columns.entries()) {
    const fitted = multiplyDesign(design, fits[k]);
    const before = norm(column);
    for (let i = 0; i < ofRow.length; i++) column[i] -= fitted[ofRow[i]] / Math.sqrt(sizes[ofRow[i]]);
    if (norm(column) < LEAST_RESIDUAL_SHARE * before) column.fill(0);
  }
}

function warnOfLeverage({ residuals, factor }: Controls, rows: Int32Array, job: Job): void {
  const rowLeverages = leverages(factor, rowsOfMatrix(transpose(residuals)));
  const [, largest] = extent(rowLeverages);
  if (largest < MOST_LEVERAGE && mean(rowLeverages) < MOST_MEAN_LEVERAGE) return;
  const row = rows[rowLeverages.indexOf(largest)];
  job.warn(
    `The controls are treated as known, but they are many or rest on few rows (row ${row + 1} has a leverage ` +
      `of ${largest.toFixed(2)} on them); leaveOutForm allows for their noise`,
  );
}

/** Reads the controls, and takes the effects out of them. */
export async function prepareControls(
  panel: Panel,
  design: LeaveOutDesign,
  columns: readonly string[],
  job: Job,
): Promise<Controls> {
  const { names, matrix } = readCovariates(panel, columns);
  const x = transpose(matrix);
  for (const column of rowsOf(x)) {
    // Measuring from the first value makes a constant column exactly zero.
    const first = column[0];
    const center = mean(column.map((value) => value - first));
    for (let i = 0; i < column.length; i++) column[i] = column[i] - first - center;
  }

  // The untransposed matrix is no longer needed, so its memory is reused.
  const residuals = { ...x, values: matrix.values };
  residuals.values.set(x.values);
  for (let from = 0; from < names.length; from += SOLVE_WIDTH) {
    await job.checkpoint();
    removeEffects(panel.matches, design, rowsOf(residuals).slice(from, from + SOLVE_WIDTH));
  }

  const controls = { names, x, residuals, factor: cholesky(rowProducts(residuals), 1e-10) };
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
export function removeControls({ x, residuals, factor }: Controls, y: Float64Array): Float64Array {
  const slopes = solve(factor, multiplyVector(residuals, centered(y)));
  addScaled(y, multiplyTransposed(x, slopes), -1);
  return slopes;
}
