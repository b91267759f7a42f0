// AssemblyScript. Reads runs of ordinary decimals by their shape: size, sign, place of the mark, and whether the first
// digit is 0. A table says for each shape how to line up the digits, so no branch depends on it. Every access to
// memory is checked against its bounds, which is why a cell is loaded once and taken apart in registers.

import { quote } from "./cells";
import { exactPowers, joinDigits, MINUS, toDouble, ZERO } from "./numbers";
import { IRREGULAR } from "./records";

/** The most bytes of a short number, with its sign. */
export const SHORT_SIZE: u32 = 16;
// A long number is a short one with a mark, and then this many digits.
const TAIL_SIZE: u32 = 8;
// A shape has a shuffle, and then a divisor with the number's sign. The divisor's last bits, which are 0 in a power of
// ten up to the 15th, hold the form as one bit, or none if the shape is not plain, and above that the decimal places.
const SHAPE_BYTES: usize = 24;
const DIVISOR = 16;
const NOTE_BITS: u64 = 0xff;
const FORM_BITS = 7;
// Vectors that the loops need. Written as constants, they would be built again for every cell.
const VECTOR_BYTES: usize = 128;
// How a number starts, as bits.
const MINUS_FIRST = 1;
const ZERO_FIRST = 2;
const ZERO_SECOND = 4;
const OPENINGS = 8;

let vectors: usize = 0;

/** `address` has room for 55,616 bytes. */
export function setShapes(address: usize): void {
  vectors = address;
}

/** `mark` is the size if there is no mark. */
function shapeOffset(size: u32, mark: u32, opening: u32): usize {
  return SHAPE_BYTES * usize(OPENINGS * (17 * size + mark) + opening);
}

function formBit(whole: i32, places: i32, hasMark: bool, startsWithZero: bool): i32 {
  if (whole < 1 || startsWithZero && whole > 1) return 0;
  if (!hasMark) return i32(whole <= 15);
  if (places == 0) return 0;
  return places == 3 && whole <= 3 && !startsWithZero ? 4 : 2;
}

function fillShape(size: i32, mark: i32, opening: i32): void {
  const shape = vectors + VECTOR_BYTES + shapeOffset(size, mark, opening);
  const sign = opening & MINUS_FIRST;
  const startsWithZero = (opening & (sign ? ZERO_SECOND : ZERO_FIRST)) != 0;
  const places = max(0, size - mark - 1);
  memory.fill(shape, 255, 16);
  let to = 15;
  for (let from = size - 1; from >= sign; from--) {
    if (from == mark) continue;
    store<u8>(shape + to, from);
    to--;
  }
  const notes = formBit(mark - sign, places, mark < size, startsWithZero) | places << 3;
  store<u64>(shape, load<u64>(exactPowers + 8 * places) | u64(sign) << 63 | u64(notes), DIVISOR);
}

/** Writes the tables, once the powers are set. */
export function fillShapes(): void {
  v128.store(vectors, i8x16.splat(i8(ZERO)));
  v128.store(vectors, i8x16.splat(9), 16);
  v128.store(vectors, i16x8.splat(10 * 256 + 1), 32);
  v128.store(vectors, i32x4.splat(1 << 16 | 100), 48);
  v128.store(vectors, i32x4.splat(1 << 16 | 10_000), 64);
  v128.store(vectors, i8x16.replace_lane(i8x16.splat(i8(ZERO)), 0, i8(MINUS)), 80);
  v128.store(vectors, f64x2.splat(1e8), 96);
  v128.store(vectors, i64x2.splat(~NOTE_BITS), 112);
  for (let size = 0; size <= i32(SHORT_SIZE); size++) {
    for (let mark = 0; mark <= size; mark++) {
      for (let opening = 0; opening < OPENINGS; opening++) fillShape(size, mark, opening);
    }
  }
}

/** `openers` is a minus and then zeros. */
function shapeOf(bytes: v128, size: u32, marks: v128, openers: v128): usize {
  const doubled = i8x16.shuffle(bytes, bytes, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7);
  const opening = i8x16.bitmask(i8x16.eq(doubled, openers)) & OPENINGS - 1;
  const mark = ctz(i8x16.bitmask(i8x16.eq(bytes, marks)) | 1 << size);
  return inline.always(shapeOffset(size, mark, opening));
}

/** The values of each four of 16 digits, one in each byte. */
function joinFours(digits: v128, tens: v128, hundreds: v128): v128 {
  return i32x4.dot_i16x8_s(i16x8.shr_u(i16x8.mul(digits, tens), 8), hundreds);
}

function joinSixteen(digits: v128, tens: v128, hundreds: v128, myriads: v128): u64 {
  const fours = inline.always(joinFours(digits, tens, hundreds));
  const eights = u64(i64x2.extract_lane(i32x4.dot_i16x8_s(i16x8.narrow_i32x4_s(fours, fours), myriads), 0));
  return (eights & 0xffffffff) * 100_000_000 + (eights >> 32);
}

