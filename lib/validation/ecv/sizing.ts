import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import { type CurveEstimate, type CurveEstimator, type RiskCurve, riskOfSize } from "./curve.ts";

/** How the risk is estimated and the number of members chosen. */
export interface SizingOptions {
  /**
   * How far above the best risk the ensemble may be. Differences below 1 / √n of the risk cannot be told from noise, so
   * the tolerance is never less than that.
   * @default {0.02}
   */
  readonly tolerance?: number;
  /**
   * What the tolerance is a share of: the "best" risk, or the "null" risk of predicting the mean. With "absolute" it is
   * in the units of the risk.
   * @default {"best"}
   */
  readonly toleranceOf?: "best" | "null" | "absolute";
  /** The most members that can be afforded. Candidates are then compared at this size, and not at infinity. */
  readonly budget?: number;
  /**
   * "pairs" averages over single members and over pairs, as in the paper; "rows" averages row by row, and is often more
   * precise; "median-of-means" resists heavy tails, and runs low on few rows.
   * @default {"pairs"}
   */
  readonly estimator?: CurveEstimator;
}

/** The most members, where nothing else limits them. */
export const DEFAULT_CEILING = 500;

export const SIZING_RULES: Rules<SizingOptions> = {
  tolerance: is.nonNegative,
  toleranceOf: is.oneOf("best", "null", "absolute"),
  budget: is.integer(1),
  estimator: is.oneOf("pairs", "rows", "median-of-means"),
};

/** The chosen number of members, and the risk that it had to reach. */
export interface Sizing {
  readonly ensembleSize: number;
  readonly riskGoal: number;
  readonly notes: string[];
}

/** The tolerance in units of risk, with and without its floor. */
export function allowedExcess(
  limit: number,
  nullRisk: number,
  rows: number,
  { tolerance = 0.02, toleranceOf = "best" }: SizingOptions,
): { asked: number; floor: number } {
  const scale = toleranceOf === "best" ? Math.max(0, limit) : nullRisk;
  return { asked: toleranceOf === "absolute" ? tolerance : tolerance * scale, floor: scale / Math.sqrt(rows) };
}

/** The fewest members whose risk is within the tolerance of the best that can be had, up to `ceiling`. */
export function chooseSize(
  curve: RiskCurve,
  nullRisk: number,
  rows: number,
  ceiling: number,
  options: SizingOptions,
  job: Job,
): Sizing {
  const { asked, floor } = allowedExcess(curve.limit, nullRisk, rows, options);
  const { budget } = options;
  const notes: string[] = [];
  // A budget is itself a floor: with no tolerance, all of it is spent.
  const excess = budget ? asked + curve.spread / budget : Math.max(asked, floor);
  if (!budget && floor > asked) {
    const note = `The tolerance was raised to ${formatNumber(floor)} in units of risk, ` +
      `the least that ${counted(rows, "row")} can resolve`;
    if (options.tolerance === undefined) notes.push(note);
    else job.warn(note);
  }
  const needed = curve.spread > 0 ? Math.max(1, Math.ceil(curve.spread / excess - 1e-9)) : 1;
  if (needed > ceiling) {
    const risk = formatNumber(riskOfSize(curve, ceiling));
    job.warn(`The tolerance is not met: at the ceiling of ${counted(ceiling, "member")} the risk is ${risk}`);
  }
  return { ensembleSize: Math.min(needed, ceiling), riskGoal: curve.limit + excess, notes };
}

/** Reports what made the chosen curve's estimate less than ideal. */
export function warnOfCurve({ flattened, emptyPairs }: CurveEstimate, job: Job): void {
  if (flattened) {
    job.warn("Pairs of members seemed worse than single ones, which is noise, so averaging is taken to gain nothing");
  }
  if (emptyPairs) {
    job.warn(`${counted(emptyPairs, "pair")} of members had no out-of-bag row in common, and went unused`);
  }
}
