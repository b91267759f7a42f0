import { runAtOnce } from "./steps.ts";

/** Any list of numbers that is only read. */
export type Numbers = ArrayLike<number>;

/** 0, 1, ..., `count` − 1. */
export function range(count: number): Int32Array {
  const indices = new Int32Array(count);
  for (let i = 0; i < count; i++) indices[i] = i;
  return indices;
}

/** `count` evenly spaced numbers, both ends included. */
export function linearSpace(from: number, to: number, count: number): number[] {
  return Array.from({ length: count }, (_, i) => count === 1 ? from : from + (to - from) * i / (count - 1));
}

/** `count` numbers in constant ratio, both ends included. */
export function logSpace(from: number, to: number, count: number): number[] {
  return linearSpace(0, 1, count).map((share) => from * (to / from) ** share);
}

/** As {@linkcode logSpace}, to three significant digits, for settings that users read. */
export function roundedLogSpace(from: number, to: number, count: number): number[] {
  return logSpace(from, to, count).map((value) => Number(value.toPrecision(3)));
}

/** A plain array; several times faster than `Array.from` on a long typed array. */
export function toArray(values: Numbers): number[] {
  const list = new Array<number>(values.length);
  for (let i = 0; i < values.length; i++) list[i] = values[i];
  return list;
}

/** A longer copy, with `fill` in the new places. */
export function grown<List extends Float64Array | Int32Array | Uint8Array>(list: List, length: number, fill = 0): List {
  const longer = new (list.constructor as new (length: number) => List)(length);
  longer.set(list);
  return fill === 0 ? longer : longer.fill(fill, list.length) as List;
}

export function gather(
  values: Numbers,
  indices: Numbers,
  picked: Float64Array = new Float64Array(indices.length),
): Float64Array {
  for (let i = 0; i < indices.length; i++) picked[i] = values[indices[i]];
  return picked;
}

/** The numbers below `count` that are not in `indices`, ascending. */
export function complement(indices: Numbers, count: number): Int32Array {
  const taken = new Uint8Array(count);
  const rest = new Int32Array(count);
  for (let i = 0; i < indices.length; i++) taken[indices[i]] = 1;
  let size = 0;
  for (let i = 0; i < count; i++) {
    rest[size] = i;
    size += 1 - taken[i];
  }
  return rest.subarray(0, size);
}

export function sum(values: Numbers): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function dot(a: Numbers, b: Numbers): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export function norm(values: Numbers): number {
  return Math.sqrt(dot(values, values));
}

/** `target += factor * values`, in place. */
export function addScaled(target: Float64Array, values: Numbers, factor: number): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += factor * values[i];
  return target;
}

export function mean(values: Numbers, weights?: Numbers): number {
  return weights ? dot(values, weights) / sum(weights) : sum(values) / values.length;
}

/** A copy of `values` less their mean. */
export function centered(values: Numbers, weights?: Numbers): Float64Array {
  const center = mean(values, weights);
  return new Float64Array(values).map((value) => value - center);
}

/** Variance with divisor n − 1, from two passes; 0 for one value or a constant list. */
export function sampleVariance(values: Numbers): number {
  const n = values.length;
  if (n < 2) return 0;
  let shift = 0;
  let squares = 0;
  for (let i = 0; i < n; i++) shift += values[i] - values[0];
  for (let i = 0; i < n; i++) squares += (values[i] - values[0] - shift / n) ** 2;
  return squares / (n - 1);
}

export function standardDeviation(values: Numbers): number {
  return Math.sqrt(sampleVariance(values));
}

/** The least and the greatest value, ignoring NaN. */
export function extent(values: Numbers): [number, number] {
  let low = Infinity;
  let high = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high];
}

/** Whether all the values are whole numbers from 0 to `count` − 1. */
export function areCodes(values: Float64Array, count: number): boolean {
  for (let i = 0; i < values.length; i++) {
    if (values[i] !== (values[i] | 0) || values[i] < 0 || values[i] >= count) return false;
  }
  return true;
}

/** Whether all the values are equal. */
export function isConstant(values: Numbers): boolean {
  for (let i = 1; i < values.length; i++) if (values[i] !== values[0]) return false;
  return true;
}

/** The first position of the least value, ignoring NaN; −1 if there is none. */
export function argMin(values: Numbers): number {
  let best = -1;
  for (let i = 0; i < values.length; i++) {
    const isBetter = best < 0 ? !Number.isNaN(values[i]) : values[i] < values[best];
    if (isBetter) best = i;
  }
  return best;
}

/** As {@linkcode argMin}, for the greatest value. */
export function argMax(values: Numbers): number {
  return argMin(new Float64Array(values).map((value) => -value));
}

const LEAST_RADIX_SORTED = 256;
const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;
const insertedValues = new Float64Array(LEAST_RADIX_SORTED);

