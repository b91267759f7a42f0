import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { datasetOf, rowsOf } from "../learners/contract/cases.ts";
import { goodRows } from "../robustness/inputs.ts";
import { api, VERBS } from "../robustness/verbs.ts";
import { assertClose } from "../support/assert.ts";
import { upTo } from "../support/linear_data.ts";
import { areClose, IDS, repeatedRows, rescaledWeights, wholeWeights, withZeroWeightRows } from "./support.ts";

const { crossValidate, Dataset, distributedFit, fit, gee, glm, kFold, leavePOut, ridge, Shards, subsampleFit } = api;

/** Fields that count or list the user's rows, or the work done. */
const BOOKKEEPING = ["foldSizes", "rowsFed", "rowLosses", "indices"];

/** Every number in a result, in order. */
function numbersOf(value) {
  if (typeof value === "number") return [value];
  const entries = typeof value === "object" && value ? Object.entries(value) : [];
  return entries.flatMap(([name, part]) => BOOKKEEPING.includes(name) ? [] : numbersOf(part));
}

function arraysOf(data) {
  return {
    x: upTo(data.rowCount).map((row) => Array.from(data.row(row))),
    y: data.y.length ? Array.from(data.y, (value) => data.classes?.[value] ?? value) : undefined,
    groups: data.groups && Array.from(data.groups),
  };
}

/** A verb's call on other rows, or nothing if it takes no dataset. */
async function callOf(name) {
  const entry = VERBS[name];
  const args = await entry.args(goodRows(entry));
  const at = args.findIndex((argument) => argument instanceof Dataset);
  const verb = api[name.split(" ")[0]];
  if (at < 0 || !verb) return undefined;
  const run = (rows) => verb(...args.with(at, datasetOf(rows)), { ...entry.options, ...entry.quick });
  return { rows: arraysOf(args[at]), run };
}

// The learners' own fits are tested one by one. The others give positions of rows, and no estimate.
const SKIPPED = [...IDS.map((id) => `fit ${id}`), "makeSplits", "planSubsample", "resumePlan"];

const REFUSE_WEIGHTS = [
  ...["compareModels", "selectPenalty", "selectStableClassifier", "lackOfFitTest", "selectFeatures"],
  ...["cvBlup", "cvBlupAssociation", "cvBlupTraits", "unrelatedRows"],
  ...["leaveOutRegression", "leaveOutForm", "leaveOutTest", "subsampleBootstrap"],
];

Deno.test("every verb refuses weights, or takes a row of weight 0 for no row", async (test) => {
  for (const name of Object.keys(VERBS).filter((name) => !SKIPPED.includes(name))) {
    const call = await callOf(name);
    if (!call) continue;
    await test.step(name, async () => {
      const random = new Random(1, name);
      const rows = { ...call.rows, weights: wholeWeights(call.rows, random) };
      if (REFUSE_WEIGHTS.includes(name)) return await assert.rejects(call.run(rows), /weight/);
      const alone = await call.run(rows).catch((error) => assert.match(error.message, /it takes no weights/));
      if (!alone) return;
      const mixed = await call.run(withZeroWeightRows(rows, random));
      const expected = numbersOf(alone.toJSON());
      assert(expected.length > 0);
      assertClose(numbersOf(mixed.toJSON()), expected, 1e-8);
    });
  }
});

function weightedRows(id, count, seed = 1) {
  const rows = rowsOf(id, count, seed);
  return { ...rows, weights: wholeWeights(rows, new Random(seed)) };
}

const mixedAndAlone = (rows) => [withZeroWeightRows(rows, new Random(2)), rows];

Deno.test("rows of weight 0 move no risk and no interval, however the rows are split", async () => {
  const byTarget = ({ y }) => y.map((value) => Math.floor(1e4 * Math.abs(value)) % 3);
  const splits = [() => 4, () => "loo", () => kFold({ folds: 3, repeats: 2, stratify: true }), byTarget];
  for (const [learner, id] of [[ridge(), "ridge"], [glm(), "ridge"], [ridge(), "gee"]]) {
    for (const foldsOf of id === "gee" ? splits.slice(0, 3) : splits) {
      const [mixed, alone] = await Array.fromAsync(mixedAndAlone(weightedRows(id, 40)), async (rows) => {
        const result = await crossValidate(learner, datasetOf(rows), { folds: foldsOf(rows) });
        assert(result.predictions.length >= rows.y.length);
        return [result.risk, result.interval().lower, result.interval().upper];
      });
      assertClose(mixed, alone, 1e-8, `${learner.name}, ${foldsOf}`);
    }
  }
});

Deno.test("folds keep a group whole, with its rows of weight 0", async () => {
  const [rows] = mixedAndAlone(weightedRows("gee", 40));
  const weights = rows.weights.map((weight, row) => rows.groups[row] < 3 ? 0 : weight);
  const tested = [];
  for (
    const { trainRows: train, testRows: test } of await api.makeSplits(datasetOf({ ...rows, weights }), { folds: 4 })
  ) {
    const trained = new Set(Array.from(train, (row) => rows.groups[row]));
    assert(!test.some((row) => trained.has(rows.groups[row])));
    tested.push(...test);
  }
  assert.deepEqual(tested.sort((a, b) => a - b), upTo(weights.length));
});

