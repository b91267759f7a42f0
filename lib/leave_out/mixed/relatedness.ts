import { decomposeKernel } from "../../learners/kernel/random_effects.ts";
import { goesToBlas } from "../../numeric/blas.ts";
import { symmetricEigenInStages, tridiagonalEigenvalues } from "../../numeric/eigen.ts";
import { diagonal, type Matrix, rowOf, rowProductsInStages, sharedZeros } from "../../numeric/matrix.ts";
import { addProductInStages, mirrorLower } from "../../numeric/product.ts";
import { crossProductsInStages, rowsOfMatrix } from "../../numeric/rows.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import type { Staged } from "../../numeric/stages.ts";
import type { Tridiagonal } from "../../numeric/tridiagonal_basis.ts";
import { dot, mean } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { checkDenseSize } from "../../runtime/memory.ts";
import { isList } from "../../runtime/options.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import { genotypeProducts } from "./genotype_products.ts";
import { type Markers, standardized } from "./markers.ts";

/** A relatedness matrix K, decomposed once for any number of traits. */
export interface Relatedness {
  readonly kernel: Tridiagonal;
  /** The largest heritability at which the covariance is safely positive definite. */
  readonly maxHeritability: number;
  /** The pairs of subjects that are close relatives; not counted where K is never formed. */
  readonly relatives: number;
  /** The sum of the squares of K's entries off its diagonal. */
  readonly offDiagonalSquares: number;
  readonly diagonal: Float64Array;
}

const MAX_HERITABILITY = 1 - 1e-6;
const BATCH_MARKERS = 2048;

/** Throws unless `copies` matrices with a row for each of `n` subjects fit in memory. */
export function checkSubjects(n: number, copies: number, columns = n): void {
  checkDenseSize(n, columns, copies, `relate ${counted(n, "subject")}`, "fit on a subset of them, and score the rest");
}

// With fewer subjects, filling the look-up tables takes longer than multiplying.
const LEAST_FOR_TABLES = 200;

/** Adds Z Z' to the lower triangle of `products`. */
function* addMarkerProducts(markers: Markers, products: Matrix): Staged {
  const m = markers.columns.length;
  const { values } = sharedZeros(products.rows, Math.min(m, BATCH_MARKERS));
  for (let from = 0; from < m; from += BATCH_MARKERS) {
    const z = yield* standardized(markers, from, Math.min(m, from + BATCH_MARKERS), values);
    yield* addProductInStages(products, z, z, { transposeB: true, lowerOnly: true });
  }
}

/** K = Z Z' / M. */
export async function relatednessMatrix(markers: Markers, job: Job): Promise<Matrix> {
  const n = markers.rows.rowCount;
  const m = markers.columns.length;
  checkSubjects(n, 3);
  const products = { rows: n, columns: n, values: sharedFloat64(n * n) };
  const cost = n * n * m / 2;
  if (markers.genotypes && n >= LEAST_FOR_TABLES && !goesToBlas(cost)) await genotypeProducts(markers, products, job);
  else await runStages(addMarkerProducts(markers, products), job, { stage: "relatedness", cost });
  for (let i = 0; i < n; i++) for (let at = i * n; at <= i * n + i; at++) products.values[at] /= m;
  return mirrorLower(products);
}

/** Between first and second degree relatives, unless chance alone reaches that with so few markers. */
function relativeThreshold(markerCount: number): number {
  return Math.max(0.2, 6.5 / Math.sqrt(markerCount));
}

/** Decomposes K, overwriting it. */
export async function fromMatrix(matrix: Matrix, markerCount: number, job: Job): Promise<Relatedness> {
  const { rows: n, values } = matrix;
  const selfRelatedness = diagonal(matrix);
  const threshold = relativeThreshold(markerCount) * mean(selfRelatedness);
  let relatives = 0;
  let offDiagonalSquares = 0;
  for (let i = 0; i < n; i++) {
    for (let at = i * n; at < i * n + i; at++) {
      offDiagonalSquares += 2 * values[at] ** 2;
      if (values[at] > threshold) relatives++;
    }
  }
  return {
    kernel: await decomposeKernel(matrix, job),
    maxHeritability: MAX_HERITABILITY,
    relatives,
    offDiagonalSquares,
    diagonal: selfRelatedness,
  };
}

