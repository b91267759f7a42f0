// AssemblyScript. Products and triangular solves on packed panels. Pointers and strides are in bytes.
// A panel holds a few lines of a matrix, interleaved: first entry 0 of each line, then entry 1, and so on.

/** The rows of A that stay in the second cache while every panel of B passes. */
const CACHED_ROWS = 96;

/** Packs `count` lines that are rows of `source`. `count` is a multiple of `width`; `width` and `depth` are even. */
export function packRows(source: usize, step: usize, panels: usize, count: i32, depth: i32, width: i32): void {
  const across = usize(width) << 3;
  for (let line = 0; line < count; line += width, panels += usize(depth) * across) {
    for (let lane: usize = 0; lane < across; lane += 16, source += 2 * step) {
      for (let from = source, end = source + (usize(depth) << 3), to = panels + lane; from < end; from += 16) {
        const upper = v128.load(from);
        const lower = v128.load(from + step);
        v128.store(to, v128.shuffle<f64>(upper, lower, 0, 2));
        v128.store(to + across, v128.shuffle<f64>(upper, lower, 1, 3));
        to += 2 * across;
      }
    }
  }
}

/** Undoes {@linkcode packRows} for one panel. */
export function unpackRows(target: usize, step: usize, panel: usize, depth: i32, width: i32): void {
  const across = usize(width) << 3;
  for (let lane: usize = 0; lane < across; lane += 16, target += 2 * step) {
    for (let to = target, end = target + (usize(depth) << 3), from = panel + lane; to < end; to += 16) {
      const first = v128.load(from);
      const second = v128.load(from + across);
      v128.store(to, v128.shuffle<f64>(first, second, 0, 2));
      v128.store(to + step, v128.shuffle<f64>(first, second, 1, 3));
      from += 2 * across;
    }
  }
}

/** Packs `depth` entries of `count` lines that are columns of `source`, into panels that lie `panelStep` apart. */
export function packColumns(
  source: usize,
  step: usize,
  panels: usize,
  panelStep: usize,
  count: i32,
  depth: i32,
  width: i32,
): void {
  const across = usize(width) << 3;
  for (let line = 0; line < count; line += width, panels += panelStep, source += across) {
    for (let from = source, to = panels, end = panels + usize(depth) * across; to < end; from += step, to += across) {
      v128.store(to, v128.load(from));
      v128.store(to, v128.load(from, 16), 16);
      if (width == 6) v128.store(to, v128.load(from, 32), 32);
    }
  }
}

// Two rows of A share one load, since every load has its bounds checked. With A's pair (a, b) and B's (x, y), one sum
// takes (a x, b y), and the other, with the pair swapped, (b x, a y).
function swapped(pair: v128): v128 {
  return v128.shuffle<f64>(pair, pair, 1, 0);
}

function addTo(target: usize, pair: v128): void {
  v128.store(target, f64x2.add(v128.load(target), pair));
}

/** Adds two such sums to two columns of two rows that lie `step` apart. */
function addCrossedSums(target: usize, step: usize, straight: v128, crossed: v128): void {
  addTo(target, v128.shuffle<f64>(straight, crossed, 0, 3));
  addTo(target + step, v128.shuffle<f64>(crossed, straight, 0, 3));
}

/**
 * C += A B', with A in panels of 6 rows and B in panels of 4, each with room for `room` entries a line. Twelve sums,
 * two pairs of B and one of A fill the registers. Blocks whose first column exceeds their last row by more than
 * `reach` are skipped.
 */
