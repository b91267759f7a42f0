/** The designs of Wang and Chang. */
import { datasetOfMatrix } from "../../../lib/data/dataset.ts";
import { zeros } from "../../../lib/numeric/matrix.ts";
import type { Dataset } from "../../../mod.ts";
import type { Random } from "./tools.ts";

/** A linear model with unit noise and independent normal features of variance 1. */
export interface Design {
  /** The intercept comes first. */
  readonly beta: number[];
  readonly means: number[];
  /** The paper gives none; these fit its tables. */
  readonly pilotSize: number;
}

export const S1: Design = { beta: [-1, 1], means: [1], pilotSize: 5 };
export const S2: Design = { beta: [-1, 1, 0.7, 0.5, 0.2], means: [0.2, 0.2, 0.2, 0.2], pilotSize: 10 };
/** The paper gives the coefficients only. */
export const SPARSE: Design = {
  beta: [-2, 1, 1.5, 2, 0, 0, 0, 0, 0, 0],
  means: [1, 0, 0, 0, 0, 0, 0, 0, 0],
  pilotSize: 15,
};

export function draw({ beta, means }: Design, size: number, random: Random): Dataset {
  const x = zeros(size, means.length), y = new Float64Array(size);
  for (let i = 0, at = 0; i < size; i++) {
    y[i] = beta[0] + random.normal();
    for (let j = 0; j < means.length; j++) y[i] += beta[j + 1] * (x.values[at++] = means[j] + random.normal());
  }
  return datasetOfMatrix(x, y);
}
