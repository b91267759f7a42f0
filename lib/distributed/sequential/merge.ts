import { inverse, solveUpper } from "../../numeric/cholesky.ts";
import { chiSquareQuantile } from "../../numeric/distributions.ts";
import { symmetricEigen } from "../../numeric/eigen.ts";
import { type Matrix, rowOf, scaled, submatrix, transpose, zeros } from "../../numeric/matrix.ts";
import { addScaled, sum } from "../../numeric/vector.ts";
import { unpackTriangle } from "../triangle.ts";
import { RunningFit } from "./running_fit.ts";
import type { RecruitReply } from "./task.ts";

/** The shards' fits as one. The confidence set is (z − coefficients)' shape⁻¹ (z − coefficients) ≤ radius on `kept`. */
export interface Merged {
  readonly coefficients: Float64Array;
  readonly covariance: Matrix;
  readonly kept: readonly number[];
  readonly shape: Matrix;
  readonly squaredRadius: number;
  readonly semiAxis: number;
}

interface MergeOptions {
  readonly region: "weighted" | "summed" | "pooled";
  readonly precision: number;
  readonly level: number;
  readonly selects: boolean;
}

function largestEigenvalue(matrix: Matrix): number {
  return matrix.rows ? symmetricEigen(matrix).values[0] : 0;
}

export function mergeReplies(
  replies: readonly RecruitReply[],
  { region, precision, level, selects }: MergeOptions,
): Merged {
  const size = replies[0].rotated.length;
  const total = sum(replies.map(({ rowCount }) => rowCount));
  const average = new Float64Array(size);
  const ofAverage = zeros(size);
  const pooled = new RunningFit(size);
  let meanLargestVariance = 0;
  for (const { lower, rotated, rowCount } of replies) {
    const factor = { lower: unpackTriangle(lower, "lower"), aliased: [] };
    const own = inverse(factor);
    const share = rowCount / total;
    addScaled(average, solveUpper(factor, rotated), share);
    addScaled(ofAverage.values, own.values, share * share);
    meanLargestVariance += share * rowCount * largestEigenvalue(own);
    // The rows of L' have the Gram matrix and the cross-products of the shard's own rows.
    const upper = transpose(factor.lower);
    rotated.forEach((y, j) => pooled.add(rowOf(upper, j), y));
  }
  const ofPooled = inverse(pooled.factor);
  const spread = region === "pooled" ? ofPooled : ofAverage;
  const variance = sum(replies.map(({ residualSquares }) => residualSquares)) / (total - size * replies.length);
  const kept = replies[0].kept.filter((j) => replies.every((reply) => reply.kept.includes(j)));
  const reached = replies.every((reply) => reply.reached);
  const isWeighted = region === "weighted" && !selects;
  const shape = submatrix(reached && !isWeighted ? ofPooled : spread, kept);
  const longest = largestEigenvalue(shape);
  let squaredRadius = 0;
  if (kept.length && reached) squaredRadius = precision ** 2 * (selects ? 1 / longest : total / meanLargestVariance);
  else if (kept.length) squaredRadius = chiSquareQuantile(level, kept.length) * variance;
  const center = region === "pooled" ? pooled.coefficients() : average;
  return {
    coefficients: center.map((value, j) => kept.includes(j) ? value : 0),
    covariance: scaled(spread, variance),
    kept,
    shape,
    squaredRadius,
    semiAxis: Math.sqrt(squaredRadius * longest),
  };
}