/** Several times faster than a sort that calls a function to compare. */
function argSortByInsertion(values: Numbers): Int32Array {
  const order = new Int32Array(values.length);
  for (let i = 0; i < order.length; i++) {
    const value = values[i];
    let place = i;
    for (; place > 0 && insertedValues[place - 1] > value; place--) {
      insertedValues[place] = insertedValues[place - 1];
      order[place] = order[place - 1];
    }
    insertedValues[place] = value;
    order[place] = i;
  }
  return order;
}

/** The low or the high word of each double, flipped so that they order as unsigned integers. −0 counts as 0. */
function writeOrderedWords(doubles: Float64Array, word: 0 | 1, into: Int32Array): void {
  const words = new Int32Array(doubles.buffer, doubles.byteOffset, 2 * doubles.length);
  for (let i = 0; i < doubles.length; i++) {
    const sign = words[2 * i + 1] >> 31 & -+(doubles[i] !== 0);
    into[i] = (words[2 * i + word] | word << 31) ^ sign;
  }
}

/** Puts `order` into `sorted` by one digit of `words`, unless that is the same for all. */
function sortByDigit(
  words: Int32Array,
  shift: number,
  order: Int32Array,
  sorted: Int32Array,
  starts: Int32Array,
): boolean {
  starts.fill(0);
  for (let i = 0; i < words.length; i++) starts[(words[i] >>> shift & DIGITS - 1) + 1]++;
  if (starts[(words[0] >>> shift & DIGITS - 1) + 1] === words.length) return false;
  for (let digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
  for (let i = 0; i < order.length; i++) sorted[starts[words[order[i]] >>> shift & DIGITS - 1]++] = order[i];
  return true;
}

/** {@linkcode argSort} in a few steps, between which a long sort can be stopped. */
export function* argSortSteps(values: Numbers): Generator<void, Int32Array> {
  const n = values.length;
  if (n < LEAST_RADIX_SORTED) return argSortByInsertion(values);
  // Radix sort on the bits of each double, the low word first.
  const doubles = values instanceof Float64Array ? values : new Float64Array(values);
  const words = new Int32Array(n);
  const starts = new Int32Array(DIGITS + 1);
  let order = range(n);
  let spare: Int32Array = new Int32Array(n);
  for (const word of [0, 1] as const) {
    writeOrderedWords(doubles, word, words);
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
      if (sortByDigit(words, shift, order, spare, starts)) [order, spare] = [spare, order];
      yield;
    }
  }
  return order;
}

/** The positions that sort `values` ascending; equal values keep their order. */
export function argSort(values: Numbers): Int32Array {
  return runAtOnce(argSortSteps(values));
}

/** How many entries of an ascending list are below `value`. */
export function countBelow(sorted: Numbers, value: number): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A quantile of an ascending list, interpolated as R's and NumPy's default. */
export function sortedQuantile(sorted: Numbers, probability: number): number {
  const position = probability * (sorted.length - 1);
  const below = Math.floor(position);
  const share = position - below;
  return share === 0 ? sorted[below] : sorted[below] + share * (sorted[below + 1] - sorted[below]);
}

export function quantile(values: Numbers, probability: number): number {
  return sortedQuantile(new Float64Array(values).sort(), probability);
}

/** Positions laid out code by code: code c owns `order[starts[c]]` up to, not including, `order[starts[c + 1]]`. */
export interface Partition {
  readonly order: Int32Array;
  readonly starts: Int32Array;
}

/** Groups the positions of `codes`, which run from 0 to `count` − 1, keeping their order within a code. */
export function partitionBy(
  codes: Numbers,
  count: number,
  allocate: (length: number) => Int32Array = (length) => new Int32Array(length),
): Partition {
  const starts = allocate(count + 1);
  const order = allocate(codes.length);
  for (let i = 0; i < codes.length; i++) starts[codes[i] + 1]++;
  for (let code = 0; code < count; code++) starts[code + 1] += starts[code];
  const next = starts.slice(0, count);
  for (let i = 0; i < codes.length; i++) order[next[codes[i]]++] = i;
  return { order, starts };
}

/** The lists one after another, in an array from `allocate`. */
export function concatenate<List extends Float64Array | Int32Array | Uint8Array>(
  lists: readonly Numbers[],
  allocate: (length: number) => List,
): List {
  const whole = allocate(lists.reduce((total, { length }) => total + length, 0));
  let at = 0;
  for (const list of lists) {
    whole.set(list, at);
    at += list.length;
  }
  return whole;
}

/** The lists one after another. */
export function joined(...lists: Numbers[]): Float64Array {
  return concatenate(lists, (length) => new Float64Array(length));
}

/** Whether neighbouring values agree far more than chance allows, as in a sorted file. */
export function runsInStreaks(values: Float64Array): boolean {
  const n = values.length;
  const center = mean(values);
  let agreement = 0;
  let spread = 0;
  for (let i = 0; i < n; i++) {
    spread += (values[i] - center) * (values[i] - center);
    if (i > 0) agreement += (values[i] - center) * (values[i - 1] - center);
  }
  // The lag-1 autocorrelation of shuffled values has a standard error of 1 / √n.
  return agreement / spread > 3.5 / Math.sqrt(n);
}
