/** The designs of Chen and Peng. */
import { datasetOfMatrix } from "../../../lib/data/dataset.ts";
import type { Dataset } from "../../../mod.ts";

/** Gini's mean difference of a normal law with variance 1. */
export const NORMAL_GINI: number = 2 / Math.sqrt(Math.PI);

/** The width of its exact 95% interval from `rows` rows. */
export function trueWidth(rows: number): number {
  return 2 * 1.959964 * Math.sqrt(4 * (1 / 3 + (2 * Math.sqrt(3) - 4) / Math.PI) / rows);
}

/** A dataset of independent draws, with no target. */
export function draws(rows: number, columns: number, draw: () => number): Dataset {
  const values = new Float64Array(rows * columns);
  for (let at = 0; at < values.length; at++) values[at] = draw();
  return datasetOfMatrix({ rows, columns, values });
}
