import type { Kernel } from "./kernel.ts";
import { type SymmetricFunctions, symmetricKernel } from "./kernels/symmetric.ts";
import { type Matrix, rowOf } from "./matrix.ts";
import { reportMemory } from "./shared_memory.ts";
import { isShared, stage, type Staged } from "./stages.ts";
import { dismissTeam, followSteps, leadStep, type RunPart, TEAM_CONTROL_LENGTH } from "./team.ts";
import { norm } from "./vector.ts";

/** A symmetric tridiagonal matrix. */
export interface TridiagonalEntries {
  readonly diagonal: Float64Array;
  /** Entry i couples i and i + 1. */
  readonly offDiagonal: Float64Array;
}

/** A = Q' T Q, with Q kept as the product of Householder reflections I − u u', the first one rightmost. */
export interface Reduction extends TridiagonalEntries {
  /** Row k is the u of step k from column k + 1 on, after at least {@linkcode MOST_PANEL_ROWS} zeros. */
  readonly reflectors: Matrix;
}

/** Reflections are applied this many at a time. */
export const MOST_PANEL_ROWS = 144;

// The kernel interleaves its three vectors, and the two rows of each pair, two entries at a time.
const V = 0;
const W = 2;
const U = 4;
const inVectors = (j: number): number => 3 * j - 2 * (j & 1);
const inRow = (j: number): number => 2 * j - (j & 1);

/** Where column 0 of a row would be, in the kernel's packed upper triangle. */
function rowOrigin(row: number, size: number): number {
  const pair = row >> 1;
  return 2 * pair * (size - pair + 1) - 4 * pair + 2 * (row & 1);
}

/** The size of the largest entry. Throws if it is not finite. */
export function largestEntry({ values }: Matrix): number {
  let largest = 0;
  for (let at = 0; at < values.length; at++) {
    const size = Math.abs(values[at]);
    if (size <= largest) continue;
    if (!Number.isFinite(size)) {
      throw new RangeError("Cannot find eigenvalues: the matrix holds a value that is not finite; rescale the data");
    }
    largest = size;
  }
  return largest;
}

/** Turns `x` into the u, of squared length 2, that reflects it onto its first axis. Returns its image there. */
function makeReflector(x: Float64Array): number {
  const length = norm(x);
  const image = x[0] > 0 ? -length : length;
  // Far below the rounding of a matrix scaled to 1, and squaring it could underflow.
  if (length < 1e-100) {
    x.fill(0);
    return 0;
  }
  x[0] -= image;
  const scale = Math.SQRT2 / norm(x);
  for (let j = 0; j < x.length; j++) x[j] *= scale;
  return image;
}

/** A run of the reduction's steps, on a matrix in the kernel's memory. */
interface Steps {
  readonly memory: WebAssembly.Memory;
  readonly at: Record<"a" | "vectors" | "products" | "diagonal" | "offDiagonal" | "control", number>;
  /** The number of columns, rounded up to be even. */
  readonly size: number;
  readonly reflectors: Matrix;
  readonly from: number;
  readonly to: number;
}

const MOST_PARTS = 8;
// A part takes 10 µs or more.
const LEAST_PART_ENTRIES = 1 << 15;

/** The first row that step k changes, rounded down to a pair. */
const firstRow = (k: number): number => (k + 1) & ~1;

/** How many parts a step is cut into. It depends on the sizes alone, as it decides the order of the sums. */
function partCount(k: number, size: number): number {
  const fitting = (size - firstRow(k)) ** 2 / 2 / LEAST_PART_ENTRIES;
  return fitting < 2 ? 1 : Math.min(MOST_PARTS, 2 ** Math.floor(Math.log2(fitting)));
}

/** The row at which a part starts, so that all parts hold about as many entries. */
function partStart(k: number, size: number, part: number): number {
  return size - 2 * Math.round((size - firstRow(k)) / 2 * Math.sqrt(1 - part / partCount(k, size)));
}

function partRunner({ run }: Kernel<SymmetricFunctions>, { at, size }: Steps): RunPart {
  return (k, part) => {
    const top = partStart(k, size, part);
    const corner = at.a + 8 * (rowOrigin(top, size) + 2 * top);
    const products = at.products + 8 * (part * size + top);
    run.updateAndMultiply(corner, at.vectors + 24 * top, products, size - top, partStart(k, size, part + 1) - top);
  };
}

/** With the parts of p = A u known, sets v and w so that adding v w' + w v' reflects A. */
function queueUpdate(vectors: Float64Array, products: Float64Array, k: number, size: number): void {
  for (let part = 1; part < partCount(k, size); part++) {
    for (let j = partStart(k, size, part); j < size; j++) products[j] += products[part * size + j];
  }
  let half = 0;
  for (let j = k + 1; j < size; j++) half += vectors[inVectors(j) + U] * products[j] / 2;
  for (let j = k + 1; j < size; j++) {
    const at = inVectors(j);
    vectors[at + V] = vectors[at + U];
    vectors[at + W] = half * vectors[at + U] - products[j];
  }
}

