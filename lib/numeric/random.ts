import { range } from "./vector.ts";

const GOLDEN_RATIO = 0x9e3779b9;
// Above this many trials or expected events, a draw is first reduced through an order statistic.
const MOST_COUNTED = 24;

function mix(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  value = Math.imul(value ^ (value >>> 15), 0x735a2d97);
  return value ^ (value >>> 15);
}

/** The seed of an independent stream, named by `keys` within `seed`. */
export function deriveSeed(seed: number, ...keys: readonly (number | string)[]): number {
  let low = 0x243f6a88;
  let high = 0x13198a2e;
  const absorb = (word: number): void => {
    low = (mix(low ^ word) + high) | 0;
    high = mix((high + GOLDEN_RATIO) ^ low);
  };
  for (const key of [seed, ...keys]) {
    if (typeof key === "string") {
      for (let i = 0; i < key.length; i++) absorb(key.charCodeAt(i));
      absorb(~key.length);
    } else {
      absorb(key | 0);
      absorb(Math.floor(key / 2 ** 32) | 0);
    }
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

/** The uniform number on (0, 1) at `position` of the stream `key`, so that rows get theirs in any order. */
export function uniformAt(key: number, position: number): number {
  const high = (position / 2 ** 32) | 0;
  const bits = mix((mix(position ^ key) + key + high) | 0) >>> 0;
  return (bits + 0.5) / 2 ** 32;
}

/** The part that `position` goes to when positions are dealt out in turn, each lap starting at a random part. */
export function dealtPart(position: number, parts: number): number {
  return (position + (mix(Math.floor(position / parts)) >>> 1)) % parts;
}

/** A seeded stream of random numbers (xoshiro128**). Streams with different keys are independent. */
export class Random {
  readonly #state = new Int32Array(4);
  #spareNormal = NaN;

  constructor(seed: number, ...keys: readonly (number | string)[]) {
    const derived = deriveSeed(seed, ...keys);
    const low = derived | 0;
    const high = Math.floor(derived / 2 ** 32);
    for (let i = 0; i < 4; i++) this.#state[i] = mix(mix(low + Math.imul(i + 1, GOLDEN_RATIO)) ^ mix(high + i));
  }

  /** 32 random bits, as an unsigned number. */
  bits(): number {
    const s = this.#state;
    const scaled = Math.imul(s[1], 5);
    const shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = s[3] << 11 | s[3] >>> 21;
    return Math.imul(scaled << 7 | scaled >>> 25, 9) >>> 0;
  }

  /** Uniform on (0, 1), never 0 or 1. */
  uniform(): number {
    return ((this.bits() >>> 6) * 2 ** 26 + (this.bits() >>> 6) + 0.5) / 2 ** 52;
  }

  /** A whole number from 0 to `count` − 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  normal(): number {
    const spare = this.#spareNormal;
    this.#spareNormal = NaN;
    if (!Number.isNaN(spare)) return spare;
    let u: number;
    let v: number;
    let radius: number;
    do {
      u = 2 * this.uniform() - 1;
      v = 2 * this.uniform() - 1;
      radius = u * u + v * v;
    } while (radius >= 1);
    const factor = Math.sqrt(-2 * Math.log(radius) / radius);
    this.#spareNormal = v * factor;
    return u * factor;
  }

  exponential(): number {
    return -Math.log(this.uniform());
  }

  /** Gamma with scale 1, by Marsaglia and Tsang's squeeze. */
  gamma(shape: number): number {
    if (!Number.isFinite(shape)) {
      throw new RangeError(`Cannot draw a gamma variate of shape ${shape}: it must be finite`);
    }
    if (shape < 1) return this.gamma(shape + 1) * this.uniform() ** (1 / shape);
    const d = shape - 1 / 3;
    const c = 1 / Math.sqrt(9 * d);
    while (true) {
      const z = this.normal();
      const v = (1 + c * z) ** 3;
      if (v > 0 && Math.log(this.uniform()) < z * z / 2 + d - d * v + d * Math.log(v)) return d * v;
    }
  }

  beta(a: number, b: number): number {
    const first = this.gamma(a);
    return first / (first + this.gamma(b));
  }

  studentT(degrees: number): number {
    return this.normal() / Math.sqrt(2 * this.gamma(degrees / 2) / degrees);
  }

  /** Large counts are halved through the median order statistic, so the cost is logarithmic. */
  binomial(trials: number, probability: number): number {
    let successes = 0;
    while (trials > MOST_COUNTED) {
      const rank = Math.ceil(trials / 2);
      const median = this.beta(rank, trials + 1 - rank);
      if (median <= probability) {
        successes += rank;
        trials -= rank;
        probability = (probability - median) / (1 - median);
      } else {
        trials = rank - 1;
        probability /= median;
      }
    }
    for (let i = 0; i < trials; i++) if (this.uniform() < probability) successes++;
    return successes;
  }

  poisson(mean: number): number {
    let count = 0;
    while (mean > MOST_COUNTED) {
      const events = Math.floor(mean * 0.875);
      const arrival = this.gamma(events);
      if (arrival > mean) return count + this.binomial(events - 1, mean / arrival);
      count += events;
      mean -= arrival;
    }
    const floor = Math.exp(-mean);
    for (let product = this.uniform(); product > floor; product *= this.uniform()) count++;
    return count;
  }

  /** Shuffles in place and returns its argument. */
  shuffle<List extends { length: number; [index: number]: unknown }>(list: List): List {
    for (let i = list.length - 1; i > 0; i--) {
      const j = this.integer(i + 1);
      const held = list[i];
      list[i] = list[j];
      list[j] = held;
    }
    return list;
  }

  permutation(count: number): Int32Array {
    return this.shuffle(range(count));
  }

  /** `size` distinct numbers below `count`, in random order. Takes O(size) time when `size` is small. */
  sample(count: number, size: number): Int32Array {
    if (size * 16 < count) {
      const chosen = new Set<number>();
      while (chosen.size < size) chosen.add(this.integer(count));
      return Int32Array.from(chosen);
    }
    const pool = range(count);
    for (let i = 0; i < size; i++) {
      const j = i + this.integer(count - i);
      const held = pool[i];
      pool[i] = pool[j];
      pool[j] = held;
    }
    return pool.slice(0, size);
  }

  /** `size` independent uniform draws of a number below `count`. */
  resample(count: number, size: number = count): Int32Array {
    const drawn = new Int32Array(size);
    for (let i = 0; i < size; i++) drawn[i] = this.integer(count);
    return drawn;
  }
}
