import { pluralityLoss, twoWayLoss } from "./votes.ts";

/** Follows a row's neighbours outwards, one block of equal distances at a time. */
export interface LossAccumulator {
  /** Begins again, for a row with this target. */
  reset(truth: number): void;
  /** Makes `rows[from]` to `rows[to − 1]` the block; the last block joins the closer rows. */
  advance(rows: Int32Array, from: number, to: number): void;
  /** The mean loss of predicting from a random `closer` of the closer rows and a random `tied` of the block. */
  loss(closer: number, tied: number): number;
  /** A small number that, with the number of closer rows, fixes every loss here for all rows alike; −1 if there is none. */
  cacheKey(): number;
}

/** Squared error. Gaps from the row's own target keep the digits that raw sums would cancel. */
class SquaredErrorAccumulator implements LossAccumulator {
  readonly #y: Float64Array;
  #truth = 0;
  #size = 0;
  #sum = 0;
  #squares = 0;
  #blockSize = 0;
  #blockSum = 0;
  #blockSquares = 0;

  constructor(y: Float64Array) {
    this.#y = y;
  }

  reset(truth: number): void {
    this.#truth = truth;
    this.#size = this.#sum = this.#squares = 0;
    this.#blockSize = this.#blockSum = this.#blockSquares = 0;
  }

  advance(rows: Int32Array, from: number, to: number): void {
    this.#size += this.#blockSize;
    this.#sum += this.#blockSum;
    this.#squares += this.#blockSquares;
    this.#blockSize = to - from;
    this.#blockSum = this.#blockSquares = 0;
    for (let i = from; i < to; i++) {
      const gap = this.#y[rows[i]] - this.#truth;
      this.#blockSum += gap;
      this.#blockSquares += gap * gap;
    }
  }

  cacheKey(): number {
    return -1;
  }

  loss(closer: number, tied: number): number {
    const mean = (closer && closer * this.#sum / this.#size) + tied * this.#blockSum / this.#blockSize;
    const variance = drawVariance(this.#size, this.#sum, this.#squares, closer) +
      drawVariance(this.#blockSize, this.#blockSum, this.#blockSquares, tied);
    return (mean * mean + variance) / ((closer + tied) * (closer + tied));
  }
}

/** The variance of the sum of `drawn` values taken without replacement. */
function drawVariance(size: number, sum: number, squares: number, drawn: number): number {
  return size < 2 ? 0 : drawn * (1 - drawn / size) * Math.max(0, squares - sum * sum / size) / (size - 1);
}

const MOST_CACHED_LOSSES = 500_000;

/** Error rate, with drawn votes shared fairly. */
class ErrorRateAccumulator implements LossAccumulator {
  readonly #y: Float64Array;
  readonly #counts: Int32Array;
  readonly #blockCounts: Int32Array;
  readonly #cache = new Map<string, number>();
  #truth = 0;
  #size = 0;
  #blockSize = 0;
  #rivals = 0;

  constructor(y: Float64Array, classCount: number) {
    this.#y = y;
    this.#counts = new Int32Array(classCount);
    this.#blockCounts = new Int32Array(classCount);
  }

  reset(truth: number): void {
    this.#truth = truth | 0;
    this.#size = this.#blockSize = this.#rivals = 0;
    this.#counts.fill(0);
    this.#blockCounts.fill(0);
  }

  advance(rows: Int32Array, from: number, to: number): void {
    const counts = this.#counts;
    const blockCounts = this.#blockCounts;
    for (let label = 0; label < counts.length; label++) {
      counts[label] += blockCounts[label];
      blockCounts[label] = 0;
    }
    this.#size += this.#blockSize;
    this.#blockSize = to - from;
    for (let i = from; i < to; i++) {
      const label = this.#y[rows[i]] | 0;
      if (blockCounts[label] === 0 && counts[label] === 0 && label !== this.#truth) this.#rivals++;
      blockCounts[label]++;
    }
  }

  cacheKey(): number {
    if (this.#rivals > 1 || this.#blockSize > 1) return -1;
    return 2 * this.#counts[this.#truth] + this.#blockCounts[this.#truth];
  }

  loss(closer: number, tied: number): number {
    const counts = this.#counts;
    const blockCounts = this.#blockCounts;
    const truth = this.#truth;
    const nonVoters = this.#size - closer + this.#blockSize - tied;
    let strongest = 0;
    for (let label = 0; label < counts.length; label++) {
      if (label !== truth) strongest = Math.max(strongest, counts[label] + blockCounts[label]);
    }
    const lead = counts[truth] + blockCounts[truth] - strongest;
    if (Math.abs(lead) > nonVoters || lead === -strongest) return lead > 0 ? 0 : 1;

    const first = { counts, size: this.#size, drawn: closer };
    const second = { counts: blockCounts, size: this.#blockSize, drawn: tied };
    if (this.#rivals < 2) return twoWayLoss(first, counts[truth], second, blockCounts[truth]);

    // The loss does not depend on which rival is which, so the key sorts them.
    const pairs = Array.from(counts, (count, label) => `${count}+${blockCounts[label]}`);
    const key = `${closer} ${tied} ${pairs[truth]} ${pairs.toSpliced(truth, 1).sort()}`;
    let loss = this.#cache.get(key);
    if (loss !== undefined) return loss;
    if (this.#cache.size > MOST_CACHED_LOSSES) this.#cache.clear();
    loss = pluralityLoss(first, second, truth);
    this.#cache.set(key, loss);
    return loss;
  }
}

/** `classCount` is 0 for regression. */
export function lossAccumulator(y: Float64Array, classCount: number): LossAccumulator {
  return classCount ? new ErrorRateAccumulator(y, classCount) : new SquaredErrorAccumulator(y);
}
