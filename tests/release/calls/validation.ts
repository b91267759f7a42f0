import { MIXED, modelAnswer, ONE_FEATURE, RANGE } from "../learner_cases.ts";
import * as own from "../own_learners.ts";
import { matrix, sampler, sequence, withCsv } from "../samples.ts";

const ROWS = 48;

/** An interval's name is a caption, which may be reworded. */
const unlabeled = ({ name: _, ...interval }) => interval;

/** The same rows, plain, weighted and in groups. */
function designs(sample, target) {
  return {
    "plain": sample(target),
    "weights": sample(target, { weights: "weight" }),
    "groups": sample(target, { groups: "subject" }),
  };
}

export function crossValidateCalls(lib) {
  const { ridge, glm, kFold, pipeline, selection, subsampling, splitting } = lib;
  const sample = sampler(lib, ROWS);
  const data = sample();
  const sold = sample("sold");
  const bayes = lib.gaussianNaiveBayes({ smoothing: 0 });
  const pegasos = lib.pegasos({ lambda: 0.1 });
  const sgd = lib.sgdRegressor({ step: 0.02 });
  const logistic = glm({ family: "binomial", lambda: 0.5 });
  const calls = {};
  const add = (name, learner, rows, options) =>
    calls[`crossValidate: ${name}`] = async () => {
      const result = await lib.crossValidate(learner, rows, { folds: 4, ...options });
      return { result, interval: unlabeled(result.interval(0.9)) };
    };
  calls["crossValidate: no options"] = () => lib.crossValidate(ridge(), data);

  for (const [design, rows] of Object.entries(designs(sample, "y"))) {
    for (const method of ["auto", "merge", "tree", "refit"]) {
      add(`ridge, ${design}, ${method}`, ridge(), rows, { method });
    }
    add(`ridge, ${design}, leave-one-out`, ridge(), rows, { folds: "loo" });
    add(`ridge, ${design}, repeats`, ridge(), rows, { folds: kFold({ folds: 3, repeats: 2 }), seed: 7 });
    add(`glm, ${design}`, glm(), rows);
    add(`own merging learner, ${design}`, own.ownMerging({ shrink: 1 }), rows);
  }
  for (const [design, rows] of Object.entries(designs(sample, "kind"))) {
    for (const method of ["auto", "tree", "refit"]) {
      add(`naive Bayes, ${design}, ${method}`, bayes, rows, { method, loss: ["error-rate", "log-loss"] });
    }
  }
  for (const method of ["closed-form", "merge", "tree", "refit"]) {
    add(`ridge, leave-one-out by ${method}`, ridge({ lambda: 3 }), sample("y", MIXED), { folds: "loo", method });
  }

  const loo = { folds: "loo" };
  const labels = sequence(ROWS, (i) => "uvw"[i % 3]);
  const line = sample("y", ONE_FEATURE);
  const points = sample(null, ONE_FEATURE);
  add("pegasos", pegasos, sold);
  add("pegasos, refit", pegasos, sold, { method: "refit" });
  add("sgdRegressor, repeats", sgd, data, { folds: kFold({ folds: 3, repeats: 2 }) });
  add("sgdRegressor, fold labels", sgd, data, { folds: labels });
  add("knnClassifier, leave-one-out", lib.knnClassifier({ k: 3 }), sold, loo);
  add("knnRegressor", lib.knnRegressor({ k: 3 }), data);
  add("kernelRidge, leave-one-out", lib.kernelRidge({ bandwidth: 2 }), data, loo);
  add("kernelRegressor, leave-one-out", lib.kernelRegressor({ bandwidth: 1 }), data, loo);
  add("regressogram", lib.regressogram({ bins: 3, range: RANGE }), line);
  add("histogram", lib.histogram({ bins: 3, range: RANGE }), points, { loss: ["l2", "log-loss"] });
  add("kernelDensity", lib.kernelDensity({ bandwidth: 0.2 }), points, { loss: ["l2", "log-loss"] });
  add(
    "gaussianProcess, leave-one-out",
    splitting.gaussianProcess({ kernel: "gaussian", lengthScale: 2, nugget: 0.1 }),
    data,
    {
      folds: "loo",
      loss: ["squared", "log-loss"],
    },
  );
  add("kMeans", subsampling.kMeans({ k: 2, starts: 1 }), sample(null));
  add("lasso", lib.lasso({ lambda: 0.1 }), data);
  add("huberRegressor", selection.huberRegressor({ threshold: 1 }), data);
  add("quantileRegression", subsampling.quantileRegression({ quantile: 0.73 }), data, {
    loss: lib.metric("pinball", { quantile: 0.73 }),
  });
  add("randomForestRegressor", lib.randomForestRegressor({ trees: 3 }), data, { seed: 2 });
  add("randomForestClassifier, categories", lib.randomForestClassifier({ trees: 3 }), sample("kind", MIXED));
  add("on two workers", lib.randomForestRegressor({ trees: 3 }), data, { workers: 2 });
  add("bagging", lib.bagging(ridge(), { members: 2 }), data);
  add(
    "pipeline",
    pipeline(lib.impute(), lib.knnRegressor({ k: 3 })),
    sample("y", { features: ["gappy"], missing: "keep" }),
  );
  add("tuned", lib.tuned(ridge, { grid: { lambda: [0.1, 30] }, folds: "loo" }), data);
  add("bias correction", ridge(), data, { biasCorrection: true });
  // A pipeline may gain a faster route, so only its answer is held.
  calls["crossValidate: standardize and ridge"] = async () => {
    const { risk, foldRisks, exact } = await lib.crossValidate(pipeline(lib.standardize(), ridge({ lambda: 5 })), data);
    return { risk, foldRisks, exact };
  };

  add("own learner", own.ownMean(), data);
  add("own classifier", own.ownClassifier(), sample("kind"), { loss: "brier" });
  add("own order-free learner", own.ownOrderFree(), data);
  add("own online learner", own.ownOnline(), data);
  add("own online learner that undoes", own.ownOnline({ undoes: true }), data, loo);
  add("own closed form", own.ownClosedForm({ shrink: 2 }), data, loo);
  add("own step", pipeline(own.ownStep, ridge()), data);
  add("renamed glm", { ...glm(), name: "mine" }, data);
  add("renamed ridge", { ...ridge(), name: "mine" }, data);
  add("renamed ridge, leave-one-out", { ...ridge(), name: "mine" }, data, loo);
  add("renamed pegasos", { ...pegasos, name: "mine" }, sold);

  add("regression losses", glm({ family: "gamma", link: "log" }), sample("age"), {
    loss: ["root-squared", "squared", "absolute", "pinball", "poisson-deviance", "gamma-deviance", "r-squared"],
  });
  const classLosses = "accuracy error-rate log-loss brier deviance balanced-accuracy precision recall f1 auc".split(
    " ",
  );
  add("losses of two classes", logistic, sold, { loss: classLosses });
  add("losses of three classes", bayes, sample("grade"), { loss: classLosses, folds: 3 });
  add("a metric of one class", logistic, sold, { loss: lib.metric("f1", { positive: "no" }) });
  add("a loss function", ridge(), data, { loss: (truth, prediction) => Math.abs(truth - prediction) ** 1.5 });
  add("an own metric", ridge(), data, {
    loss: {
      name: "worst",
      label: "Worst error",
      direction: "minimize",
      score: ({ values }, { y }) => Math.max(...y.map((truth, i) => Math.abs(truth - values[i]))),
    },
  });

  const halves = [sequence(24), sequence(24, (i) => 24 + i)];
  const splitters = {
    "fold labels": labels,
    "unshuffled kFold": kFold({ folds: 3, shuffle: false }),
    "stratified kFold": kFold({ folds: 3, stratify: true }),
    "holdOut": lib.holdOut({ fraction: 0.25 }),
    "monteCarloSplits": lib.monteCarloSplits({ splits: 3, size: 10, distinct: true }),
    "exhaustiveSplits": lib.exhaustiveSplits({ p: 1 }),
    "bootstrapSplits": lib.bootstrapSplits({ splits: 3 }),
    "timeSeriesSplits": lib.timeSeriesSplits({ splits: 3, size: 6, gap: 1, window: 20 }),
    "givenSplits": lib.givenSplits([{ train: halves[0], test: halves[1] }]),
    "multiplets": splitting.multiplets({ folds: 3, method: "deal" }),
    "an own splitter": {
      name: "halves",
      plan: () => ({
        count: 2,
        split: (i) => ({ train: Int32Array.from(halves[i]), test: Int32Array.from(halves[1 - i]) }),
      }),
    },
  };
  for (const [name, folds] of Object.entries(splitters)) add(name, ridge(), data, { folds });
  add("leaveGroupsOut", ridge(), sample("y", { groups: "town" }), { folds: lib.leaveGroupsOut({ p: 2 }) });

  const onFile = (name, learner, columns, options) =>
    calls[`crossValidate on a file: ${name}`] = () =>
      withCsv(ROWS, (path) => {
        const file = lib.scanCsv(path, { target: "y", features: ["a", "b", "c"], ...columns });
        return lib.crossValidate(learner, file, { folds: 4, ...options });
      });
  onFile("ridge", ridge(), MIXED);
  onFile("two losses and fold labels", ridge(), {}, { folds: labels, loss: ["absolute", "squared"] });
  onFile("weights", ridge(), { weights: "weight" });
  onFile("groups", ridge(), { groups: "subject" });
  onFile("naive Bayes", bayes, { target: "kind" }, { loss: "log-loss" });
  onFile("own merging learner", own.ownMerging());
  onFile("renamed ridge", { ...ridge(), name: "mine" });

  const onShards = (name, learner, rows, options) =>
    calls[`crossValidate on shards: ${name}`] = async () =>
      lib.crossValidate(learner, await lib.Shards.split(rows, { count: 3 }), { folds: 4, ...options });
  for (const [design, rows] of Object.entries(designs(sample, "y"))) onShards(`ridge, ${design}`, ridge(), rows);
  onShards("a shard at a time", ridge(), data, { folds: "shards", loss: "absolute" });
  onShards("naive Bayes", bayes, sample("kind"), { loss: "brier" });
  onShards("pegasos", pegasos, sold);
  onShards("own merging learner", own.ownMerging(), data);
  onShards("own online learner", own.ownOnline(), data);

  return {
    ...calls,
    "the curves of a cross-validation": async () => {
      const result = await lib.crossValidate(logistic, sold, { folds: 4 });
      return [result.confusionMatrix(), result.rocCurve({ positive: "no" }), result.calibrationCurve({ bins: 3 })];
    },
    "the difference of two cross-validations": async () => {
      const first = await lib.crossValidate(ridge(), data, { folds: 4 });
      const second = await lib.crossValidate(ridge({ lambda: 50 }), data, { folds: 4 });
      return { difference: unlabeled(first.difference(second)), records: first.toRecords(), json: first.toJSON() };
    },
    "treeCV: pegasos": () => lib.treeCV(pegasos, sold, loo),
    "treeCV: reshuffled": () => lib.treeCV(sgd, data, { folds: 5, reshuffle: true, seed: 4 }),
    "treeCV: weights": () => lib.treeCV(ridge(), sample("y", { weights: "weight" }), { folds: 5 }),
    "treeCV: groups": () => lib.treeCV(sgd, sample("y", { groups: "subject" }), { folds: 5 }),
    "treeCV: repeats": () => lib.treeCV(bayes, sold, { folds: kFold({ folds: 3, repeats: 2 }) }),
    "treeCV: own online learner": () => lib.treeCV(own.ownOnline(), data),
    "learningCurve": () => lib.learningCurve(ridge(), data, { fractions: [0.5, 1], folds: 3, loss: "absolute" }),
    "makeSplits": async () => {
      const splits = await lib.makeSplits(sample("kind"), { folds: 3, seed: 9 });
      return { splits, second: splits.at(1), tested: [...splits].map(({ testRows }) => testRows) };
    },
  };
}

