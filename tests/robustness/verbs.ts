import { plink } from "../data/formats/files.ts";
import { builtInOf, CASES, learnerOf, needsOf } from "../learners/contract/cases.ts";
import { csv, dataset, labelled, panel, parquet, records } from "./inputs.ts";

const root = new URL("../../", import.meta.url);
const { exports } = JSON.parse(Deno.readTextFileSync(new URL("deno.json", root)));

/** Everything that the package exports, by name. */
export const api = Object.assign(
  {},
  ...await Promise.all(Object.values(exports).map((path) => import(new URL(path, root).href))),
);

const { glm, ridge, knnRegressor } = api;
const folder = Deno.makeTempDirSync({ prefix: "foldwise-robustness-" });
addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));

function file(name, text) {
  Deno.writeTextFileSync(`${folder}/${name}`, text);
  return `${folder}/${name}`;
}

const learn = (learner, more = {}) => ({ args: (rows) => [learner, dataset(rows, more)], ...more });
const onData = (more = {}) => ({ args: (rows) => [dataset(rows)], ...more });
const onRecords = { args: (rows) => [records(rows)] };
const shards = (rows, more) => api.Shards.split(dataset(rows, more), { count: Math.min(2, rows.y.length || 1) });
const onShards = (what, more = {}) => ({ args: async (rows) => [what, await shards(rows, more)], ...more });
const SUBJECTS = { rows: 400, groupSize: 2, hasTarget: false };
const effects = { target: "y", effects: ["worker", "firm"] };
const model = (rows) => api.fit(ridge(), dataset(rows));

function fitting(learner, needs = {}) {
  const classifies = learner.task === "classification";
  const hasTarget = !["density", "clustering"].includes(learner.task);
  return learn(learner, { hasTarget, ...classifies && { target: labelled }, ...needs });
}

function builtInFits() {
  return Object.keys(CASES).map((id) => [`fit ${id}`, fitting(learnerOf(id), needsOf(id))]);
}

/**
 * One entry for each verb, or several named "verb variant". `args` turns rows into the arguments before the options;
 * `rows`, `columns`, `feature` and `target` shape the good rows; `options` are those that the call cannot go without.
 */
