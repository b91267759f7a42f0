import { logChoose } from "../../numeric/special.ts";
import { centered, dot, mean, type Numbers } from "../../numeric/vector.ts";
import { distancesOf, type KernelChoice } from "./kernels.ts";
import type { Series } from "./series.ts";

/** The constants of the penalty (`placement` × log C(n − 1, D − 1) + `perSegment` × D) / n on D segments. */
export interface SegmentPenalty {
  /** Charges for the number of ways to place the breaks. */
  readonly placement: number;
  /** Charges for each segment. */
  readonly perSegment: number;
}

/** The slope is read from this share of the most segments upwards. */
export const SLOPE_FROM = 0.6;
const LEAST_SLOPE_POINTS = 5;

export function penaltyAt({ placement, perSegment }: SegmentPenalty, segments: number, rows: number): number {
  return (placement * logChoose(rows - 1, segments - 1) + perSegment * segments) / rows;
}

/** Least squares of `y` on `a` and `b` with coefficients of at least 0. */
function nonNegativePair(a: Numbers, b: Numbers, y: Numbers): [number, number] {
  const aa = dot(a, a);
  const ab = dot(a, b);
  const bb = dot(b, b);
  const ay = dot(a, y);
  const by = dot(b, y);
  const determinant = aa * bb - ab * ab;
  const first = (ay * bb - by * ab) / determinant;
  const second = (by - first * ab) / bb;
  if (determinant > 1e-12 * aa * bb && first >= 0 && second >= 0) return [first, second];

  const aAlone = Math.max(0, ay) / aa;
  const bAlone = Math.max(0, by) / bb;
  return aAlone * ay > bAlone * by ? [aAlone, 0] : [0, bAlone];
}

// The ratio of the two constants in Lebarbier's penalty.
const TIED_RATIO = 2.5;

/**
 * The slope heuristic: with far too many segments the risk falls only by fitting noise, and that fall is the least
 * penalty that works. Gives nothing if there are too few such risks, or no noise is left in them.
 * The two constants are nearly collinear; `tied` fixes their ratio, so that they carry over to a longer series.
 */
export function minimalPenalty(risks: readonly number[], rows: number, tied = false): SegmentPenalty | undefined {
  const counts = risks.map((_, i) => i + 1).filter((count) => count >= SLOPE_FROM * risks.length);
  if (counts.length < LEAST_SLOPE_POINTS || risks[risks.length - 1] <= 1e-13 * risks[0]) return undefined;
  const shape = (placement: number, perSegment: number): Numbers =>
    centered(counts.map((count) => penaltyAt({ placement, perSegment }, count, rows)));
  const falls = centered(counts.map((count) => -risks[count - 1]));
  const both = shape(1, TIED_RATIO);
  const [placement, perSegment] = tied
    ? [1, TIED_RATIO].map((share) => share * dot(both, falls) / dot(both, both))
    : nonNegativePair(shape(1, 0), shape(0, 1), falls);
  return placement + perSegment > 0 ? { placement, perSegment } : undefined;
}

/** Lebarbier's penalty on each number of segments, with the noise variance estimated from neighbouring points. */
export function lebarbierPenalties(series: Series, kernel: KernelChoice, count: number): number[] {
  const { rows } = series;
  const distances = distancesOf(kernel);
  const halves = new Float64Array(rows >> 1);
  for (let i = 0; i < halves.length; i++) distances(series, 2 * i, 2 * i + 1, 2 * i + 2, halves.subarray(i));
  const variance = mean(halves) / 2;
  return Array.from({ length: count }, (_, i) => variance * (i + 1) / rows * (5 + 2 * Math.log(rows / (i + 1))));
}
