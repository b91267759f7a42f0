/** What the sweep runs: each built-in learner, with settings that its peer can match. */
import * as fw from "../../mod.ts";
import type { ShapeName, Target } from "./tables.ts";

export interface Entry {
  /** Makes the learner for this many features, indicators included. */
  learner(features: number): fw.Learner;
  readonly target: Target;
  /** The answer of both sides. By default the squared error, or the error rate of classes. */
  readonly loss?: string;
  /** The script that has a peer by the entry's name. */
  readonly peer?: "peers.py" | "peers.R";
  /** Why it cannot serve a shape. */
  readonly unfit?: Partial<Record<ShapeName, string>>;
  /** The most rows that it is given, if its cost grows with their square or faster. */
  readonly rows?: number;
  /** How many of the first columns it is given, if it is meant for few. */
  readonly columns?: number;
  readonly hasSubjects?: boolean;
}

const PYTHON = "peers.py";
const R = "peers.R";

const UNPENALIZED = { wide: "no unique fit with more features than rows" };

function onlyLong(reason: string): Entry["unfit"] {
  return { square: reason, wide: reason, categories: reason };
}

const FEW_FEATURES = onlyLong("meant for a few numeric features");

function ofValue(learner: Entry["learner"], more: Partial<Entry> = {}): Entry {
  return { learner, target: "value", peer: PYTHON, ...more };
}

function ofClass(learner: Entry["learner"], more: Partial<Entry> = {}): Entry {
  return { learner, target: "class", peer: PYTHON, ...more };
}

function ofDensity(learner: Entry["learner"], more: Partial<Entry>): Entry {
  return { learner, target: "none", loss: "log-loss", unfit: FEW_FEATURES, ...more };
}

const logistic = (): fw.Learner => fw.glm({ family: "binomial", lambda: 1 });
const FOREST = { trees: 20, featuresPerSplit: "square-root", minSplit: 5 } as const;
const BOOSTING = { rounds: 50, learningRate: 0.1, leaves: 31, minLeaf: 20, lambda: 1, splitNoise: 0 };
const BINS = { bins: 20, range: [-6, 6] } as const;

function wave(theta: Float64Array, x: Float64Array): number {
  return theta[0] + theta[1] * x[0] + theta[2] * x[1] + theta[3] * Math.sin(theta[4] * x[1]);
}
const WAVE_START = [0, 1, -1, 1, 1.8];

