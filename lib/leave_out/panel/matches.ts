import type { Label } from "../../data/column.ts";
import { partitionBy } from "../../numeric/vector.ts";

// The first effect is called the worker and the second the firm, whatever they are to the user.

/** The distinct pairs of a worker and a firm, worker by worker. With one effect, every worker is at firm 0. */
export interface Matches {
  readonly workerCount: number;
  readonly firmCount: number;
  /** Worker g has the matches from `starts[g]` up to, not including, `starts[g + 1]`. */
  readonly starts: Int32Array;
  readonly worker: Int32Array;
  readonly firm: Int32Array;
  /** The number of rows of each match. */
  readonly sizes: Float64Array;
  /** The number of rows of each worker, and of each firm. */
  readonly workerSizes: Float64Array;
  readonly firmSizes: Float64Array;
  /** The match of each row. */
  readonly ofRow: Int32Array;
}

/** A column of labels as codes from 0 to `count` − 1. */
export interface Codes {
  readonly codes: Int32Array;
  readonly count: number;
}

export interface LabelledCodes extends Codes {
  readonly labels: readonly Label[];
}

/** Without `firms`, each worker is one match. */
export function findMatches(
  workers: Codes,
  firms: Codes = { codes: new Int32Array(workers.codes.length), count: 1 },
): Matches {
  const rows = workers.codes.length;
  const byWorker = partitionBy(workers.codes, workers.count);
  const starts = new Int32Array(workers.count + 1);
  const latestMatch = new Int32Array(firms.count).fill(-1);
  const worker = new Int32Array(rows);
  const firm = new Int32Array(rows);
  const ofRow = new Int32Array(rows);
  const sizes = new Float64Array(rows);
  const workerSizes = new Float64Array(workers.count);
  const firmSizes = new Float64Array(firms.count);

  let count = 0;
  for (let g = 0; g < workers.count; g++) {
    for (let at = byWorker.starts[g]; at < byWorker.starts[g + 1]; at++) {
      const row = byWorker.order[at];
      const j = firms.codes[row];
      if (latestMatch[j] < starts[g]) {
        worker[count] = g;
        firm[count] = j;
        latestMatch[j] = count++;
      }
      ofRow[row] = latestMatch[j];
      sizes[latestMatch[j]]++;
      workerSizes[g]++;
      firmSizes[j]++;
    }
    starts[g + 1] = count;
  }
  return {
    workerCount: workers.count,
    firmCount: firms.count,
    starts,
    worker: worker.slice(0, count),
    firm: firm.slice(0, count),
    sizes: sizes.slice(0, count),
    workerSizes,
    firmSizes,
    ofRow,
  };
}

/** The codes of `rows`, renumbered without gaps and in the same order, with the labels that are still in use. */
export function compact(codes: Int32Array, labels: readonly Label[], rows: Int32Array): LabelledCodes {
  const used = new Uint8Array(labels.length);
  for (let i = 0; i < rows.length; i++) used[codes[rows[i]]] = 1;

  const renumbered = new Int32Array(labels.length);
  let count = 0;
  for (let code = 0; code < labels.length; code++) if (used[code]) renumbered[code] = count++;

  const kept = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) kept[i] = renumbered[codes[rows[i]]];
  return { codes: kept, count, labels: labels.filter((_, code) => used[code]) };
}

export function firmsOf({ starts }: Matches, worker: number): number {
  return starts[worker + 1] - starts[worker];
}

/** The sum of `values` for each of `count` codes. */
export function totalsBy(codes: Int32Array, count: number, values: Float64Array): Float64Array {
  const totals = new Float64Array(count);
  for (let i = 0; i < codes.length; i++) totals[codes[i]] += values[i];
  return totals;
}

/** The mean of each match's rows, and their sum of squares about it. */
export function collapse(
  { sizes, ofRow }: Matches,
  values: Float64Array,
): { means: Float64Array; within: Float64Array } {
  const means = totalsBy(ofRow, sizes.length, values);
  const within = new Float64Array(sizes.length);
  for (let m = 0; m < sizes.length; m++) means[m] /= sizes[m];
  for (let i = 0; i < ofRow.length; i++) within[ofRow[i]] += (values[i] - means[ofRow[i]]) ** 2;
  return { means, within };
}

/** Match means, scaled as the units of the design of matches are. */
export function scaledMeans({ sizes }: Matches, means: Float64Array): Float64Array {
  const scaled = new Float64Array(means.length);
  for (let m = 0; m < sizes.length; m++) scaled[m] = means[m] * Math.sqrt(sizes[m]);
  return scaled;
}
