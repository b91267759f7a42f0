import type { Dataset } from "../../data/dataset.ts";
import { type Matrix, rowOf, zeros } from "../../numeric/matrix.ts";
import type { Evaluation } from "../../numeric/newton.ts";
import { crossProductsInStages, viewOfRows } from "../../numeric/rows.ts";
import { sparseCrossProducts } from "../../numeric/sparse_products.ts";
import { runNow, type Staged } from "../../numeric/stages.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { extent, joined, range } from "../../numeric/vector.ts";
import { termNames } from "../estimate.ts";
import type { Objective } from "../objective.ts";
import type { MultinomialState } from "./multinomial_model.ts";
import {
  type Centering,
  designSums,
  indexOf,
  linearState,
  scaledDesign,
  uncenterCoefficients,
} from "./single_index.ts";

/** θ holds the coefficients of each class but the first, whose own are 0. */
function blocksOf(
  { intercept }: Centering,
  theta: Float64Array,
  { featureCount, classes = [] }: Dataset,
): Float64Array[] {
  const terms = featureCount + +intercept;
  return classes.slice(1).map((_, c) => theta.subarray(c * terms, (c + 1) * terms));
}

/** The weighted loss, and for each class but the first every row's chance of it and of any other class. */
function chancesOf(
  centering: Centering,
  theta: Float64Array,
  data: Dataset,
): { loss: number; chances: Float64Array[]; others: Float64Array[] } {
  const { y, weights } = data;
  const chances = blocksOf(centering, theta, data).map((block) => indexOf(centering, block, data));
  const others = chances.map(() => new Float64Array(y.length));
  let loss = 0;
  for (let i = 0; i < y.length; i++) {
    let likeliest = -1;
    let highest = 0;
    for (let c = 0; c < chances.length; c++) {
      if (chances[c][i] <= highest) continue;
      likeliest = c;
      highest = chances[c][i];
    }
    const own = y[i] === 0 ? 0 : chances[y[i] - 1][i];
    // The odds against the likeliest class, summed by themselves to keep their digits under separation.
    let rest = likeliest < 0 ? 0 : Math.exp(-highest);
    for (let c = 0; c < chances.length; c++) {
      chances[c][i] = Math.exp(chances[c][i] - highest);
      if (c !== likeliest) rest += chances[c][i];
    }
    for (let c = 0; c < chances.length; c++) {
      chances[c][i] /= 1 + rest;
      others[c][i] = c === likeliest ? rest / (1 + rest) : 1 - chances[c][i];
    }
    loss += (weights ? weights[i] : 1) * (highest - own + Math.log1p(rest));
  }
  return { loss, chances, others };
}

/** For each class but the first, every row's indicator of it less its chance. */
function residualsOf({ chances, others }: ReturnType<typeof chancesOf>, { y }: Dataset): Float64Array[] {
  return chances.map((own, c) => {
    const residuals = new Float64Array(y.length);
    for (let i = 0; i < y.length; i++) residuals[i] = y[i] === c + 1 ? others[c][i] : -own[i];
    return residuals;
  });
}

function weighInPlace(values: Float64Array, { weights }: Dataset): Float64Array {
  for (let i = 0; weights && i < values.length; i++) values[i] *= weights[i];
  return values;
}

/** Writes the square `block` at block row `a` and block column `b`. */
export function setBlock(whole: Matrix, a: number, b: number, block: Matrix): void {
  const size = block.rows;
  for (let j = 0; j < size; j++) rowOf(whole, a * size + j).set(rowOf(block, j), b * size);
}