/** Short numbers without quotes, two at a time: they share the later steps, each in half of a vector. */
function readPairs(bounds: usize, step: usize, target: usize, last: usize, mark: i32, known: i32): usize {
  const shapes = vectors + VECTOR_BYTES;
  const marks = i8x16.splat(i8(mark));
  const zeros = v128.load(vectors);
  const nines = v128.load(vectors, 16);
  const tens = v128.load(vectors, 32);
  const hundreds = v128.load(vectors, 48);
  const myriads = v128.load(vectors, 64);
  const openers = v128.load(vectors, 80);
  const highUnits = v128.load(vectors, 96);
  const withoutNotes = v128.load(vectors, 112);
  let to = target;
  for (let cell = bounds; to + 8 < last; cell += 2 * step, to += 16) {
    const boundsA = load<u64>(cell);
    const boundsB = load<u64>(cell + step);
    const startA = (u32(boundsA) & ~IRREGULAR) + 1;
    const startB = (u32(boundsB) & ~IRREGULAR) + 1;
    const sizeA = u32(boundsA >> 32) - startA;
    const sizeB = u32(boundsB >> 32) - startB;
    if (sizeA > SHORT_SIZE) break;
    if (sizeB > SHORT_SIZE) break;
    const bytesA = v128.load(startA);
    const bytesB = v128.load(startB);
    const shapeA = shapes + inline.always(shapeOf(bytesA, sizeA, marks, openers));
    const shapeB = shapes + inline.always(shapeOf(bytesB, sizeB, marks, openers));
    const divisorA = load<u64>(shapeA, DIVISOR);
    const divisorB = load<u64>(shapeB, DIVISOR);
    if ((i32(divisorA) & known) == 0) break;
    if ((i32(divisorB) & known) == 0) break;
    const digitsA = i8x16.swizzle(i8x16.sub(bytesA, zeros), v128.load(shapeA));
    const digitsB = i8x16.swizzle(i8x16.sub(bytesB, zeros), v128.load(shapeB));
    if (v128.any_true(i8x16.sub_sat_u(i8x16.max_u(digitsA, digitsB), nines))) break;

    const foursA = inline.always(joinFours(digitsA, tens, hundreds));
    const foursB = inline.always(joinFours(digitsB, tens, hundreds));
    const eights = i32x4.dot_i16x8_s(i16x8.narrow_i32x4_s(foursA, foursB), myriads);
    const highs = f64x2.convert_low_i32x4_s(v128.shuffle<i32>(eights, eights, 0, 2, 0, 2));
    const lows = f64x2.convert_low_i32x4_s(v128.shuffle<i32>(eights, eights, 1, 3, 1, 3));
    // With at most 15 digits all is exact up to the division, which so rounds correctly.
    const whole = f64x2.add(f64x2.mul(highs, highUnits), lows);
    v128.store(to, f64x2.div(whole, v128.and(i64x2.replace_lane(i64x2.splat(divisorA), 1, divisorB), withoutNotes)));
  }
  return to;
}

function readRun(isLong: bool, bounds: usize, step: usize, target: usize, last: usize, mark: i32, known: i32): usize {
  const shapes = vectors + VECTOR_BYTES;
  const quoteMark = quote;
  const marks = i8x16.splat(i8(mark));
  const zeros = v128.load(vectors);
  const nines = v128.load(vectors, 16);
  const tens = v128.load(vectors, 32);
  const hundreds = v128.load(vectors, 48);
  const myriads = v128.load(vectors, 64);
  const openers = v128.load(vectors, 80);
  let to = target;
  for (let cell = bounds; to < last; cell += step, to += 8) {
    const both = load<u64>(cell);
    let start = (u32(both) & ~IRREGULAR) + 1;
    let size = u32(both >> 32) - start - (isLong ? TAIL_SIZE : 0);
    let bytes = v128.load(start);
    if (i32(i8x16.extract_lane_u(bytes, 0)) == quoteMark) {
      start++;
      size -= 2;
      bytes = v128.load(start);
    }
    if (size > SHORT_SIZE) break;
    const shape = shapes + inline.always(shapeOf(bytes, size, marks, openers));
    const divisor = load<u64>(shape, DIVISOR);
    const digits = i8x16.swizzle(i8x16.sub(bytes, zeros), v128.load(shape));
    if ((i32(divisor) & known) == 0) break;
    if (v128.any_true(i8x16.sub_sat_u(digits, nines))) break;
    const head = inline.always(joinSixteen(digits, tens, hundreds, myriads));
    if (isLong) {
      const tail = load<u64>(start + size) ^ 0x3030303030303030;
      if (((tail + 0x7676767676767676 | tail) & 0x8080808080808080) != 0 || head >= 100_000_000_000) break;
      const places = i32(divisor & NOTE_BITS) >> 3;
      const value = toDouble(head * 100_000_000 + inline.always(joinDigits(tail)), -places - TAIL_SIZE);
      if (isNaN(value)) break;
      store<f64>(to, copysign(value, reinterpret<f64>(divisor)));
    } else {
      // With at most 15 digits both operands are exact, so the division rounds correctly.
      store<f64>(to, f64(i64(head)) / reinterpret<f64>(divisor & ~NOTE_BITS));
    }
  }
  return to;
}

/**
 * Writes the values of consecutive cells from `target` on, for as long as they are short numbers of the `known` forms,
 * as bits 0 to 2, and returns where it stopped. `bounds` has the address before a cell and that of its end.
 */
export function readShortNumbers(bounds: usize, step: usize, target: usize, last: usize, mark: i32, known: i32): usize {
  const stop = readPairs(bounds, step, target, last, mark, known & FORM_BITS);
  const rest = bounds + step * ((stop - target) / 8);
  return inline.always(readRun(false, rest, step, stop, last, mark, known & FORM_BITS));
}

/** Likewise for numbers with up to 19 digits, more than eight of them decimals, as programs write doubles. */
export function readLongNumbers(bounds: usize, step: usize, target: usize, last: usize, mark: i32, known: i32): usize {
  // These have the second form, whichever of the two with a mark their first part has.
  return inline.always(readRun(true, bounds, step, target, last, mark, known & 2 ? 6 : 0));
}
