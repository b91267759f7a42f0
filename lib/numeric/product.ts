import { gemm, goesToBlas, syrk } from "./blas.ts";
import { type Block, blockOf, copyRun, type Operand, prefetchStretch, readPart } from "./block.ts";
import { type Kernel, roundUp } from "./kernel.ts";
import { type PanelsFunctions, panelsKernel } from "./kernels/panels.ts";
import { isShared, LEAST_STAGE_COST, MOST_ITEM_COST, stage, type Staged } from "./stages.ts";

/** How {@linkcode addProduct} reads its factors and writes its result. */
export interface ProductOptions {
  readonly transposeA?: boolean;
  readonly transposeB?: boolean;
  readonly subtract?: boolean;
  /** Only the lower triangle is wanted; entries above it may change, unless A and B are one object. */
  readonly lowerOnly?: boolean;
}

/** C += A B, over the terms `from` to `to` − 1 of each sum. */
interface Product extends ProductOptions {
  readonly c: Block;
  readonly a: Operand;
  readonly b: Operand;
  readonly from: number;
  readonly to: number;
}

/** Products of this many rows and columns, or more, run near the kernel's full speed. */
export const TILE = 192;
// The larger a tile of C, the fewer times the factors are copied and packed.
const LARGEST_TILE = 3 * TILE;
// Each sum is added up in runs of this many terms, so its rounding does not depend on how C is divided.
const DEPTH = 256;
/** The kernel takes A in panels of this many rows. */
export const PANEL_ROWS = 6;
/** And B in panels of this many columns. */
export const PANEL_COLUMNS = 4;
// The lines that are copied at a time, to be packed while they are still in the cache.
const STAGED_LINES = 24;

/** Where a factor's lines, its rows or its columns, are packed. */
interface Panels {
  readonly address: number;
  readonly width: number;
  readonly first: number;
  readonly count: number;
  readonly linesAreRows: boolean;
}

function pack(
  kernel: Kernel<PanelsFunctions>,
  staging: Float64Array,
  factor: Operand,
  { address, width, first, count, linesAreRows }: Panels,
  from: number,
  depth: number,
): void {
  const room = roundUp(depth, 2);
  const source = staging.byteOffset;
  if (linesAreRows) {
    for (let line = 0; line < count; line += STAGED_LINES) {
      const rows = Math.min(STAGED_LINES, count - line);
      readPart(factor, first + line, from, { rows, columns: depth, values: staging, stride: room });
      kernel.run.packRows(source, 8 * room, address + 8 * line * room, roundUp(rows, width), room, width);
    }
    return;
  }
  const stride = roundUp(count, width);
  for (let done = 0; done < depth; done += STAGED_LINES) {
    const rows = Math.min(STAGED_LINES, depth - done);
    readPart(factor, from + done, first, { rows, columns: count, values: staging, stride });
    kernel.run.packColumns(source, 8 * stride, address + 8 * done * width, 8 * room * width, stride, rows, width);
  }
}

/** Works out the tile of C of up to `size` rows and columns whose corner is at (`top`, `left`). */
function addTile(product: Product, top: number, left: number, size: number): void {
  const { c, a, b, lowerOnly } = product;
  const rows = Math.min(size, c.rows - top);
  const columns = Math.min(size, (lowerOnly ? Math.min(c.columns, top + rows) : c.columns) - left);
  const height = roundUp(rows, PANEL_ROWS);
  const width = roundUp(columns, PANEL_COLUMNS);
  const room = roundUp(Math.min(DEPTH, product.to - product.from), 2);
  // Not a multiple of 32, which would map a column to a few cache sets.
  const stride = width | 4;
  const stagingLength = STAGED_LINES * Math.max(height, width, room);
  const kernel = panelsKernel.scratch();
  const at = kernel.layout({
    staging: 8 * stagingLength,
    a: 8 * height * room,
    b: 8 * width * room,
    c: 8 * height * stride,
  });
  const staging = kernel.float64(at.staging, stagingLength);
  const tile = kernel.float64(at.c, height * stride);
  const panelsOfA = { address: at.a, width: PANEL_ROWS, first: top, count: rows, linesAreRows: !product.transposeA };
  const panelsOfB = {
    address: at.b,
    width: PANEL_COLUMNS,
    first: left,
    count: columns,
    linesAreRows: product.transposeB === true,
  };
  const reach = lowerOnly ? top - left : columns;
  const { values, stride: outerStride = c.columns } = c;
  const corner = top * outerStride + left;
  const lengthOf = (i: number): number => Math.min(columns, i + reach + 1);

  for (let i = 0; i < rows; i++) {
    const start = corner + i * outerStride;
    prefetchStretch(values, start, start + lengthOf(i));
    copyRun(values, start, tile, i * stride, lengthOf(i));
  }
  if (product.subtract) kernel.run.negate(at.c, tile.length);
  for (let from = product.from; from < product.to; from += DEPTH) {
    const depth = Math.min(DEPTH, product.to - from);
    pack(kernel, staging, a, panelsOfA, from, depth);
    pack(kernel, staging, b, panelsOfB, from, depth);
    kernel.run.addPanelProduct(at.a, at.b, roundUp(depth, 2), at.c, 8 * stride, height, width, depth, reach);
  }
  if (product.subtract) kernel.run.negate(at.c, tile.length);
  for (let i = 0; i < rows; i++) copyRun(tile, i * stride, values, corner + i * outerStride, lengthOf(i));
}

