/** Second-order autoregressive noise, by its partial autocorrelations at lags 1 and 2. */
export type PartialCorrelations = readonly [number, number];

/** The line that is fitted to a segment. */
export interface SegmentLine {
  /** The height at the segment's middle. */
  readonly level: number;
  /** The rise over the whole segment; 0 where a flat line costs less. */
  readonly rise: number;
  /** The weighted sum of squared innovations. */
  readonly squares: number;
  /** What −2 log marginal likelihood adds to `squares`, apart from the noise's own level. */
  readonly complexity: number;
}

// The series has variance 1. So has the prior of a level, and a line of this mean squared rise.
const RISE_VARIANCE = 12;
// The weighted products of a constant (c), time (t) and the series (x): cc, ct, tt, cx, tx, xx.
const PRODUCTS = 6;

/** For each row from `start` to `end`, writes its filtered products plus the sums `stride` earlier, from `sums[at]` on. */
function accumulate(
  values: Float64Array,
  weights: Float64Array,
  filter: readonly number[],
  start: number,
  end: number,
  sums: Float64Array,
  at: number,
  stride: number,
): void {
  const own = filter[0];
  const last = filter[1];
  const beforeLast = filter[2];
  const constant = own + last + beforeLast;
  for (let row = start; row < end; row++, at += stride) {
    const time = constant * row - last - 2 * beforeLast;
    const value = own * values[row] + (row > 0 ? last * values[row - 1] : 0) +
      (row > 1 ? beforeLast * values[row - 2] : 0);
    const weight = weights[row];
    const from = at - stride;
    sums[at] = sums[from] + weight * constant * constant;
    sums[at + 1] = sums[from + 1] + weight * constant * time;
    sums[at + 2] = sums[from + 2] + weight * time * time;
    sums[at + 3] = sums[from + 3] + weight * constant * value;
    sums[at + 4] = sums[from + 4] + weight * time * value;
    sums[at + 5] = sums[from + 5] + weight * value * value;
  }
}

/**
 * Generalised least squares of a line in any segment of a series, in constant time. The noise starts afresh in each
 * segment, and a point's weight is the precision of its innovation.
 */
export class SegmentRegression {
  readonly #values: Float64Array;
  readonly #weights: Float64Array;
  /** For a point with 0, 1 and 2 earlier ones in its segment, the factors of it and of those in its innovation. */
  readonly #filters: readonly (readonly number[])[];
  /** The log variances of a segment's first two points, over that of an innovation. */
  readonly #startCosts: readonly number[];
  readonly #runningSums: Float64Array;
  readonly #sums = new Float64Array(PRODUCTS);
  readonly #slopeCost: number;

  /** `slopeCost` is charged to each line that is not flat. This takes over the memory of `spent`, which is then unusable. */
  constructor(
    values: Float64Array,
    weights: Float64Array,
    [first, second]: PartialCorrelations,
    slopeCost: number,
    spent?: SegmentRegression,
  ) {
    this.#values = values;
    this.#weights = weights;
    this.#slopeCost = slopeCost;
    const secondScale = Math.sqrt(1 - second ** 2);
    const firstScale = secondScale * Math.sqrt(1 - first ** 2);
    this.#filters = [[firstScale, 0, 0], [secondScale, -first * secondScale, 0], [1, -first * (1 - second), -second]];
    this.#startCosts = [-2 * Math.log(firstScale), -2 * Math.log(secondScale)];
    const runningSums = spent ? spent.#runningSums : new Float64Array(PRODUCTS * (values.length + 1));
    this.#runningSums = runningSums;
    accumulate(values, weights, this.#filters[2], 2, values.length, runningSums, 3 * PRODUCTS, PRODUCTS);
  }

  /** The line of the points from `start` up to but not including `end`. */
  line(start: number, end: number): SegmentLine {
    const sums = this.#sums;
    const length = end - start;
    const settled = Math.min(start + 2, end);
    for (let j = 0; j < PRODUCTS; j++) {
      sums[j] = this.#runningSums[PRODUCTS * end + j] - this.#runningSums[PRODUCTS * settled + j];
    }
    let startCost = 0;
    for (let row = start; row < settled; row++) {
      accumulate(this.#values, this.#weights, this.#filters[row - start], row, row + 1, sums, 0, 0);
      startCost += this.#startCosts[row - start];
    }

    // Time is counted from the segment's middle, in units of its length.
    const middle = (start + end - 1) / 2;
    const ct = (sums[1] - middle * sums[0]) / length;
    const tt = (sums[2] - 2 * middle * sums[1] + middle ** 2 * sums[0]) / length ** 2;
    const tx = (sums[4] - middle * sums[3]) / length;
    const levelPrecision = sums[0] + 1;
    const flatLevel = sums[3] / levelPrecision;
    const flatSquares = sums[5] - flatLevel * sums[3];
    const flatComplexity = startCost + Math.log(levelPrecision);

    const risePrecision = Math.max(0, tt - ct ** 2 / levelPrecision) + 1 / RISE_VARIANCE;
    const bestRise = (tx - ct * flatLevel) / risePrecision;
    const gain = bestRise ** 2 * risePrecision;
    const riseCost = gain > this.#slopeCost ? this.#slopeCost + Math.log(RISE_VARIANCE * risePrecision) : Infinity;
    const isSloped = gain > riseCost;
    const rise = isSloped ? bestRise : 0;
    const level = flatLevel - rise * ct / levelPrecision;
    const priorSquares = level ** 2 + rise ** 2 / RISE_VARIANCE;
    return {
      level,
      rise,
      squares: Math.max(0, flatSquares - (isSloped ? gain : 0) - priorSquares),
      complexity: flatComplexity + (isSloped ? riseCost : 0) + priorSquares,
    };
  }

  /** What one more coefficient of the whole series' mean would add to its complexity. */
  get coefficientCost(): number {
    return Math.log(1 + this.#runningSums[PRODUCTS * this.#values.length]);
  }

  /** The errors of predicting each point from its segment's line and the points before it. */
  innovations(edges: readonly number[]): Float64Array {
    const innovations = new Float64Array(this.#values.length);
    for (let segment = 1; segment < edges.length; segment++) {
      const start = edges[segment - 1];
      const end = edges[segment];
      const { level, rise } = this.line(start, end);
      for (let row = start, last = 0, beforeLast = 0; row < end; row++) {
        const residual = this.#values[row] - level - rise * (row - (start + end - 1) / 2) / (end - start);
        const filter = this.#filters[Math.min(2, row - start)];
        innovations[row] = filter[0] * residual + filter[1] * last + filter[2] * beforeLast;
        beforeLast = last;
        last = residual;
      }
    }
    return innovations;
  }
}
