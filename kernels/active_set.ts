// AssemblyScript. A Cholesky factor R that gains and loses columns: upper triangular, stored row by row.
// Pointers and strides are in bytes.

import { addProduct } from "./dense";
import { addFour } from "./shared/combinations";
import { addScaled, dot } from "./shared/vectors";

export { addCombination } from "./shared/combinations";

// A panel of rows is updated from this many earlier ones at a time, which stay in the cache meanwhile.
const PANEL_ROWS = 16;
const DEPTH = 32;

function entry(r: usize, step: usize, row: i32, column: i32): usize {
  return r + usize(row) * step + (usize(column) << 3);
}

function bytesOf(count: i32): usize {
  return usize(count) << 3;
}

function scale(at: usize, factor: f64, count: i32): void {
  const end = at + bytesOf(count);
  for (; at + 16 <= end; at += 16) v128.store(at, f64x2.mul(v128.load(at), f64x2.splat(factor)));
  if (at < end) store<f64>(at, load<f64>(at) * factor);
}

/** Solves R' x = b in place. */
export function solveTransposed(r: usize, step: usize, size: i32, x: usize): void {
  for (let top = 0; top < size; top += 4) {
    const bottom = min(size, top + 4);
    for (let i = top; i < bottom; i++) {
      let value = load<f64>(x + bytesOf(i));
      for (let t = top; t < i; t++) value -= load<f64>(entry(r, step, t, i)) * load<f64>(x + bytesOf(t));
      store<f64>(x + bytesOf(i), value / load<f64>(entry(r, step, i, i)));
    }
    if (bottom === size) return;
    const row = entry(r, step, top, bottom);
    const solved = x + bytesOf(top);
    addFour(
      solved + 32,
      row,
      row + step,
      row + 2 * step,
      row + 3 * step,
      f64x2.neg(v128.load(solved)),
      f64x2.neg(v128.load(solved, 16)),
      bytesOf(size - bottom),
    );
  }
}

/** Solves R x = b in place. */
export function solveUpper(r: usize, step: usize, size: i32, x: usize): void {
  for (let i = size - 1; i >= 0; i--) {
    const pivot = entry(r, step, i, i);
    const own = x + bytesOf(i);
    store<f64>(own, (load<f64>(own) - dot(pivot + 8, own + 8, bytesOf(size - i - 1))) / load<f64>(pivot));
  }
}

/** Turns the upper triangle of −A into the factor of A. A squared pivot is at least its entry of `floors`. */
export function factorize(r: usize, step: usize, size: i32, floors: usize): void {
  for (let top = 0; top < size; top += PANEL_ROWS) {
    const height = min(PANEL_ROWS, size - top);
    for (let from = 0; from < top; from += DEPTH) {
      const above = entry(r, step, from, top);
      const depth = min(DEPTH, top - from);
      addProduct(above, 8, step, above, step, entry(r, step, top, top), step, height, size - top, depth, 0);
    }
    for (let i = top; i < top + height; i++) {
      const row = entry(r, step, i, i);
      for (let t = top; t < i; t++) {
        const earlier = entry(r, step, t, i);
        addScaled(row, earlier, load<f64>(earlier), bytesOf(size - i));
      }
      const pivot = sqrt(max(-load<f64>(row), load<f64>(floors + bytesOf(i))));
      scale(row, -1 / pivot, size - i);
      store<f64>(row, pivot);
    }
  }
}

/**
 * Makes R the factor of R'R + sign x x', where x is 0 before `from`, and overwrites x. Returns 0, with R spoilt, if
 * that would be close to singular.
 */
export function updateFactor(r: usize, step: usize, size: i32, x: usize, from: i32, sign: f64): i32 {
  for (let i = from; i < size; i++) {
    let row = entry(r, step, i, i);
    let own = x + bytesOf(i);
    const sine = load<f64>(own) / load<f64>(row);
    const square = 1 + sign * sine * sine;
    if (!(square > 1e-6)) return 0;
    const inverse = 1 / sqrt(square);
    const keep = f64x2.splat(inverse);
    const take = f64x2.splat(sine * inverse);
    const signed = f64x2.splat(sign * sine * inverse);
    for (const end = x + bytesOf(size); own < end; own += 16, row += 16) {
      const old = v128.load(row);
      const other = v128.load(own);
      v128.store(row, f64x2.relaxed_madd(signed, other, f64x2.mul(keep, old)));
      v128.store(own, f64x2.relaxed_nmadd(take, old, f64x2.mul(keep, other)));
    }
  }
  return 1;
}

/** Takes a column out of the factor. `x` is scratch space. */
export function removeColumn(r: usize, step: usize, size: i32, column: i32, x: usize): void {
  const after = bytesOf(size - column - 1);
  memory.copy(x + bytesOf(column), entry(r, step, column, column + 1), after);
  for (let i = 0; i < column; i++) memory.copy(entry(r, step, i, column), entry(r, step, i, column + 1), after);
  for (let i = column + 1; i < size; i++) {
    memory.copy(entry(r, step, i - 1, i - 1), entry(r, step, i, i), bytesOf(size - i));
  }
  updateFactor(r, step, size - 1, x, column, 1);
}

/** A += sign x x', for a whole square matrix. */
export function addOuterProduct(a: usize, step: usize, size: i32, x: usize, sign: f64): void {
  for (let i = 0; i < size; i++, a += step) addScaled(a, x, sign * load<f64>(x + bytesOf(i)), bytesOf(size));
}

/** Multiplies a square matrix by a number. */
export function scaleSquare(a: usize, step: usize, size: i32, factor: f64): void {
  for (let i = 0; i < size; i++, a += step) scale(a, factor, size);
}
