// Fitting every learner, and the members of learners, datasets and tables that a user may reach for directly.
import { learnerCases, MIXED, modelAnswer, ONE_FEATURE, RANGE } from "../learner_cases.ts";
import { ownMean } from "../own_learners.ts";
import { NEW_ROWS, records, sampler, sequence, withCsv } from "../samples.ts";

/** Calls `use` with a job, which a user gets only as the second argument of a learner's `fit`. */
async function withJob({ fit }, data, use) {
  let answer;
  await fit({ fit: async (_, job) => void (answer = await use(job)), predict: () => [] }, data);
  return answer;
}

const withRows = (data) => ({ data, rows: sequence(3, (i) => data.row(i)), column: data.column(0) });

export function fitCalls(lib) {
  const calls = {};
  for (const [name, { learner, data, ...asked }] of Object.entries(learnerCases(lib))) {
    calls[`fit: ${name}`] = async () => modelAnswer(await lib.fit(learner, data), asked);
  }
  return calls;
}

export function learnerMemberCalls(lib) {
  const { ridge, glm, knnRegressor } = lib;
  const sample = sampler(lib, 30);
  const data = sample();
  const calls = {};
  for (const [name, { learner, data, isOwn }] of Object.entries(learnerCases(lib))) {
    if (isOwn || name.includes(",") && !/^(pipeline, mean|bagging, ridge|tuned, kFold)/.test(name)) continue;
    calls[`members of ${name}`] = () =>
      withJob(lib, sample(), async (job) => {
        // Only a verb turns a numeric target into classes.
        const training = learner.task === "classification" ? sample("sold") : data;
        const state = await learner.fit(training, job);
        const rows = training.subset([0, 1, 2]);
        const { name, task, settings } = learner;
        // Bagging shows its whole learner, private members included.
        const shown = settings?.learner ? { ...settings, learner: { name: settings.learner.name } } : settings;
        const answer = { name, task, settings: shown, predictions: learner.predict(state, rows) };
        if (task === "classification") answer.probabilities = learner.probabilities?.(state, rows);
        answer.variances = learner.variances?.(state, rows);
        answer.squaredDistances = learner.squaredDistances?.(state, rows);
        answer.squaredNorm = learner.squaredNorm?.(state);
        return answer;
      });
  }
  const inPieces = (learner, rows) => () => {
    const { incremental } = learner;
    const first = rows.subset(sequence(12));
    const rest = rows.subset(sequence(18, (i) => 12 + i));
    const learn = (part) => incremental.update(incremental.init(rows), part);
    const predict = (running) => learner.predict(incremental.finish?.(running) ?? running, first);
    return {
      updated: predict(incremental.update(learn(first), rest)),
      merged: incremental.merge && predict(incremental.merge(learn(first), learn(rest))),
      cloned: incremental.clone && predict(incremental.clone(learn(first))),
    };
  };
  const leaveOneOut = (learners, rows = data) => () =>
    withJob(lib, data, async (job) => {
      const predictions = await learners[0].closedForm.leaveOneOut(learners, rows, job);
      return predictions.map(({ values }) => values);
    });
  const leavePOut = (learners, rows, loss) => () =>
    withJob(lib, data, async (job) => ({
      losses: learners[0].closedForm.losses(rows),
      rowLosses: await learners[0].closedForm.leavePOut(learners, rows, [1, 5], loss, job),
    }));
  const inner = ridge({ lambda: 2 });
  const delegating = { fit: (rows, job) => inner.fit(rows, job), predict: (state, rows) => inner.predict(state, rows) };
  return {
    ...calls,
    "ridge().incremental": inPieces(inner, data),
    "gaussianNaiveBayes().incremental": inPieces(lib.gaussianNaiveBayes({ smoothing: 0 }), sample("kind")),
    "pegasos().incremental": inPieces(lib.pegasos({ lambda: 0.1 }), sample("sold")),
    "sgdRegressor().incremental": inPieces(lib.sgdRegressor({ step: 0.02 }), data),
    "ridge().closedForm.leaveOneOut": leaveOneOut([inner, ridge({ lambda: 20 })]),
    "kernelRidge().closedForm.leaveOneOut": leaveOneOut(
      [0.1, 2].map((lambda) => lib.kernelRidge({ lambda, bandwidth: 2 })),
    ),
    "knnRegressor().closedForm.leavePOut": leavePOut([knnRegressor({ k: 2 }), knnRegressor({ k: 5 })], data, "squared"),
    "histogram().closedForm.leavePOut": leavePOut(
      [lib.histogram({ bins: 4, range: RANGE })],
      sample(null, ONE_FEATURE),
      "l2",
    ),
    "an own learner that calls ridge": () => lib.crossValidate(delegating, data, { folds: 3 }),
    "an own learner with ridge's incremental": () =>
      lib.crossValidate({ ...delegating, incremental: inner.incremental }, data, { folds: 3 }),
    "what learners take": () => [
      { takesWeights: lib.splitting.gaussianProcess().takesWeights },
      { takesMissing: lib.pipeline(lib.impute(), glm()).takesMissing },
    ],
    "the members of steps": () => {
      const gappy = sample("y", { features: ["gappy", "b"], missing: "keep" });
      const apply = (step, rows) => ({
        name: step.name,
        fillsMissing: step.fillsMissing,
        column: step.transform(step.fit(rows), rows).column(0),
      });
      return [apply(lib.impute(), gappy), apply(lib.standardize(), data)];
    },
    "the members of a metric": () => {
      const pinball = lib.metric("pinball", { quantile: 0.8 });
      const predictions = { values: data.column("a") };
      const { direction } = pinball;
      return { direction, score: pinball.score(predictions, data), rowLosses: pinball.rowLosses(predictions, data) };
    },
    "the members of a splitter": () =>
      withJob(lib, data, async (job) => {
        const plan = await lib.kFold({ folds: 3 }).plan(data, job);
        const { train, test } = plan.split(1);
        return { count: plan.count, train, test };
      }),
    "fit: an own learner in tuned": async () =>
      modelAnswer(await lib.fit(lib.tuned(ownMean, { grid: { shrink: [0, 20] }, folds: 3 }), data), {}),
    "predict: every form of rows": async () => {
      const model = await lib.fit(glm(), data.standardize());
      const forms = [NEW_ROWS[0], [[1, 2, 0.5]], [1, 2, 0.5], { c: [0, 1], b: [1, 1], a: [2, 3] }];
      return [...forms, lib.Table.from(NEW_ROWS), data.subset([4, 2])].map((rows) => model.predict(rows));
    },
    "saveModel and loadModel": () =>
      withCsv(1, async (path) => {
        await lib.saveModel(await lib.fit(inner, sample("y", MIXED)), `${path}.json`);
        return modelAnswer(await lib.loadModel(`${path}.json`), {});
      }),
  };
}

