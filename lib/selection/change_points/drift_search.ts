import { logChoose } from "../../numeric/special.ts";
import { argMin, argSort, linearSpace, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type Component, type ComponentFit, fitComponent } from "./drift_model.ts";
import { differences } from "./innovations.ts";

/** A model of a series, and the cuts that it may have. */
export interface DriftProblem {
  readonly components: readonly Component[];
  /** Whether lines may slope and noise may be correlated. */
  readonly drifts: boolean;
  readonly minLength: number;
  readonly maxSegments: number;
  /** What a break costs beyond its placement and its parameters, in units of twice the log likelihood. */
  readonly breakCost: number;
}

/** Breaks, with −2 log of their posterior probability, up to a constant. */
export interface ScoredBreaks {
  readonly breakpoints: readonly number[];
  readonly score: number;
}

type SegmentCost = (start: number, end: number) => number;

const GRID_POINTS = 50;
const LARGEST_STEPS = 20;
const JUMP_COUNTS = [1, 2, 4, 8];
const MOST_ROUNDS = 4;

const ascending = (places: readonly number[]): number[] => [...new Set(places)].sort((a, b) => a - b);

/** The places at which the series moves most, in falling order. */
function largestSteps(components: readonly Component[]): number[] {
  const sizes = new Float64Array(components[0].values.length - 1);
  for (const { values, floor } of components) differences(values).forEach((step, i) => sizes[i] -= step ** 2 / floor);
  return Array.from(argSort(sizes).subarray(0, LARGEST_STEPS), (at) => at + 1);
}

/** The cheapest cut at any of `places`, which include both ends; each break then moves to the best point between its neighbours. */
function cheapestCut(costOf: SegmentCost, places: readonly number[], penalty: number): number[] {
  const totals = [0];
  const previous = [0];
  for (let end = 1; end < places.length; end++) {
    const choices = totals.map((total, start) => total + costOf(places[start], places[end]));
    previous.push(Math.max(0, argMin(choices)));
    totals.push(choices[previous[end]] + penalty);
  }
  const edges = [places[places.length - 1]];
  for (let end = places.length - 1; end > 0; end = previous[end]) edges.unshift(places[previous[end]]);

  for (let i = 1; i < edges.length - 1; i++) {
    let least = Infinity;
    for (let at = edges[i - 1] + 1; at < edges[i + 1]; at++) {
      const cost = costOf(edges[i - 1], at) + costOf(at, edges[i + 1]);
      if (cost >= least) continue;
      least = cost;
      edges[i] = at;
    }
  }
  return edges.slice(1, -1);
}

/** Drops each break that would leave too short a segment. */
function spaced(breakpoints: readonly number[], rows: number, minLength: number): number[] {
  const kept: number[] = [];
  for (const at of breakpoints) if (at - (kept.at(-1) ?? 0) >= minLength && rows - at >= minLength) kept.push(at);
  return kept;
}

/**
 * Fits the noise to the breaks and the breaks to the noise, in turn. Correlation or heavy tails can hide a break, and
 * false breaks can hide them, so it starts from each of `starts` and from the largest steps, and keeps the best.
 */
export async function searchBreaks(
  { components, drifts, minLength, maxSegments, breakCost }: DriftProblem,
  starts: readonly (readonly number[])[],
  job: Job,
): Promise<ScoredBreaks> {
  const rows = components[0].values.length;
  const steps = largestSteps(components);
  const places = [...linearSpace(0, rows, GRID_POINTS + 1).map(Math.round), ...steps];
  const costUnder = (fits: readonly ComponentFit[]): SegmentCost => (start, end) => {
    if (end - start < minLength) return Infinity;
    let cost = 0;
    for (const { regression } of fits) {
      const { squares, complexity } = regression.line(start, end);
      cost += squares + complexity;
    }
    return cost;
  };

  let best: ScoredBreaks = { breakpoints: [], score: Infinity };
  const tried = new Set<string>();
  for (const start of [...starts, ...JUMP_COUNTS.map((count) => ascending(steps.slice(0, count)))]) {
    let breakpoints = spaced(start, rows, minLength);
    for (let round = 0; round < MOST_ROUNDS && !tried.has(breakpoints.join()); round++) {
      tried.add(breakpoints.join());
      const count = breakpoints.length;
      const fits = components.map((component) => fitComponent(component, [0, ...breakpoints, rows], drifts));
      const score = sum(fits.map((fit) => fit.cost)) + 2 * logChoose(rows - 1, count) + breakCost * count;
      if (score < best.score && count < maxSegments) best = { breakpoints, score };
      const penalty = 2 * Math.log(rows / Math.max(1, count)) + breakCost;
      breakpoints = cheapestCut(costUnder(fits), ascending([...places, ...breakpoints]), penalty);
      await job.checkpoint();
    }
  }
  return best;
}
