import type { Dataset } from "../../data/dataset.ts";
import { argSort } from "../../numeric/vector.ts";

/** Each row's chance of class `code`. */
export function chancesOf(probabilities: Float64Array, code: number, { y, classes }: Dataset): Float64Array {
  return y.map((_, row) => probabilities[row * classes!.length + code]);
}

/** The corners of a ROC curve, from (0, 0) to (1, 1): a row is called positive if its chance reaches the threshold. */
export interface RocPoints {
  readonly thresholds: number[];
  readonly falsePositiveRates: number[];
  readonly truePositiveRates: number[];
}

/** The rates are NaN if the rows lack either class `code` or all the others. */
export function rocPoints(chances: Float64Array, code: number, { y, weights }: Dataset): RocPoints {
  const order = argSort(chances).reverse();
  const thresholds = [Infinity];
  const falses = [0];
  const trues = [0];
  let positives = 0;
  let negatives = 0;
  order.forEach((row, i) => {
    if (y[row] === code) positives += weights?.[row] ?? 1;
    else negatives += weights?.[row] ?? 1;
    if (chances[order[i + 1]] === chances[row]) return;
    thresholds.push(chances[row]);
    falses.push(negatives);
    trues.push(positives);
  });
  return {
    thresholds,
    falsePositiveRates: falses.map((count) => count / negatives),
    truePositiveRates: trues.map((count) => count / positives),
  };
}

export function areaUnder({ falsePositiveRates: x, truePositiveRates: y }: RocPoints): number {
  let area = 0;
  for (let i = 1; i < x.length; i++) area += (x[i] - x[i - 1]) * (y[i] + y[i - 1]) / 2;
  return area;
}

/** The area under the curve of class `code` against the rest. */
export function classArea(probabilities: Float64Array, code: number, data: Dataset): number {
  return areaUnder(rocPoints(chancesOf(probabilities, code, data), code, data));
}
