// AssemblyScript. The products of four queries with a slab of rows. Pointers and steps are in bytes.

import {
  BLOCK_HEADER,
  blockBytes,
  FIRST_SUMS,
  inBytes,
  PANEL_HEADER,
  QUERY_SCALES,
  ROW_SCALES,
  ROW_TERMS,
} from "./pack";

// Every load has its bounds checked, so one load and four shuffles beat four loads.
function first(four: v128): v128 {
  return i32x4.shuffle(four, four, 0, 0, 0, 0);
}

function second(four: v128): v128 {
  return i32x4.shuffle(four, four, 1, 1, 1, 1);
}

function third(four: v128): v128 {
  return i32x4.shuffle(four, four, 2, 2, 2, 2);
}

function fourth(four: v128): v128 {
  return i32x4.shuffle(four, four, 3, 3, 3, 3);
}

/** Writes a query's eight scores, and gives four of which one is the least. */
function storeScores(line: usize, left: v128, right: v128): v128 {
  v128.store(line, left);
  v128.store(line, right, 16);
  return f32x4.pmin(left, right);
}

/** The lesser of lanes 0 and 2 of `a`, then of `b`, and the same for lanes 1 and 3. */
function lesserPairs(a: v128, b: v128): v128 {
  return f32x4.pmin(i32x4.shuffle(a, b, 0, 4, 1, 5), i32x4.shuffle(a, b, 2, 6, 3, 7));
}

/** The sums start at what cancels the shift of the queries' codes. */
function scoreBytes(panel: usize, block: usize, line: usize, step: usize, rows: usize, minima: usize): void {
  const blockEnd = block + blockBytes();
  const factors = v128.load(block, QUERY_SCALES);
  const lineEnd = line + 4 * rows;
  do {
    const header = panel;
    let a0 = v128.load(header, FIRST_SUMS);
    let a1 = v128.load(header, FIRST_SUMS + 16);
    let b0 = a0;
    let b1 = a1;
    let c0 = a0;
    let c1 = a1;
    let d0 = a0;
    let d1 = a1;
    panel += PANEL_HEADER;
    let word = block + BLOCK_HEADER;
    do {
      const left = v128.load(panel);
      const right = v128.load(panel, 16);
      const four = v128.load(word);
      const a = first(four);
      a0 = i32x4.relaxed_dot_i8x16_i7x16_add_s(left, a, a0);
      a1 = i32x4.relaxed_dot_i8x16_i7x16_add_s(right, a, a1);
      const b = second(four);
      b0 = i32x4.relaxed_dot_i8x16_i7x16_add_s(left, b, b0);
      b1 = i32x4.relaxed_dot_i8x16_i7x16_add_s(right, b, b1);
      const c = third(four);
      c0 = i32x4.relaxed_dot_i8x16_i7x16_add_s(left, c, c0);
      c1 = i32x4.relaxed_dot_i8x16_i7x16_add_s(right, c, c1);
      const d = fourth(four);
      d0 = i32x4.relaxed_dot_i8x16_i7x16_add_s(left, d, d0);
      d1 = i32x4.relaxed_dot_i8x16_i7x16_add_s(right, d, d1);
      panel += 32;
      word += 16;
    } while (word < blockEnd);
    const terms0 = v128.load(header, ROW_TERMS);
    const terms1 = v128.load(header, ROW_TERMS + 16);
    const scales0 = v128.load(header, ROW_SCALES);
    const scales1 = v128.load(header, ROW_SCALES + 16);
    let factor = first(factors);
    a0 = f32x4.relaxed_madd(f32x4.mul(f32x4.convert_i32x4_s(a0), scales0), factor, terms0);
    a1 = f32x4.relaxed_madd(f32x4.mul(f32x4.convert_i32x4_s(a1), scales1), factor, terms1);
    factor = second(factors);
    b0 = f32x4.relaxed_madd(f32x4.mul(f32x4.convert_i32x4_s(b0), scales0), factor, terms0);
    b1 = f32x4.relaxed_madd(f32x4.mul(f32x4.convert_i32x4_s(b1), scales1), factor, terms1);
    factor = third(factors);
    c0 = f32x4.relaxed_madd(f32x4.mul(f32x4.convert_i32x4_s(c0), scales0), factor, terms0);
    c1 = f32x4.relaxed_madd(f32x4.mul(f32x4.convert_i32x4_s(c1), scales1), factor, terms1);
    factor = fourth(factors);
    d0 = f32x4.relaxed_madd(f32x4.mul(f32x4.convert_i32x4_s(d0), scales0), factor, terms0);
    d1 = f32x4.relaxed_madd(f32x4.mul(f32x4.convert_i32x4_s(d1), scales1), factor, terms1);
    const ab = lesserPairs(storeScores(line, a0, a1), storeScores(line + step, b0, b1));
    const cd = lesserPairs(storeScores(line + 2 * step, c0, c1), storeScores(line + 3 * step, d0, d1));
    v128.store(minima, f32x4.pmin(i64x2.shuffle(ab, cd, 0, 2), i64x2.shuffle(ab, cd, 1, 3)));
    minima += 16;
    line += 32;
  } while (line < lineEnd);
}

