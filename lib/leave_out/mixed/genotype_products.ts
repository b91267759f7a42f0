import type { Kernel } from "../../numeric/kernel.ts";
import { type GenotypesFunctions, genotypesKernel } from "../../numeric/kernels/genotypes.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { rowStart } from "../../numeric/rows.ts";
import { sharedBuffer, sharedFloat64 } from "../../numeric/shared_memory.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import type { Markers } from "./markers.ts";

// A byte holds five genotypes, or four if some are missing. Eight bytes make a chunk, whose tables stay in the cache.
const STRIP_ROWS = 16;
const CHUNK_BYTES = 8;
const MISSING_CODE = 3;
const TABLE_BYTES = 256 * 8 * STRIP_ROWS;

interface PackedGenotypes {
  readonly markers: Markers;
  readonly radix: number;
  readonly digits: number;
  readonly chunks: number;
  /** The number of subjects, rounded up to whole strips. */
  readonly height: number;
  /** Chunk by chunk, then subject by subject. */
  readonly codes: Uint8Array;
  /** For each marker, what 0, 1, 2 and a missing cell become. */
  readonly levels: Float64Array;
  readonly products: Matrix;
}

export function packStrip(
  { markers: { rows, columns }, radix, digits, height, codes }: PackedGenotypes,
  strip: number,
): void {
  const { values } = rows;
  for (let i = strip * STRIP_ROWS; i < Math.min(rows.rowCount, (strip + 1) * STRIP_ROWS); i++) {
    const start = rowStart(rows, i);
    for (let from = 0, byte = 0; from < columns.length; from += digits, byte++) {
      let code = 0;
      for (let k = Math.min(columns.length, from + digits) - 1; k >= from; k--) {
        const value = values[start + columns[k]];
        code = code * radix + (Number.isNaN(value) ? MISSING_CODE : value | 0) | 0;
      }
      codes[(byte & -CHUNK_BYTES) * height + i * CHUNK_BYTES + (byte & CHUNK_BYTES - 1)] = code;
    }
  }
}

interface TableMemory {
  readonly kernel: Kernel<GenotypesFunctions>;
  readonly at: Record<"codes" | "levels" | "tables" | "base" | "spare" | "sums", number>;
}
const memories = new WeakMap<PackedGenotypes, TableMemory>();

/** This thread's kernel, with the packed genotypes in its memory. */
function memoryOf(packed: PackedGenotypes): TableMemory {
  const known = memories.get(packed);
  if (known) return known;
  const { codes, levels, height } = packed;
  const kernel = genotypesKernel.create();
  const at = kernel.layout({
    codes: codes.length,
    levels: 8 * levels.length,
    tables: CHUNK_BYTES * TABLE_BYTES,
    base: 8 * STRIP_ROWS,
    spare: 9 * STRIP_ROWS,
    sums: 8 * STRIP_ROWS * height,
  });
  kernel.bytes(at.codes, codes.length).set(codes);
  kernel.float64(at.levels, levels.length).set(levels);
  memories.set(packed, { kernel, at });
  return { kernel, at };
}

/** The products of one strip of subjects with themselves and all later ones. */
export function multiplyStrip(packed: PackedGenotypes, strip: number): void {
  const { radix, digits, chunks, height, products: { rows: n, values } } = packed;
  const { kernel, at } = memoryOf(packed);
  const first = strip * STRIP_ROWS;
  const sums = kernel.float64(at.sums, STRIP_ROWS * (n - first)).fill(0);
  const base = kernel.float64(at.base, STRIP_ROWS).fill(0);
  for (let chunk = 0; chunk < chunks; chunk++) {
    const codes = at.codes + (chunk * height + first) * CHUNK_BYTES;
    const levels = at.levels + 32 * chunk * CHUNK_BYTES * digits;
    kernel.run.fillTables(codes, levels, at.tables, at.base, at.spare, CHUNK_BYTES, radix, digits);
    kernel.run.addLookups(codes, at.tables, at.sums, CHUNK_BYTES, n - first);
  }
  for (let i = first; i < n; i++) {
    for (let k = 0; k < Math.min(STRIP_ROWS, n - first); k++) {
      values[i * n + first + k] = base[k] + sums[(i - first) * STRIP_ROWS + k];
    }
  }
}

/** Writes the lower triangle of Z Z' to shared `products`, for markers that are genotypes. */
export async function genotypeProducts(markers: Markers, products: Matrix, job: Job): Promise<void> {
  const { columns, means, factors } = markers;
  const [radix, digits] = markers.missing ? [4, 4] : [3, 5];
  const n = products.rows;
  const count = Math.ceil(n / STRIP_ROWS);
  const chunks = Math.ceil(columns.length / (digits * CHUNK_BYTES));
  const height = count * STRIP_ROWS;
  const levels = sharedFloat64(4 * chunks * CHUNK_BYTES * digits);
  const codes = new Uint8Array(sharedBuffer(chunks * CHUNK_BYTES * height));
  for (const [k, j] of columns.entries()) levels.set([0, 1, 2].map((value) => (value - means[j]) * factors[j]), 4 * k);
  const packed = { markers, radix, digits, chunks, height, codes, levels, products };
  const cells = n * columns.length;
  await parallelMap({ module: import.meta.url, run: packStrip }, packed, { count, cost: 4 * cells }, job);
  const workload = { count, cost: n * cells / 20, stage: "relatedness" };
  await parallelMap({ module: import.meta.url, run: multiplyStrip }, packed, workload, job);
}