export function tuneCalls(lib) {
  const { ridge, knnRegressor } = lib;
  const sample = sampler(lib, ROWS);
  const data = sample();
  const grid = { lambda: [0.1, 3, 30] };
  const shrinks = { shrink: [0, 30] };
  const calls = {};
  const add = (name, make, rows, options) => calls[`tune: ${name}`] = () => lib.tune(make, rows, options);
  for (const [design, rows] of Object.entries(designs(sample, "y"))) {
    for (const method of ["auto", "tree", "refit"]) {
      add(`ridge, ${design}, ${method}`, ridge, rows, { grid, folds: 4, method });
    }
    add(`ridge, ${design}, leave-one-out`, ridge, rows, { grid, folds: "loo" });
  }
  add("no options", ridge, data);
  add("repeats", ridge, data, { grid, folds: lib.kFold({ folds: 3, repeats: 2 }), loss: "r-squared" });
  add("a span and one standard error", ridge, data, {
    grid: { lambda: { from: 0.1, to: 100, scale: "log", count: 5 } },
    oneStandardError: { lambda: "largest" },
  });
  add("random trials", ridge, data, { grid: { lambda: { from: 0.1, to: 100, scale: "log" } }, trials: 4, seed: 3 });
  add("a list of settings", ridge, data, { grid: [{ lambda: 1 }, { lambda: 2, intercept: false }], folds: "loo" });
  add("lasso", lib.lasso, data, { grid: { lambda: [0.05, 0.2, 1] }, folds: 4 });
  add("neighbours", knnRegressor, data, { grid: { k: [1, 4, 9] }, folds: 4 });
  add("neighbours, leave-p-out", lib.knnClassifier, sample("sold"), { grid: { k: [1, 4, 9] }, p: 6 });
  add("a candidate that fails", knnRegressor, data, { grid: { k: [3, 47] }, folds: 4 });
  add("histogram, leave-p-out", (settings) => lib.histogram({ ...settings, range: RANGE }), sample(null, ONE_FEATURE), {
    grid: { bins: [2, 5] },
    p: 10,
  });
  add("kernelRidge", lib.kernelRidge, data, { grid: { ...grid, bandwidth: [1, 3] }, folds: "loo" });
  add("pegasos", lib.pegasos, sample("sold"), { grid: { lambda: [0.01, 0.3] }, folds: 4 });
  add("glm by AUC", (settings) => lib.glm({ ...settings, family: "binomial" }), sample("sold"), {
    grid,
    folds: 3,
    loss: "auc",
  });
  add("pipelines", ({ k }) => lib.pipeline(lib.standardize(), knnRegressor({ k })), data, {
    grid: { k: [2, 6] },
    folds: 3,
  });
  add("own learner", own.ownMean, data, { grid: shrinks, folds: 4 });
  add("own merging learner", own.ownMerging, data, { grid: shrinks, folds: 4 });
  add("own online learner", own.ownOnline, data, { grid: { rate: [0.05, 0.5] }, folds: 4 });
  add("own closed form", own.ownClosedForm, data, { grid: shrinks, folds: "loo" });
  return calls;
}

