import type { Neighbors } from "../../numeric/neighbors/search.ts";
import { sum } from "../../numeric/vector.ts";
import { NoClosedForm } from "../shortcuts.ts";
import { keptMoments, type TrainingDraw, weightedMeanLoss } from "../smoothers/subset_moments.ts";
import type { RankChances } from "./chances.ts";

/** A weight for each of the k ranks, or the inverse of the distance. */
export type NeighborWeights = readonly number[] | "distance";

const MOST_MARGINS = 20_000;
const NEGLIGIBLE_CHANCE = 1e-18;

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
function marginLoss(signs: Float64Array, weightAt: (rank: number, kept: number) => number, draw: TrainingDraw): number {
  const { others, trainingSize, most } = draw;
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
        const isDecided = kept === most - 1 || Math.abs(next) > toCome + 1e-9 * scale;
        if (isDecided) {
          loss += chance * keep * (isDraw(next, scale) ? 0.5 : +(next < 0));
        } else margins[kept + 1].set(next, (margins[kept + 1].get(next) ?? 0) + chance * keep);
        if (chance * (1 - keep) < NEGLIGIBLE_CHANCE) margins[kept].delete(margin);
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
  classifies: boolean,
  found: Neighbors,
  y: Float64Array,
  truth: number,
  { k, others, trainingSize, reach }: RankChances,
): number {
  const draw = { others, trainingSize, most: k };
  // For classes, 1 for a right vote and −1 for a wrong one.
  const gaps = Float64Array.from(
    found.rows.subarray(0, reach),
    (row) => classifies ? 2 * +(y[row] === truth) - 1 : y[row] - truth,
  );
  if (weights !== "distance") {
    if (classifies) return marginLoss(gaps, (_, kept) => weights[kept], draw);
    const total = sum(weights);
    return keptMoments(gaps, draw, undefined, weights.map((weight) => weight / total)).second;
  }
  if (found.squaredDistances[0] === 0) throw new NoClosedForm("duplicate rows have infinite distance weights");
  const inverses = found.squaredDistances.slice(0, reach).map((square) => square ** -0.5);
  return classifies
    ? marginLoss(gaps, (rank) => inverses[rank], draw)
    : weightedMeanLoss(inverses.map(Math.log), gaps, draw);
}
