import type { Dataset } from "../../data/dataset.ts";
import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { type LinearState, predictLinear } from "../linear/single_index.ts";
import { isHinge, MarginProblem } from "./margin_fit.ts";
import type { MarginLossName } from "./margin_losses.ts";
import { withProducts } from "./polynomial.ts";

/** Options of {@linkcode marginClassifier}. */
export interface MarginClassifierOptions {
  /** By default "lum" if `gamma` is set, and "logistic" otherwise. "hinge" is the support vector machine. */
  readonly loss?: MarginLossName;
  /**
   * The index of the "lum" loss, from 0 (soft) through 0.5 (distance-weighted discrimination) to 1 (the hinge).
   * @default {0.5}
   */
  readonly gamma?: number;
  /** The penalty. If it is left out, `selectStableClassifier` chooses it, and other verbs use 0.01. */
  readonly lambda?: number;
  /**
   * Adds the products of up to this many features, for a curved boundary.
   * @default {1}
   */
  readonly degree?: number;
}

/** One boundary for two classes, positive for the second; otherwise one for each class against the rest. */
export interface MarginState {
  readonly boundaries: readonly LinearState[];
}

/** What a classifier can offer to make a study of its stability fast. */
export interface Margin {
  readonly degree: number;
  readonly smooth: boolean;
  /** One for each boundary. `data` already holds the products. */
  problems(data: Dataset): MarginProblem[];
  /** The same learner with this penalty. Absent if the user set one. */
  withLambda?(lambda: number): Learner;
}

/** The position of the class that `boundaries` give each row. A row on the boundary goes to the second class. */
export function classify(boundaries: readonly LinearState[], data: Dataset): Float64Array {
  const scores = boundaries.map((boundary) => predictLinear(boundary, data));
  const codes = new Float64Array(data.rowCount);
  for (let i = 0; i < codes.length; i++) {
    if (scores.length === 1) codes[i] = +(scores[0][i] >= 0);
    for (let c = 1; c < scores.length; c++) if (scores[c][i] > scores[codes[i]][i]) codes[i] = c;
  }
  return codes;
}

async function fitMargins(margin: Margin, data: Dataset, isPenalized: boolean, job: Job): Promise<MarginState> {
  const expanded = withProducts(data, margin.degree);
  const boundaries: LinearState[] = [];
  for (const problem of margin.problems(expanded)) {
    const { converged, ...boundary } = await problem.fit(data.weights, job);
    if (!converged) job.warn(`A margin classifier did not converge; standardize the features, or raise "lambda"`);
    boundaries.push(boundary);
  }
  if (!isPenalized && classify(boundaries, expanded).every((code, i) => code === data.y[i])) {
    job.warn(`The classes are separable, so without a penalty the boundary is arbitrary; set "lambda" above 0`);
  }
  return { boundaries };
}

function lossOf({ loss, gamma }: MarginClassifierOptions): MarginLossName {
  return loss ?? (gamma === undefined ? "logistic" : "lum");
}

function marginFor(given: MarginClassifierOptions, lambda: number): Margin {
  const { gamma = 0.5, degree = 1 } = given;
  const settings = { loss: lossOf(given), gamma, lambda };
  return {
    degree,
    smooth: !isHinge(settings),
    problems(data) {
      const total = data.weights ? sum(data.weights) : data.rowCount;
      const classes = [...data.classes!.keys()];
      return (classes.length === 2 ? [1] : classes).map((code) => new MarginProblem(data, code, settings, total));
    },
    withLambda: given.lambda === undefined ? (lambda) => marginClassifier({ ...given, lambda }) : undefined,
  };
}

const makeMarginClassifier = defineLearner<MarginClassifierOptions, MarginState>({
  id: "marginClassifier",
  module: import.meta.url,
  rules: {
    loss: is.oneOf("squared", "exponential", "logistic", "hinge", "lum"),
    gamma: is.between(0, 1),
    lambda: is.nonNegative,
    degree: is.integer(1, 10),
  },
  defaults: {},
  accepts: ["weights"],
  predicts: "class",
  check({ loss = "lum", gamma }) {
    if (loss !== "lum" && gamma !== undefined) {
      throw new RangeError(`Cannot use "gamma" with the ${loss} loss: drop it, or set "loss" to "lum"`);
    }
  },
  show: (settings) => ({ loss: lossOf(settings) }),
  members(settings) {
    const { lambda = 0.01, loss } = settings;
    const margin = marginFor(settings, lambda);
    return {
      fit: (data, job) => fitMargins(margin, data, lambda > 0 || loss === "squared", job),
      predict: ({ boundaries }, data) => classify(boundaries, withProducts(data, margin.degree)),
      margin,
      defaultGrid: () => ({ lambda: [1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 10] }),
    };
  },
});

/**
 * A large-margin classifier. It minimises the (weighted) mean loss of the margins plus `lambda` |slopes|² / 2, with a
 * free intercept, by Newton's method or, for the hinge, by descent on the dual. Time is a multiple of O(n d) while the
 * features are of like spread, and O(n d²) a step otherwise. More than two classes are fitted one against the rest.
 *
 * @param options The loss, the penalty and the degree.
 * @returns A learner.
 */
export function marginClassifier(options: MarginClassifierOptions = {}): Learner {
  return makeMarginClassifier(options);
}
