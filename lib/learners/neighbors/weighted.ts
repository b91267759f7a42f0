import type { Neighbors } from "../../numeric/neighbors/search.ts";
import { NoClosedForm } from "../shortcuts.ts";
import { type Keeping, keptMoments, weightedMeanLoss } from "../smoothers/kept_scan.ts";

/** A weight for each of the k ranks, or the inverse of the distance. */
export type NeighborWeights = readonly number[] | "distance";

const MOST_MARGINS = 20_000;

/** The weights of the k nearest. Rows at distance 0 take all the weight, as 1 / d tends to. */
export function voterWeights(weights: NeighborWeights, k: number, { squaredDistances }: Neighbors): ArrayLike<number> {
  if (weights !== "distance") return weights;
  return squaredDistances.slice(0, k).map((square) => squaredDistances[0] === 0 ? +(square === 0) : square ** -0.5);
}

/** Whether two weighted votes are equal but for rounding. */
export function isDraw(margin: number, scale: number): boolean {
  return Math.abs(margin) <= 1e-12 * scale;
}

/** The error rate of a weighted vote between two classes, following every margin that is still undecided. */
function marginLoss(signs: Float64Array, weightAt: (rank: number, kept: number) => number, keeping: Keeping): number {
  const { others, trainingSize, most } = keeping;
  const scale = weightAt(0, 0);
  const margins = Array.from({ length: most }, () => new Map<number, number>());
  margins[0].set(0, 1);
  let loss = 0;
  for (let rank = 0; rank < signs.length; rank++) {
    for (let kept = Math.min(rank, most - 1); kept >= 0; kept--) {
      const keep = (trainingSize - kept) / (others - rank);
      const step = signs[rank] * weightAt(rank, kept);
      let toCome = 0;
      for (let later = kept + 1; later < most; later++) {
        toCome += weightAt(Math.min(rank + later - kept, signs.length - 1), later);
      }
      for (const [margin, chance] of margins[kept]) {
        const next = margin + step;
        const drawn = isDraw(next, scale);
        if (kept === most - 1 || Math.abs(next) > toCome + 1e-9 * scale) {
          loss += chance * keep * (drawn ? 0.5 : +(next < 0));
        } else margins[kept + 1].set(next, (margins[kept + 1].get(next) ?? 0) + chance * keep);
        if (chance * (1 - keep) < 1e-18) margins[kept].delete(margin);
        else margins[kept].set(margin, chance * (1 - keep));
      }
      if (margins[kept].size > MOST_MARGINS) throw new NoClosedForm("the weighted votes take too many values");
    }
  }
  return loss;
}

/** One row's leave-p-out loss under weights. Of rows equally far, the earlier counts as nearer. */
export function weightedLoss(
  weights: NeighborWeights,
  found: Neighbors,
  reach: number,
  [y, truth, classifies]: [Float64Array, number, boolean],
  keeping: Keeping,
): number {
  const gaps = Float64Array.from(
    found.rows.subarray(0, reach),
    (row) => classifies ? 2 * +(y[row] === truth) - 1 : y[row] - truth,
  );
  if (weights !== "distance") {
    if (classifies) return marginLoss(gaps, (_, kept) => weights[kept], keeping);
    const total = weights.reduce((a, b) => a + b);
    return keptMoments(gaps, keeping, undefined, weights.map((weight) => weight / total)).second;
  }
  if (found.squaredDistances[0] === 0) throw new NoClosedForm("duplicate rows have infinite distance weights");
  const inverses = found.squaredDistances.slice(0, reach).map((square) => square ** -0.5);
  return classifies
    ? marginLoss(gaps, (rank) => inverses[rank], keeping)
    : weightedMeanLoss(inverses.map(Math.log), gaps, keeping);
}