export function addPanelProduct(
  a: usize,
  b: usize,
  room: i32,
  c: usize,
  cStep: usize,
  rows: i32,
  columns: i32,
  depth: i32,
  reach: i32,
): void {
  for (let top = 0; top < rows; top += CACHED_ROWS) {
    const bottom = min(rows, top + CACHED_ROWS);
    for (let j = 0; j < columns; j += 4) {
      for (let i = top; i < bottom; i += 6) {
        if (j - (i + 5) > reach) continue;
        const zero = f64x2.splat(0);
        let c00 = zero, c01 = zero, c10 = zero, c11 = zero, c20 = zero, c21 = zero;
        let c30 = zero, c31 = zero, c40 = zero, c41 = zero, c50 = zero, c51 = zero;
        let own = a + (usize(i * room) << 3);
        let other = b + (usize(j * room) << 3);
        const end = other + (usize(depth) << 5);
        do {
          const left = v128.load(other);
          const right = v128.load(other, 16);
          let factor = v128.load(own);
          c00 = f64x2.relaxed_madd(factor, left, c00);
          c01 = f64x2.relaxed_madd(factor, right, c01);
          factor = swapped(factor);
          c10 = f64x2.relaxed_madd(factor, left, c10);
          c11 = f64x2.relaxed_madd(factor, right, c11);
          factor = v128.load(own, 16);
          c20 = f64x2.relaxed_madd(factor, left, c20);
          c21 = f64x2.relaxed_madd(factor, right, c21);
          factor = swapped(factor);
          c30 = f64x2.relaxed_madd(factor, left, c30);
          c31 = f64x2.relaxed_madd(factor, right, c31);
          factor = v128.load(own, 32);
          c40 = f64x2.relaxed_madd(factor, left, c40);
          c41 = f64x2.relaxed_madd(factor, right, c41);
          factor = swapped(factor);
          c50 = f64x2.relaxed_madd(factor, left, c50);
          c51 = f64x2.relaxed_madd(factor, right, c51);
          own += 48;
          other += 32;
        } while (other < end);
        const target = c + usize(i) * cStep + (usize(j) << 3);
        addCrossedSums(target, cStep, c00, c10);
        addCrossedSums(target + 16, cStep, c01, c11);
        addCrossedSums(target + 2 * cStep, cStep, c20, c30);
        addCrossedSums(target + 2 * cStep + 16, cStep, c21, c31);
        addCrossedSums(target + 4 * cStep, cStep, c40, c50);
        addCrossedSums(target + 4 * cStep + 16, cStep, c41, c51);
      }
    }
  }
}

/** Changes the sign of an even number of doubles. */
export function negate(values: usize, count: i32): void {
  for (const end = values + (usize(count) << 3); values < end; values += 16) {
    v128.store(values, f64x2.neg(v128.load(values)));
  }
}

/** Squares an even number of doubles in place. */
export function square(values: usize, count: i32): void {
  for (const end = values + (usize(count) << 3); values < end; values += 16) {
    const pair = v128.load(values);
    v128.store(values, f64x2.mul(pair, pair));
  }
}

/** Replaces each of a panel's 16 lines b by the solution z of L z = b. Where L's diagonal is zero, so is z. */
export function solvePanel(panel: usize, lower: usize, lowerStep: usize, size: i32): void {
  for (let own = panel, end = panel + (usize(size) << 7); own < end; own += 128, lower += lowerStep) {
    let z0 = v128.load(own), z1 = v128.load(own, 16), z2 = v128.load(own, 32), z3 = v128.load(own, 48);
    let z4 = v128.load(own, 64), z5 = v128.load(own, 80), z6 = v128.load(own, 96), z7 = v128.load(own, 112);
    let entry = lower;
    for (let known = panel; known < own; known += 128, entry += 8) {
      const factor = v128.load64_splat(entry);
      z0 = f64x2.relaxed_nmadd(factor, v128.load(known), z0);
      z1 = f64x2.relaxed_nmadd(factor, v128.load(known, 16), z1);
      z2 = f64x2.relaxed_nmadd(factor, v128.load(known, 32), z2);
      z3 = f64x2.relaxed_nmadd(factor, v128.load(known, 48), z3);
      z4 = f64x2.relaxed_nmadd(factor, v128.load(known, 64), z4);
      z5 = f64x2.relaxed_nmadd(factor, v128.load(known, 80), z5);
      z6 = f64x2.relaxed_nmadd(factor, v128.load(known, 96), z6);
      z7 = f64x2.relaxed_nmadd(factor, v128.load(known, 112), z7);
    }
    if (load<f64>(entry) == 0) {
      memory.fill(own, 0, 128);
      continue;
    }
    const pivot = v128.load64_splat(entry);
    v128.store(own, f64x2.div(z0, pivot));
    v128.store(own, f64x2.div(z1, pivot), 16);
    v128.store(own, f64x2.div(z2, pivot), 32);
    v128.store(own, f64x2.div(z3, pivot), 48);
    v128.store(own, f64x2.div(z4, pivot), 64);
    v128.store(own, f64x2.div(z5, pivot), 80);
    v128.store(own, f64x2.div(z6, pivot), 96);
    v128.store(own, f64x2.div(z7, pivot), 112);
  }
}