export const VERBS = {
  ...Object.fromEntries(builtInFits()),
  "fit imputing": learn(api.pipeline(api.impute(), api.standardize(), knnRegressor())),
  "fit binomial": fitting(glm({ family: "binomial" })),
  "fit poisson": fitting(glm({ family: "poisson" }), { target: (value) => Math.round(Math.abs(value)) }),
  "fit gamma": fitting(glm({ family: "gamma" }), { target: Math.exp }),
  "fit bagging": fitting(api.bagging(ridge(), { members: 3 })),
  "fit pipeline": fitting(api.pipeline(api.standardize(), api.knnClassifier())),
  "fit tuned": fitting(api.tuned(ridge, { grid: { lambda: [0.1, 30] }, folds: api.kFold({ folds: 3 }) })),

  "fit balanced": fitting(api.balanced(glm({ family: "binomial" }))),
  "fit thresholded": fitting(api.thresholded(api.gaussianNaiveBayes())),

  "evaluate": { args: async (rows) => [await model(rows), records(rows)] },
  "crossValidate": learn(ridge()),
  "crossValidate by refitting": learn(glm()),
  "crossValidate a classifier": fitting(api.gaussianNaiveBayes()),
  "crossValidate a density": fitting(api.kernelDensity(), { columns: 1 }),
  "treeCV": learn(api.sgdRegressor()),
  "treeCV a classifier": fitting(api.pegasos()),
  "leavePOut": learn(knnRegressor()),
  "leavePOut a classifier": fitting(api.knnClassifier()),
  "leavePOut ridge": learn(ridge()),
  "leavePOut a density": fitting(api.histogram(), { columns: 1 }),
  "leavePOutPath": learn(knnRegressor, { options: { grid: { k: [1, 3] } } }),
  "makeSplits": onData(),
  "learningCurve": learn(ridge()),
  "conformal": learn(ridge()),
  "conformal a classifier": fitting(api.gaussianNaiveBayes()),
  "featureImportance": learn(ridge()),
  "featureImportance of a classifier": fitting(api.decisionTreeClassifier(), { quick: { loss: "auc", folds: 3 } }),
  "tune": learn(ridge),
  "ecv": learn(api.randomForestRegressor()),
  "ecvFromResiduals": { columns: 4, args: ({ x }) => [x, x.map((row, i) => row.map((_, j) => (i + j) % 4 > 0))] },
  "nullProportion": { feature: (value) => Math.abs(Math.sin(9 * value)), args: ({ x }) => [x.map((row) => row[1])] },

  "leaderboard": onData({ options: { folds: 2 } }),
  "compareModels": learn({ stiff: ridge({ lambda: 100 }), loose: ridge() }),
  "selectPenalty": learn(api.lasso),
  "selectStableClassifier": learn({ one: api.marginClassifier(), other: api.marginClassifier({ loss: "hinge" }) }, {
    target: labelled,
    quick: { replicates: 10 },
  }),
  "lackOfFitTest": onData(),
  "selectFeatures": onData(),
  "changePoints": { args: ({ x }) => [x] },

  "leaveOutVariance": { rows: 60, args: (rows) => [panel(rows)], options: effects },
  "compareEffects": { rows: 120, args: (rows) => [panel(rows)], options: effects },
  "cvBlup": onData({ columns: 4 }),
  "cvBlupAssociation": onData({ columns: 4, options: { chromosomes: [1, 1, 2, 2] } }),
  "cvBlupTraits": {
    columns: 4,
    args: (
      rows,
    ) => [
      dataset(rows, { hasTarget: false }),
      rows.y.map((value, row) => ({ first: value, second: value * Math.sin(row) })),
    ],
  },
  "unrelatedRows": { columns: 4, args: (rows) => [dataset(rows, { hasTarget: false })] },
  "leaveOutRegression": onData(),
  "leaveOutForm": onData({ options: { form: ["x1"] } }),
  "leaveOutTest": onData({ options: { restrictions: ["x1"] } }),

  "subsampleFit": learn(glm(), { rows: 300 }),
  "subsampleFit a part": learn(glm(), { rows: 300, options: { size: 100, pilotSize: 50 } }),
  ...Object.fromEntries(
    ["gee", "quantileRegression", "functionalQuantileRegression", "lifetime", "kMeans"].map((name) => [
      `subsampleFit ${name}`,
      fitting(api[name](), { ...needsOf(name), rows: 400, options: { size: 100, pilotSize: 60 } }),
    ]),
  ),
  "perturbationFit": learn(glm(), { rows: 300 }),
  "sequentialOneStep": learn(glm(), { rows: 300 }),
  "screenedOneStep": learn(glm({ family: "binomial" }), { rows: 300, target: labelled }),
  "chooseClusterCount": { args: (rows) => [dataset(rows, { hasTarget: false })], quick: { maxClusters: 3 } },
  "sampledCdf": { args: ({ x }) => [x.map((row) => row[0])] },
  "sampledProduct": { args: ({ x, y }) => [[y], x] },
  "subsampleBootstrap": onData({ rows: 200, quick: { replicates: 10 } }),
  "planSubsample": learn(api.gee(), SUBJECTS),
  "resumePlan": {
    ...SUBJECTS,
    args: async (
      rows,
    ) => [JSON.stringify(await api.planSubsample(api.gee(), dataset(rows, SUBJECTS))), dataset(rows, SUBJECTS)],
  },
  "shuffleFile": { args: (rows) => [file("sorted.csv", csv(rows)), `${folder}/shuffled-${crypto.randomUUID()}.csv`] },

  "twin": onRecords,
  "supportPointSplit": onRecords,
  "spaceFillingSample": onRecords,
  "assessSplit": { args: (rows) => [records(rows), [0]] },

  "Shards.split": onData(),
  "Shards.from": { args: (rows) => [[records(rows), records(rows)]], options: { target: "y" } },
  "Shards.fromFiles": { args: (rows) => [[file("a.csv", csv(rows)), file("b.csv", csv(rows))]] },
  "distributedFit": onShards(glm()),
  "distributedFit binomial": onShards(glm({ family: "binomial" }), { target: labelled }),
  "distributedFit cox": onShards(api.cox(), { target: Math.exp }),
  "sequentialFit": onShards(glm(), { rows: 200 }),
  "distributedBootstrap": onShards("gini", {
    columns: 1,
    hasTarget: false,
    predicts: false,
    quick: { replicates: 50 },
  }),
  "independenceTest": { args: async (rows) => [await shards(rows)] },
  "crossValidate on shards": onShards(ridge()),

  "readParquet": { args: (rows) => [parquet(rows)] },
  "Table.fromAsync": {
    takesSignal: false,
    args: (rows) => [{ [Symbol.asyncIterator]: () => ReadableStream.from(records(rows)).values() }],
  },
  "readCsv": { args: (rows) => [new TextEncoder().encode(csv(rows))] },
  "readTable": { args: (rows) => [new TextEncoder().encode(csv(rows))] },
  "writeCsv": { args: (rows) => [records(rows), `${folder}/written.csv`] },
  "readPlink": { args: (rows) => [plink(rows.y.map((_, i) => [i % 3, i % 2]), rows.y)] },
  "saveModel": { takesOptions: false, args: async (rows) => [await model(rows), `${folder}/saved.json`] },
  "saveReport": { takesSignal: false, args: async (rows) => [await model(rows), `${folder}/report.html`] },
  "stringifyModel": { takesOptions: false, args: async (rows) => [await model(rows)] },
  "parseModel": { takesSignal: false, args: async (rows) => [await api.stringifyModel(await model(rows))] },
  "loadModel": {
    takesSignal: false,
    args: async (rows) => [file("model.json", await api.stringifyModel(await model(rows)))],
  },
};

/** Synchronous makers of learners, steps, splitters and sources, with the arguments that come before their options. */
export const MAKERS = {
  ...Object.fromEntries(
    Object.keys(CASES).map((id) => [builtInOf(id), []]),
  ),
  bagging: [ridge()],
  bootstrapSplits: [],
  changePointTracker: [],
  exhaustiveSplits: [],
  holdOut: [],
  impute: [],
  inclusionProbabilities: [[1, 2, 3], 2],
  kFold: [],
  leaveGroupsOut: [],
  metric: ["auc"],
  monteCarloSplits: [],
  multiplets: [],
  scanCsv: ["rows.csv"],
  scanParquet: ["rows.parquet"],
  standardize: [],
  timeSeriesSplits: [],
  thresholded: [api.gaussianNaiveBayes()],
  tuned: [ridge],
};

/** Exports that take no options, or need a server. Their own tests cover their bad input. */
export const TESTED_ELSEWHERE = [
  "balanced",
  "Chart.grid",
  "Chart.heatMap",
  "Chart.xy",
  "Dataset.from",
  "Dataset.fromArrays",
  "Table.from",
  "compareClusterings",
  "connectShards",
  "givenSplits",
  "pipeline",
  "segmentationDistance",
  "serveShard",
  "useBlas",
];
