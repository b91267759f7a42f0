import { MIXED } from "../learner_cases.ts";
import { ownCurve, ownLoss, ownMean } from "../own_learners.ts";
import { curves, matrix, NEW_ROWS, sampler, withCsv } from "../samples.ts";

const ROWS = 600;

export function subsamplingCalls(lib) {
  const { glm, perturbationFit, sequentialOneStep, subsampling } = lib;
  const sample = sampler(lib, ROWS);
  const data = sample();
  const sold = sample("sold");
  const counts = sample("count");
  const logistic = glm({ family: "binomial" });
  const poisson = glm({ family: "poisson" });
  const renamed = { ...glm(), name: "mine" };
  const sizes = { size: 120, pilotSize: 90 };
  const refits = { size: 80, subsamples: 2, replicates: 6 };
  const runs = { size: 30, runs: 4 };
  const onFile = (use) => () =>
    withCsv(ROWS, (path) => use(lib.scanCsv(path, { target: "y", features: ["a", "town"] }), path));
  const calls = {};
  const add = (name, learner, rows, options) =>
    calls[`subsampleFit: ${name}`] = () => lib.subsampleFit(learner, rows, { ...sizes, ...options });
  for (const criterion of ["standardized", "L", "A", "prediction", "uniform"]) {
    add(criterion, logistic, sold, { criterion });
  }
  for (const sketch of ["rows", "hadamard", "svd", "exact"]) {
    add(`sketch ${sketch}`, poisson, counts, { criterion: "A", sketch });
  }
  for (const pool of ["stacked", "information", "none"]) add(`pool ${pool}`, poisson, counts, { pool });
  add("replacement", glm(), data, { draw: "replacement", uniformShare: 0.3, seed: 8 });
  add("error scale", glm({ family: "gamma", link: "log" }), sample("age"), { criterion: "A", errorScale: true });
  add("weights and categories", glm(), sample("y", { ...MIXED, weights: "weight" }));
  add("ridge", lib.ridge({ lambda: 20 }), data);
  add("renamed glm", renamed, data);
  add("mEstimator", ownLoss(lib), sample("y", { features: ["a"] }));
  add("nonlinearLeastSquares", ownCurve(lib), sample("count", { features: ["a"] }));
  add("gee", subsampling.gee(), sample("y", { groups: "subject" }), { size: 50, pilotSize: 40 });
  add("quantileRegression", subsampling.quantileRegression({ quantile: 0.73 }), data);
  add(
    "functionalQuantileRegression",
    subsampling.functionalQuantileRegression({ knots: 2, lambda: 0.1 }),
    curves(lib, 400),
    {
      pilotSize: undefined,
    },
  );
  add(
    "lifetime",
    subsampling.lifetime({ event: "died", entry: "entry" }),
    sample("age", { features: ["died", "entry"] }),
  );
  add("kMeans", subsampling.kMeans({ k: 2, starts: 2 }), sample(null));
  const blobs = lib.Dataset.fromArrays(matrix(300, 2).map(([u, v], i) => [u + 12 * (i % 3), v]));
  const scores = sampler(lib, 12)().column("c");
  return {
    ...calls,
    "subsampleFit: a file": onFile((file) => lib.subsampleFit(glm(), file, sizes)),
    "subsampleFit: intervals and predictions": async () => {
      const estimate = await lib.subsampleFit(logistic, sold, sizes);
      return [
        estimate.intervals(0.9),
        estimate.toRecords(),
        estimate.predict(NEW_ROWS),
        estimate.probabilities(NEW_ROWS),
      ];
    },
    "perturbationFit": () => perturbationFit(poisson, counts, refits),
    "perturbationFit: one step": () =>
      perturbationFit(glm(), data, { ...refits, method: "one-step", weightLaw: "exponential", estimate: "mean" }),
    "perturbationFit: groups": () =>
      perturbationFit(lib.ridge(), sample("y", { groups: "subject" }), { ...refits, size: 40 }),
    "perturbationFit: a statistic": () =>
      perturbationFit(ownMean(), data, { ...refits, statistic: (model) => model.predict(NEW_ROWS[0]) }),
    "perturbationFit: renamed glm": () => perturbationFit(renamed, data, refits),
    "perturbationFit: a file": onFile((file) => perturbationFit(glm(), file, refits)),
    "sequentialOneStep": () => sequentialOneStep(poisson, counts, runs),
    "sequentialOneStep: a precision": () => sequentialOneStep(glm(), data, { size: 20, precision: 0.4 }),
    "sequentialOneStep: renamed glm": () => sequentialOneStep(renamed, data, runs),
    "sequentialOneStep: a file": onFile((file) => sequentialOneStep(glm(), file, runs)),
    "shuffleFile": onFile(async (_, path) => {
      await subsampling.shuffleFile(path, `${path}.shuffled.csv`, { seed: 2 });
      return (await lib.readCsv(`${path}.shuffled.csv`)).column("a");
    }),
    "planSubsample": async () => {
      const roles = { features: ["a", "b"], groups: "subject" };
      const measure = (plan) => sample("y", roles).subset(plan.rows.flat());
      const pilot = await lib.planSubsample(subsampling.gee(), sample(null, roles), { size: 50, pilotSize: 40 });
      const main = await pilot.record(measure(pilot));
      return { pilot, main, estimate: await main.fit(measure(main), { weighted: false }) };
    },
    "chooseClusterCount": () => subsampling.chooseClusterCount(blobs, { size: 100, maxClusters: 4 }),
    "compareClusterings": async () => {
      const first = await lib.fit(subsampling.kMeans({ k: 3 }), blobs);
      const second = await lib.fit(subsampling.kMeans({ k: 3 }), blobs.subset([0, 1, 2, 3, 4, 5, 6, 7, 8]));
      return subsampling.compareClusterings(first, second, blobs);
    },
    "inclusionProbabilities": () => subsampling.inclusionProbabilities(scores, 8, { uniformShare: 0.2 }),
    "sampledCdf": async () => (await subsampling.sampledCdf(data.y, { size: 100 })).at([0, 2, 4]),
    "sampledProduct": () => subsampling.sampledProduct(matrix(2, 80), matrix(80, 3, 97531), { size: 30 }),
    "subsampleBootstrap": async () => {
      const result = await subsampling.subsampleBootstrap(data, { ...sizes, replicates: 40 });
      return { result, intervals: result.studentizedIntervals(0.8) };
    },
  };
}
