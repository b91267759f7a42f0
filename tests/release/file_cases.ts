// What is stored in each of the three formats, and how it is opened again.
import { learnerCases, MIXED, modelAnswer, ONE_FEATURE } from "./learner_cases.ts";
import { ownLoss } from "./own_learners.ts";
import { sampler, withCsv } from "./samples.ts";

function modelsOfVerbs(lib) {
  const { glm, Shards, subsampling } = lib;
  const small = sampler(lib, 30);
  const sample = sampler(lib, 400);
  const sizes = { size: 100, pilotSize: 80 };
  const logistic = glm({ family: "binomial" });
  const modelOf = async (result) => (await result).model;
  const shards = (data) => Shards.split(data, { count: 3 });
  const lifetime = subsampling.lifetime({ event: "died" });
  const lives = sample("age", { features: ["died"] });
  const intervals = ["intervals"];
  return {
    "gaussianNaiveBayes, default smoothing": {
      make: () => lib.fit(lib.gaussianNaiveBayes(), small("kind")),
      methods: ["probabilities"],
    },
    "histogram, irregular": { make: () => lib.fit(lib.histogram({ irregular: true }), small(null, ONE_FEATURE)) },
    "regressogram, range of the data": { make: () => lib.fit(lib.regressogram({ bins: 3 }), small("y", ONE_FEATURE)) },
    "glm, collinear": { make: () => lib.fit(glm(), small("y", { features: ["a", "sold", "isSold"] })) },
    "the model of tune": { make: () => modelOf(lib.tune(lib.ridge, small(), { folds: "loo" })) },
    "the model of ecv": {
      make: () =>
        modelOf(lib.ecv(lib.randomForestRegressor({ trees: 5 }), small(), { pilotSize: 4, subsampleSizes: [15] })),
    },
    "subsampleFit": {
      make: () => lib.subsampleFit(logistic, sample("sold", MIXED), sizes),
      methods: ["probabilities", "intervals"],
    },
    "the model of subsampleFit": { make: () => modelOf(lib.subsampleFit(glm(), sample(), sizes)) },
    "subsampleFit of lifetime": { make: () => lib.subsampleFit(lifetime, lives, sizes) },
    "the model of subsampleFit of lifetime": {
      make: () => modelOf(lib.subsampleFit(lifetime, lives, sizes)),
      methods: ["survival", "meanTimeToFailure"],
    },
    "the model of subsampleFit of kMeans": {
      make: () => modelOf(lib.subsampleFit(subsampling.kMeans({ k: 2 }), sample(null), sizes)),
    },
    "subsampleFit of mEstimator": {
      make: () => lib.subsampleFit(ownLoss(lib), sample("y", { features: ["a"] }), sizes),
      learner: ownLoss(lib),
    },
    "perturbationFit": {
      make: () => lib.perturbationFit(glm(), sample(), { size: 80, subsamples: 2, replicates: 5 }),
      methods: intervals,
    },
    "sequentialOneStep": {
      make: () => lib.sequentialOneStep(glm(), sample(), { size: 20, runs: 4 }),
      methods: intervals,
    },
    "distributedFit": {
      make: async () => lib.distributedFit(logistic, await shards(sample("sold", MIXED))),
      methods: ["probabilities", "intervals"],
    },
    "distributedFit of ridge": { make: async () => lib.distributedFit(lib.ridge(), await shards(sample())) },
    "distributedFit of cox": {
      make: async () =>
        lib.distributedFit(
          lib.distributed.cox({ event: "died" }),
          await shards(sample("age", { features: ["a", "died"] })),
        ),
    },
    "sequentialFit": { make: async () => lib.sequentialFit(glm(), await shards(sample()), { precision: 1 }) },
  };
}

function savedModels(lib) {
  const fitted = Object.entries(learnerCases(lib)).map(([name, { learner, data, isOwn, ...asked }]) => [
    name,
    { make: () => lib.fit(learner, data), learner: isOwn ? learner : undefined, ...asked },
  ]);
  const cases = [...fitted, ...Object.entries(modelsOfVerbs(lib))];
  return Object.fromEntries(cases.map(([name, { make, learner, ...asked }]) => [`saved model: ${name}`, {
    write: async () => await lib.stringifyModel(await make()),
    open: async (text) => modelAnswer(await lib.parseModel(text, learner && { learner }), asked),
  }]));
}

function plans(lib) {
  const sample = sampler(lib, 450);
  const designs = {
    "binomial": { settings: { family: "binomial" }, target: "sold", features: ["a", "town"], options: { seed: 3 } },
    "focused": { settings: {}, target: "y", features: ["a", "b", "c"], options: { focus: ["a"] } },
  };
  const cases = {};
  for (const [name, { settings, target, features, options }] of Object.entries(designs)) {
    const covariates = sample(null, { features, groups: "subject" });
    const measure = (plan) => sample(target, { features, groups: "subject" }).subset(plan.rows.flat());
    const start = () =>
      lib.planSubsample(lib.subsampling.gee(settings), covariates, { pilotSize: 40, size: 50, ...options });
    const advance = (pilot) => pilot.record(measure(pilot));
    const finish = async (plan) => ({ plan, estimate: await plan.fit(measure(plan)) });
    cases[`subsample plan: ${name}, before the pilot`] = {
      write: async () => JSON.stringify(await start()),
      async open(text) {
        const pilot = await lib.resumePlan(text, covariates);
        return { pilot, ...await finish(await advance(pilot)) };
      },
    };
    cases[`subsample plan: ${name}, after the pilot`] = {
      write: async () => JSON.stringify(await advance(await start())),
      open: async (text) => await finish(await lib.resumePlan(text, covariates)),
    };
  }
  return cases;
}

function oneStepStates(lib) {
  const sample = sampler(lib, 1200);
  const inMemory = (target, options) => (use) => use(sample(target, options));
  const onFile = (use) => withCsv(1200, (path) => use(lib.scanCsv(path, { target: "y", features: ["a", "town"] })));
  const state = (learner, withData, options) => ({
    write: () =>
      withData(async (data) => {
        const estimate = await lib.sequentialOneStep(learner, data, { size: 40, runs: 3, ...options });
        return JSON.stringify(estimate.state);
      }),
    open: (text) => withData((data) => lib.sequentialOneStep(learner, data, { resume: JSON.parse(text), runs: 6 })),
  });
  return {
    "one-step state: poisson": state(lib.glm({ family: "poisson" }), inMemory("count"), { seed: 5 }),
    "one-step state: one-shot ridge": state(lib.ridge(), inMemory("y", MIXED), { method: "one-shot", overlap: true }),
    "one-step state: mEstimator": state(ownLoss(lib), inMemory("y", { features: ["a"] })),
    "one-step state: a file": state(lib.glm(), onFile),
  };
}

/** By name, `write()`, which gives a file's text, and `open(text)`, which gives what a user gets from that file. */
export function fileCases(lib) {
  return { ...savedModels(lib), ...plans(lib), ...oneStepStates(lib) };
}
