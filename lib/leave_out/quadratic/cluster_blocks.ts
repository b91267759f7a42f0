import type { LeaveOutDesign } from "./design.ts";

// A block-diagonal matrix is stored as each cluster's square block in turn. Without clusters that is its diagonal.

/** Calls `visit` with each cluster's first unit, size, and place in the store. Returns the length of the store. */
export function forEachCluster(
  { x, clusters }: LeaveOutDesign,
  visit: (first: number, size: number, at: number, cluster: number) => void,
): number {
  let at = 0;
  for (let c = 0; c < (clusters ? clusters.length - 1 : x.rows); c++) {
    const first = clusters ? clusters[c] : c;
    const size = clusters ? clusters[c + 1] - first : 1;
    visit(first, size, at, c);
    at += size * size;
  }
  return at;
}

export function blocksLength(design: LeaveOutDesign): number {
  return design.clusters ? forEachCluster(design, () => {}) : design.x.rows;
}

/** A block-diagonal matrix, or its transpose, times a vector. */
export function multiplyBlocks(
  design: LeaveOutDesign,
  blocks: ArrayLike<number>,
  v: Float64Array,
  transposed = false,
): Float64Array {
  const product = new Float64Array(v.length);
  if (!design.clusters) {
    for (let i = 0; i < v.length; i++) product[i] = blocks[i] * v[i];
    return product;
  }
  forEachCluster(design, (first, size, at) => {
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        product[first + i] += blocks[at + (transposed ? j * size + i : i * size + j)] * v[first + j];
      }
    }
  });
  return product;
}

/** Adds to `blocks` those of (a b' + b a') / 2. */
export function addOuterBlocks(design: LeaveOutDesign, blocks: Float32Array, a: Float64Array, b: Float64Array): void {
  if (!design.clusters) {
    for (let i = 0; i < a.length; i++) blocks[i] += a[i] * b[i];
    return;
  }
  forEachCluster(design, (first, size, at) => {
    for (let i = first; i < first + size; i++) {
      for (let j = first; j < first + size; j++) blocks[at++] += (a[i] * b[j] + a[j] * b[i]) / 2;
    }
  });
}

/** The product of two block-diagonal matrices. */
export function blockProducts(design: LeaveOutDesign, a: Float64Array, b: Float64Array): Float64Array {
  if (!design.clusters) return multiplyBlocks(design, a, b);
  const product = new Float64Array(a.length);
  forEachCluster(design, (_, size, at) => {
    for (let row = at; row < at + size * size; row += size) {
      for (let k = 0; k < size; k++) {
        for (let j = 0; j < size; j++) product[row + j] += a[row + k] * b[at + k * size + j];
      }
    }
  });
  return product;
}

export function blocksDiagonal(design: LeaveOutDesign, blocks: Float64Array): Float64Array {
  if (!design.clusters) return blocks;
  const diagonal = new Float64Array(design.x.rows);
  forEachCluster(design, (first, size, at) => {
    for (let i = 0; i < size; i++) diagonal[first + i] = blocks[at + i * size + i];
  });
  return diagonal;
}

/** The dot product of `a` and `b` within each cluster. */
export function clusterDots(design: LeaveOutDesign, a: Float64Array, b: Float64Array): Float64Array {
  const dots = new Float64Array(design.clusters ? design.clusters.length - 1 : a.length);
  forEachCluster(design, (first, size, _, cluster) => {
    for (let i = first; i < first + size; i++) dots[cluster] += a[i] * b[i];
  });
  return dots;
}

/** The blocks of I − P, from those of P. */
export function complementBlocks(design: LeaveOutDesign, blocks: Float64Array): Float64Array {
  const rest = blocks.map((value) => -value);
  forEachCluster(design, (_, size, at) => {
    for (let i = 0; i < size; i++) rest[at + i * (size + 1)] += 1;
  });
  return rest;
}