/** In single precision all vectors have one scale. */
function scoreSingles(panel: usize, block: usize, line: usize, step: usize, rows: usize, minima: usize): void {
  const blockEnd = block + blockBytes();
  const factor = v128.load32_splat(block, QUERY_SCALES);
  const lineEnd = line + 4 * rows;
  do {
    const header = panel;
    let a0 = f32x4.splat(0);
    let a1 = a0;
    let b0 = a0;
    let b1 = a1;
    let c0 = a0;
    let c1 = a1;
    let d0 = a0;
    let d1 = a1;
    panel += PANEL_HEADER;
    let word = block + BLOCK_HEADER;
    do {
      const left = v128.load(panel);
      const right = v128.load(panel, 16);
      const four = v128.load(word);
      const a = first(four);
      a0 = f32x4.relaxed_madd(left, a, a0);
      a1 = f32x4.relaxed_madd(right, a, a1);
      const b = second(four);
      b0 = f32x4.relaxed_madd(left, b, b0);
      b1 = f32x4.relaxed_madd(right, b, b1);
      const c = third(four);
      c0 = f32x4.relaxed_madd(left, c, c0);
      c1 = f32x4.relaxed_madd(right, c, c1);
      const d = fourth(four);
      d0 = f32x4.relaxed_madd(left, d, d0);
      d1 = f32x4.relaxed_madd(right, d, d1);
      panel += 32;
      word += 16;
    } while (word < blockEnd);
    const terms0 = v128.load(header, ROW_TERMS);
    const terms1 = v128.load(header, ROW_TERMS + 16);
    a0 = f32x4.relaxed_madd(a0, factor, terms0);
    a1 = f32x4.relaxed_madd(a1, factor, terms1);
    b0 = f32x4.relaxed_madd(b0, factor, terms0);
    b1 = f32x4.relaxed_madd(b1, factor, terms1);
    c0 = f32x4.relaxed_madd(c0, factor, terms0);
    c1 = f32x4.relaxed_madd(c1, factor, terms1);
    d0 = f32x4.relaxed_madd(d0, factor, terms0);
    d1 = f32x4.relaxed_madd(d1, factor, terms1);
    const ab = lesserPairs(storeScores(line, a0, a1), storeScores(line + step, b0, b1));
    const cd = lesserPairs(storeScores(line + 2 * step, c0, c1), storeScores(line + 3 * step, d0, d1));
    v128.store(minima, f32x4.pmin(i64x2.shuffle(ab, cd, 0, 2), i64x2.shuffle(ab, cd, 1, 3)));
    minima += 16;
    line += 32;
  } while (line < lineEnd);
}

/**
 * Writes each row's term less twice its product with a query, in one line for each query of the block, and for each
 * panel the four queries' least scores.
 */
export function scoreRows(panels: usize, block: usize, lines: usize, step: usize, rows: usize, minima: usize): void {
  if (inBytes) scoreBytes(panels, block, lines, step, rows, minima);
  else scoreSingles(panels, block, lines, step, rows, minima);
}
