import { argMin } from "../../numeric/vector.ts";
import { type CurveEstimate, riskOfSize } from "./curve.ts";

/** A candidate's estimate, and why it may not win. */
export interface Candidate {
  readonly subsampleSize: number;
  readonly curve: CurveEstimate;
  readonly excluded?: string;
}

// Where single members are this many times worse than the mean, the limit is a difference of two huge numbers, and can
// look like the best of all.
const MOST_RISK_RATIO = 5;

function whyExcluded(curve: CurveEstimate, nullRisk: number): string | undefined {
  if (Number.isNaN(curve.limit)) return "no rows out of bag";
  if (riskOfSize(curve, 1) > MOST_RISK_RATIO * nullRisk + 1e-20) return "single members explode";
  return curve.limit < 0 ? "negative estimate" : undefined;
}

export function candidateOf(subsampleSize: number, curve: CurveEstimate, nullRisk: number): Candidate {
  return { subsampleSize, curve, excluded: whyExcluded(curve, nullRisk) };
}

/** The position of the candidate with the least risk at `size` members. */
export function bestAt(candidates: readonly Candidate[], size: number, withNull = true): number {
  const risks = candidates.map(({ curve, excluded, subsampleSize }) => {
    const canWin = !excluded && (withNull || subsampleSize > 0);
    return canWin ? riskOfSize(curve, size) : NaN;
  });
  return argMin(risks);
}

export function checkWinner(candidates: readonly Candidate[], winner: number): void {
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
export function bestSingleMember(
  candidates: readonly Candidate[],
  size: number,
  nullRisk: number,
  minGain: number,
): number {
  const single = bestAt(candidates, 1, false);
  if (single < 0) return -1;
  const alone = riskOfSize(candidates[single].curve, 1);
  const together = riskOfSize(candidates[bestAt(candidates, size, false)].curve, size);
  return nullRisk < alone || alone - together > minGain * (nullRisk - alone) ? -1 : single;
}
