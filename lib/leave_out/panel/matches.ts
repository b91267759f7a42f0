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
  /** The match of each row. */
  readonly ofRow: Int32Array;
}

/** A column of labels as codes from 0 to `count` − 1. */
export interface Codes {
  readonly codes: Int32Array;
  readonly count: number;
}

export function findMatches(workers: Codes, firms: Codes): Matches {
  const rows = workers.codes.length;
  const byWorker = partitionBy(workers.codes, workers.count);
  const starts = new Int32Array(workers.count + 1);
  const latest = new Int32Array(firms.count).fill(-1);
  const worker = new Int32Array(rows);
  const firm = new Int32Array(rows);
  const ofRow = new Int32Array(rows);
  const sizes = new Float64Array(rows);
  let count = 0;
  for (let g = 0; g < workers.count; starts[++g] = count) {
    for (let at = byWorker.starts[g]; at < byWorker.starts[g + 1]; at++) {
      const row = byWorker.order[at];
      const j = firms.codes[row];
      if (latest[j] < starts[g]) {
        worker[count] = g;
        firm[count] = j;
        latest[j] = count++;
      }
      sizes[ofRow[row] = latest[j]]++;
    }
  }
  return {
    workerCount: workers.count,
    firmCount: firms.count,
    starts,
    worker: worker.slice(0, count),
    firm: firm.slice(0, count),
    sizes: sizes.slice(0, count),
    ofRow,
  };
}

/** The codes of `rows`, renumbered without gaps and in the same order. `former` gives each one's old code. */
export function compact({ codes, count }: Codes, rows: Int32Array): Codes & { readonly former: number[] } {
  const renamed = new Int32Array(count).fill(-1);
  const former: number[] = [];
  const own = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) renamed[codes[rows[i]]] = 0;
  for (let code = 0; code < count; code++) if (renamed[code] === 0) renamed[code] = former.push(code) - 1;
  for (let i = 0; i < rows.length; i++) own[i] = renamed[codes[rows[i]]];
  return { codes: own, count: former.length, former };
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
