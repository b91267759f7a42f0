import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { fromRows, multiply, toRows } from "../../numeric/matrix.ts";
import { dot, gather, toArray } from "../../numeric/vector.ts";
import { is, isList } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { drawUnits } from "../draw.ts";

/** Options of {@linkcode sampledProduct}. */
export interface SampledProductOptions extends SharedOptions {
  /**
   * How many terms to draw, with replacement.
   * @default {1000}
   */
  readonly size?: number;
  /**
   * The share of `size` that is spread evenly over the terms. 0 gives the least error, and 1 a uniform draw.
   * @default {0}
   */
  readonly uniformShare?: number;
}

/** The result of {@linkcode sampledProduct}. */
export class SampledProduct extends Result<SampledProduct> {
  /** An unbiased estimate of A B, as a list of rows. */
  declare readonly product: readonly (readonly number[])[];
  /** The root of the expected summed squared error of its entries, estimated from the draws. */
  declare readonly error: number;
  /** How the terms were drawn. */
  declare readonly method: string;
  /** Always false. */
  declare readonly exact: boolean;

  /** One record for each entry. Rows and columns count from 1. */
  override toRecords(): Row[] {
    return this.product.flatMap((values, i) => values.map((value, j) => ({ row: i + 1, column: j + 1, value })));
  }

  /** The entries as a heat map. */
  override plot(): Chart {
    const numbered = ({ length }: ArrayLike<unknown>): number[] => Array.from({ length }, (_, i) => i + 1);
    return Chart.heatMap({
      title: "Sampled matrix product",
      subtitle: this.method,
      x: { title: "Column", labels: numbered(this.product[0]) },
      y: { title: "Row", labels: numbered(this.product) },
      color: { title: "Entry", scale: "diverging" },
      values: this.product,
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { product } = this;
    const size = Math.sqrt(product.reduce((total, row) => total + dot(row, row), 0));
    return {
      title: `Sampled product of ${counted(product.length, "row")} and ${counted(product[0].length, "column")}`,
      facts: { "Frobenius norm": size, "Its error": this.error, Method: this.method },
    };
  }
}

/** The squared lengths of the rows and of the columns. */
function squaredLengths(
  name: string,
  matrix: readonly ArrayLike<number>[],
): { rows: Float64Array; columns: Float64Array } {
  if (!Array.isArray(matrix) || !isList(matrix[0]) || matrix[0].length === 0) {
    throw new TypeError(`Cannot use ${quote(matrix)} as the ${name} matrix: pass a list of rows of numbers`);
  }
  const rows = new Float64Array(matrix.length);
  const columns = new Float64Array(matrix[0].length);
  matrix.forEach((row, i) => {
    for (let j = 0; j < columns.length && row?.length === columns.length; j++) {
      const square = typeof row[j] === "number" ? row[j] * row[j] : NaN;
      rows[i] += square;
      columns[j] += square;
    }
    if (row?.length === columns.length && Number.isFinite(rows[i])) return;
    throw new RangeError(
      `Cannot use row ${i + 1} of the ${name} matrix: it must hold ${counted(columns.length, "finite number")}`,
    );
  });
  return { rows, columns };
}

/**
 * Estimates A B from a few of its terms (column k of A) × (row k of B), each drawn in proportion to the product of
 * their lengths, which gives the least squared error. It reads both matrices once.
 *
 * Zhou, "Massive Data K-means Clustering and Bootstrapping via A-optimal Subsampling", 2019.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { sampledProduct } from "@foldwise/foldwise/subsampling";
 *
 * // Terms of one sign and direction are estimated without error.
 * const { product } = await sampledProduct([[1, 2, 3]], [[4], [5], [6]], { size: 2 });
 * assert(Math.abs(product[0][0] - 32) < 1e-9);
 * ```
 * @param a The left matrix, as a list of rows.
 * @param b The right matrix, as a list of rows.
 * @param options How many terms to draw.
 * @returns The estimate and its error.
 */
export function sampledProduct(
  a: readonly ArrayLike<number>[],
  b: readonly ArrayLike<number>[],
  options: SampledProductOptions = {},
): Promise<SampledProduct> {
  return runJob("sampledProduct", options, { size: is.integer(2), uniformShare: is.between(0, 1) }, (job) => {
    const { size = 1000, uniformShare = 0 } = options;
    const left = squaredLengths("first", a).columns;
    const right = squaredLengths("second", b).rows;
    if (left.length !== right.length) {
      throw new RangeError(
        `Cannot multiply ${counted(left.length, "column")} by ${counted(right.length, "row")}: they must be as many`,
      );
    }
    const scores = left.map((square, k) => Math.sqrt(square) * Math.sqrt(right[k]));
    const design = { size, draw: "replacement", uniformShare } as const;
    const { units, weights } = drawUnits({ scores, unitCount: scores.length }, design, job);
    const drawn = fromRows(a.map((row) => gather(row, units).map((value, i) => value * weights[i])));
    const product = multiply(drawn, fromRows(toArray(units).map((k) => b[k])));
    const lengths = gather(scores, units).map((score, i) => score * weights[i]);
    const spread = dot(lengths, lengths) - dot(product.values, product.values) / size;
    const error = Math.sqrt(Math.max(0, spread) * size / (size - 1));
    const method = `${counted(size, "draw")} from ${counted(scores.length, "term")}`;
    return new SampledProduct({ product: toRows(product), error, method, exact: false, warnings: job.warnings });
  });
}
