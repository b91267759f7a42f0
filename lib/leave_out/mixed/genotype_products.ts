import type { Kernel } from "../../numeric/kernel.ts";
import { type GenotypesFunctions, genotypesKernel } from "../../numeric/kernels/genotypes.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { rowStart } from "../../numeric/rows.ts";
import { sharedBuffer, sharedFloat64 } from "../../numeric/shared_memory.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import type { Markers } from "./markers.ts";

// A byte holds five genotypes, or four if some are missing. Eight bytes make a chunk, whose tables stay in the cache.
const STRIP = 16;
const GROUPS = 8;
const TABLE_BYTES = 256 * 8 * STRIP;

interface Packed {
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

export function packStrip({ markers: { rows, columns }, radix, digits, height, codes }: Packed, strip: number): void {
  const { values } = rows;
  for (let i = strip * STRIP; i < Math.min(rows.rowCount, (strip + 1) * STRIP); i++) {
    const start = rowStart(rows, i);
    for (let from = 0, group = 0; from < columns.length; from += digits, group++) {
      let code = 0;
      for (let k = Math.min(columns.length, from + digits) - 1; k >= from; k--) {
        const value = values[start + columns[k]];
        code = code * radix + (Number.isNaN(value) ? 3 : value | 0) | 0;
      }
      codes[(group & -GROUPS) * height + i * GROUPS + (group & GROUPS - 1)] = code;
    }
  }
}

type Workspace = {
  kernel: Kernel<GenotypesFunctions>;
  at: Record<"codes" | "levels" | "tables" | "base" | "spare" | "sums", number>;
};
const workspaces = new WeakMap<Packed, Workspace>();

function workspaceOf(packed: Packed): Workspace {
  if (!workspaces.has(packed)) {
    const { codes, levels, height } = packed;
    const kernel = genotypesKernel.create();
    const at = kernel.layout({
      codes: codes.length,
      levels: 8 * levels.length,
      tables: GROUPS * TABLE_BYTES,
      base: 8 * STRIP,
      spare: 9 * STRIP,
      sums: 8 * STRIP * height,
    });
    kernel.bytes(at.codes, codes.length).set(codes);
    kernel.float64(at.levels, levels.length).set(levels);
    workspaces.set(packed, { kernel, at });
  }
  return workspaces.get(packed)!;
}

/** The products of one strip of subjects with themselves and all later ones. */
export function multiplyStrip(packed: Packed, strip: number): void {
  const { radix, digits, chunks, height, products: { rows: n, values } } = packed;
  const { kernel, at } = workspaceOf(packed);
  const first = strip * STRIP;
  const sums = kernel.float64(at.sums, STRIP * (n - first)).fill(0);
  const base = kernel.float64(at.base, STRIP).fill(0);
  for (let chunk = 0; chunk < chunks; chunk++) {
    const codes = at.codes + (chunk * height + first) * GROUPS;
    const levels = at.levels + 32 * chunk * GROUPS * digits;
    kernel.run.fillTables(codes, levels, at.tables, at.base, at.spare, GROUPS, radix, digits);
    kernel.run.addLookups(codes, at.tables, at.sums, GROUPS, n - first);
  }
  for (let i = first; i < n; i++) {
    for (let k = 0; k < Math.min(STRIP, n - first); k++) {
      values[i * n + first + k] = base[k] + sums[(i - first) * STRIP + k];
    }
  }
}

/** Writes the lower triangle of Z Z' to shared `products`, for markers that are genotypes. */
export async function genotypeProducts(markers: Markers, products: Matrix, job: Job): Promise<void> {
  const { columns, means, factors } = markers;
  const [radix, digits] = markers.missing ? [4, 4] : [3, 5];
  const n = products.rows;
  const count = Math.ceil(n / STRIP);
  const chunks = Math.ceil(columns.length / (digits * GROUPS));
  const height = count * STRIP;
  const levels = sharedFloat64(4 * chunks * GROUPS * digits);
  const codes = new Uint8Array(sharedBuffer(chunks * GROUPS * height));
  columns.forEach((j, k) => levels.set([0, 1, 2].map((value) => (value - means[j]) * factors[j]), 4 * k));
  const packed = { markers, radix, digits, chunks, height, codes, levels, products };
  const cells = n * columns.length;
  await parallelMap({ module: import.meta.url, run: packStrip }, packed, { count, cost: 4 * cells }, job);
  await parallelMap({ module: import.meta.url, run: multiplyStrip }, packed, {
    count,
    cost: n * cells / 20,
    stage: "relatedness",
  }, job);
}
