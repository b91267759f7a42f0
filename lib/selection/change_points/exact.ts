import { hypergeometric } from "../../numeric/distributions.ts";
import { Segmenter } from "../../numeric/segmentation.ts";
import { complement, grown, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { type Distances, distancesOf, type KernelChoice } from "./kernels.ts";
import { reordered, type Series } from "./series.ts";

/** What to search. */
export interface SearchSettings extends KernelChoice {
  readonly maxSegments: number;
  readonly minLength: number;
  /** Scores each segment by leave-p-out, not by its own fit. */
  readonly p?: number;
}

/** The best cut that was found into one number of segments. */
export interface Cut {
  readonly breakpoints: number[];
  /** The total cost divided by the number of points. */
  readonly risk: number;
}

/** The leave-p-out loss of a segment over its sum of squares, given that some of its points are left to train on. */
function leaveOutFactor(length: number, rows: number, p: number): number {
  if (length < 2) return Infinity;
  const { least, chances } = hypergeometric(rows - 1, length - 1, rows - p);
  let mass = 0;
  let inverse = 0;
  for (let i = least === 0 ? 1 : 0; i < chances.length; i++) {
    mass += chances[i];
    inverse += chances[i] / (least + i);
  }
  return length / (length - 1) * (1 + inverse / mass);
}

/**
 * The exact search, one point at a time. A segment's cost is the sum of squared distances over its pairs divided by its
 * length; only the sums of the segments that end at the newest point are kept, so there is no Gram matrix.
 */
export class ExactSearch {
  readonly #search: SearchSettings;
  readonly #segmenter: Segmenter;
  readonly #distances: Distances;
  readonly #rows: number;
  #pairSums: Float64Array = new Float64Array(0);
  #column = new Float64Array(0);
  /** By a segment's length, what its pair sum is multiplied by. */
  #factors = new Float64Array(0);

  /** `rows` is the expected length of the series; it must be the true one for leave-p-out. */
  constructor(search: SearchSettings, rows: number) {
    this.#search = search;
    this.#rows = rows;
    this.#segmenter = new Segmenter(search.maxSegments, rows);
    this.#distances = distancesOf(search);
    this.#reserve(rows);
  }

  /** Takes in the next point of `series`. */
  advance(series: Series): void {
    const point = this.#segmenter.length;
    const end = point + 1;
    if (point === this.#column.length) this.#reserve(2 * end);
    const column = this.#column;
    const pairSums = this.#pairSums;
    const factors = this.#factors;
    this.#distances(series, point, 0, end, column);
    for (let start = point, added = 0; start >= 0; start--) {
      added += column[start];
      const pairSum = pairSums[start] + added;
      pairSums[start] = pairSum;
      column[start] = pairSum * factors[end - start];
    }
    for (let length = 1; length <= end && factors[length] === Infinity; length++) column[end - length] = Infinity;
    this.#segmenter.extend(column);
  }

  /** The best cuts so far into 1, 2, ... segments, as far as there are any. */
  cuts(): Cut[] {
    const segmenter = this.#segmenter;
    const cuts: Cut[] = [];
    for (let count = 1; count <= this.#search.maxSegments && segmenter.total(count) < Infinity; count++) {
      cuts.push({ breakpoints: segmenter.breakpoints(count), risk: segmenter.total(count) / segmenter.length });
    }
    return cuts;
  }

  /** The sum of squared distances over the pairs of the `count`th segment of a best cut. */
  pairSum(count: number, start: number, end: number): number {
    return (this.#segmenter.total(count, end) - this.#segmenter.total(count - 1, start)) / this.#factors[end - start];
  }

  #reserve(capacity: number): void {
    const { minLength, p } = this.#search;
    this.#pairSums = grown(this.#pairSums, capacity);
    this.#column = new Float64Array(capacity);
    this.#factors = new Float64Array(capacity + 1).map((_, length) => {
      if (length < minLength) return Infinity;
      return (p ? leaveOutFactor(length, this.#rows, p) : 1) / length;
    });
  }
}

const CHECKPOINT_POINTS = 128;

/** Searches the first `rows` points of `series`. */
export async function searchExactly(
  series: Series,
  search: SearchSettings,
  job: Job,
  rows: number = series.rows,
): Promise<ExactSearch> {
  const exact = new ExactSearch(search, rows);
  for (let point = 0; point < rows; point++) {
    exact.advance(series);
    if ((point + 1) % CHECKPOINT_POINTS !== 0) continue;
    job.progress(point ** 2, rows ** 2);
    await job.checkpoint();
  }
  return exact;
}

interface FoldProblem {
  readonly series: Series;
  readonly search: SearchSettings;
  readonly folds: number;
}

/** For each number of segments, the summed loss of every `folds`th point under a search of the others. */
export async function foldLosses(
  { series, search, folds }: FoldProblem,
  fold: number,
  job: Job,
): Promise<Float64Array> {
  const held = range(series.rows).filter((row) => row % folds === fold);
  const train = complement(held, series.rows);
  const arranged = reordered(series, [...train, ...held]);
  const rows = train.length;
  const exact = await searchExactly(arranged, search, job, rows);

  const distances = distancesOf(search);
  const cuts = exact.cuts().map(({ breakpoints }) => [0, ...breakpoints, rows]);
  const places = cuts.map(() => 0);
  const losses = new Float64Array(search.maxSegments).fill(Infinity, cuts.length);
  const sums = new Float64Array(rows + 1);
  for (const [i, row] of held.entries()) {
    distances(arranged, rows + i, 0, rows, sums.subarray(1));
    for (let j = 1; j <= rows; j++) sums[j] += sums[j - 1];
    // A held-out point belongs to the segment of the training point before it.
    const previous = row - i - 1;
    cuts.forEach((edges, level) => {
      while (edges[places[level] + 1] <= previous) places[level]++;
      const place = places[level];
      const start = edges[place];
      const end = edges[place + 1];
      const length = end - start;
      losses[level] += (sums[end] - sums[start]) / length - exact.pairSum(place + 1, start, end) / length ** 2;
    });
    if ((i + 1) % CHECKPOINT_POINTS === 0) await job.checkpoint();
  }
  return losses;
}

/** The cross-validated risk of each number of segments. Folds interleave, and each repeats the whole search. */
export async function crossValidatedRisks(
  series: Series,
  search: SearchSettings,
  folds: number,
  job: Job,
): Promise<number[]> {
  const { rows } = series;
  const trained = rows - Math.ceil(rows / folds);
  if (folds > rows || trained <= (search.p ?? 0) || trained < search.minLength) {
    throw new RangeError(
      `Cannot choose the number of segments by ${folds}-fold cross-validation of ${rows} rows: ` +
        `too few are left to train on; set "segments" or "penalty", or pass a longer series`,
    );
  }
  const workload = { count: folds, cost: 10 * folds * rows ** 2, stage: "folds" };
  const task = { module: import.meta.url, run: foldLosses };
  const parts = await parallelMap(task, { series, search, folds }, workload, job);
  return Array.from(parts[0], (_, level) => parts.reduce((total, losses) => total + losses[level], 0) / rows);
}

/** The risk of any cut, from the distances within its segments. */
export async function riskOfCut(
  series: Series,
  search: SearchSettings,
  breakpoints: readonly number[],
  job: Job,
): Promise<number> {
  const distances = distancesOf(search);
  const column = new Float64Array(series.rows);
  let cost = 0;
  for (const [segment, start] of [0, ...breakpoints].entries()) {
    const end = breakpoints[segment] ?? series.rows;
    for (let point = start + 1; point < end; point++) {
      distances(series, point, start, point, column);
      cost += sum(column.subarray(0, point - start)) / (end - start);
      if (point % CHECKPOINT_POINTS === 0) await job.checkpoint();
    }
  }
  return cost / series.rows;
}