export const ENTRIES: Readonly<Record<string, Entry>> = {
  "baselineRegressor": ofValue(() => fw.baselineRegressor()),
  "baselineClassifier": ofClass(() => fw.baselineClassifier()),
  "ridge": ofValue(() => fw.ridge({ lambda: 1 })),
  "lasso": ofValue(() => fw.lasso({ lambda: 0.05 })),
  "lasso-binomial": ofClass(() => fw.lasso({ lambda: 0.02, family: "binomial" }), { peer: R }),
  "elasticNet": ofValue(() => fw.elasticNet({ lambda: 0.05, mix: 0.5 }), { peer: R }),
  "glm": ofValue(() => fw.glm(), { unfit: UNPENALIZED }),
  "glm-binomial": ofClass(logistic),
  "glm-multinomial": ofClass(() => fw.glm({ family: "multinomial", lambda: 1 }), { target: "classes" }),
  "glm-poisson": ofValue(() => fw.glm({ family: "poisson", lambda: 1 }), { target: "count" }),
  "gaussianNaiveBayes": ofClass(() => fw.gaussianNaiveBayes()),
  "knnClassifier": ofClass(() => fw.knnClassifier({ k: 5 }), { rows: 20_000 }),
  "knnRegressor": ofValue(() => fw.knnRegressor({ k: 5 }), { rows: 20_000 }),
  "histogram": ofDensity(() => fw.histogram({ ...BINS, pseudoCount: 1 }), { columns: 2, peer: PYTHON }),
  "kernelDensity": ofDensity(() => fw.kernelDensity({ bandwidth: 0.3 }), { columns: 2, rows: 5000, peer: PYTHON }),
  "seriesDensity": ofDensity(() => fw.seriesDensity({ range: BINS.range }), { columns: 1, loss: "l2" }),
  "regressogram": ofValue(() => fw.regressogram(BINS), { columns: 2, unfit: FEW_FEATURES }),
  "kernelRegressor": ofValue(() => fw.kernelRegressor({ bandwidth: 0.2 }), {
    columns: 1,
    rows: 10_000,
    unfit: FEW_FEATURES,
    peer: R,
  }),
  "seriesRegressor": ofValue(() => fw.seriesRegressor({ range: BINS.range }), {
    columns: 1,
    peer: undefined,
    unfit: FEW_FEATURES,
  }),
  "kernelRidge": ofValue((features) => fw.kernelRidge({ bandwidth: Math.sqrt(features) }), { rows: 3000 }),
  "pegasos": ofClass(() => fw.pegasos({ lambda: 0.01 })),
  "sgdRegressor": ofValue((features) => fw.sgdRegressor({ step: 0.02 / features })),
  "decisionTreeRegressor": ofValue(() => fw.decisionTreeRegressor({ minLeaf: 5 })),
  "decisionTreeClassifier": ofClass(() => fw.decisionTreeClassifier({ minLeaf: 5 })),
  "randomForestRegressor": ofValue(() => fw.randomForestRegressor(FOREST), { rows: 50_000 }),
  "randomForestClassifier": ofClass(() => fw.randomForestClassifier(FOREST), { rows: 50_000 }),
  "gradientBoostingRegressor": ofValue(() => fw.gradientBoostingRegressor({ ...BOOSTING, featuresPerSplit: "all" })),
  "gradientBoostingClassifier": ofClass(() => fw.gradientBoostingClassifier({ ...BOOSTING, featuresPerSplit: "all" })),
  "huberRegressor": ofValue(() => fw.huberRegressor(), { unfit: UNPENALIZED }),
  "huberLasso": ofValue(() => fw.huberLasso({ lambda: 0.05 }), { peer: undefined }),
  "truncatedLasso": ofValue(() => fw.truncatedLasso({ lambda: 0.05 })),
  "marginClassifier": ofClass(() => fw.marginClassifier({ lambda: 0.01 })),
  "marginClassifier-hinge": ofClass(() => fw.marginClassifier({ lambda: 0.01, loss: "hinge" })),
  "gee": ofValue(() => fw.gee(), { hasSubjects: true, unfit: UNPENALIZED, peer: R }),
  "quantileRegression": ofValue(() => fw.quantileRegression(), { loss: "absolute", unfit: UNPENALIZED, peer: R }),
  "functionalQuantileRegression": ofValue(() => fw.functionalQuantileRegression({ lambda: 1e-3 }), {
    loss: "absolute",
    unfit: { categories: "a row must be a curve" },
    peer: undefined,
  }),
  "kMeans": { learner: () => fw.kMeans({ k: 8, starts: 3 }), target: "none", loss: "inertia", peer: PYTHON },
  "cox": { learner: () => fw.cox(), target: "time", loss: "concordance", unfit: UNPENALIZED, peer: R },
  "cox-ridge": { learner: () => fw.cox({ lambda: 100 }), target: "time", loss: "concordance", peer: R },
  "lifetime": {
    learner: () => fw.lifetime(),
    target: "time",
    loss: "log-loss",
    columns: 0,
    unfit: onlyLong("takes no features"),
    peer: R,
  },
  "nonlinearLeastSquares": ofValue(() => fw.nonlinearLeastSquares({ mean: wave, start: WAVE_START }), {
    columns: 2,
    unfit: FEW_FEATURES,
    peer: R,
  }),
  "mEstimator": ofValue(
    () =>
      fw.mEstimator({
        loss: (theta, x, y) => Math.sqrt(1 + (y - wave(theta, x)) ** 2),
        predict: wave,
        start: WAVE_START,
      }),
    { columns: 2, unfit: FEW_FEATURES, peer: R },
  ),
  "gaussianProcess": ofValue(() => fw.gaussianProcess({ kernel: "gaussian" }), {
    rows: 300,
    unfit: onlyLong("a length scale to estimate for each feature; see gaussianProcess-fixed"),
  }),
  "gaussianProcess-fixed": ofValue(
    (features) => fw.gaussianProcess({ kernel: "gaussian", lengthScale: Math.sqrt(features), nugget: 0.1 }),
    { rows: 2000 },
  ),
  "twinGaussianProcess": ofValue(() => fw.twinGaussianProcess(), {
    rows: 10_000,
    columns: 5,
    unfit: FEW_FEATURES,
    peer: undefined,
  }),
  "pipeline": ofValue(() => fw.pipeline(fw.impute(), fw.standardize(), fw.ridge({ lambda: 1 }))),
  "bagging": ofValue(() => fw.bagging(fw.ridge({ lambda: 1 }), { members: 10 })),
  "tuned": ofValue(() => fw.tuned(fw.ridge, { grid: { lambda: [0.1, 10, 1000] }, folds: 3 })),
  "balanced": ofClass(() => fw.balanced(logistic())),
  "thresholded": ofClass(() => fw.thresholded(fw.gaussianNaiveBayes()), { peer: undefined }),
};