export function leavePOutCalls(lib) {
  const { ridge, knnClassifier, knnRegressor } = lib;
  const sample = sampler(lib, 24);
  const data = sample();
  const sold = sample("sold");
  const line = sample("y", ONE_FEATURE);
  const points = sample(null, ONE_FEATURE);
  const histogram = (settings) => lib.histogram({ bins: 4, range: RANGE, ...settings });
  const box = { kernel: "box", bandwidth: 0.23456 };
  const calls = {};
  const add = (name, learner, rows, options) =>
    calls[`leavePOut: ${name}`] = () => lib.leavePOut(learner, rows, { p: 4, ...options });
  add("knnClassifier", knnClassifier({ k: 3 }), sold);
  add("knnClassifier, three classes", knnClassifier({ k: 4 }), sample("kind"));
  add("knnClassifier, weighted votes", knnClassifier({ k: 3, weights: [3, 2, 2] }), sold);
  add("knnClassifier, refit", knnClassifier({ k: 3 }), sold, { p: 2, method: "refit" });
  add("knnRegressor", knnRegressor({ k: 3 }), data, { p: "identify" });
  add("knnRegressor, ties", knnRegressor({ k: 3 }), sample("y", { features: ["dose", "member"] }));
  add("knnRegressor, distance weights", knnRegressor({ k: 2, weights: "distance" }), data, { p: 2 });
  add("knnRegressor, groups", knnRegressor({ k: 3 }), sample("y", { groups: "subject" }), { p: 2 });
  add("histogram", histogram(), points, { versus: histogram({ bins: 2 }) });
  add("histogram, plug-in", histogram(), points, { p: "plug-in" });
  add("histogram, log loss", histogram({ pseudoCount: 0.5 }), points, { loss: "log-loss" });
  add("kernelDensity", lib.kernelDensity({ bandwidth: 0.2 }), points);
  add("kernelDensity, log loss", lib.kernelDensity({ bandwidth: 0.2 }), points, { loss: "log-loss" });
  add("kernelDensity, box", lib.kernelDensity(box), points);
  add("seriesDensity", lib.seriesDensity({ terms: 3, range: RANGE }), points);
  add("seriesRegressor", lib.seriesRegressor({ terms: 3, range: RANGE }), line);
  add("regressogram", lib.regressogram({ bins: 4, range: RANGE }), line);
  add("regressogram, a constant for empty bins", lib.regressogram({ bins: 8, range: RANGE, empty: 0 }), line);
  add("kernelRegressor", lib.kernelRegressor({ bandwidth: 0.3 }), line);
  add("kernelRegressor, box", lib.kernelRegressor(box), line);
  for (const [design, rows] of Object.entries(designs(sample, "y"))) {
    for (const p of [1, 2]) add(`ridge, ${design}, p = ${p}`, ridge(), rows, { p });
  }
  add("ridge, random splits", ridge(), data, { splits: 20, loss: "absolute", seed: 6 });
  add("ridge, a standard error", ridge(), data, { p: 14, splits: 40, standardError: true });
  add("ridge, Newton step", ridge(), data, { p: 2, method: "newton-step" });
  add("glm, Newton step", lib.glm({ family: "poisson" }), sample("count"), { splits: 30, method: "newton-step" });
  add("glm, expansion", lib.glm(), data, { method: "expansion" });
  add("naive Bayes", lib.gaussianNaiveBayes({ smoothing: 0 }), sold, { p: 1 });
  add("sgdRegressor", lib.sgdRegressor({ step: 0.02 }), data, { p: 1 });
  add("own order-free learner", own.ownOrderFree(), data, { p: 1 });
  add("own leave-one-out", own.ownClosedForm(), data, { p: 1 });
  add("own leave-p-out", own.ownLeavePOut(), data);
  add("renamed neighbours", { ...knnRegressor({ k: 3 }), name: "mine" }, data);
  const pValues = sampler(lib, 200)().column("c").map((p, i) => i % 4 ? p : p / 100);
  return {
    ...calls,
    "leavePOut: deviationBound": async () =>
      (await lib.leavePOut(knnClassifier({ k: 1 }), sold, { p: 20 })).deviationBound(0.9),
    "leavePOutPath": () =>
      lib.leavePOutPath(knnRegressor, data, { grid: { k: [1, 3, 6] }, p: [1, 6, 12], foldRepeats: 2 }),
    "leavePOutPath: every p": () => lib.leavePOutPath(histogram, points, { grid: { bins: [2, 5] }, p: "all" }),
    "nullProportion": () => lib.nullProportion(pValues, { falseDiscoveryRate: 0.1 }),
  };
}

