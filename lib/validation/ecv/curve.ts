import { type Matrix, zeros } from "../../numeric/matrix.ts";
import type { Random } from "../../numeric/random.ts";
import { crossProducts } from "../../numeric/rows.ts";
import { addScaled, mean, quantile } from "../../numeric/vector.ts";

/** The risk of an ensemble of M members is `limit` + `spread` / M. */
export interface RiskCurve {
  /** The risk of infinitely many members. An estimate below zero is unreliable. */
  readonly limit: number;
  /** What a single member adds to it. */
  readonly spread: number;
}

/** How the risks of single members and of pairs are estimated from out-of-bag residuals. */
export type CurveEstimator = "pairs" | "rows" | "median-of-means";

/** Some members' residuals. */
export interface Residuals {
  /** Per member, `width` residuals for each row; NaN where the member was trained on the row. */
  readonly members: readonly Float64Array[];
  /** 1 for a number. For classes, one per class, and the loss is half their sum of squares: the Brier score. */
  readonly width: number;
  readonly weights?: Float64Array;
}

export interface CurveEstimate extends RiskCurve {
  /** Pairs of members with no out-of-bag row in common. */
  readonly emptyPairs: number;
  /** Whether pairs seemed worse than single members, so that the spread was set to 0. */
  readonly flattened: boolean;
  /** The blocks of the median of means. */
  readonly blocks?: number;
}

export function riskOfSize({ limit, spread }: RiskCurve, size: number): number {
  return limit + spread / size;
}

/** Averaging two residuals divides their squared sum by 4, and the Brier score halves it again. */
function lossDivisor(width: number): number {
  return width > 1 ? 8 : 4;
}

/** The loss of the average of two members on the rows that both left out, or NaN if there are none. */
function pairRisk(
  { members, width, weights }: Residuals,
  a: number,
  b: number,
  blocks: number,
  order?: Int32Array,
): number {
  const first = members[a];
  const second = members[b];
  const sums = new Float64Array(blocks);
  const totals = new Float64Array(blocks);
  for (let place = 0, block = 0; place * width < first.length; place++) {
    const row = order ? order[place] : place;
    let loss = 0;
    for (let at = row * width; at < (row + 1) * width; at++) {
      loss += (first[at] + second[at]) * (first[at] + second[at]);
    }
    if (Number.isNaN(loss)) continue;
    sums[block] += weights ? weights[row] * loss : loss;
    totals[block] += weights ? weights[row] : 1;
    block++;
    if (block === blocks) block = 0;
  }
  const means = sums.map((sum, block) => sum / totals[block] / lossDivisor(width)).filter(Number.isFinite);
  return means.length ? quantile(means, 0.5) : NaN;
}

// Residuals are multiplied a tile of this many at a time, so that memory does not grow with the rows.
const TILE_CELLS = 1 << 15;

/**
 * The weighted sums of products of three columns for each member, in this order: all the residuals, their squares, and
 * marks of the rows that were out of bag. All three are 0 in the other rows.
 */
function residualProducts({ members, width, weights }: Residuals): Matrix {
  const count = members.length;
  const featureCount = 3 * count;
  const { length } = members[0];
  const tileRows = Math.min(length, Math.max(featureCount, Math.floor(TILE_CELLS / featureCount)));
  const values = new Float64Array(tileRows * featureCount);
  const products = zeros(featureCount);
  for (let from = 0; from < length; from += tileRows) {
    const rowCount = Math.min(tileRows, length - from);
    values.fill(0);
    for (const [place, member] of members.entries()) {
      for (let i = 0, at = place; i < rowCount; i++, at += featureCount) {
        const residual = member[from + i];
        if (Number.isNaN(residual)) continue;
        values[at] = residual;
        values[at + count] = residual * residual;
        values[at + 2 * count] = 1;
      }
    }
    const own = weights && new Float64Array(rowCount).map((_, i) => weights[Math.floor((from + i) / width)]);
    addScaled(products.values, crossProducts({ rowCount, featureCount, values }, { weights: own }).values, 1);
  }
  return products;
}

/** {@linkcode pairRisk} in one block, for all pairs from one matrix product. */
function meanPairRisks(residuals: Residuals): (a: number, b: number) => number {
  const { members: { length: count }, width } = residuals;
  const { columns, values } = residualProducts(residuals);
  const product = (a: number, b: number): number => values[a * columns + b];
  return (a, b) => {
    const squares = product(count + a, 2 * count + b) + product(count + b, 2 * count + a) + 2 * product(a, b);
    const risk = Math.max(0, squares) / (product(2 * count + a, 2 * count + b) / width) / lossDivisor(width);
    // An infinite residual spoils even the products with members that did not leave its row out.
    return Number.isFinite(risk) ? risk : pairRisk(residuals, a, b, 1);
  };
}

// Medians of tiny blocks of squared errors run low, so a block holds about this many rows of a pair, or more.
const LEAST_BLOCK_ROWS = 20;

function blockCount({ members, width }: Residuals): number {
  const rows = members[0].length / width;
  const share = mean(
    members.map((member) => member.reduce((count, value) => count + +!Number.isNaN(value), 0) / member.length),
  );
  return Math.max(1, Math.min(Math.ceil(8 * Math.log(rows)), Math.floor(rows * share * share / LEAST_BLOCK_ROWS)));
}

function fromPairs(residuals: Residuals, random?: Random): CurveEstimate {
  const { members, width } = residuals;
  const singles: number[] = [];
  const pairs: number[] = [];
  const blocks = random ? blockCount(residuals) : 1;
  const order = random?.permutation(members[0].length / width);
  const riskOf = blocks === 1
    ? meanPairRisks(residuals)
    : (a: number, b: number): number => pairRisk(residuals, a, b, blocks, order);
  for (let a = 0; a < members.length; a++) {
    singles.push(riskOf(a, a));
    for (let b = 0; b < a; b++) pairs.push(riskOf(a, b));
  }
  const usable = pairs.filter(Number.isFinite);
  const single = mean(singles.filter(Number.isFinite));
  const pair = mean(usable);
  const spread = Math.max(0, 2 * (single - pair));
  return {
    limit: single - spread,
    spread,
    flattened: pair > single,
    emptyPairs: pairs.length - usable.length,
    blocks: random && blocks,
  };
}

/** Each row's own unbiased estimates: the mean product of two different members' residuals, and their variance. */
function fromRows({ members, width, weights }: Residuals): CurveEstimate {
  let limit = 0;
  let spread = 0;
  let total = 0;
  for (let at = 0; at < members[0].length; at++) {
    let count = 0;
    let sum = 0;
    let squares = 0;
    for (const member of members) {
      if (Number.isNaN(member[at])) continue;
      count++;
      sum += member[at];
      squares += member[at] * member[at];
    }
    if (count < 2) continue;
    const weight = weights?.[Math.floor(at / width)] ?? 1;
    limit += weight * (sum * sum - squares) / (count * (count - 1));
    spread += weight * Math.max(0, squares - sum * sum / count) / (count - 1);
    total += weight * (width > 1 ? 2 / width : 1);
  }
  return { limit: limit / total, spread: spread / total, flattened: false, emptyPairs: 0 };
}

/** Estimates the risk at every ensemble size. The limit is NaN if no two members left out a common row. */
export function estimateCurve(residuals: Residuals, estimator: CurveEstimator, random: Random): CurveEstimate {
  if (estimator === "rows") return fromRows(residuals);
  return fromPairs(residuals, estimator === "median-of-means" ? random : undefined);
}
