import { type Matrix, rowOf } from "../../numeric/matrix.ts";
import { inputFloat64, inputInt32 } from "../../numeric/shared_memory.ts";
import { argSort } from "../../numeric/vector.ts";

/**
 * How two models' held-out losses are compared.
 *
 * - `"rank-sum"`: by the ranks of all their losses. A few huge losses cannot decide it, and it needs no moments.
 * - `"sign"`: by how often each has the smaller loss on the same row.
 * - `"mean"`: by their mean difference, as in Lei's cross-validation with confidence.
 */
export type ComparisonMethod = "rank-sum" | "sign" | "mean";

/** Each model's losses in ascending order, and the rows they came from, laid out like the losses. */
export interface Ranking {
  readonly sorted: Float64Array;
  readonly order: Int32Array;
}

export function emptyRanking({ values }: Matrix): Ranking {
  return { sorted: inputFloat64(values.length), order: inputInt32(values.length) };
}

/** Fills in one model's part of `ranking`. `losses` has one row per model. */
export function rankModel(losses: Matrix, { sorted, order }: Ranking, model: number): void {
  const own = rowOf(losses, model);
  const rows = argSort(own);
  const start = model * own.length;
  order.set(rows, start);
  for (let i = 0; i < rows.length; i++) sorted[start + i] = own[rows[i]];
}

/** The mid-rank of each entry of one ascending list within the other, by one merge. */
function crossRanks(first: Float64Array, second: Float64Array, inSecond: Float64Array, inFirst: Float64Array): void {
  const n = first.length;
  let a = 0;
  let b = 0;
  while (a < n && b < n) {
    const value = first[a];
    const other = second[b];
    if (value !== other) {
      // Which list is next cannot be predicted, so both ranks are written and the wrong one is overwritten later.
      const step = +(value < other);
      inSecond[a] = b;
      inFirst[b] = a;
      a += step;
      b += 1 - step;
      continue;
    }
    let nextA = a;
    let nextB = b;
    while (nextA < n && first[nextA] === value) nextA++;
    while (nextB < n && second[nextB] === value) nextB++;
    const rankInFirst = (a + nextA) / 2;
    const rankInSecond = (b + nextB) / 2;
    while (a < nextA) inSecond[a++] = rankInSecond;
    while (b < nextB) inFirst[b++] = rankInFirst;
  }
  inSecond.fill(n, a);
  inFirst.fill(n, b);
}

const buffers = new WeakMap<Ranking, Float64Array>();

/** F_model(rival's loss) − F_rival(model's loss) on each row, with mid-rank distribution functions. */
function rankContrasts(ranking: Ranking, model: number, rival: number, out: Float64Array): void {
  const { sorted, order } = ranking;
  const n = out.length;
  const own = model * n;
  const other = rival * n;
  const share = 1 / n;
  const ranks = buffers.get(ranking) ?? new Float64Array(2 * n);
  buffers.set(ranking, ranks);
  crossRanks(sorted.subarray(own, own + n), sorted.subarray(other, other + n), ranks.subarray(0, n), ranks.subarray(n));
  for (let i = 0; i < n; i++) out[order[own + i]] = ranks[i];
  for (let i = 0; i < n; i++) out[order[other + i]] = (ranks[n + i] - out[order[other + i]]) * share;
}

/** Whether two lists differ by rounding at most, as those of two ways to fit one model do. */
function agree(a: Float64Array, b: Float64Array): boolean {
  return a.every((x, i) => x === b[i] || Math.abs(x - b[i]) <= 1e-10 * Math.min(Math.abs(x), Math.abs(b[i])));
}

/**
 * The advantage of `model` over `rival`, positive if its losses are smaller. Writes each row's influence on it into
 * `out`: these sum to zero, and their mean square is n times the advantage's variance.
 *
 * A rank sum is a two-sample U-statistic, so a row has influence through both of its losses.
 */
export function contrast(
  method: ComparisonMethod,
  losses: Matrix,
  ranking: Ranking | undefined,
  [model, rival]: readonly [number, number],
  out: Float64Array,
): number {
  const own = rowOf(losses, model);
  const other = rowOf(losses, rival);
  const n = out.length;
  if (agree(own, other)) {
    out.fill(0);
  } else if (method === "rank-sum") {
    rankContrasts(ranking!, model, rival, out);
  } else if (method === "mean") {
    for (let i = 0; i < n; i++) out[i] = other[i] - own[i];
  } else {
    for (let i = 0; i < n; i++) out[i] = (+(other[i] > own[i]) - +(other[i] < own[i])) / 2;
  }

  // Summing about the first value leaves constant contrasts with influences of exactly zero.
  let shift = 0;
  for (let i = 0; i < n; i++) shift += out[i] - out[0];
  const average = out[0] + shift / n;
  for (let i = 0; i < n; i++) out[i] -= average;
  return method === "rank-sum" ? average / 2 : average;
}
