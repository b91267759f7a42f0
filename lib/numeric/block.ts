import type { Numbers } from "./vector.ts";

/** A rectangle within a matrix, without a copy: entry (i, j) is at `i * stride + j`. A Matrix is one. */
export interface Block {
  readonly rows: number;
  readonly columns: number;
  readonly values: Float64Array;
  readonly stride?: number;
}

/** Rows `top` to `bottom` − 1 and columns `left` to `right` − 1. */
export function blockOf(whole: Block, top: number, bottom: number, left = 0, right: number = whole.columns): Block {
  const stride = whole.stride ?? whole.columns;
  return { rows: bottom - top, columns: right - left, values: whole.values.subarray(top * stride + left), stride };
}

/**
 * A matrix that is never stored: row i is `rowScales[i]` × (1 if `intercept`, x − `center`, `response[i]` if given),
 * where x is row `storedRows[i]` of `store`.
 */
export interface RowView {
  readonly rows: number;
  readonly columns: number;
  readonly store: Float64Array;
  readonly storedRows?: Int32Array;
  readonly center: Float64Array;
  readonly intercept?: boolean;
  readonly response?: Numbers;
  readonly rowScales?: Numbers;
}

/** A factor of a product. */
export type Operand = Block | RowView;

// Up to this length, a loop is quicker than making a view to copy from.
const MOST_COPIED_BY_LOOP = 48;

/** Copies `length` numbers. */
export function copyRun(source: Float64Array, from: number, target: Float64Array, to: number, length: number): void {
  if (length > MOST_COPIED_BY_LOOP) target.set(source.subarray(from, from + length), to);
  else for (let j = 0; j < length; j++) target[to + j] = source[from + j];
}

/** A store larger than this mostly misses the caches. */
export const CACHED_VALUES = 1 << 19;
// Keeps the compiler from dropping the reads.
const prefetched = new Float64Array(1);

/**
 * Reads each cache line of a stretch, in eight places at once. A copy from shared memory goes word by word, and overlaps
 * fewer misses.
 */
export function prefetchStretch(values: Float64Array, start: number, end: number): void {
  let total = 0;
  const part = Math.floor((end - start) / 8);
  for (let at = start; at < start + part; at += 8) {
    total += values[at] + values[at + part] + (values[at + 2 * part] + values[at + 3 * part]);
    total += values[at + 4 * part] + values[at + 5 * part] + (values[at + 6 * part] + values[at + 7 * part]);
  }
  prefetched[0] = total;
}

function readRowView(view: RowView, top: number, left: number, target: Block): void {
  const { store, storedRows, center, response, rowScales } = view;
  const { values, columns, stride = columns } = target;
  const first = view.intercept ? 1 : 0;
  const from = Math.max(0, left - first);
  const to = Math.min(center.length, left + columns - first);
  for (let row = top; store.length > CACHED_VALUES && row < top + target.rows; row++) {
    const start = (storedRows ? storedRows[row] : row) * center.length;
    prefetchStretch(store, start + from, start + to);
  }
  for (let i = 0; i < target.rows; i++) {
    const row = top + i;
    const start = (storedRows ? storedRows[row] : row) * center.length;
    const scale = rowScales ? rowScales[row] : 1;
    const origin = i * stride + first - left;
    if (left < first) values[i * stride] = scale;
    for (let j = from; j < to; j++) values[origin + j] = (store[start + j] - center[j]) * scale;
    if (response && left + columns === view.columns) values[origin + center.length] = response[row] * scale;
  }
}

/** Fills `target` with the part of `source` whose corner is at (`top`, `left`). */
export function readPart(source: Operand, top: number, left: number, target: Block): void {
  if ("store" in source) return readRowView(source, top, left, target);
  const { values, stride: sourceStride = source.columns } = source;
  const { columns, stride = columns } = target;
  for (let i = 0; values.length > CACHED_VALUES && i < target.rows; i++) {
    prefetchStretch(values, (top + i) * sourceStride + left, (top + i) * sourceStride + left + columns);
  }
  for (let i = 0; i < target.rows; i++) {
    copyRun(values, (top + i) * sourceStride + left, target.values, i * stride, columns);
  }
}
