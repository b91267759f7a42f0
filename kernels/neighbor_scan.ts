// AssemblyScript. Screens all rows for the neighbours of four queries in single precision. Pointers are in bytes.
//
// A panel holds eight rows: half their squared lengths, then their coordinates, feature by feature.

function storeScores(line: usize, group: usize, left: v128, right: v128): void {
  v128.store(line, left);
  v128.store(line, right, 16);
  v128.store(group, f32x4.pmin(v128.load(group), f32x4.pmin(left, right)));
}

/**
 * Writes |r|²/2 - q·r for four queries (negated and interleaved by feature) and every row, one line of `step` bytes per
 * query, and the least score of each of `groupBytes` / 4 interleaved groups of rows.
 */
export function scoreRows(
  panels: usize,
  panelCount: i32,
  width: i32,
  queries: usize,
  scores: usize,
  step: usize,
  minima: usize,
  groupBytes: usize,
): void {
  for (let at: usize = 0; at < 4 * groupBytes; at += 16) v128.store(minima + at, f32x4.splat(Infinity));
  const queriesEnd = queries + (usize(width) << 4);
  for (let at: usize = 0, end = usize(panelCount) << 5; at < end; at += 32) {
    let a0 = v128.load(panels), a1 = v128.load(panels, 16), b0 = a0, b1 = a1, c0 = a0, c1 = a1, d0 = a0, d1 = a1;
    panels += 32;
    let query = queries;
    do {
      const left = v128.load(panels);
      const right = v128.load(panels, 16);
      let factor = v128.load32_splat(query);
      a0 = f32x4.relaxed_madd(factor, left, a0);
      a1 = f32x4.relaxed_madd(factor, right, a1);
      factor = v128.load32_splat(query, 4);
      b0 = f32x4.relaxed_madd(factor, left, b0);
      b1 = f32x4.relaxed_madd(factor, right, b1);
      factor = v128.load32_splat(query, 8);
      c0 = f32x4.relaxed_madd(factor, left, c0);
      c1 = f32x4.relaxed_madd(factor, right, c1);
      factor = v128.load32_splat(query, 12);
      d0 = f32x4.relaxed_madd(factor, left, d0);
      d1 = f32x4.relaxed_madd(factor, right, d1);
      panels += 32;
      query += 16;
    } while (query < queriesEnd);
    const line = scores + at;
    const group = minima + ((at >> 1) & (groupBytes - 1));
    storeScores(line, group, a0, a1);
    storeScores(line + step, group + groupBytes, b0, b1);
    storeScores(line + 2 * step, group + 2 * groupBytes, c0, c1);
    storeScores(line + 3 * step, group + 3 * groupBytes, d0, d1);
  }
}

function countAtMost(values: usize, bytes: usize, limit: f32): i32 {
  let counts = i32x4.splat(0);
  const limits = f32x4.splat(limit);
  for (let at: usize = 0; at < bytes; at += 16) counts = i32x4.sub(counts, f32x4.le(v128.load(values + at), limits));
  return i32x4.extract_lane(counts, 0) + i32x4.extract_lane(counts, 1) + i32x4.extract_lane(counts, 2) +
    i32x4.extract_lane(counts, 3);
}

/** A score that at least `count` groups reach, and few more: so at least `count` rows do. */
export function cutoff(minima: usize, groupBytes: usize, count: i32): f32 {
  let low: f32 = Infinity;
  let high: f32 = -Infinity;
  for (let at: usize = 0; at < groupBytes; at += 4) {
    const value = load<f32>(minima + at);
    low = value < low ? value : low;
    high = value > high ? value : high;
  }
  for (let step = 0; step < 30; step++) {
    const middle = low / 2 + high / 2;
    const reached = countAtMost(minima, groupBytes, middle);
    if (reached < count) low = middle;
    else high = middle;
    if (reached >= count && reached <= count + 1) break;
  }
  return high;
}

/** Lists the rows, of a multiple of 16, whose score is at most `limit`, and returns their number. */
export function collect(scores: usize, rows: i32, limit: f32, found: usize): i32 {
  const limits = f32x4.splat(limit);
  let size = 0;
  for (let row = 0; row < rows; row += 16, scores += 64) {
    const first = i16x8.narrow_i32x4_s(f32x4.le(v128.load(scores), limits), f32x4.le(v128.load(scores, 16), limits));
    const second = i16x8.narrow_i32x4_s(
      f32x4.le(v128.load(scores, 32), limits),
      f32x4.le(v128.load(scores, 48), limits),
    );
    for (let hits = i8x16.bitmask(i8x16.narrow_i16x8_s(first, second)); hits; hits &= hits - 1) {
      store<i32>(found + (usize(size) << 2), row + ctz(hits));
      size++;
    }
  }
  return size;
}

/** Orders `size` listed rows nearly by score, by counting. `work` has room for 2 `size` + 16 words; `size` is at most 256. */
export function presort(scores: usize, found: usize, size: i32, work: usize): void {
  const bytes = usize(size) << 2;
  const keys = work;
  const rows = work + bytes + 32;
  for (let at: usize = 0; at < bytes; at += 4) {
    const row = load<i32>(found + at);
    const bits = load<i32>(scores + (usize(row) << 2));
    // Floats order as these integers do. The position in the low byte makes all keys differ.
    store<i32>(keys + at, ((bits ^ (bits >> 31 >>> 1)) & ~255) | i32(at >> 2));
    store<i32>(rows + at, row);
  }
  for (let at: usize = 0; at < bytes; at += 16) {
    const four = v128.load(keys + at);
    let below = i32x4.splat(0);
    for (let other = keys; other < keys + bytes; other += 4) {
      below = i32x4.sub(below, i32x4.gt_s(four, v128.load32_splat(other)));
    }
    v128.store(rows + bytes, below);
    for (let lane: usize = 0; lane < 16 && at + lane < bytes; lane += 4) {
      store<i32>(found + (usize(load<i32>(rows + bytes + lane)) << 2), load<i32>(rows + at + lane));
    }
  }
}
