import type { Dataset } from "../../data/dataset.ts";
import { type Matrix, rowOf } from "../../numeric/matrix.ts";
import { type Rows, rowStart } from "../../numeric/rows.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { isShared, stage, type Staged } from "../../numeric/stages.ts";
import { complement, concatenate, gather, type Numbers, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { counted, quote } from "../../runtime/text.ts";

/** Features that enter as (x − mean) × factor, with variance 1. A missing cell counts as the mean. */
export interface Markers {
  readonly rows: Rows;
  /** The positions among the features of those that vary. */
  readonly columns: Int32Array;
  /** These two have an entry for every feature. */
  readonly means: Float64Array;
  readonly factors: Float64Array;
  /** Whether every cell is 0, 1, 2 or missing. */
  readonly genotypes: boolean;
  readonly missing: number;
}

/** The rows alone, which are cheaper to send to a worker than a dataset with its thousands of names. */
function plainRows({ rowCount, featureCount, values, storedRows }: Rows): Rows {
  return { rowCount, featureCount, values, storedRows };
}

const COLUMNS_PER_TASK = 1024;

/** For one run of features: the means, the factors, the missing cells, and 1 where a cell is not a genotype. */
export function describeColumns(rows: Rows, part: number): Float64Array[] {
  const from = part * COLUMNS_PER_TASK;
  const width = Math.min(COLUMNS_PER_TASK, rows.featureCount - from);
  const { values, rowCount } = rows;
  const [shifts, sums, squares, missing, notGenotype] = Array.from({ length: 5 }, () => new Float64Array(width));
  for (let j = 0; j < width; j++) {
    let i = 0;
    while (i < rowCount - 1 && Number.isNaN(values[rowStart(rows, i) + from + j])) i++;
    shifts[j] = values[rowStart(rows, i) + from + j];
  }
  for (let i = 0; i < rowCount; i++) {
    for (let j = 0, at = rowStart(rows, i) + from; j < width; j++, at++) {
      const value = values[at];
      const deviation = value - shifts[j];
      if (Number.isNaN(value)) missing[j]++;
      else {
        sums[j] += deviation;
        squares[j] += deviation * deviation;
        // One test, as three would each be a branch that cannot be predicted.
        if (value * (value - 1) * (value - 2) !== 0) notGenotype[j] = 1;
      }
    }
  }
  const meanDeviations = sums.map((total, j) => total / (rowCount - missing[j]));
  const factors = squares.map((total, j) =>
    total > 0 ? Math.sqrt(rowCount / (total - meanDeviations[j] * sums[j])) : 0
  );
  return [meanDeviations.map((deviation, j) => shifts[j] + deviation || 0), factors, missing, notGenotype];
}

/** Standardises the features that are not `covariates`, and leaves out those that do not vary. */
export async function readMarkers(data: Dataset, covariates: Numbers, job: Job): Promise<Markers> {
  const rows = plainRows(data);
  const workload = { count: Math.ceil(data.featureCount / COLUMNS_PER_TASK), cost: 4 * rows.values.length };
  const parts = await parallelMap({ module: import.meta.url, run: describeColumns }, rows, workload, job);
  const [means, factors, missing, notGenotype] = [0, 1, 2, 3].map((k) =>
    concatenate(parts.map((part) => part[k]), inputFloat64)
  );

  const candidates = complement(covariates, data.featureCount);
  const columns = candidates.filter((j) => factors[j] > 0);
  const constant = candidates.filter((j) => !(factors[j] > 0));
  if (columns.length === 0) {
    throw new RangeError(
      `Cannot use the markers: none of the ${candidates.length} features besides the covariates varies; ` +
        "pass some that do",
    );
  }
  if (constant.length) {
    const { name } = data.coding.features[constant[0]];
    job.warn(`Left out ${counted(constant.length, "constant marker")}, such as ${quote(name)}`);
  }
  const missingCells = sum(gather(missing, columns));
  if (missingCells) job.warn(`Set ${counted(missingCells, "missing marker cell")} to the marker's mean`);
  return {
    rows,
    columns,
    means,
    factors,
    genotypes: columns.every((j) => notGenotype[j] === 0),
    missing: missingCells,
  };
}

interface Standardizing {
  readonly markers: Markers;
  readonly z: Matrix;
}

const BAND_ROWS = 128;
// The time of one cell, in multiply-adds of a product.
const CELL_COST = 30;

export function standardizeBand({ markers, z }: Standardizing, band: number): void {
  const { rows, columns, means, factors } = markers;
  const { values } = rows;
  for (let i = band * BAND_ROWS; i < Math.min(z.rows, (band + 1) * BAND_ROWS); i++) {
    const start = rowStart(rows, i);
    const row = rowOf(z, i);
    for (let k = 0; k < row.length; k++) {
      const j = columns[k];
      const value = (values[start + j] - means[j]) * factors[j];
      row[k] = Number.isNaN(value) ? 0 : value;
    }
  }
}

/** The standardised markers `from` to `to` − 1, a row for each subject, in `values`. */
export function* standardized(
  markers: Markers,
  from = 0,
  to: number = markers.columns.length,
  values: Float64Array = inputFloat64(markers.rows.rowCount * (to - from)),
): Staged<Matrix> {
  const z = { rows: markers.rows.rowCount, columns: to - from, values };
  yield stage({
    module: import.meta.url,
    run: standardizeBand,
    input: { markers: { ...markers, columns: markers.columns.subarray(from, to) }, z },
    count: Math.ceil(z.rows / BAND_ROWS),
    cost: CELL_COST * z.rows * z.columns,
    isShareable: isShared(values),
  });
  return z;
}

/** Z' v, with an entry for every feature and in the features' own units: the weights of x − mean. */
export function markerWeights({ rows, columns, means, factors }: Markers, vector: Float64Array): Float64Array {
  const { values, featureCount: width } = rows;
  const sums = new Float64Array(width);
  const weights = new Float64Array(width);
  for (let i = 0; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    const factor = vector[i];
    for (let j = 0; j < width; j++) {
      const deviation = values[start + j] - means[j];
      if (!Number.isNaN(deviation)) sums[j] += factor * deviation;
    }
  }
  for (const j of columns) weights[j] = sums[j] * factors[j] ** 2;
  return weights;
}

/** The scores of other rows, centred as the markers' own were. */
export function markerScores({ columns, means }: Markers, weights: ArrayLike<number>, rows: Rows): number[] {
  return Array.from({ length: rows.rowCount }, (_, i) => {
    const start = rowStart(rows, i);
    let score = 0;
    for (const j of columns) score += (rows.values[start + j] - means[j]) * weights[j] || 0;
    return score;
  });
}
