import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import type { CurvePoint } from "../../learners/estimate.ts";
import { normalQuantile } from "../../numeric/distributions.ts";
import { argSort, countBelow, gather, linearSpace } from "../../numeric/vector.ts";
import { checkValue, is, isList } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { drawUnits } from "../draw.ts";

/** Options of {@linkcode sampledCdf}. */
export interface SampledCdfOptions extends SharedOptions {
  /**
   * How many values to draw, with replacement.
   * @default {1000}
   */
  readonly size?: number;
  /** What each value is drawn in proportion to. Favour the low values to learn a lower tail. By default all alike. */
  readonly scores?: ArrayLike<number>;
  /**
   * The share of `size` that is spread evenly. At 0, values whose score is 0 are never counted.
   * @default {0.1}
   */
  readonly uniformShare?: number;
}

/** The result of {@linkcode sampledCdf}. */
export class SampledCdf extends Result {
  /** How the values were drawn. */
  readonly method: string;
  /** Always false. */
  readonly exact: boolean = false;
  /** The values drawn, from greatest to least and negated, and the sums of the shares and their squares from each on. */
  readonly #negated: Float64Array;
  readonly #sums: Float64Array;
  readonly #squares: Float64Array;

  /** @internal */
  constructor(values: Float64Array, shares: Float64Array, method: string) {
    super({ warnings: [] });
    const negated = values.map((value) => -value);
    const order = argSort(negated);
    this.method = method;
    this.#negated = gather(negated, order);
    this.#sums = new Float64Array(order.length + 1);
    this.#squares = new Float64Array(order.length + 1);
    for (let i = order.length - 1; i >= 0; i--) {
      this.#sums[i] = this.#sums[i + 1] + shares[order[i]];
      this.#squares[i] = this.#squares[i + 1] + shares[order[i]] ** 2;
    }
  }

  /** The share of all the values at or below each of `points`, with an interval. It is unbiased, so it may pass 1. */
  at(points: ArrayLike<number>, level: number = 0.95): CurvePoint[] {
    checkValue("at", "points", points, is.listOf(is.number));
    checkValue("at", "level", level, is.fraction);
    const size = this.#negated.length;
    const factor = normalQuantile((1 + level) / 2);
    return Array.from(points, (at) => {
      const above = countBelow(this.#negated, -at);
      const estimate = this.#sums[above];
      const halfWidth = factor * Math.sqrt(Math.max(0, this.#squares[above] * size - estimate ** 2) / (size - 1));
      return { at, estimate, lower: Math.max(0, estimate - halfWidth), upper: estimate + halfWidth };
    });
  }

  #curve(count: number): CurvePoint[] {
    const places = linearSpace(this.#negated.length - 1, 0, count).map(Math.round);
    return this.at([...new Set(places.map((place) => -this.#negated[place]))]);
  }

  /** The estimate and its 95% interval at up to 101 of the values drawn. */
  override toRecords(): Row[] {
    return this.#curve(101).map((point) => ({ ...point }));
  }

  /** The distribution function with its 95% pointwise band. */
  override plot(): Chart {
    const curve = this.#curve(300);
    const x = curve.map(({ at }) => at);
    return Chart.xy({
      title: "Distribution function with its 95% pointwise band",
      subtitle: this.method,
      x: { title: "Value" },
      y: { title: "Share at or below" },
      layers: [
        { mark: "band", x, y: curve.map(({ lower }) => lower), y2: curve.map(({ upper }) => upper) },
        { mark: "step", x, y: curve.map(({ estimate }) => estimate) },
      ],
    });
  }

  /** The method, and the curve as `toRecords` gives it. */
  override toJSON(): Record<string, unknown> {
    return { ...super.toJSON(), curve: this.toRecords() };
  }

  /** @internal */
  protected override summary(): Summary {
    const records = this.#curve(9).map((point) => ({ ...point }));
    return { title: "Sampled distribution function", facts: { Method: this.method }, tables: [{ records }] };
  }
}

function checkEntries(name: string, list: ArrayLike<number>, least: number): void {
  for (let i = 0; i < list.length; i++) {
    if (Number.isFinite(list[i]) && list[i] >= least) continue;
    const bound = least === 0 ? " of at least 0" : "";
    throw new RangeError(`Cannot use ${quote(list[i])} in row ${i + 1} of the ${name}: give a finite number${bound}`);
  }
}

/**
 * Estimates the empirical distribution function of many values from a weighted draw of a few.
 *
 * @example Spend the draws on the lower tail
 * ```ts
 * import assert from "node:assert/strict";
 * import { sampledCdf } from "@foldwise/foldwise/subsampling";
 *
 * const values = Array.from({ length: 10_000 }, (_, i) => i + 1);
 * const cdf = await sampledCdf(values, { size: 500, scores: values.map((value) => 1 / (100 + value)) });
 * assert(Math.abs(cdf.at([100])[0].estimate - 0.01) < 0.004);
 * ```
 * @param values The values.
 * @param options How many to draw, and in proportion to what.
 * @returns The function, with intervals about that of all the values.
 */
export function sampledCdf(values: ArrayLike<number>, options: SampledCdfOptions = {}): Promise<SampledCdf> {
  const rules = { size: is.integer(2), scores: is.rule("a list of numbers", isList), uniformShare: is.between(0, 1) };
  return runJob("sampledCdf", options, rules, (job) => {
    const nonEmpty = is.rule("a non-empty list of numbers", (list) => isList(list) && list.length > 0);
    checkValue("sampledCdf", "values", values, nonEmpty);
    const { length } = values;
    const { size = 1000, uniformShare = 0.1, scores = new Float64Array(length) } = options;
    if (scores.length !== length) {
      throw new RangeError(
        `Cannot use ${counted(scores.length, "score")} for ${counted(length, "value")}: give one for each`,
      );
    }
    checkEntries("values", values, -Infinity);
    checkEntries("scores", scores, 0);
    const design = { size, draw: "replacement", uniformShare } as const;
    const { units, weights } = drawUnits({ scores: Float64Array.from(scores), unitCount: length }, design, job);
    return new SampledCdf(
      gather(values, units),
      weights.map((weight) => weight / length),
      `${counted(size, "draw")} from ${counted(length, "value")}`,
    );
  });
}
