import { ownClassifier, ownCurve, ownLoss, ownMean, ownNearest, ownStep } from "./own_learners.ts";
import { curves, matrix, NEW_ROWS, sampler } from "./samples.ts";

export const MIXED = { features: ["a", "town", "member", "day"] };
export const ONE_FEATURE = { features: ["c"] };
/** No row lies on the edge of a bin of this range. */
export const RANGE = [-0.01234, 1.04321];

/** What a model says of new rows, with its own fields. */
export function modelAnswer(model, { rows = NEW_ROWS, methods = [] }) {
  const answer = { model, predictions: model.predict(rows) };
  for (const method of methods) {
    const takesRows = method === "probabilities" || method === "variances";
    answer[method] = takesRows ? model[method](rows) : model[method]();
  }
  return answer;
}

/**
 * Every learner with data that suit it, as `{ learner, data, rows, methods, isOwn }` by name. They are fitted afresh by
 * the table of calls, and their saved models are stored.
 */
export function learnerCases(lib) {
  const { selection, subsampling, splitting, distributed } = lib;
  const { bagging, glm, impute, metric, pipeline, ridge, standardize, tuned } = lib;
  const sample = sampler(lib, 30);
  const larger = sampler(lib, 90);
  const on = (learner, data = sample(), more = {}) => ({ learner, data, ...more });
  const chances = { methods: ["probabilities"] };
  const variances = { methods: ["variances"] };
  const intervals = { methods: ["intervals"] };
  const own = { isOwn: true };
  const weighted = sample("y", { weights: "weight" });
  const grouped = sample("y", { groups: "subject" });
  const line = sample("y", ONE_FEATURE);
  const points = sample(null, ONE_FEATURE);
  const gappy = sample("y", { features: ["gappy", "b"], missing: "keep" });
  const lives = larger("age", { features: ["died", "entry"] });
  const tunedRidge = (options, data) => on(tuned(ridge, { grid: { lambda: [0.1, 3, 30] }, ...options }), data);
  const tunedKnn = (loss) =>
    on(tuned(lib.knnClassifier, { grid: { k: [3, 7] }, folds: 3, loss }), sample("sold"), chances);
  return {
    "ridge": on(ridge()),
    "ridge, weighted, no intercept": on(ridge({ lambda: 4, intercept: false }), weighted),
    "ridge, text, booleans and dates": on(ridge({ lambda: 0.5 }), sample("y", MIXED)),
    "ridge, standardized data": on(ridge({ lambda: 2 }), sample("y", MIXED).standardize()),
    "lasso": on(lib.lasso({ lambda: 0.2 })),
    "lasso, binomial": on(lib.lasso({ lambda: 0.03, family: "binomial" }), sample("sold"), chances),
    "lasso, poisson": on(lib.lasso({ lambda: 0.05, family: "poisson" }), sample("count")),
    "glm": on(glm(), sample(), { methods: ["intervals", "toRecords"] }),
    "glm, weighted": on(glm(), weighted),
    "glm, text, booleans and dates": on(glm(), sample("y", MIXED)),
    "glm, levels": on(
      glm(),
      sample("y", { features: ["a", "dose", "town"], levels: { dose: [20, 10, 40], town: ["Ulm", "Kiel", "Bonn"] } }),
    ),
    "glm, binomial": on(glm({ family: "binomial" }), larger("sold"), chances),
    "glm, probit of booleans": on(glm({ family: "binomial", link: "probit" }), larger("isSold"), chances),
    "glm, penalised": on(glm({ family: "binomial", link: "cloglog", lambda: 2 }), larger("sold"), chances),
    "glm, proportions": on(glm({ family: "binomial", proportions: true }), sample("share", { weights: "dose" })),
    "glm, poisson": on(glm({ family: "poisson" }), sample("count")),
    "glm, gamma": on(glm({ family: "gamma", link: "log" }), sample("age")),
    "gaussianNaiveBayes": on(lib.gaussianNaiveBayes({ smoothing: 0 }), sample("kind"), chances),
    "gaussianNaiveBayes, numeric classes": on(lib.gaussianNaiveBayes({ smoothing: 0 }), sample("grade"), chances),
    "knnClassifier": on(lib.knnClassifier(), sample("kind"), chances),
    "knnClassifier, numeric classes": on(lib.knnClassifier({ k: 3, ties: "all" }), sample("grade"), chances),
    "knnRegressor": on(lib.knnRegressor({ k: 4, weights: "distance" })),
    "knnRegressor, standardized categories": on(lib.knnRegressor({ k: 3 }), sample("y", MIXED).standardize()),
    "histogram": on(lib.histogram({ bins: 4, range: RANGE, pseudoCount: 0.5 }), points),
    "histogram, given edges": on(lib.histogram({ bins: [-0.1, 0.33333, 0.55555, 1.1] }), points),
    "kernelDensity": on(lib.kernelDensity(), points),
    "kernelDensity, box": on(lib.kernelDensity({ kernel: "box", bandwidth: 0.23456 }), points),
    "seriesDensity": on(lib.seriesDensity({ terms: 3, range: RANGE }), points),
    "regressogram": on(lib.regressogram({ bins: 4, range: RANGE }), line),
    "kernelRegressor": on(lib.kernelRegressor({ bandwidth: 0.8 })),
    "kernelRegressor, categories": on(lib.kernelRegressor({ bandwidth: 1 }), sample("y", MIXED).standardize()),
    "kernelRegressor, box": on(lib.kernelRegressor({ kernel: "box", bandwidth: 0.23456 }), line),
    "seriesRegressor": on(lib.seriesRegressor({ terms: 3, range: RANGE }), line),
    "seriesRegressor, haar": on(lib.seriesRegressor({ basis: "haar", terms: 4, range: RANGE }), line),
    "kernelRidge": on(lib.kernelRidge()),
    "kernelRidge, laplace": on(lib.kernelRidge({ kernel: "laplace", lambda: 0.3, bandwidth: 2, intercept: false })),
    "pegasos": on(lib.pegasos({ lambda: 0.1 }), sample("sold")),
    "pegasos, three classes, shuffled": on(lib.pegasos({ lambda: 0.1, shuffle: true }), sample("kind")),
    "sgdRegressor": on(lib.sgdRegressor({ step: 0.02, radius: 5 })),
    "decisionTreeRegressor": on(lib.decisionTreeRegressor({ maxDepth: 3 })),
    "decisionTreeClassifier": on(lib.decisionTreeClassifier({ minSplit: 6 }), sample("kind", MIXED), chances),
    "randomForestRegressor": on(lib.randomForestRegressor({ trees: 3, subsampleSize: 20, replace: false })),
    "randomForestRegressor, categories": on(lib.randomForestRegressor({ trees: 3 }), sample("y", MIXED)),
    "randomForestClassifier": on(
      lib.randomForestClassifier({ trees: 3, featuresPerSplit: 2 }),
      sample("grade"),
      chances,
    ),
    "huberRegressor": on(selection.huberRegressor({ threshold: 1 })),
    "huberLasso": on(selection.huberLasso({ lambda: 0.1, threshold: 1 })),
    "truncatedLasso": on(selection.truncatedLasso({ lambda: 0.1, quantile: 0.9 })),
    "marginClassifier": on(selection.marginClassifier({ lambda: 0.1 }), sample("sold")),
    "marginClassifier, lum": on(selection.marginClassifier({ gamma: 0.5, lambda: 0.1, degree: 2 }), sample("kind")),
    "marginClassifier, hinge": on(selection.marginClassifier({ loss: "hinge", lambda: 0.1 }), sample("sold")),
    "gee": on(subsampling.gee(), larger("y", { groups: "subject" }), intervals),
    "gee, binomial": on(
      subsampling.gee({ family: "binomial", correlation: "autoregressive", visit: "visit" }),
      larger("sold", { groups: "subject", features: ["a", "visit"] }),
      chances,
    ),
    "quantileRegression": on(subsampling.quantileRegression({ quantile: 0.73 }), larger()),
    "functionalQuantileRegression": on(
      subsampling.functionalQuantileRegression({ quantile: 0.63, knots: 2, lambda: [0.01, 1] }),
      curves(lib, 60),
      { rows: matrix(3, 8), methods: ["slope"] },
    ),
    "lifetime": on(subsampling.lifetime({ event: "died", entry: "entry" }), lives, {
      methods: ["survival", "meanTimeToFailure", "intervals"],
    }),
    "lifetime, exponential": on(subsampling.lifetime({ family: "exponential", event: "died", entry: "entry" }), lives),
    "kMeans": on(subsampling.kMeans({ k: 3, starts: 2 }), sample(null)),
    "cox": on(distributed.cox({ event: "died" }), larger("age", { features: ["a", "town", "died"] })),
    "cox, strata": on(
      distributed.cox({ event: "died", strata: "visit", ties: "breslow", lambda: 1 }),
      larger("age", { features: ["a", "b", "died", "visit"] }),
    ),
    "gaussianProcess": on(splitting.gaussianProcess({ kernel: "matern-5/2" }), line, variances),
    "gaussianProcess, fixed": on(
      splitting.gaussianProcess({ kernel: "gaussian", lengthScale: 2, nugget: 0.1, variance: "function" }),
      sample(),
      variances,
    ),
    "twinGaussianProcess": on(
      splitting.twinGaussianProcess({ globalSize: 12, localSize: 5, validationSize: 8 }),
      larger("y", { features: ["a", "b"] }),
      variances,
    ),
    "pipeline, mean and ridge": on(pipeline(impute(), standardize(), ridge()), gappy),
    "pipeline, median and neighbours": on(pipeline(impute({ method: "median" }), lib.knnRegressor({ k: 3 })), gappy),
    "pipeline, categories": on(pipeline(standardize(), glm({ family: "binomial" })), larger("sold", MIXED), chances),
    "pipeline, smoother": on(pipeline(standardize(), lib.kernelRegressor({ bandwidth: 0.7 }))),
    "pipeline, bagging": on(pipeline(impute(), bagging(ridge(), { members: 2 })), gappy),
    "bagging, ridge": on(bagging(ridge(), { members: 3, subsampleSize: 20 })),
    "bagging, groups": on(bagging(lib.decisionTreeRegressor(), { members: 2 }), grouped),
    "bagging, neighbours": on(bagging(lib.knnClassifier({ k: 3 }), { members: 2 }), sample("sold"), chances),
    "bagging, pipeline": on(bagging(pipeline(standardize(), ridge()), { members: 2 })),
    "tuned, a count of folds": tunedRidge({ folds: 3, oneStandardError: { lambda: "largest" } }),
    "tuned, leave-one-out": tunedRidge({ folds: "loo", loss: "absolute" }),
    "tuned, kFold": tunedRidge({ folds: lib.kFold({ folds: 3, repeats: 2 }) }),
    "tuned, holdOut": tunedRidge({ folds: lib.holdOut({ fraction: 0.3 }) }),
    "tuned, monteCarloSplits": tunedRidge({ folds: lib.monteCarloSplits({ splits: 3, size: 8 }) }),
    "tuned, exhaustiveSplits": tunedRidge({ folds: lib.exhaustiveSplits({ p: 1 }) }),
    "tuned, leaveGroupsOut": tunedRidge({ folds: lib.leaveGroupsOut({ p: 1 }) }, grouped),
    "tuned, bootstrapSplits": tunedRidge({ folds: lib.bootstrapSplits({ splits: 3 }) }),
    "tuned, timeSeriesSplits": tunedRidge({ folds: lib.timeSeriesSplits({ splits: 3 }) }),
    "tuned, givenSplits": tunedRidge({ folds: lib.givenSplits([{ train: [0, 1, 2, 3, 4, 5, 6], test: [7, 8, 9] }]) }),
    "tuned, multiplets": tunedRidge({ folds: splitting.multiplets({ folds: 3 }) }),
    "tuned, pinball": tunedRidge({ folds: 3, loss: metric("pinball", { quantile: 0.8 }) }),
    "tuned, recall": tunedKnn(metric("recall", { positive: "no" })),
    "tuned, auc": tunedKnn(metric("auc")),
    "tuned, leave-p-out": on(tuned(lib.knnRegressor, { grid: { k: [2, 6] }, p: 4 })),
    "tuned, pipelines": on(
      tuned(({ k }) => pipeline(standardize(), lib.knnRegressor({ k })), { grid: { k: [2, 6] }, folds: 3 }),
    ),
    "own learner": on(ownMean({ shrink: 2 }), weighted, own),
    "own classifier": on(ownClassifier(), sample("kind"), { ...own, ...chances }),
    "own learner that keeps a Dataset": on(
      ownNearest(),
      sample("y", { ...MIXED, weights: "weight", groups: "subject" }).standardize(),
      own,
    ),
    "own step": on(pipeline(ownStep, ridge()), sample(), own),
    "own learner in bagging": on(bagging(ownMean(), { members: 3 }), sample(), own),
    "renamed ridge": on({ ...ridge({ lambda: 3 }), name: "mine" }, sample(), own),
    "renamed glm": on({ ...glm(), name: "mine" }, sample(), own),
    "mEstimator": on(ownLoss(lib), sample("y", { features: ["a"] }), own),
    "nonlinearLeastSquares": on(ownCurve(lib), sample("count", { features: ["a"] }), own),
  };
}