export function dataCalls(lib) {
  const { Dataset, Table } = lib;
  const sample = sampler(lib, 12);
  const full = () => sample("kind", { ...MIXED, weights: "weight", groups: "subject" });
  const withRecords = (table) => ({
    table,
    records: table.toRecords().slice(0, 2),
    column: table.column(table.columnNames[0]),
  });
  const cells = [["n", "when", "ok"], ["1,5", "31/01/2024", "true"], ["NA", "01/02/2024", "false"]];
  // Holds a, town and y of the first twelve records.
  const parquet = new URL("../stored/rows.parquet", import.meta.url);
  return {
    "Dataset.from": () => withRows(full()),
    "Dataset.from, numeric classes": () => withRows(sample("grade")),
    "Dataset.from, boolean target": () => withRows(sample("isSold")),
    "Dataset.from, levels": () => withRows(sample("y", { features: ["dose", "town"], levels: { dose: [40, 10, 20] } })),
    "Dataset.from, missing dropped": () => withRows(sample("y", { features: ["gappy"], missing: "drop" })),
    "Dataset.from, missing kept": () => withRows(sample("y", { features: ["gappy"], missing: "keep" })),
    "Dataset.from, all other columns": () =>
      withRows(Dataset.from({ x: [1, 2, 4, 3], town: ["u", "v", "u", "v"], y: [3, 1, 2, 5] }, { target: "y" })),
    "Dataset.fromArrays": () => withRows(Dataset.fromArrays([[1, 2], [3, 5], [4, 4]], [1, 0, 2])),
    "Dataset.fromArrays, options": () =>
      withRows(Dataset.fromArrays([1, 3, 4], ["b", "a", "b"], {
        features: ["size"],
        target: "kind",
        groups: [7, 7, 2],
        weights: [1, 2, 0.5],
      })),
    "dataset.subset": () => withRows(full().subset([11, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10])),
    "dataset.select": () => withRows(full().select(["town=Kiel", 0, "day"])),
    "dataset.standardize": () => withRows(full().standardize()),
    "dataset.column": () => full().featureNames.map((name) => full().column(name)),
    "Table.from, records": () => withRecords(Table.from(records(12))),
    "Table.from, rows of text": () => withRecords(Table.from(cells, { decimal: ",", dateOrder: "day-first" })),
    "Table.fromAsync": async () => withRecords(await Table.fromAsync(ReadableStream.from(cells), { decimal: "," })),
    "readCsv": () => withCsv(12, async (path) => withRecords(await lib.readCsv(path))),
    "readCsv, options": () =>
      withCsv(
        12,
        async (path) => withRecords(await lib.readCsv(path, { columns: ["dose", "a"], types: { dose: "text" } })),
      ),
    "readParquet": async () => withRecords(await lib.readParquet(parquet)),
    "scanParquet": () => lib.crossValidate(lib.ridge(), lib.scanParquet(parquet, { target: "y" }), { folds: 3 }),
  };
}
