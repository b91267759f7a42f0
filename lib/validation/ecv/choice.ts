import { argMin } from "../../numeric/vector.ts";
import { type RiskCurve, riskOfSize } from "./curve.ts";

/** A candidate's estimate, and why it may not win. */
export interface Judged<Curve extends RiskCurve = RiskCurve> {
  readonly subsampleSize: number;
  readonly curve: Curve;
  readonly excluded?: string;
}

// Where single members explode, the limit is a difference of two huge numbers, and can look like the best of all.
const EXPLOSION = 5;

export function judge<Curve extends RiskCurve>(subsampleSize: number, curve: Curve, nullRisk: number): Judged<Curve> {
  const excluded = Number.isNaN(curve.limit)
    ? "no rows out of bag"
    : riskOfSize(curve, 1) > EXPLOSION * nullRisk + 1e-20
    ? "single members explode"
    : curve.limit < 0
    ? "negative estimate"
    : undefined;
  return { subsampleSize, curve, excluded };
}

/** The position of the candidate with the least risk at `size` members. */
export function bestAt(candidates: readonly Judged[], size: number, withNull = true): number {
  return argMin(
    candidates.map(({ curve, excluded, subsampleSize }) =>
      excluded || !withNull && !subsampleSize ? NaN : riskOfSize(curve, size)
    ),
  );
}

export function checkWinner(candidates: readonly Judged[], winner: number): void {
  if (winner >= 0) return;
  const reasons = [...new Set(candidates.map(({ excluded }) => excluded))].join(", ");
  throw new RangeError(
    `Cannot estimate the ensemble's risk at any subsample size (${reasons}): ` +
      `give other "subsampleSizes" below the number of rows, or raise "pilotSize"`,
  );
}

/**
 * The position of a single member to use instead of an ensemble, or −1. An ensemble must gain `minGain` times what the
 * best single member gains over the mean.
 */
export function loneWinner(candidates: readonly Judged[], size: number, nullRisk: number, minGain: number): number {
  const lone = bestAt(candidates, 1, false);
  if (lone < 0) return -1;
  const alone = riskOfSize(candidates[lone].curve, 1);
  const together = riskOfSize(candidates[bestAt(candidates, size, false)].curve, size);
  return nullRisk < alone || alone - together > minGain * (nullRisk - alone) ? -1 : lone;
}
