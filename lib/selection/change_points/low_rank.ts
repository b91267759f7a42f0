import { type Matrix, rowOf } from "../../numeric/matrix.ts";
import { argMax, dot } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Cut, SearchSettings } from "./exact.ts";
import { type FeatureSums, meanBetween } from "./features.ts";

interface SegmentSplit {
  readonly start: number;
  readonly end: number;
  readonly at: number;
  /** How much cutting at `at` lowers the cost; −Infinity if the segment is too short. */
  readonly gain: number;
}

export function bestSplit(sums: Matrix, start: number, end: number, minLength: number): SegmentSplit {
  const { columns, values } = sums;
  const length = end - start;
  const base = rowOf(sums, start);
  const average = meanBetween(sums, start, end);
  let at = -1;
  let gain = -Infinity;
  for (let left = minLength; left <= length - minLength; left++) {
    let drift = 0;
    for (let j = 0, place = (start + left) * columns; j < columns; j++) {
      const gap = values[place + j] - base[j] - left * average[j];
      drift += gap * gap;
    }
    const here = drift * length / (left * (length - left));
    if (here > gain) {
      gain = here;
      at = start + left;
    }
  }
  return { start, end, at, gain };
}

/** Nested cuts by binary segmentation of a few features per point. */
export async function searchLowRank(
  { sums, squareSums }: FeatureSums,
  { maxSegments, minLength }: SearchSettings,
  job: Job,
): Promise<Cut[]> {
  const rows = sums.rows - 1;
  const open = [bestSplit(sums, 0, rows, minLength)];
  const cuts: Cut[] = [{ breakpoints: [], risk: squareSums[rows] / rows }];
  while (cuts.length < maxSegments) {
    const place = argMax(open.map((split) => split.gain));
    const { start, end, at, gain } = open[place];
    if (!(gain > -Infinity)) break;
    open.splice(place, 1, bestSplit(sums, start, at, minLength), bestSplit(sums, at, end, minLength));
    cuts.push({
      breakpoints: open.slice(1).map((split) => split.start),
      risk: Math.max(0, cuts[cuts.length - 1].risk - gain / rows),
    });
    job.progress(cuts.length, maxSegments, "splits");
    await job.checkpoint();
  }
  return cuts;
}

/** The risk of any cut, as the low-rank search measures it. */
export function lowRankRisk({ sums, squareSums }: FeatureSums, breakpoints: readonly number[]): number {
  const rows = sums.rows - 1;
  let cost = squareSums[rows];
  for (const [segment, start] of [0, ...breakpoints].entries()) {
    const end = breakpoints[segment] ?? rows;
    const center = meanBetween(sums, start, end);
    cost -= (end - start) * dot(center, center);
  }
  return Math.max(0, cost / rows);
}
