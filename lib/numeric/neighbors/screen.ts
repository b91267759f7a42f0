import type { Kernel } from "../kernel.ts";
import { type NeighborScanFunctions, neighborScanKernel } from "../kernels/neighbor_scan.ts";
import { type Rows, rowStart } from "../rows.ts";
import { quantile } from "../vector.ts";

const CENTER_SAMPLE = 101;
/** Lists up to this long come nearly in order of distance; longer ones come in row order. */
export const MOST_PRESORTED = 256;

/** The groups whose minima give the cutoff. Four per neighbour leave few neighbours sharing one. */
function groupCount(count: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(16, 4 * count)));
}

/**
 * Finds, by a single-precision SIMD scan, a short list that is sure to hold a query's `count` nearest rows and all that
 * tie with them. Rounding is covered by a margin, so it can lengthen the list and never lose a neighbour.
 */
export class NeighborScreen {
  readonly #kernel: Kernel<NeighborScanFunctions> = neighborScanKernel.create();
  readonly #at: Record<"panels" | "queries" | "scores" | "minima" | "found" | "work", number>;
  readonly #center: Float64Array;
  readonly #unit: number;
  readonly #rounding: number;
  readonly #paddedRows: number;
  readonly #count: number;
  readonly #groupBytes: number;
  readonly #queries: Float32Array;
  readonly #found: Int32Array;
  readonly #queryLengths = new Float64Array(4);

  /** Whether there are enough rows for screening to work and to pay. */
  static suits({ rowCount, featureCount }: Rows, count: number): boolean {
    return featureCount > 0 && rowCount >= Math.max(256, 2 * groupCount(count));
  }

  constructor(rows: Rows, count: number) {
    const { values, rowCount, featureCount: width } = rows;
    const padded = this.#paddedRows = rowCount + 15 & ~15;
    this.#count = count;
    this.#groupBytes = 4 * groupCount(count);
    this.#rounding = (width + 8) * 2 ** -23;
    const at = this.#at = this.#kernel.layout({
      panels: 4 * padded * (width + 1),
      queries: 16 * width,
      scores: 16 * padded,
      minima: 4 * this.#groupBytes,
      found: 4 * padded,
      work: 8 * MOST_PRESORTED + 64,
    });
    this.#queries = this.#kernel.float32(at.queries, 4 * width);
    this.#found = this.#kernel.int32(at.found, padded);
    // A median keeps most rows near the origin, where single precision is finest, whatever the outliers.
    const sample = Array.from(
      { length: CENTER_SAMPLE },
      (_, i) => rowStart(rows, Math.floor(i * rowCount / CENTER_SAMPLE)),
    );
    const center = this.#center = new Float64Array(width).map((_, j) =>
      quantile(sample.map((start) => values[start + j]), 0.5)
    );
    let reach = 0;
    for (let i = 0; i < rowCount; i++) {
      for (let j = 0, start = rowStart(rows, i); j < width; j++) {
        reach = Math.max(reach, Math.abs(values[start + j] - center[j]));
      }
    }
    const unit = this.#unit = reach || 1;
    const panels = this.#kernel.float32(at.panels, padded * (width + 1));
    for (let i = 0; i < padded; i++) {
      const lane = (i >> 3) * 8 * (width + 1) + (i & 7);
      let length = i < rowCount ? 0 : Infinity;
      for (let j = 0; i < rowCount && j < width; j++) {
        length += (panels[lane + 8 * (j + 1)] = (values[rowStart(rows, i) + j] - center[j]) / unit) ** 2;
      }
      // Shrinking a row's length by its share of the rounding makes its score a lower bound.
      panels[lane] = length * (1 - this.#rounding) / 2;
    }
  }

  /** Scores the queries `from` to `to` − 1, at most four, for {@linkcode candidates}. */
  score(queries: Rows, from: number, to: number): void {
    const width = queries.featureCount;
    const at = this.#at;
    const padded = this.#paddedRows;
    for (let lane = 0; lane < to - from; lane++) {
      let length = 0;
      for (let j = 0, start = rowStart(queries, from + lane); j < width; j++) {
        length += (this.#queries[4 * j + lane] = (this.#center[j] - queries.values[start + j]) / this.#unit) ** 2;
      }
      this.#queryLengths[lane] = length;
    }
    this.#kernel.run.scoreRows(
      at.panels,
      padded / 8,
      width,
      at.queries,
      at.scores,
      4 * padded,
      at.minima,
      this.#groupBytes,
    );
  }

  /** The short list of one of the scored queries, until the next call; none if it is too far out to screen. */
  candidates(lane: number): Int32Array | undefined {
    const { run } = this.#kernel;
    const at = this.#at;
    const length = this.#queryLengths[lane];
    if (!(length < 1e30)) return undefined;
    const cutoff = run.cutoff(at.minima + lane * this.#groupBytes, this.#groupBytes, this.#count);
    const margin = 4 * this.#rounding * (length + Math.max(0, 2 * cutoff + length)) + 1e-35;
    const scores = at.scores + 4 * lane * this.#paddedRows;
    const size = run.collect(scores, this.#paddedRows, cutoff + margin, at.found);
    if (size <= MOST_PRESORTED) run.presort(scores, at.found, size, at.work);
    return this.#found.subarray(0, size);
  }
}
