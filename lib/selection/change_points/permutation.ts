import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { FeatureSums } from "./features.ts";

const PERMUTATIONS = 99;
// Of 100 orders, the series must be among the top 3 by one statistic or the top 2 by the other: 5% in all.
const SCAN_RANK = 3;
const SMOOTHNESS_RANK = 2;
const SMOOTHNESS_WINDOW = 4;
const WINDOWS_PER_LENGTH = 4;
const MOST_CLIPPED = 2;
const ROWS_PER_CLIPPED = 10;
// Orders that tie can differ in their last digits.
const TIE = 1 - 1e-9;

/** The centred features, one row a point. The extremes of each are pulled in, or one outlier would hide any change. */
function winsorizedPoints(sums: Matrix): Matrix {
  const { columns } = sums;
  const rows = sums.rows - 1;
  const clipped = Math.min(MOST_CLIPPED, Math.floor(rows / ROWS_PER_CLIPPED));
  const points = zeros(rows, columns);
  const feature = new Float64Array(rows);
  for (let j = 0; j < columns; j++) {
    for (let i = 0; i < rows; i++) feature[i] = sums.values[(i + 1) * columns + j] - sums.values[i * columns + j];
    const sorted = feature.toSorted();
    let total = 0;
    for (let i = 0; i < rows; i++) {
      feature[i] = Math.min(sorted[rows - 1 - clipped], Math.max(sorted[clipped], feature[i]));
      total += feature[i];
    }
    for (let i = 0; i < rows; i++) points.values[i * columns + j] = feature[i] - total / rows;
  }
  return points;
}

/** Writes the running sums of `points`, taken in `order`, below the first row of `sums`. */
function sumInOrder({ rows, columns, values }: Matrix, order: ArrayLike<number>, sums: Matrix): void {
  const totals = sums.values;
  for (let i = 0, at = 0; i < rows; i++) {
    const from = order[i] * columns;
    for (let j = 0; j < columns; j++, at++) totals[at + columns] = totals[at] + values[from + j];
  }
}

/** How much the cost falls if the `length` points from `start` get a mean of their own. */
function gainOf({ rows, columns, values }: Matrix, start: number, length: number): number {
  let square = 0;
  for (let at = start * columns, end = at + columns; at < end; at++) {
    const total = values[at + length * columns] - values[at];
    square += total * total;
  }
  return square * (rows - 1) / (length * (rows - 1 - length));
}

/** The greatest gain of one break, or of one window whose length is a power of 2. It sees a few changes. */
function scanStatistic(sums: Matrix): number {
  const rows = sums.rows - 1;
  let greatest = 0;
  for (let length = 1; length < rows; length++) greatest = Math.max(greatest, gainOf(sums, 0, length));
  for (let length = 2; length < rows; length *= 2) {
    const step = Math.ceil(length / WINDOWS_PER_LENGTH);
    for (let start = 0; start + length <= rows; start += step) {
      greatest = Math.max(greatest, gainOf(sums, start, length));
    }
  }
  return greatest;
}

/** The total gain of all short windows. It sees many changes, of which none stands out. */
function smoothnessStatistic(sums: Matrix): number {
  const rows = sums.rows - 1;
  const length = Math.min(SMOOTHNESS_WINDOW, rows - 1);
  let total = 0;
  for (let start = 0; start + length <= rows; start++) total += gainOf(sums, start, length);
  return total;
}

/** Whether the series is more uneven than its shuffled copies. Independent points of any one law pass at most 5% of the time. */
export async function differsFromNoise(features: FeatureSums, job: Job): Promise<boolean> {
  const points = winsorizedPoints(features.sums);
  const sums = zeros(points.rows + 1, points.columns);
  sumInOrder(points, range(points.rows), sums);
  const scan = scanStatistic(sums);
  const smoothness = smoothnessStatistic(sums);

  const random = job.random("permutations");
  let scanRank = 1;
  let smoothnessRank = 1;
  for (let copy = 0; copy < PERMUTATIONS; copy++) {
    sumInOrder(points, random.permutation(points.rows), sums);
    if (scanStatistic(sums) >= TIE * scan) scanRank++;
    if (smoothnessStatistic(sums) >= TIE * smoothness) smoothnessRank++;
    if (scanRank > SCAN_RANK && smoothnessRank > SMOOTHNESS_RANK) return false;
    await job.checkpoint();
  }
  return true;
}