Deno.test("leave-p-out holds out p rows of positive weight", async () => {
  for (const options of [{ p: 2 }, { p: 5, splits: 20 }, { p: 2, method: "newton-step" }, { p: "identify" }]) {
    const [mixed, alone] = await Array.fromAsync(
      mixedAndAlone(weightedRows("ridge", 10)),
      (rows) => leavePOut(ridge(), datasetOf(rows), options),
    );
    assertClose([mixed.risk, mixed.p], [alone.risk, alone.p], 1e-8);
    assert(!mixed.rowLosses?.some(Number.isNaN));
  }
});

Deno.test("a subsample's indices are positions among all rows or groups", async () => {
  const options = { size: 60, pilotSize: 40 };
  const drawn = (learner, rows) => subsampleFit(learner, datasetOf(rows), options).then(({ indices }) => indices);
  const [mixed, alone] = mixedAndAlone(weightedRows("glm", 300));
  assert.deepEqual(
    (await drawn(glm(), mixed)).map((i) => mixed.y[i]),
    (await drawn(glm(), alone)).map((i) => alone.y[i]),
  );

  const panel = weightedRows("gee", 400);
  const weights = panel.groups.map((group) => group % 2);
  const groups = await drawn(gee(), { ...panel, weights });
  assert(groups.length > 0 && groups.every((group) => group % 2 === 1));
});

const recordsOf = ({ x, y, weights }) => x.map(([a, b], row) => ({ a, b, y: y[row], w: weights[row] }));
const ROLES = { target: "y", weights: "w" };

Deno.test("a scanned file is subsampled as if it had no rows of weight 0", async () => {
  const [mixed, alone] = mixedAndAlone(weightedRows("glm", 300)).map(recordsOf);
  const path = await Deno.makeTempFile({ suffix: ".csv" });
  try {
    await Deno.writeTextFile(path, ["a,b,y,w", ...mixed.map((record) => Object.values(record))].join("\n"));
    for (const [verb, options] of [[subsampleFit, { size: 60, pilotSize: 40 }], [api.perturbationFit, { size: 60 }]]) {
      const actual = await verb(glm(), api.scanCsv(path, ROLES), options);
      const expected = await verb(glm(), Dataset.from(alone, ROLES), options);
      assertClose([actual.coefficients, actual.standardErrors], [expected.coefficients, expected.standardErrors], 1e-8);
      assert.deepEqual(actual.indices?.map((row) => mixed[row]), expected.indices?.map((row) => alone[row]));
    }
  } finally {
    await Deno.remove(path);
  }
});

Deno.test("on shards, weights mean what they do in memory", async () => {
  const parts = [1, 2].map((seed) => weightedRows("glm", 30, seed));
  const data = Dataset.from(parts.flatMap(recordsOf), ROLES);
  const model = await fit(glm(), data);
  const { risk } = await crossValidate(ridge(), data, { folds: upTo(60).map((row) => row < 30) });

  const shards = await Shards.from(parts.map((rows) => recordsOf(mixedAndAlone(rows)[0])), ROLES);
  const estimate = await distributedFit(glm(), shards);
  assertClose([estimate.coefficients, estimate.standardErrors], [model.coefficients, model.standardErrors], 1e-8);
  assertClose((await crossValidate(ridge(), shards, { folds: "shards" })).risk, risk, 1e-8);
});

Deno.test("scores are weighted means, and a row is held out with all its weight", async () => {
  const rows = weightedRows("glm", 40);
  const scored = (own, folds) => crossValidate(glm(), datasetOf(own), { folds });
  const [plain, rescaled] = [await scored(rows, "loo"), await scored(rescaledWeights(rows), "loo")];
  assertClose([rescaled.risk, rescaled.interval().standardError], [plain.risk, plain.interval().standardError]);
  const { source, ...copies } = repeatedRows({ ...rows, source: upTo(40) });
  assertClose((await scored(copies, source)).pooledRisk, plain.risk);
});

Deno.test("the errors of a subsample count a weighted row once, but for a lifetime's", async () => {
  const verbs = [
    ["subsampleFit", "glm", { size: 100, pilotSize: 50 }],
    ["perturbationFit", "glm", { size: 100, replicates: 10 }],
    ["sequentialOneStep", "glm", {}],
    ["subsampleFit", "lifetime", { size: 100, pilotSize: 60 }],
  ];
  for (const [verb, id, options] of verbs) {
    const rows = weightedRows(id, 400);
    const errors = await Array.fromAsync([rescaledWeights(rows), rows], async (own) => {
      return (await api[verb](api[id](), datasetOf(own), options)).standardErrors;
    });
    assert.equal(areClose(...errors, 1e-6), id !== "lifetime", `${verb} of ${id}`);
  }
});
