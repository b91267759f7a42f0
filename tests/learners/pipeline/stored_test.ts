import assert from "node:assert/strict";
import { decode, encode } from "../../../lib/distributed/cluster/wire.ts";
import { crossValidate, Dataset, impute, lasso, pipeline, ridge, scanCsv, Shards, standardize } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { linearRows, upTo } from "../../support/linear_data.ts";

const ROWS = 203;
const { x, y } = linearRows(ROWS, 2);
const records = x.map(([a, b], row) => ({
  a: row % 6 ? 1000 + 50 * a : null,
  b: row === ROWS - 2 ? null : b,
  c: a * b,
  soil: row % 11 ? ["clay", "loam", "peat"][row % 3] : null,
  y: y[row],
  w: row % 4,
}));
const folds = upTo(ROWS).map((row) => row * row % 7);
const roles = { target: "y", features: ["a", "b", "c", "soil"], missing: "keep" };
const doubled = { transform: (_, rows) => upTo(rows.rowCount).map((i) => rows.row(i).map((value) => 2 * value)) };

async function withFile(body) {
  const path = await Deno.makeTempFile({ suffix: ".csv" });
  await Deno.writeTextFile(path, [Object.keys(records[0]), ...records.map(Object.values)].join("\n"));
  await body(path).finally(() => Deno.remove(path));
}

Deno.test("a pipeline on a scanned file equals refitting it in memory, in one pass under squared error", () =>
  withFile(async (path) => {
    for (
      const [learner, weights, loss, passes] of [
        [pipeline(impute(), standardize(), ridge({ lambda: 20 })), undefined, "squared", 1],
        [pipeline(standardize(), impute({ indicator: true }), ridge({ lambda: 20 })), "w", "squared", 1],
        [pipeline(impute({ indicator: true }), standardize(), lasso({ lambda: 0.05 })), "w", "squared", 1],
        [pipeline(impute({ indicator: true }), standardize(), ridge()), "w", "absolute", 2],
        [pipeline(doubled, impute(), ridge({ lambda: 20 })), undefined, "squared", 2],
      ]
    ) {
      const file = scanCsv(path, { ...roles, weights });
      const streamed = await crossValidate(learner, file, { folds, loss });
      const data = Dataset.from(records, { ...roles, weights });
      const refitted = await crossValidate(learner, data, { folds, loss, method: "refit" });
      assertClose([streamed.risk, streamed.foldRisks], [refitted.risk, refitted.foldRisks], 1e-8, learner.name);
      // One more pass settles the file's types.
      assert.deepEqual([streamed.exact, file.reads.passes], [true, passes + 1], learner.name);
    }
  }));

Deno.test("on a file, a step that needs all rows is refused by name before any is read", () =>
  withFile(async (path) => {
    const file = scanCsv(path, roles);
    const run = (...steps) => crossValidate(pipeline(...steps, ridge()), file);
    await assert.rejects(run(impute({ method: "median" })), /impute\(method: "median"\) needs all rows.*the mean/);
    await assert.rejects(run(impute(), { ...doubled, name: "clip", fit: () => 0 }), /the step clip needs all rows/);
    await assert.rejects(run(impute(), { ...doubled, name: "twice" }), /the step twice follows.*put it first/);
    assert.equal(file.reads.passes, 0);
    await assert.rejects(run(standardize()), /missing cells/);
  }));

Deno.test("a pipeline on shards equals refitting it, and no median leaves a shard", async () => {
  const complete = records.filter((record) => !Object.values(record).includes(null));
  const parts = upTo(3).map((part) => complete.filter((_, row) => row % 3 === part));
  const options = { target: "y", weights: "w" };
  const shards = await Shards.from(parts, options);
  const learner = pipeline(standardize(), ridge({ lambda: 20 }));
  const data = Dataset.from(complete, options);
  for (const loss of ["squared", "absolute"]) {
    const expected = await crossValidate(learner, data, {
      folds: complete.map((_, row) => row % 3),
      loss,
      method: "refit",
    });
    for (const method of ["merge", "tree"]) {
      assertClose(
        (await crossValidate(learner, shards, { folds: "shards", loss, method })).foldRisks,
        expected.foldRisks,
      );
    }
  }
  const { init, update, finish } = learner.incremental;
  const learned = update(init(data), data);
  const [sent, received] = decode(JSON.parse(JSON.stringify(encode([learner, learned]))));
  assert.deepEqual(sent.incremental.finish(received).state, finish(learned).state);

  const byMedian = pipeline(impute({ method: "median" }), ridge());
  await assert.rejects(
    crossValidate(byMedian, shards),
    /on shards: the step impute\(method: "median"\) needs all rows/,
  );
  assert.throws(() => encode(byMedian), /remote shards build only/);
});