/** The loss, and its derivatives up to `order`. */
export function* evaluateInStages(
  centering: Centering,
  theta: Float64Array,
  data: Dataset,
  order: 0 | 1 | 2,
): Staged<Evaluation> {
  const found = chancesOf(centering, theta, data);
  const { loss, chances, others } = found;
  if (order === 0) return { loss, score: new Float64Array(theta.length), information: zeros(0) };
  const score = joined(...residualsOf(found, data).map((own) => designSums(centering, weighInPlace(own, data), data)));
  if (order === 1) return { loss, score, information: zeros(0) };

  const information = zeros(theta.length);
  for (let a = 0; a < chances.length; a++) {
    const weightLists = Array.from(range(a + 1), (b) => {
      const curvatures = inputFloat64(data.rowCount);
      for (let i = 0; i < curvatures.length; i++) {
        curvatures[i] = chances[a][i] * (a === b ? others[a][i] : -chances[b][i]);
      }
      return weighInPlace(curvatures, data);
    });
    const sparse = sparseCrossProducts(viewOfRows(data, centering), weightLists);
    for (const [b, weights] of weightLists.entries()) {
      const block = sparse?.[b] ?? (yield* crossProductsInStages(data, { ...centering, weights }));
      setBlock(information, a, b, block);
      setBlock(information, b, a, block);
    }
  }
  return { loss, score, information };
}

function scores(centering: Centering, theta: Float64Array, data: Dataset): Matrix {
  const all = zeros(data.rowCount, theta.length);
  residualsOf(chancesOf(centering, theta, data), data).forEach((residuals, c) => {
    const { columns, values } = scaledDesign(centering, residuals, data);
    for (let i = 0; i < all.rows; i++) {
      for (let j = 0; j < columns; j++) all.values[i * all.columns + c * columns + j] = values[i * columns + j];
    }
  });
  return all;
}

/** The total weight of each class. */
export function classWeights({ y, weights, classes = [] }: Dataset): Float64Array {
  const totals = new Float64Array(classes.length);
  for (let i = 0; i < y.length; i++) totals[y[i]] += weights ? weights[i] : 1;
  return totals;
}

/**
 * The negative log-likelihood of a multinomial logistic model. The penalty is ½ `lambda` times the squares of all the
 * classes' slopes about their mean, so that it does not matter which class is first.
 */
export function multinomialObjective(centering: Centering, lambda = 0): Objective<MultinomialState> {
  const { intercept } = centering;
  const termCount = (data: Dataset): number => data.featureCount + +intercept;
  const blockCount = ({ classes = [] }: Dataset): number => classes.length - 1;
  const penalty = (data: Dataset): Matrix => {
    const [terms, blocks] = [termCount(data), blockCount(data)];
    const matrix = zeros(terms * blocks);
    for (let j = 0; j < matrix.rows; j++) {
      if (intercept && j % terms === 0) continue;
      for (let k = j % terms; k < matrix.rows; k += terms) {
        rowOf(matrix, j)[k] = lambda * (+(j === k) - 1 / (blocks + 1));
      }
    }
    return matrix;
  };
  return {
    multinomial: {
      intercept,
      largestMove(step, data) {
        const ends = blocksOf(centering, step, data).flatMap((block) => extent(indexOf(centering, block, data)));
        return Math.max(0, ...ends.map(Math.abs));
      },
    },
    names: ({ classes = [], featureNames }) =>
      classes.slice(1).flatMap((label) => termNames(featureNames, intercept).map((term) => `${label}: ${term}`)),
    start(data) {
      const theta = new Float64Array(termCount(data) * blockCount(data));
      const totals = classWeights(data);
      if (!intercept || totals.includes(0)) return theta;
      blocksOf(centering, theta, data).forEach((block, c) => block[0] = Math.log(totals[c + 1] / totals[0]));
      return theta;
    },
    evaluate: (theta, data, order) => runNow(evaluateInStages(centering, theta, data, order)),
    scores: (theta, data) => scores(centering, theta, data),
    penalty: lambda > 0 ? penalty : undefined,
    state: (theta, data) => ({
      predictors: [new Float64Array(termCount(data)), ...blocksOf(centering, theta, data)]
        .map((block) => linearState(uncenterCoefficients(centering, block), intercept)),
    }),
  };
}
