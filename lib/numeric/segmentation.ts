import { grown } from "./vector.ts";

const BLOCK = 32;
// Covers the rounding of a bound, so that no block is skipped that holds a tie.
const SLACK = 8 * Number.EPSILON;

/** The best cuts of every prefix into one number of segments. */
interface Level {
  /** The least total cost of each prefix. */
  totals: Float64Array;
  /** Where the last segment of each prefix starts. */
  starts: Int32Array;
  /** For each block of prefixes, the least of total − baseline. */
  floors: Float64Array;
}

/**
 * The cheapest way to cut a sequence into 1, 2, ... `mostSegments` runs, for any cost that adds over runs, by dynamic
 * programming. Positions arrive one at a time, so it also serves streams. Memory is O(mostSegments × length).
 *
 * The search is exact, and at worst O(mostSegments × length²). Most of it is skipped: a block of starts is passed over
 * when its least prefix total plus its least segment cost cannot win. One rises along the block as the other falls, so
 * both are measured from a common baseline, which makes the bound tight. Ties go to the earliest start.
 */
export class Segmenter {
  readonly #levels: Level[];
  #baseline = new Float64Array(0);
  #costFloors = new Float64Array(0);
  #largestBaseline = 0;
  #length = 0;

  constructor(mostSegments: number, expectedLength = 255) {
    this.#levels = Array.from({ length: mostSegments + 1 }, () => ({
      totals: new Float64Array(0),
      starts: new Int32Array(0),
      floors: new Float64Array(0),
    }));
    this.#reserve(expectedLength + 1);
    this.#levels[0].totals[0] = 0;
    this.#levels[0].floors[0] = 0;
  }

  /** The positions so far. */
  get length(): number {
    return this.#length;
  }

  /** Adds a position. `costs[start]` is the cost of the run from `start` through it; Infinity forbids that run. */
  extend(costs: Float64Array): void {
    this.#length++;
    const end = this.#length;
    const levels = this.#levels;
    const deepest = Math.min(end, levels.length - 1);
    if (end === this.#baseline.length) this.#reserve(2 * end);
    this.#boundCosts(costs, end);
    let least = Infinity;
    for (let count = 1; count <= deepest; count++) {
      this.#chooseLastRun(levels[count - 1], levels[count], costs, end);
      least = Math.min(least, levels[count].totals[end]);
    }
    const baseline = least < Infinity ? least : 0;
    this.#baseline[end] = baseline;
    const block = Math.floor(end / BLOCK);
    this.#largestBaseline = Math.max(this.#largestBaseline, Math.abs(baseline));
    for (let count = 1; count <= deepest; count++) {
      const { floors, totals } = levels[count];
      floors[block] = Math.min(floors[block], totals[end] - baseline);
    }
  }

  /** The least cost of cutting the first `end` positions into `count` runs; Infinity if that cannot be done. */
  total(count: number, end: number = this.#length): number {
    return this.#levels[count].totals[end];
  }

  /** The first position of each run but the first, in the best cut into `count` runs. */
  breakpoints(count: number): number[] {
    const points = new Array<number>(count - 1);
    for (let end = this.#length; count > 1; count--) {
      end = this.#levels[count].starts[end];
      points[count - 2] = end;
    }
    return points;
  }

  #reserve(capacity: number): void {
    const blocks = Math.ceil(capacity / BLOCK);
    this.#baseline = grown(this.#baseline, capacity);
    this.#costFloors = new Float64Array(blocks);
    for (const level of this.#levels) {
      level.totals = grown(level.totals, capacity, Infinity);
      level.starts = grown(level.starts, capacity);
      level.floors = grown(level.floors, blocks, Infinity);
    }
  }

  #boundCosts(costs: Float64Array, end: number): void {
    const baseline = this.#baseline;
    const floors = this.#costFloors;
    for (let block = 0, start = 0; start < end; block++) {
      let least = Infinity;
      for (const stop = Math.min(end, start + BLOCK); start < stop; start++) {
        const shifted = costs[start] + baseline[start];
        if (shifted < least) least = shifted;
      }
      floors[block] = least;
    }
  }

  #chooseLastRun({ totals, floors }: Level, level: Level, costs: Float64Array, end: number): void {
    const costFloors = this.#costFloors;
    const margin = SLACK * this.#largestBaseline;
    // The previous prefix's answer is nearly always close, and gives the bound something to beat.
    let chosen = level.starts[end - 1];
    let best = totals[chosen] + costs[chosen];
    let limit = best + SLACK * Math.abs(best) + margin;
    for (let block = ((end - 1) / BLOCK) | 0; block >= 0; block--) {
      const bound = floors[block] + costFloors[block];
      if (bound > limit || bound === Infinity) continue;
      for (let start = block * BLOCK, stop = Math.min(end, start + BLOCK); start < stop; start++) {
        const total = totals[start] + costs[start];
        if (total <= best && (total < best || start < chosen)) {
          best = total;
          chosen = start;
        }
      }
      limit = best + SLACK * Math.abs(best) + margin;
    }
    level.totals[end] = best;
    level.starts[end] = chosen;
  }
}
