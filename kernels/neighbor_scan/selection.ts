// AssemblyScript. Selecting and sorting by counting, which has no branch to mispredict. Pointers are in bytes.

import { sumOfLanes } from "./pack";

const INFINITE_BITS = 0x7f800000;

/** How many of `size` whole numbers are above `limit`. */
function countAbove(values: usize, size: i32, limit: i32): i32 {
  const limits = i32x4.splat(limit);
  const end = values + 4 * usize(size);
  let first = i32x4.splat(0);
  let second = first;
  for (; values + 32 <= end; values += 32) {
    first = i32x4.sub(first, i32x4.gt_s(v128.load(values), limits));
    second = i32x4.sub(second, i32x4.gt_s(v128.load(values, 16), limits));
  }
  let count = sumOfLanes(i32x4.add(first, second));
  for (; values < end; values += 4) count += i32(load<i32>(values) > limit);
  return count;
}

/**
 * A value that at least `count` of `size` positive singles reach, and if possible at most `spare` more; infinite if there
 * are too few. It bisects their bits, which order as they do, so that an outlier costs few steps.
 */
export function cutoff(values: usize, size: i32, count: i32, spare: i32): f32 {
  if (size < count) return Infinity;
  let least = i32x4.splat(INFINITE_BITS);
  let largest = i32x4.splat(0);
  const end = values + 4 * usize(size);
  for (let at = values; at < end; at += 16) {
    // The last four overlap those before. Words ahead of a shorter list only widen the range.
    const four = v128.load(min(at, end - 16));
    least = i32x4.min_s(least, four);
    largest = i32x4.max_s(largest, four);
  }
  let low = min(i32x4.extract_lane(least, 0), i32x4.extract_lane(least, 1));
  low = max(0, min(low, min(i32x4.extract_lane(least, 2), i32x4.extract_lane(least, 3))));
  let high = max(i32x4.extract_lane(largest, 0), i32x4.extract_lane(largest, 1));
  high = min(INFINITE_BITS, max(high, max(i32x4.extract_lane(largest, 2), i32x4.extract_lane(largest, 3))));
  while (low < high) {
    const middle = (low + high) >>> 1;
    const reached = size - countAbove(values, size, middle);
    low = select(middle + 1, low, reached < count);
    high = select(high, middle, reached < count);
    if (u32(reached - count) <= u32(spare)) break;
  }
  return reinterpret<f32>(high);
}

/** Orders at most 256 rows nearly by their `keys`, which are singles and are followed by room for `size` + 16 words. */
export function presort(keys: usize, found: usize, size: i32): void {
  const bytes = usize(size) << 2;
  const rows = keys + bytes + 32;
  for (let at: usize = 0; at < bytes; at += 4) {
    const bits = load<i32>(keys + at);
    // Floats order as these integers do. The position in the low byte makes all keys differ.
    store<i32>(keys + at, ((bits ^ (bits >> 31 >>> 1)) & ~255) | i32(at >> 2));
    store<i32>(rows + at, load<i32>(found + at));
  }
  for (let at: usize = 0; at < bytes; at += 32) {
    const first = v128.load(keys + at);
    const second = v128.load(keys + at, 16);
    let belowFirst = i32x4.splat(0);
    let belowSecond = belowFirst;
    for (let other = keys; other < keys + bytes; other += 4) {
      const key = v128.load32_splat(other);
      belowFirst = i32x4.sub(belowFirst, i32x4.gt_s(first, key));
      belowSecond = i32x4.sub(belowSecond, i32x4.gt_s(second, key));
    }
    v128.store(rows + bytes, belowFirst);
    v128.store(rows + bytes, belowSecond, 16);
    for (let lane: usize = 0; lane < 32 && at + lane < bytes; lane += 4) {
      store<i32>(found + (usize(load<i32>(rows + bytes + lane)) << 2), load<i32>(rows + at + lane));
    }
  }
}
