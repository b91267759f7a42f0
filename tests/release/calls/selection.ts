import { ownMerging, ownOnline } from "../own_learners.ts";
import { matrix, sampler } from "../samples.ts";

export function selectionCalls(lib) {
  const { compareModels, changePoints, ridge, selection } = lib;
  const sample = sampler(lib, 60);
  const data = sample();
  const models = {
    mean: ownMerging(),
    smoothed: ownOnline(),
    ridge: ridge({ lambda: 10 }),
    line: lib.glm(),
    neighbours: lib.knnRegressor({ k: 3 }),
  };
  const compare = (candidates, rows, options) => async () => {
    const comparison = await compareModels(candidates, rows, { method: "rank-sum", replicates: 200, ...options });
    return { comparison, losses: comparison.losses() };
  };
  const losses = Object.fromEntries(matrix(3, 40).map((row, i) => [`m${i}`, row.map((value) => value ** 2 + 0.2 * i)]));
  const classifiers = {
    logistic: selection.marginClassifier({ lambda: 0.1 }),
    squared: selection.marginClassifier({ loss: "squared" }),
  };
  const stable = { lambdas: [0.01, 0.3], replicates: 20 };
  const sold = sample("sold", { features: ["a", "b"] });
  const series = matrix(90, 1).map(([value], i) => 0.5 * value + (i >= 30 && i < 65 ? 3 : 0));
  const penalties = { method: "rank-sum", lambdas: [1, 0.3, 0.1], replicates: 200 };
  return {
    "compareModels: rank sums": compare(models, data),
    "compareModels: means": compare(models, data, { method: "mean", loss: "absolute", level: 0.95 }),
    "compareModels: signs": compare(models, data, { method: "sign", folds: lib.holdOut({ fraction: 0.5 }) }),
    "compareModels: leave-one-out": compare(models, data, { folds: "loo" }),
    "compareModels: groups": compare(models, sample("y", { groups: "subject" })),
    "compareModels: classifiers": compare(
      { bayes: lib.gaussianNaiveBayes({ smoothing: 0 }), logistic: lib.glm({ family: "binomial" }) },
      sold,
      { loss: "brier" },
    ),
    "compareModels: given losses": () => compareModels(losses, { method: "mean", replicates: 200, screening: false }),
    "selectPenalty: lasso": () => selection.selectPenalty(lib.lasso, data.standardize(), penalties),
    "selectPenalty: huberLasso": () => selection.selectPenalty(selection.huberLasso, data.standardize(), penalties),
    "selectStableClassifier": () => lib.selectStableClassifier(classifiers, sold, stable),
    "selectStableClassifier: sandwich": () =>
      lib.selectStableClassifier(classifiers, sold, { ...stable, method: "sandwich" }),
    "lackOfFitTest": () => lib.lackOfFitTest(data, { feature: "c", bandwidth: 2 }),
    "lackOfFitTest: given residuals": () =>
      lib.lackOfFitTest(data, { feature: "a", residuals: data.column("b"), window: 5, tail: "normal" }),
    "selectFeatures": () => lib.selectFeatures(data, { search: "one-step", falseDiscoveryRate: 0.1, bandwidth: 2 }),
    "changePoints: a number of segments": () => changePoints(series, { segments: 3, maxSegments: 5 }),
    "changePoints: a penalty": () =>
      changePoints(series, { kernel: "linear", penalty: 5, maxSegments: 5, minLength: 3 }),
    "changePoints: cross-validation": () => changePoints(series, { criterion: "cross-validation", maxSegments: 6 }),
    "changePoints: low rank": () =>
      changePoints(series, { method: "low-rank", landmarks: 8, segments: 3, maxSegments: 5 }),
    "changePointTracker": () => {
      const tracker = selection.changePointTracker({ kernel: "linear", maxSegments: 5 });
      for (const value of series) tracker.push(value);
      return tracker.changePoints({ segments: 3 });
    },
    "segmentationDistance": () => selection.segmentationDistance([30, 65], [28, 50, 70], 90),
  };
}
