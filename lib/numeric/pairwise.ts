import { type PairwiseFunctions, pairwiseKernel } from "./kernels/pairwise.ts";
import { type Rows, rowStart } from "./rows.ts";

/** Sums of exp(log − `top`), where `top` is the largest log, so that they never underflow. */
export interface ShiftedSums {
  readonly top: number;
  readonly total: number;
  /** The sum with each term times its point's value. */
  readonly weighted: number;
}

/** exp(`rate` × distance^`power`) for squared distances and a negative rate, in the thread's scratch memory. */
export function decayed(squares: Float64Array, rate: number, power: 1 | 2): Float64Array {
  const kernel = pairwiseKernel.scratch();
  const at = kernel.layout({ squares: 8 * squares.length });
  const values = kernel.float64(at.squares, squares.length);
  values.set(squares);
  kernel.run.decay(at.squares, squares.length, rate, power === 1 ? 1 : 0);
  return values;
}

/**
 * Points laid out for SIMD sums from one point, the origin, to a run of them. It lives in the thread's scratch memory:
 * only the latest one is valid, so make it anew after an `await`.
 */
export class PointColumns {
  readonly #width: number;
  readonly #stride: number;
  readonly #run: PairwiseFunctions;
  readonly #at: Record<"origin" | "rates" | "totals" | "work" | "sums" | "values" | "columns", number>;
  readonly #view: Record<"origin" | "rates" | "totals" | "sums" | "values" | "columns", Float64Array>;

  /**
   * Holds the rows of `parts` one after another, and leaves room for `spare` more. If it `isLasting`, it has memory of
   * its own, and so outlives an `await`.
   */
  constructor(parts: readonly Rows[], spare = 0, isLasting = false) {
    const kernel = isLasting ? pairwiseKernel.create() : pairwiseKernel.scratch();
    this.#run = kernel.run;
    const width = parts[0].featureCount;
    const count = parts.reduce((total, part) => total + part.rowCount, spare);
    // Even, with room for the loops that take eight points at a time.
    const stride = (count + 9) & ~1;
    const at = kernel.layout({
      origin: 8 * width,
      rates: 8 * width,
      totals: 16 * width,
      work: 8 * stride,
      sums: 8 * stride,
      values: 8 * stride,
      columns: 8 * stride * width,
    });
    this.#width = width;
    this.#stride = stride;
    this.#at = at;
    this.#view = {
      origin: kernel.float64(at.origin, width),
      rates: kernel.float64(at.rates, width),
      totals: kernel.float64(at.totals, 2 * width),
      sums: kernel.float64(at.sums, stride),
      values: kernel.float64(at.values, stride),
      columns: kernel.float64(at.columns, stride * width).fill(0),
    };
    let place = 0;
    for (const part of parts) {
      for (let i = 0; i < part.rowCount; i++, place++) this.put(place, part.values, rowStart(part, i));
    }
  }

  /** Overwrites the point at `place` with the one that begins at `values[start]`. */
  put(place: number, values: Float64Array, start: number): void {
    for (let k = 0; k < this.#width; k++) this.#view.columns[k * this.#stride + place] = values[start + k];
  }

  /** Makes the point at `place` the origin. */
  from(place: number): this {
    for (let k = 0; k < this.#width; k++) this.#view.origin[k] = this.#view.columns[k * this.#stride + place];
    return this;
  }

  /**
   * For the points `first` to `end` − 1, the sum over columns of rate × |gap from the origin|^power: by default the
   * squared distance. The answer is at the front of a longer array that the next call overwrites.
   */
  powerSums(first: number, end: number, rates?: Float64Array, power = 2): Float64Array {
    const { origin, columns, work, sums, rates: ratesAt } = this.#at;
    if (rates) this.#view.rates.set(rates);
    else this.#view.rates.fill(1);
    const step = 8 * this.#stride;
    this.#run.powerSums(origin, columns + 8 * first, step, this.#width, end - first, ratesAt, power, work, sums);
    return this.#view.sums;
  }

  /** As {@linkcode powerSums}, the {@linkcode decayed} distances. Below 1e-304 they are 0. */
  decays(first: number, end: number, rate: number, power: 1 | 2): Float64Array {
    this.powerSums(first, end);
    this.#run.decay(this.#at.sums, end - first, rate, power === 1 ? 1 : 0);
    return this.#view.sums;
  }

  /** Gives each point a value, for {@linkcode gaussianSums}. */
  withValues(values: Float64Array): this {
    this.#view.values.fill(0, values.length).set(values);
    return this;
  }

  /** The sums of exp(−Σ rate × gap²) over the points `first` to `end` − 1, but for the one at `skip`. */
  gaussianSums(first: number, end: number, rates: Float64Array, skip: number): ShiftedSums {
    const { sums, values } = this.#at;
    const exponents = this.powerSums(first, end, rates);
    if (skip >= first && skip < end) exponents[skip - first] = Infinity;
    this.#run.shiftedSums(sums, values + 8 * first, end - first, sums);
    return { top: exponents[0], total: exponents[1], weighted: exponents[2] };
  }

  /** The sum of the distances from the origin. */
  distanceSum(first: number, end: number): number {
    this.powerSums(first, end);
    return this.#run.rootSum(this.#at.sums, end - first);
  }

  /** Adds `factor` × the unit vectors from the origin to `target`, and returns the sum of the inverse distances. */
  addUnitVectors(first: number, end: number, factor: number, target: Float64Array): number {
    const { origin, columns, sums, totals } = this.#at;
    const step = 8 * this.#stride;
    const width = this.#width;
    this.powerSums(first, end);
    this.#view.totals.fill(0);
    const total = this.#run.addUnitVectors(origin, columns + 8 * first, step, width, end - first, sums, factor, totals);
    for (let k = 0; k < width; k++) target[k] += this.#view.totals[k];
    return total;
  }

  /** Over the first points, one per weight, adds weight × |gap|^power to `target[2k]`, and that × log |gap| beside it. */
  addPowerMoments(weights: Float64Array, power: number, target: Float64Array): void {
    const { origin, columns, work, sums, totals } = this.#at;
    const step = 8 * this.#stride;
    this.#view.sums.set(weights);
    this.#view.totals.set(target);
    this.#run.addPowerMoments(origin, columns, step, this.#width, weights.length, power, sums, work, totals);
    target.set(this.#view.totals);
  }
}