/** The corners of the tiles of C. Those on the diagonal of a triangle take half as long, and come last. */
function tileCorners({ c, lowerOnly }: Product, size: number): [number, number][] {
  const corners: [number, number][] = [];
  const diagonal: [number, number][] = [];
  for (let top = 0; top < c.rows; top += size) {
    for (let left = 0; left < c.columns && !(lowerOnly && left > top); left += size) {
      (lowerOnly && left === top ? diagonal : corners).push([top, left]);
    }
  }
  return corners.concat(diagonal);
}

function costOf({ c, from, to, lowerOnly }: Product): number {
  return c.rows * c.columns * (to - from) / (lowerOnly ? 2 : 1);
}

// A view of rows is written out for BLAS about this many numbers at a time.
const BLAS_PIECE_LENGTH = 1 << 20;

/** Gives the terms of a factor from `from` on as a block: its own, or a copy that the next call overwrites. */
function termReader(factor: Operand, termsAreRows: boolean, most: number): (from: number, to: number) => Block {
  if (!("store" in factor)) {
    return (from, to) => termsAreRows ? blockOf(factor, from, to) : blockOf(factor, 0, factor.rows, from, to);
  }
  const values = new Float64Array(most * (termsAreRows ? factor.columns : factor.rows));
  return (from, to) => {
    const [rows, columns] = termsAreRows ? [to - from, factor.columns] : [factor.rows, to - from];
    const block = { rows, columns, values };
    readPart(factor, termsAreRows ? from : 0, termsAreRows ? 0 : from, block);
    return block;
  };
}

function addByBlas(product: Product): void {
  const { c, a, b, transposeA = false, transposeB = false } = product;
  const sign = product.subtract ? -1 : 1;
  const whole = product.to - product.from;
  const viewed = Math.max("store" in a ? c.rows : 0, "store" in b ? c.columns : 0);
  const depth = Math.min(whole, Math.max(DEPTH, Math.floor(BLAS_PIECE_LENGTH / viewed)));
  const isSymmetric = product.lowerOnly && a === b && transposeA !== transposeB;
  const termsOfA = termReader(a, transposeA, depth);
  const termsOfB = isSymmetric ? termsOfA : termReader(b, !transposeB, depth);
  for (let from = product.from; from < product.to; from += depth) {
    const to = Math.min(product.to, from + depth);
    if (isSymmetric) syrk(c, termsOfA(from, to), sign, transposeA);
    else gemm(c, termsOfA(from, to), termsOfB(from, to), sign, transposeA, transposeB);
  }
}

function productOf(c: Block, a: Operand, b: Operand, options: ProductOptions): Product {
  const { transposeA, transposeB, subtract, lowerOnly } = options;
  return { c, a, b, transposeA, transposeB, subtract, lowerOnly, from: 0, to: transposeA ? a.rows : a.columns };
}

function addWhole(product: Product): void {
  if (goesToBlas(costOf(product))) return addByBlas(product);
  for (const [top, left] of tileCorners(product, LARGEST_TILE)) addTile(product, top, left, LARGEST_TILE);
}

/** C += A B in place (BLAS: dgemm, or dsyrk with `lowerOnly`). */
export function addProduct(c: Block, a: Operand, b: Operand, options: ProductOptions = {}): void {
  addWhole(productOf(c, a, b, options));
}

interface TiledProduct {
  readonly product: Product;
  readonly corners: readonly [number, number][];
  readonly size: number;
}

export function addListedTile({ product, corners, size }: TiledProduct, index: number): void {
  addTile(product, ...corners[index], size);
}

// Fewer tiles than this leave threads idle at the end of a stage.
const LEAST_TILES = 10;
const TILE_SIZES = [LARGEST_TILE, 2 * TILE, 1.5 * TILE, TILE, TILE / 2];
// BLAS is some ten times as fast as one of our threads.
const MOST_BLAS_COST = 20 * MOST_ITEM_COST;

/** {@linkcode addProduct} in stages. Threads can share them if C is in shared memory. */
export function* addProductInStages(c: Block, a: Operand, b: Operand, options: ProductOptions = {}): Staged {
  const whole = productOf(c, a, b, options);
  if (costOf(whole) < LEAST_STAGE_COST) return addWhole(whole);
  const module = import.meta.url;
  const size = TILE_SIZES.find((size) => tileCorners(whole, size).length >= LEAST_TILES) ?? TILE / 2;
  const corners = tileCorners(whole, size);
  const isForBlas = goesToBlas(costOf(whole));
  const terms = roundUp(isForBlas ? MOST_BLAS_COST * whole.to / costOf(whole) : MOST_ITEM_COST / size ** 2, DEPTH);
  for (let from = 0; from < whole.to; from += terms) {
    const product = { ...whole, from, to: Math.min(whole.to, from + terms) };
    const cost = costOf(product);
    if (isForBlas) yield stage({ module, run: addByBlas, input: product, count: 1, cost, isShareable: false });
    else {
      yield stage({
        module,
        run: addListedTile,
        input: { product, corners, size },
        count: corners.length,
        cost,
        isShareable: isShared(c.values),
        runWhole: () => addWhole(product),
      });
    }
  }
}

/** Transposing this many rows at a time keeps them in the cache. */
export const BAND_ROWS = 16;

/** Copies the lower triangle of a packed square matrix onto the upper one, and returns the matrix. */
export function mirrorLower<Square extends Block>(matrix: Square): Square {
  const { rows: n, values } = matrix;
  for (let from = 0; from < n; from += BAND_ROWS) {
    const to = Math.min(n, from + BAND_ROWS);
    for (let j = 0; j < to; j++) {
      for (let i = Math.max(from, j + 1); i < to; i++) values[j * n + i] = values[i * n + j];
    }
  }
  return matrix;
}