export function ecvCalls(lib) {
  const sample = sampler(lib, ROWS);
  const forest = lib.randomForestRegressor({ trees: 12 });
  const calls = {};
  const add = (name, ensemble, data, options) =>
    calls[`ecv: ${name}`] = async () => {
      const result = await lib.ecv(ensemble, data, { pilotSize: 6, subsampleSizes: [12, 30], ...options });
      return { result, riskAt: result.riskAt(50), predictions: modelAnswer(result.model, {}).predictions };
    };
  add("forest", forest, sample());
  add("default sizes", forest, sample(), { subsampleSizes: undefined, tolerance: 0.1, toleranceOf: "null" });
  add("groups", forest, sample("y", { groups: "subject" }), { subsampleSizes: [5, 10], estimator: "rows" });
  add("classifier", lib.randomForestClassifier({ trees: 12 }), sample("sold"));
  add("a grid", lib.randomForestRegressor, sample(), { grid: { featuresPerSplit: [1, 3] }, budget: 10 });
  add("bagged ridge", lib.bagging(lib.ridge(), { members: 10 }), sample(), { estimator: "median-of-means" });
  add("bagged own learner", lib.bagging(own.ownMean(), { members: 10 }), sample());
  add("renamed forest", { ...forest, name: "mine" }, sample());
  add("renamed member", lib.bagging({ ...lib.glm(), name: "mine" }, { members: 10 }), sample());
  const residuals = matrix(40, 7).map(([shared, ...noise]) => noise.map((value) => shared + value));
  const outOfBag = matrix(40, 6, 5551).map((row) => row.map((value) => value > -0.3));
  return {
    ...calls,
    "ecvFromResiduals": () => lib.ecvFromResiduals(residuals, outOfBag, { nullRisk: 4, tolerance: 0.2 }),
  };
}