/** Whether the markers are few enough that K should not be formed. */
export function isLowRank({ rows, columns }: Markers): boolean {
  return 2 * columns.length <= rows.rowCount;
}

/** From the eigenvectors of Z' Z, in O(N M²) time. */
function* fromLowRank(markers: Markers): Staged<Relatedness> {
  const n = markers.rows.rowCount;
  const m = markers.columns.length;
  checkSubjects(n, 3, m);
  const z = yield* standardized(markers);
  const { values, vectors } = yield* symmetricEigenInStages(yield* crossProductsInStages(rowsOfMatrix(z)));
  const kept = values.filter((value) => value > 1e-12 * values[0]);
  const selfRelatedness = new Float64Array(n);
  const basis = yield* rowProductsInStages({ ...vectors, rows: kept.length }, z);
  const eigenvalues = kept.map((value) => value / m);
  for (const [k, value] of kept.entries()) {
    const row = rowOf(basis, k);
    for (let i = 0; i < n; i++) {
      row[i] /= Math.sqrt(value);
      selfRelatedness[i] += eigenvalues[k] * row[i] ** 2;
    }
  }
  return {
    kernel: { diagonal: eigenvalues, offDiagonal: new Float64Array(kept.length), basis },
    maxHeritability: MAX_HERITABILITY,
    relatives: 0,
    offDiagonalSquares: dot(eigenvalues, eigenvalues) - dot(selfRelatedness, selfRelatedness),
    diagonal: selfRelatedness,
  };
}

export async function fromMarkers(markers: Markers, job: Job): Promise<Relatedness> {
  if (isLowRank(markers)) return runStages(fromLowRank(markers), job);
  return fromMatrix(await relatednessMatrix(markers, job), markers.columns.length, job);
}

/** Checks a user's K, and copies it. */
export function readKernel(rows: readonly ArrayLike<number>[], n: number): Matrix {
  if (rows.length !== n || rows.some((row) => !isList(row) || row.length !== n)) {
    throw new RangeError(`Cannot use the kernel: it must have ${n} rows of ${n} numbers, one for each row of the data`);
  }
  checkSubjects(n, 3);
  const matrix = sharedZeros(n);
  const { values } = matrix;
  rows.forEach((row, i) => values.set(row, i * n));
  const tolerance = 1e-6 * Math.abs(mean(diagonal(matrix)) || 0);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      if (Math.abs(values[i * n + j] - values[j * n + i]) <= tolerance && typeof rows[i][j] === "number") continue;
      throw new RangeError(
        `Cannot use the kernel: entry (${i + 1}, ${j + 1}) is ${rows[i][j]} and entry (${j + 1}, ${i + 1}) is ` +
          `${rows[j][i]}; pass a symmetric matrix of finite numbers`,
      );
    }
  }
  return matrix;
}

/** Decomposes a user's K, overwriting it. The slightly negative eigenvalues of a rounded K lower `maxHeritability`. */
export async function fromKernel(matrix: Matrix, job: Job): Promise<Relatedness> {
  const relatedness = await fromMatrix(matrix, Infinity, job);
  const meanDiagonal = mean(relatedness.diagonal);
  const [least] = tridiagonalEigenvalues(relatedness.kernel);
  if (!(meanDiagonal > 0) || least < -0.02 * meanDiagonal) {
    throw new RangeError(
      `Cannot use the kernel: its least eigenvalue is ${formatNumber(least)} and its mean diagonal ` +
        `${formatNumber(meanDiagonal)}; pass a positive semi-definite matrix that is not zero`,
    );
  }
  if (meanDiagonal < 0.4 || meanDiagonal > 2.5) {
    job.warn(
      `The kernel's mean diagonal is ${formatNumber(meanDiagonal)}; scale it to 1 for the heritability to be a ` +
        "share of variance",
    );
  }
  return { ...relatedness, maxHeritability: MAX_HERITABILITY / (1 - Math.min(0, least)) };
}
