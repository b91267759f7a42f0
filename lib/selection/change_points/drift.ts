import { fromRows } from "../../numeric/matrix.ts";
import { dot, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { blockMeans, principalComponents, withoutSpikes } from "./components.ts";
import { type Component, curveCost } from "./drift_model.ts";
import { searchBreaks } from "./drift_search.ts";
import type { Cut, SearchSettings } from "./exact.ts";
import { type FeatureSums, meanBetween } from "./features.ts";
import { varianceFloor } from "./innovations.ts";
import { bestSplit } from "./low_rank.ts";
import type { Series } from "./series.ts";

/** A series, and its best cuts for independent points. */
export interface CutSeries {
  readonly series: Series;
  readonly search: SearchSettings;
  readonly features: FeatureSums;
  readonly cuts: readonly Cut[];
}

// A longer series is averaged in blocks.
const MOST_POINTS = 2000;
const SCREENED_POINTS = 300;
const MOST_COMPONENTS = 5;
const LEAST_SEGMENT_LENGTH = 5;
// Costs are in units of twice the log likelihood. These two were set on simulated series, with and without breaks.
const BREAK_COST = 4;
const LEAST_LEAD = 1.5;
// Over four standard errors, in a series that is long enough to be averaged.
const NOTABLE_CORRELATION = 0.1;

/** The correlation of neighbouring points about their segments' means, in the kernel's feature space. */
export function autocorrelationWithin(features: FeatureSums, breakpoints: readonly number[]): number {
  const { sums, squareSums, lagSums } = features;
  const rows = sums.rows - 1;
  const edges = [0, ...breakpoints, rows];
  let products = 0;
  let squares = 0;
  for (let segment = 1; segment < edges.length; segment++) {
    const start = edges[segment - 1];
    const end = edges[segment];
    const center = meanBetween(sums, start, end);
    const ends = dot(center, meanBetween(sums, start, start + 1)) + dot(center, meanBetween(sums, end - 1, end));
    products += lagSums[end] - lagSums[start + 1] - (end - start + 1) * dot(center, center) + ends;
    squares += squareSums[end] - squareSums[start] - (end - start) * dot(center, center);
  }
  // Subtraction leaves only rounding error of a noiseless cut.
  return squares > 1e-9 * squareSums[rows] ? products / squares : 0;
}

/** A straight line is curved in a kernel's feature space, so the features serve only where the kernel is the user's. */
function componentsOf({ series, search, features }: CutSeries, edges: readonly number[]): Component[] {
  const isCustom = typeof search.kernel === "function";
  const points = isCustom
    ? fromRows(edges.slice(1).map((end, i) => meanBetween(features.sums, edges[i], end)))
    : blockMeans(series, edges);
  // Later components of features, and the scale of any, swing with the level of a series that wanders.
  const breaksInScale = !isCustom && search.kernel !== "linear";
  return principalComponents(points, isCustom ? 1 : MOST_COMPONENTS).map(withoutSpikes)
    .map((values) => ({ values, floor: varianceFloor(values), breaksInScale }));
}

interface Comparison {
  /** The best breaks under drift. */
  readonly breakpoints: number[];
  /** By how much drift beats steps, over the log of the number of points. */
  readonly lead: number;
}

/** Weighs steps in independent noise against lines in autoregressive noise, each with its own best breaks. */
async function compareWithSteps(given: CutSeries, proposed: number, mostPoints: number, job: Job): Promise<Comparison> {
  const { series, search, features, cuts } = given;
  const block = Math.ceil(series.rows / mostPoints);
  const rows = Math.floor(series.rows / block);
  const components = componentsOf(given, Array.from({ length: rows + 1 }, (_, i) => i * block));
  if (components.length === 0) return { breakpoints: [], lead: 0 };

  const isStart = (breaks: number): boolean =>
    !breaks || Number.isInteger(Math.log2(breaks)) || breaks === proposed - 1;
  const starts = cuts.slice(0, proposed).filter((_, breaks) => isStart(breaks))
    .map((cut) => cut.breakpoints.map((at) => Math.round(at / block)));
  const stepModel = { components, drifts: false, minLength: 1, maxSegments: Infinity, breakCost: 0 };
  const steps = await searchBreaks(stepModel, starts, job);
  // Each end of a segment of blocks may yet move by one block.
  const minLength = Math.max(LEAST_SEGMENT_LENGTH, Math.ceil(search.minLength / block) + (block > 1 ? 2 : 0));
  const driftModel = { components, drifts: true, minLength, maxSegments: cuts.length, breakCost: BREAK_COST };
  const lines = await searchBreaks(driftModel, starts, job);
  // A smooth curve pays for the placement of one break, or it would round off every corner.
  const curve = sum(components.map(curveCost)) + 2 * Math.log(rows);

  const blockBreaks = curve < lines.score ? [] : lines.breakpoints;
  return {
    breakpoints: blockBreaks.map((at) => bestSplit(features.sums, (at - 1) * block, (at + 1) * block, 1).at),
    lead: (steps.score - Math.min(lines.score, curve)) / Math.log(rows),
  };
}

/** The breaks under a model of drift, if that clearly beats the steps of independent points, cut into `proposed` segments. */
export async function breaksUnderDrift(given: CutSeries, proposed: number, job: Job): Promise<number[] | undefined> {
  const { series, features, cuts } = given;
  if (series.rows < 2 * LEAST_SEGMENT_LENGTH) return undefined;
  const isLong = series.rows > MOST_POINTS;
  // Averaging hides dependence that is brief. Any other shows in a few blocks, which is quick to check.
  const isBrief = isLong && autocorrelationWithin(features, cuts[proposed - 1].breakpoints) > NOTABLE_CORRELATION;
  if (isLong && !isBrief && !((await compareWithSteps(given, proposed, SCREENED_POINTS, job)).lead > 0)) {
    return undefined;
  }
  const { breakpoints, lead } = await compareWithSteps(given, proposed, MOST_POINTS, job);
  return isBrief || lead > LEAST_LEAD ? breakpoints : undefined;
}
