import type { Dataset } from "../../data/dataset.ts";
import type { Penalties } from "../../numeric/quadratic_lasso.ts";
import { rowStart } from "../../numeric/rows.ts";
import { columnScales } from "../../numeric/scaling.ts";
import { mean, sum } from "../../numeric/vector.ts";
import { lessOffset } from "../linear/single_index.ts";
import type { FullFit } from "./full_fit.ts";

/** Gives the penalties of a fit to the rows that are left when `rows`, from `from` to `to` − 1, are held out. */
export type TrainingPenalties = (rows: Dataset, from: number, to: number) => Penalties;

/** The mean square about the mean that is left, from the whole's and from the sums of the deviations that go. */
function remainingVariance(squares: number, goneSum: number, goneSquares: number, weight: number): number {
  return Math.max(0, (squares - goneSquares) / weight - (goneSum / weight) ** 2);
}

/**
 * An elastic net's penalties follow its training rows: their total weight, and maybe the spreads of the features and
 * of the target. That moves a prediction about as much as the row's own loss does, so the step must allow for it.
 */
export function trainingPenalties(fit: FullFit): TrainingPenalties {
  const { loss: { penalty, family, intercept, standardize, mix = 1 }, data } = fit;
  if (penalty !== "net") return () => fit;
  const { featureCount, weights } = data;
  const total = weights ? sum(weights) : data.rowCount;
  const scaling = standardize ? columnScales(data, weights) : undefined;
  const response = family === "gaussian" && mix < 1 ? lessOffset(data).y : undefined;
  const level = response && intercept ? mean(response, weights) : 0;
  const targetVariance = response ? mean(response.map((value) => (value - level) ** 2), weights) : 0;
  const goneSums = new Float64Array(featureCount);
  const goneSquares = new Float64Array(featureCount);

  function targetRatio(rows: Dataset, from: number, to: number, left: number): number {
    let goneSum = 0;
    let goneSquare = 0;
    for (let i = from; i < to; i++) {
      const deviation = rows.y[i] - (rows.offset?.[i] ?? 0) - level;
      goneSum += (rows.weights?.[i] ?? 1) * deviation;
      goneSquare += (rows.weights?.[i] ?? 1) * deviation * deviation;
    }
    const variance = remainingVariance(total * targetVariance, intercept ? goneSum : 0, goneSquare, left);
    return Math.sqrt(variance / targetVariance) || 1;
  }

  return (rows, from, to) => {
    let left = total;
    for (let i = from; i < to; i++) left -= rows.weights?.[i] ?? 1;
    const share = left / total;
    const ridgeShare = targetVariance > 0 ? share / targetRatio(rows, from, to, left) : share;
    const l1 = new Float64Array(featureCount);
    const l2 = new Float64Array(featureCount);
    if (scaling) {
      const { values } = rows;
      goneSums.fill(0);
      goneSquares.fill(0);
      for (let i = from; i < to; i++) {
        const start = rowStart(rows, i);
        const weight = rows.weights?.[i] ?? 1;
        for (let j = 0; j < featureCount; j++) {
          const deviation = (values[start + j] - scaling.center[j]) / scaling.scale[j];
          goneSums[j] += weight * deviation;
          goneSquares[j] += weight * deviation * deviation;
        }
      }
    }
    for (let j = 0; j < featureCount; j++) {
      const variance = scaling ? remainingVariance(total, goneSums[j], goneSquares[j], left) : 1;
      l1[j] = fit.l1[j] * share * Math.sqrt(variance);
      l2[j] = fit.l2[j] * ridgeShare * variance;
    }
    return { l1, l2 };
  };
}
