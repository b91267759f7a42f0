import type { Summary } from "../display/summary.ts";
import { aliasedWarning, Estimate, type Inference } from "../learners/estimate.ts";
import type { ModelParts } from "../learners/model.ts";
import { diagonal, fromRows, type Matrix, scaled, toRows } from "../numeric/matrix.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../numeric/rows.ts";
import { type Numbers, range, toArray } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";

const NO_RESIDUALS = "The model has as many coefficients as rows, so its standard errors are unknown";

/** What an estimate from some of the rows adds to its inference. */
export interface PartialReport {
  readonly aboutFullFit: Matrix;
  readonly rowsRead: number;
  readonly rowsUsed: number;
}

/** An estimate from some of the rows. It has two errors: about the true parameter, and about the fit to all rows. */
export class PartialEstimate extends Estimate {
  /** The rows in the data. */
  readonly rowCount: number;
  /** The rows that were read, counted again for each pass over a file. */
  readonly rowsRead: number;
  /** The rows that the coefficients were fitted to. */
  readonly rowsUsed: number;
  /** Standard errors about the fit to all the rows: what using only some of them costs. */
  readonly subsamplingErrors: readonly number[];
  /** The covariance of the coefficients about the fit to all the rows. */
  readonly subsamplingCovariance: readonly (readonly number[])[];

  /** @internal */
  constructor(parts: ModelParts, inference: Inference, { aboutFullFit, rowsRead, rowsUsed }: PartialReport) {
    // Such a fit leaves no residuals, so its sandwich errors would be 0.
    if (rowsUsed <= inference.names.length - (inference.aliased?.length ?? 0)) {
      parts = { ...parts, warnings: [...parts.warnings, NO_RESIDUALS] };
      inference = { ...inference, aliased: inference.names.map((_, j) => j) };
    }
    super(parts, inference);
    this.rowCount = parts.rowCount;
    this.rowsRead = rowsRead;
    this.rowsUsed = rowsUsed;
    this.subsamplingErrors = errorsOf(aboutFullFit, inference.aliased);
    this.subsamplingCovariance = toRows(aboutFullFit);
  }

  /** @internal */
  protected override summary(): Summary {
    const summary = super.summary();
    return { ...summary, facts: { ...summary.facts, "Rows read": this.rowsRead, "Rows used": this.rowsUsed } };
  }
}

/** The standard errors in a covariance matrix. Those of `aliased` coefficients are infinite. */
export function errorsOf(covariance: Matrix, aliased: readonly number[] = []): number[] {
  return toArray(diagonal(covariance)).map((variance, j) =>
    aliased.includes(j) ? Infinity : Math.sqrt(Math.max(0, variance))
  );
}

/** Warns that the size asked for covers all of the `units`, such as "40 rows". */
export function warnAllFitted(units: string, job: Job, size = "The size asked for"): void {
  job.warn(`${size} is not below the ${units} of the data, so all were fitted`);
}

/** Warns of the coefficients that the drawn rows do not determine. */
export function warnAliased(aliased: readonly number[], names: readonly string[], job: Job): void {
  if (aliased.length) job.warn(aliasedWarning(aliased, names));
}

/** The coefficients with no standard error: those aliased, or all of them if the fit leaves no residuals. */
export function unknownErrors(
  aliased: readonly number[],
  coefficients: number,
  rows: number,
  job: Job,
): readonly number[] {
  if (rows > coefficients - aliased.length) return aliased;
  job.warn(NO_RESIDUALS);
  return toArray(range(coefficients));
}

/** The sample covariance of a list of estimates. */
export function covarianceOf(estimates: readonly Numbers[]): Matrix {
  const rows = rowsOfMatrix(fromRows(estimates));
  return scaled(crossProducts(rows, { center: columnMeans(rows) }), 1 / (estimates.length - 1));
}

export function averageOf(estimates: readonly Numbers[]): Float64Array {
  return columnMeans(rowsOfMatrix(fromRows(estimates)));
}
