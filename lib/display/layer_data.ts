import { Random } from "../numeric/random.ts";
import { extent, range, sortedQuantile } from "../numeric/vector.ts";

/** Positions along an axis: numbers, or the names of categories. */
export type Coordinates = ArrayLike<number> | readonly string[];

/** One series of an {@linkcode XyChart}. */
export interface Layer {
  /**
   * How to draw it. Lines, steps and paths join the points in the order given. A "band" fills from `y` to `y2`. A
   * "rule" with only `x` or only `y` crosses the chart; with `x2` or `y2` it is an interval. A "bar" with `x2` spans
   * a range, as in a histogram. A "box" takes raw values on one axis and their categories on the other; it shows
   * quartiles, with whiskers to the last values within 1.5 box lengths.
   */
  readonly mark: "line" | "step" | "point" | "ring" | "bar" | "band" | "rule" | "box";
  /** The legend's entry. Layers of one name share a colour. */
  readonly name?: string;
  /** Horizontal positions. */
  readonly x?: Coordinates;
  /** Vertical positions. */
  readonly y?: Coordinates;
  /** Where bars and intervals end horizontally. */
  readonly x2?: ArrayLike<number>;
  /** Where bands and intervals end vertically. */
  readonly y2?: ArrayLike<number>;
  /** The area of points in square pixels, for all or for each; or the width of a line. */
  readonly size?: number | ArrayLike<number>;
  /** From 0 to 1. */
  readonly opacity?: number;
  /** Whether lines are dashed. */
  readonly dashed?: boolean;
  /** Draws the layer thin and grey, as background. */
  readonly muted?: boolean;
}

/** One mark's data. Field names are ours, because Vega-Lite reads dots and brackets in users' names as paths. */
export type Datum = Record<string, number | string>;

export const CHANNELS = ["x", "y", "x2", "y2"] as const;

export function isCategorical(values: Coordinates | undefined): values is readonly string[] {
  return typeof values?.[0] === "string";
}

export function lengthOf(layer: Layer): number {
  const lengths = new Set(CHANNELS.flatMap((channel) => layer[channel]?.length ?? []));
  if (lengths.size === 1) return [...lengths][0];
  throw new RangeError(
    `Cannot draw a ${layer.mark} layer from lists of lengths [${[...lengths]}]: give x and y one entry per point`,
  );
}

/**
 * How far along a line each point is, from 0 to 1: half by its rank and half by its place on the axis. Rank alone would
 * leave corners where points are sparse, as at the left of a log axis; place alone, where they crowd.
 */
function progressAlong(kept: Int32Array, x: Coordinates | undefined, log: boolean): Float64Array {
  const travelled = new Float64Array(kept.length);
  const last = kept.length - 1;
  if (x && !isCategorical(x)) {
    const place = (i: number): number => log ? Math.log(x[kept[i]]) : x[kept[i]];
    for (let i = 1; i <= last; i++) travelled[i] = travelled[i - 1] + Math.abs(place(i) - place(i - 1));
  }
  const total = travelled[last];
  return travelled.map((distance, i) => total > 0 && total < Infinity ? (distance / total + i / last) / 2 : i / last);
}

/** Keeps the lowest and highest point of each run, so that spikes survive. */
function thinLine(kept: Int32Array, y: ArrayLike<number>, progress: Float64Array, most: number): number[] {
  const runs = Math.max(1, most >> 1);
  const chosen = new Set([kept[0], kept[kept.length - 1]]);
  let end = 0;
  for (let run = 1; run <= runs; run++) {
    const start = end;
    while (end < kept.length && progress[end] <= run / runs) end++;
    if (end === start) continue;
    const part = kept.subarray(start, end);
    chosen.add(part.reduce((a, b) => y[b] < y[a] ? b : a));
    chosen.add(part.reduce((a, b) => y[b] > y[a] ? b : a));
  }
  return [...chosen].sort((a, b) => a - b);
}

export function isJoined(layer: Layer): boolean {
  return ["line", "step", "band"].includes(layer.mark);
}

/** The positions of a layer to draw: those that can be placed, thinned to about `most`. */
export function drawnPositions(
  layer: Layer,
  placeable: (position: number) => boolean,
  most: number,
  logX: boolean,
): number[] {
  const kept = range(lengthOf(layer)).filter(placeable);
  if (kept.length <= most || layer.mark === "box") return Array.from(kept);
  if (isJoined(layer) && layer.y && !isCategorical(layer.y)) {
    return thinLine(kept, layer.y, progressAlong(kept, layer.x, logX), most);
  }
  return Array.from(new Random(0).sample(kept.length, most).sort(), (at) => kept[at]);
}

/** Quartiles, and whiskers to the last values within 1.5 box lengths, for each category. */
export function boxes(data: readonly Datum[], along: "x" | "y"): Datum[] {
  const across = along === "x" ? "y" : "x";
  return [...Map.groupBy(data, (datum) => datum[across])].map(([category, members]) => {
    const sorted = Float64Array.from(members, (datum) => datum[along] as number).sort();
    const [lower, median, upper] = [0.25, 0.5, 0.75].map((share) => sortedQuantile(sorted, share));
    const whisker = 1.5 * (upper - lower);
    const [least, most] = extent(sorted.filter((value) => value >= lower - whisker && value <= upper + whisker));
    return { ...members[0], [across]: category, [along]: median, lower, upper, least, most };
  });
}

/** Counts `values` in equal bins, as the coordinates of a "bar" layer whose area is 1. */
export function densityBars(values: ArrayLike<number>, bins = 30): Pick<Layer, "mark" | "x" | "x2" | "y"> {
  const finite = Float64Array.from(values).filter(Number.isFinite);
  const [low, high] = extent(finite);
  const width = (high - low) / bins || 1;
  const y = new Float64Array(high > low ? bins : 1);
  for (const value of finite) {
    y[Math.min(y.length - 1, Math.floor((value - low) / width))] += 1 / (finite.length * width);
  }
  return { mark: "bar", x: y.map((_, i) => low + i * width), x2: y.map((_, i) => low + (i + 1) * width), y };
}
