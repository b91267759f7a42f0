import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { binRisk } from "../../learners/smoothers/histogram.ts";
import { adjustPValues } from "../../numeric/false_discovery.ts";
import { countBelow, toArray } from "../../numeric/vector.ts";
import { checkValue, is, isList } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";

/** Options of {@linkcode nullProportion}. */
export interface NullProportionOptions extends SharedOptions {
  /**
   * The rate at which `discoveries` are made.
   * @default {0.05}
   */
  readonly falseDiscoveryRate?: number;
  /**
   * The p-values held out in each split.
   * @default {1}
   */
  readonly p?: number;
  /**
   * Whether the flat stretch must reach 1. Leave it off if p-values can also pile up near 1.
   * @default {false}
   */
  readonly oneSided?: boolean;
}

interface Histogram {
  readonly edges: number[];
  readonly heights: number[];
  /** The position of the merged bin. */
  readonly flat: number;
}

/** What {@linkcode nullProportion} found. */
export class NullProportion extends Result<NullProportion> {
  /** The estimated share of hypotheses that are true. */
  declare readonly proportion: number;
  /** The stretch of p-values that was taken to be flat. */
  declare readonly flat: readonly [number, number];
  /** Each p-value after the Benjamini-Hochberg adjustment, times the proportion. */
  declare readonly qValues: readonly number[];
  /** The positions of the hypotheses that are rejected. */
  declare readonly discoveries: readonly number[];
  /** How the histogram was chosen. */
  declare readonly method: "closed-form";
  /** Whether its risk equals, to rounding, refitting on every split. */
  declare readonly exact: true;
  readonly #pValues: readonly number[];
  readonly #histogram: Histogram;

  /** @internal */
  constructor(fields: Fields<NullProportion>, pValues: readonly number[], histogram: Histogram) {
    super(fields);
    this.#pValues = pValues;
    this.#histogram = histogram;
  }

  /** One record per hypothesis. */
  override toRecords(): Row[] {
    const found = new Set(this.discoveries);
    return this.#pValues.map((pValue, i) => ({ pValue, qValue: this.qValues[i], discovery: found.has(i) }));
  }

  /** The chosen histogram, with the level of the true hypotheses. */
  override plot(): Chart {
    const { edges, heights } = this.#histogram;
    return Chart.xy({
      title: "The histogram of least leave-p-out risk",
      x: { title: "p-value" },
      y: { title: "Density" },
      layers: [
        { mark: "bar", name: "p-values", x: edges.slice(0, -1), x2: edges.slice(1), y: heights },
        { mark: "rule", name: "True nulls", y: [this.proportion], dashed: true },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: `True nulls among ${counted(this.#pValues.length, "hypothesis", "hypotheses")}`,
      facts: {
        Proportion: this.proportion,
        "Flat from": this.flat[0],
        "Flat to": this.flat[1],
        Discoveries: this.discoveries.length,
      },
    };
  }
}

const MOST_BINS = 100;

/** Of all regular histograms with one run of bins merged, the one of least risk. */
function bestHistogram(sorted: Float64Array, trainingSize: number, oneSided: boolean): Histogram {
  const n = sorted.length;
  let best = { risk: Infinity, bins: 1, from: 0, to: 1, below: [0, n] };
  for (let bins = 1; bins <= MOST_BINS; bins++) {
    const below = Array.from({ length: bins + 1 }, (_, edge) => edge === bins ? n : countBelow(sorted, edge / bins));
    const riskOf = (from: number, to: number): number => {
      const { intercept, slope } = binRisk(below[to] - below[from], (to - from) / bins, n);
      return intercept + slope / trainingSize;
    };
    const upTo = [0];
    for (let bin = 0; bin < bins; bin++) upTo.push(upTo[bin] + riskOf(bin, bin + 1));
    for (let from = 0; from < bins; from++) {
      // A stretch that ends below 1/2 is a chance plateau on the slope of the false nulls.
      for (let to = bins; to > (oneSided ? bins - 1 : Math.max(from, bins / 2)); to--) {
        const risk = upTo[from] + riskOf(from, to) + upTo[bins] - upTo[to];
        // Unmerged bins tie whichever is called flat; the last is the one that can be.
        if (risk < best.risk - 1e-12 && (to - from > 1 || to === bins)) best = { risk, bins, from, to, below };
      }
    }
  }
  const kept = [...best.below.keys()].filter((edge) => edge <= best.from || edge >= best.to);
  const heights = kept.slice(1).map((edge, i) =>
    (best.below[edge] - best.below[kept[i]]) / n * best.bins / (edge - kept[i])
  );
  return { edges: kept.map((edge) => edge / best.bins), heights, flat: best.from };
}

function readPValues(pValues: ArrayLike<number>): number[] {
  if (!isList(pValues) || pValues.length < 2) {
    throw new TypeError(`Cannot use ${quote(pValues)} as p-values: pass a list of two or more`);
  }
  const values = toArray(pValues);
  const bad = values.findIndex((value) => !is.between(0, 1).accepts(value));
  if (bad < 0) return values;
  throw new RangeError(`Cannot use ${quote(values[bad])} in row ${bad + 1} as a p-value: pass numbers from 0 to 1`);
}

/**
 * Estimates the share of true null hypotheses as the height of the flat part of the p-values' histogram, which is chosen
 * by exact leave-p-out, and controls false discoveries with it. It follows the idea of Celisse and Robin, "A
 * cross-validation based estimation of the proportion of true null hypotheses", 2010.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { nullProportion } from "@foldwise/foldwise";
 *
 * const pValues = Array.from({ length: 500 }, (_, i) => i < 100 ? 1e-4 : (i - 99.5) / 400);
 * assert(Math.abs((await nullProportion(pValues)).proportion - 0.8) < 0.01);
 * ```
 * @param pValues One per hypothesis.
 * @param options The false discovery rate.
 * @returns The proportion, q-values and discoveries.
 */
export function nullProportion(
  pValues: ArrayLike<number>,
  options: NullProportionOptions = {},
): Promise<NullProportion> {
  const rules = { falseDiscoveryRate: is.fraction, p: is.integer(1), oneSided: is.boolean };
  return runJob("nullProportion", options, rules, (job) => {
    const values = readPValues(pValues);
    const { falseDiscoveryRate = 0.05, p = 1, oneSided = false } = options;
    checkValue("nullProportion", "p", p, is.integer(1, values.length - 1));

    const histogram = bestHistogram(new Float64Array(values).sort(), values.length - p, oneSided);
    const { edges, heights, flat } = histogram;
    if (heights[flat] === 0) {
      job.warn("No p-value lies in the flat stretch, so the proportion cannot be estimated and is taken as 1");
    }
    const proportion = Math.min(1, heights[flat] || 1);
    const qValues = adjustPValues(values).map((value) => value * proportion);
    return new NullProportion(
      {
        proportion,
        flat: [edges[flat], edges[flat + 1]],
        qValues,
        discoveries: [...qValues.keys()].filter((i) => qValues[i] <= falseDiscoveryRate),
        method: "closed-form",
        exact: true,
        warnings: job.warnings,
      },
      values,
      histogram,
    );
  });
}
