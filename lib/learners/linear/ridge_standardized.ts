// Ridge's leave-one-out when the features are standardized anew without each row. Scaling a feature is the same as
// scaling its penalty, so row i has the usual formula with A − Eᵢ in place of A = Z'WZ + lambda I, where Z is
// standardized on all rows and Eᵢ is diagonal and small. The inverse of A − Eᵢ is a power series in A⁻¹Eᵢ.
import { type Dataset, withoutZeroWeights } from "../../data/dataset.ts";
import { inverseInStages } from "../../numeric/cholesky.ts";
import { type Matrix, multiplyVector, rowOf, zeros } from "../../numeric/matrix.ts";
import { mergeMoments, type Moments } from "../../numeric/moments.ts";
import { blockOf } from "../../numeric/block.ts";
import { addProduct, TILE } from "../../numeric/product.ts";
import { linearPredictor, rowStart } from "../../numeric/rows.ts";
import type { Scaling } from "../../numeric/scaling.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { solveShortest } from "../../numeric/shifted_solve.ts";
import type { Staged } from "../../numeric/stages.ts";
import { argSort, complement, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { runStages } from "../../runtime/run_stages.ts";
import type { Predictions } from "../predictions.ts";
import { NoClosedForm } from "../shortcuts.ts";
import { factorGram, isWide, normalEquations, type Penalty, pooledMoments, solveMoments } from "./ridge_solve.ts";
import { LEAST_SLACK } from "./ridge_sweep.ts";

/** A row that changes some feature's variance by more than this share is solved for directly. */
const MOST_VARIANCE_CHANGE = 0.5;
/** The series ends where the next term, in standard units, is sure to be shorter than this. */
const LAST_TERM = 1e-13;
const CHUNK_ROWS = 2 * TILE;
const ILL_CONDITIONED = "the features are collinear, or nearly so";

/** The fit to all rows at one penalty, in standard units. */
interface FullFit {
  readonly lambda: number;
  readonly slopes: Float64Array;
  /** A⁻¹. */
  readonly inverse: Matrix;
  /** A bound on the norm of lambda A⁻¹. Times a row's largest change of a variance, it is the rate of its series. */
  readonly shrinkage: number;
  readonly predictions: Float64Array;
}

interface Series extends Scaling {
  readonly data: Dataset;
  readonly weight: number;
  readonly level: number;
  /** 1 for each feature that varies, and 0 for a constant, whose scale never changes. */
  readonly varies: Float64Array;
  readonly fits: readonly FullFit[];
}

/** The moments with each feature at mean 0 and standard deviation 1, as `standardize` would leave it. */
function standardized({ weight, means, scatter }: Moments): Scaling & { moments: Moments } {
  const size = means.length;
  const width = size - 1;
  const scale = means.map((_, j) => j < width && Math.sqrt(scatter.values[j * (size + 1)] / weight) || 1);
  const values = new Float64Array(size * size);
  for (let i = 0, at = 0; i < size; i++) {
    for (let j = 0; j < size; j++, at++) values[at] = scatter.values[at] / scale[i] / scale[j];
  }
  const moments = { weight, means: means.slice().fill(0, 0, width), scatter: { ...scatter, values } };
  return { center: means.slice(0, width), scale: scale.slice(0, width), moments };
}

/** Some rows in standard units, those that change the scales most first. */
interface RowTile {
  readonly rows: readonly number[];
  readonly z: Matrix;
  /** The share of each feature's variance that goes with the row: Eᵢ / lambda. */
  readonly changes: Matrix;
  readonly largestChanges: readonly number[];
}

function tileOf({ data, weight, center, scale, varies }: Series, from: number, to: number): RowTile {
  const { values, featureCount: width } = data;
  const z = zeros(to - from, width);
  const changes = zeros(to - from, width);
  const write = (row: number, place: number): number => {
    const own = data.weights ? data.weights[row] : 1;
    const growth = weight / (weight - own);
    const start = rowStart(data, row);
    let largest = 0;
    for (let j = 0, at = place * width; j < width; j++, at++) {
      const value = (values[start + j] - center[j]) / scale[j];
      const change = varies[j] * own * (growth * value * value - 1) / (weight - own);
      z.values[at] = value;
      changes.values[at] = change;
      largest = Math.max(largest, Math.abs(change));
    }
    return largest <= MOST_VARIANCE_CHANGE ? largest : Infinity;
  };
  const largest = Array.from({ length: to - from }, (_, i) => write(from + i, i));
  const rows = [...argSort(largest).reverse()].filter((i) => largest[i] < Infinity).map((i) => from + i);
  return { rows, z, changes, largestChanges: rows.map(write) };
}

/** Writes the tile's leave-one-out predictions at one penalty, and gives the rows whose leverage is too near 1. */
function sumSeries(series: Series, tile: RowTile, fit: FullFit, terms: Matrix, solved: Matrix): number[] {
  const { data, weight, level } = series;
  const { lambda, slopes } = fit;
  const { rows, largestChanges, changes: { values: changes, columns: width } } = tile;
  const fitted = multiplyVector(tile.z, slopes);
  const leverages = new Float64Array(rows.length);
  const [term, solution] = [terms.values, solved.values];
  term.set(tile.z.values);
  for (let active = rows.length; active > 0;) {
    let unfinished = 0;
    solution.fill(0);
    addProduct(blockOf(solved, 0, active), blockOf(terms, 0, active), fit.inverse);
    for (let i = 0, at = 0; i < active; i++) {
      let leverage = 0;
      let shift = 0;
      let squares = 0;
      for (let j = 0; j < width; j++, at++) {
        const next = lambda * changes[at] * solution[at];
        // By symmetry, each product gives two terms of the leverage's series.
        leverage += solution[at] * (term[at] + next);
        shift += next * slopes[j];
        squares += next * next;
        term[at] = next;
      }
      leverages[i] += leverage;
      fitted[i] += shift;
      if (fit.shrinkage * largestChanges[i] * Math.sqrt(squares) > LAST_TERM) unfinished = i + 1;
    }
    active = unfinished;
  }

  return rows.filter((row, i) => {
    const slack = 1 - (data.weights ? data.weights[row] : 1) * (1 / weight + leverages[i]);
    fit.predictions[row] = data.y[row] - (data.y[row] - level - fitted[i]) / slack;
    return !(slack > LEAST_SLACK);
  });
}

function chunkCount({ rowCount }: Dataset): number {
  return Math.ceil(rowCount / CHUNK_ROWS);
}

/** Predicts one chunk of rows, and gives those that must be solved for directly. */
export async function seriesChunk(series: Series, chunk: number, job: Job): Promise<number[]> {
  const { data, fits } = series;
  const [first, last] = chunkBounds(data.rowCount, chunkCount(data), chunk);
  const terms = zeros(TILE, data.featureCount);
  const solved = zeros(TILE, data.featureCount);
  const left = new Set(range(last - first).map((i) => first + i));
  for (let from = first; from < last; from += TILE) {
    await job.checkpoint();
    const tile = tileOf(series, from, Math.min(last, from + TILE));
    for (const row of tile.rows) left.delete(row);
    for (const fit of fits) for (const row of sumSeries(series, tile, fit, terms, solved)) left.add(row);
  }
  return [...left];
}

/** The moments of some rows. One of weight 0 could leave rounding in those of a feature that is constant in the others. */
function momentsAt(data: Dataset, rows: Int32Array, job: Job): Promise<Moments> {
  return pooledMoments(data.subset(rows.filter((row) => data.weights?.[row] !== 0)), job);
}

/**
 * Predicts each of `rows` from `others` and the rest of `rows`. Their moments are merged, never subtracted, so a feature
 * that is constant without a row is exactly so.
 */
async function solveDirectly(series: Series, rows: Int32Array, others: Moments, job: Job): Promise<void> {
  const { data, fits } = series;
  if (rows.length > 1) {
    const halves = [rows.slice(0, rows.length >> 1), rows.slice(rows.length >> 1)];
    for (const [side, half] of halves.entries()) {
      await solveDirectly(series, half, mergeMoments(others, await momentsAt(data, halves[1 - side], job)), job);
    }
    return;
  }
  await job.checkpoint();
  const { moments, ...scaling } = standardized(others);
  const held = data.subset(rows).rescaled(scaling);
  for (const { lambda, predictions } of fits) {
    const { intercept, slopes, lostDigits } = solveMoments(moments, { lambda, intercept: true });
    if (lostDigits) throw new NoClosedForm(ILL_CONDITIONED);
    predictions[rows[0]] = linearPredictor(held, slopes, intercept)[0];
  }
}

function* fullFit(moments: Moments, lambda: number, varies: Float64Array, rowCount: number): Staged<FullFit> {
  const { gram, right } = normalEquations(moments, true);
  const { factor, lostDigits } = yield* factorGram(gram, lambda);
  if (lostDigits) throw new NoClosedForm(ILL_CONDITIONED);
  const inverted = yield* inverseInStages(factor);
  const rowNorms = varies.map((flag, j) => flag * sum(rowOf(inverted, j).map(Math.abs)));
  return {
    lambda,
    slopes: solveShortest(factor, right),
    inverse: inverted,
    shrinkage: Math.min(1, lambda * rowNorms.reduce((a, b) => Math.max(a, b), 0)),
    predictions: sharedFloat64(rowCount),
  };
}

// The entries of the inverses that are held at once.
const MOST_HELD = 4e6;

/** Each row's prediction from a ridge fit to the other rows, which are standardized first. */
export async function standardizedLeaveOneOut(
  penalties: readonly Penalty[],
  data: Dataset,
  job: Job,
): Promise<Predictions[]> {
  if (isWide(data)) throw new NoClosedForm("there are no more rows than features");
  if (penalties.some(({ intercept }) => !intercept)) throw new NoClosedForm("that needs an intercept");
  const { rowCount, featureCount: width } = data;
  const { moments, center, scale } = standardized(await pooledMoments(withoutZeroWeights(data), job));
  const varies = scale.map((_, j) => +(moments.scatter.values[j * (width + 2)] > 0));

  const predictions: Predictions[] = [];
  const batchSize = Math.ceil(MOST_HELD / (width + 1) ** 2);
  for (let from = 0; from < penalties.length; from += batchSize) {
    const fits: FullFit[] = [];
    for (const { lambda } of penalties.slice(from, from + batchSize)) {
      await job.checkpoint();
      fits.push(await runStages(fullFit(moments, lambda, varies, rowCount), job));
    }
    const series = { data, center, scale, varies, fits, weight: moments.weight, level: moments.means[width] };
    const workload = { count: chunkCount(data), cost: rowCount * (width + 10) ** 2 * fits.length, stage: "leverages" };
    const left = (await parallelMap({ module: import.meta.url, run: seriesChunk }, series, workload, job)).flat();
    if (left.length > 0) {
      const others = await momentsAt(data, complement(left, rowCount), job);
      await solveDirectly(series, Int32Array.from(left), others, job);
    }
    predictions.push(...fits.map((fit) => ({ values: fit.predictions })));
  }
  return predictions;
}