function leadSteps(kernel: Kernel<SymmetricFunctions>, steps: Steps): void {
  const { at, size, reflectors } = steps;
  const n = reflectors.rows;
  const a = kernel.float64(at.a, size * (size + 2) / 2);
  const vectors = kernel.float64(at.vectors, 3 * size);
  const products = kernel.float64(at.products, MOST_PARTS * size);
  const diagonal = kernel.float64(at.diagonal, n);
  const offDiagonal = kernel.float64(at.offDiagonal, n);
  const control = kernel.int32(at.control, TEAM_CONTROL_LENGTH);
  const runPart = partRunner(kernel, steps);
  for (let k = steps.from; k < steps.to; k++) {
    const row = rowOf(reflectors, k);
    const origin = rowOrigin(k, size);
    const v = vectors[inVectors(k) + V];
    const w = vectors[inVectors(k) + W];
    for (let j = k; j < n; j++) {
      row[j] = a[origin + inRow(j)] + v * vectors[inVectors(j) + W] + w * vectors[inVectors(j) + V];
    }
    diagonal[k] = row[k];
    row.fill(0, Math.max(0, k - MOST_PANEL_ROWS), k + 1);
    offDiagonal[k] = makeReflector(row.subarray(k + 1));
    for (let j = k; j < n; j++) vectors[inVectors(j) + U] = row[j];
    leadStep(control, k, partCount(k, size), runPart);
    queueUpdate(vectors, products, k, size);
  }
  dismissTeam(control);
}

/** The first item leads the steps, and the others follow it for as long as it does. */
export function joinSteps(steps: Steps, index: number): void {
  const kernel = symmetricKernel.create(steps.memory);
  reportMemory(steps.memory.buffer);
  if (index === 0) leadSteps(kernel, steps);
  else followSteps(kernel.int32(steps.at.control, TEAM_CONTROL_LENGTH), partRunner(kernel, steps));
}

function packUpper({ rows: n, values }: Matrix, factor: number, a: Float64Array, size: number): void {
  for (let i = 0; i < n; i++) {
    const origin = rowOrigin(i, size);
    for (let j = i; j < n; j++) a[origin + inRow(j)] = values[i * n + j] * factor;
    if (i & 1) a[origin + inRow(i - 1)] = values[(i - 1) * n + i] * factor;
  }
}

// About 0.2 s for one thread.
const MOST_STAGE_COST = 2e9;

/** The multiply-adds of {@linkcode reduce}. */
export function reductionCost(size: number): number {
  return 2 * size ** 3 / 3;
}

/**
 * Householder reduction of a symmetric matrix, read from its upper triangle (LAPACK: dsytrd). `reflectors` is filled,
 * and may be the matrix itself. Threads can share the stages if it is in shared memory.
 */
export function* reduce(matrix: Matrix, reflectors: Matrix): Staged<Reduction> {
  const scale = 2 ** Math.max(-1000, Math.floor(Math.log2(largestEntry(matrix) || 1)));
  const n = matrix.rows;
  const size = n + (n & 1);
  const length = size * (size + 2) / 2;
  const kernel = symmetricKernel.borrow();
  const at = kernel.layout({
    a: 8 * length,
    vectors: 24 * size,
    products: 8 * MOST_PARTS * size,
    diagonal: 8 * n,
    offDiagonal: 8 * n,
    control: 4 * TEAM_CONTROL_LENGTH,
  });
  packUpper(matrix, 1 / scale, kernel.float64(at.a, length).fill(0), size);
  kernel.float64(at.vectors, 3 * size).fill(0);
  reportMemory(kernel.memory.buffer);

  for (let from = 0, to = 0; from < n; from = to) {
    let cost = 0;
    for (; to < n && cost < MOST_STAGE_COST; to++) cost += 2 * (n - to) ** 2;
    const input = { memory: kernel.memory, at, size, reflectors, from, to };
    const count = partCount(from, size);
    kernel.int32(at.control, TEAM_CONTROL_LENGTH).fill(0);
    if (count === 1) leadSteps(kernel, input);
    else {yield stage({
        module: import.meta.url,
        run: joinSteps,
        input,
        count,
        cost,
        isShareable: isShared(reflectors.values),
      });}
  }
  const [diagonal, offDiagonal] = [at.diagonal, at.offDiagonal].map((address) =>
    kernel.float64(address, n).map((value) => value * scale)
  );
  symmetricKernel.giveBack(kernel);
  return { diagonal, offDiagonal, reflectors };
}
