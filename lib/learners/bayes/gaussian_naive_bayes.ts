import type { Dataset } from "../../data/dataset.ts";
import { rowStart } from "../../numeric/rows.ts";
import { sum } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { mostProbable } from "../predictions.ts";

/** Options of {@linkcode gaussianNaiveBayes}. */
export interface NaiveBayesOptions {
  /**
   * The share of a feature's variance over all rows that is added to its variance within each class.
   * @default {1e-9}
   */
  readonly smoothing?: number;
}

/** The weight of one class's rows, and each feature's mean and centred sum of squares over them. */
interface ClassMoments {
  weight: number;
  readonly means: Float64Array;
  readonly squares: Float64Array;
}

/** One class: log prior and normalising constant together, and for each feature 1 / (2 variance). */
interface ClassGaussian {
  readonly offset: number;
  readonly means: Float64Array;
  readonly sharpness: Float64Array;
}

function init({ classes, featureCount }: Dataset): ClassMoments[] {
  return classes!.map(() => ({
    weight: 0,
    means: new Float64Array(featureCount),
    squares: new Float64Array(featureCount),
  }));
}

function update(byClass: ClassMoments[], rows: Dataset): ClassMoments[] {
  const { values, y, weights, featureCount } = rows;
  for (let i = 0; i < rows.rowCount; i++) {
    const moments = byClass[y[i]];
    const { means, squares } = moments;
    const weight = weights ? weights[i] : 1;
    const start = rowStart(rows, i);
    if (weight === 0) continue;
    moments.weight += weight;
    const share = weight / moments.weight;
    for (let j = 0; j < featureCount; j++) {
      const step = values[start + j] - means[j];
      means[j] += share * step;
      squares[j] += weight * step * (values[start + j] - means[j]);
    }
  }
  return byClass;
}

function mergeMoments(a: ClassMoments, b: ClassMoments): ClassMoments {
  const weight = a.weight + b.weight;
  const share = b.weight / weight || 0;
  return {
    weight,
    means: a.means.map((mean, j) => mean + share * (b.means[j] - mean)),
    squares: a.squares.map((own, j) => own + b.squares[j] + a.weight * share * (b.means[j] - a.means[j]) ** 2),
  };
}

function finish(byClass: ClassMoments[], smoothing: number): ClassGaussian[] {
  const all = byClass.reduce(mergeMoments);
  const added = all.squares.map((total) => smoothing * total / all.weight);
  return byClass.map(({ weight, means, squares }) => {
    // A feature that is constant over all rows tells no class from another, and is left out.
    const sharpness = squares.map((own, j) => weight && all.squares[j] && 0.5 / (own / weight + added[j]));
    if (sharpness.includes(Infinity)) {
      throw new RangeError(
        `Cannot fit gaussianNaiveBayes: a feature is constant within a class; set "smoothing" above 0`,
      );
    }
    const offset = Math.log(weight / all.weight) + sum(sharpness.map((value) => value && Math.log(value))) / 2;
    return { offset, means: means.slice(), sharpness };
  });
}

function probabilities(gaussians: ClassGaussian[], data: Dataset): Float64Array {
  const { values, featureCount } = data;
  const count = gaussians.length;
  const chances = new Float64Array(data.rowCount * count);
  for (let i = 0, at = 0; i < data.rowCount; i++, at += count) {
    const start = rowStart(data, i);
    let most = -Infinity;
    let total = 0;
    for (let c = 0; c < count; c++) {
      const { offset, means, sharpness } = gaussians[c];
      let distance = 0;
      for (let j = 0; j < featureCount; j++) {
        distance += sharpness[j] * (values[start + j] - means[j]) * (values[start + j] - means[j]);
      }
      chances[at + c] = offset - distance;
      most = Math.max(most, offset - distance);
    }
    for (let c = 0; c < count; c++) {
      chances[at + c] = Math.exp(chances[at + c] - most);
      total += chances[at + c];
    }
    for (let c = 0; c < count; c++) chances[at + c] /= total;
  }
  return chances;
}

const makeNaiveBayes = defineLearner<Required<NaiveBayesOptions>, ClassGaussian[]>({
  id: "gaussianNaiveBayes",
  module: import.meta.url,
  isRemote: true,
  rules: { smoothing: is.nonNegative },
  defaults: { smoothing: 1e-9 },
  accepts: ["weights"],
  predicts: "class",
  members: ({ smoothing }) => ({
    fit: (data) => finish(update(init(data), data), smoothing),
    predict: (gaussians, data) => mostProbable(probabilities(gaussians, data), gaussians.length),
    probabilities,
    defaultGrid: () => ({ smoothing: [1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1] }),
    incremental: {
      init,
      update,
      clone: (byClass: ClassMoments[]) =>
        byClass.map(({ weight, means, squares }) => ({ weight, means: means.slice(), squares: squares.slice() })),
      merge: (a: ClassMoments[], b: ClassMoments[]) => a.map((moments, c) => mergeMoments(moments, b[c])),
      finish: (byClass: ClassMoments[]) => finish(byClass, smoothing),
      orderFree: true,
      sharedKey: "gaussianNaiveBayes",
    },
  }),
});

/**
 * A classifier that takes the features as independent and normal within each class. A class that the training rows lack
 * gets probability 0. What it learns merges, so k-fold takes one pass, for a whole grid and on files too.
 *
 * @param options How much to widen the variances.
 * @returns A learner.
 */
export function gaussianNaiveBayes(options: NaiveBayesOptions = {}): Learner {
  return makeNaiveBayes(options);
}
