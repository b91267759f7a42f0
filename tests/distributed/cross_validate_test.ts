import assert from "node:assert/strict";
import { crossValidate, Dataset, glm, pegasos, ridge, sgdRegressor, Shards } from "../../mod.ts";
import { assertClose, assertPresentable } from "../support/assert.ts";
import { bernoulli, Random, simulate } from "./support.ts";

/** A learner that remembers the ids in its first feature, and tells `tested` what it knew when it met each fold. */
function recorder(tested, merges) {
  const incremental = {
    init: () => [],
    update: (seen, rows) => [...seen, ...rows.column(0)],
    merge: merges ? (a, b) => [...a, ...b] : undefined,
  };
  const predict = (seen, rows) => (tested.push({ seen, ids: [...rows.column(0)] }), rows.column(0));
  return { fit: (rows) => [...rows.column(0)], predict, incremental };
}

Deno.test("each row is tested once, by a model that has learned exactly the other folds", async () => {
  const ids = Array.from({ length: 23 }, (_, i) => i),
    shards = await Shards.split(Dataset.fromArrays(ids, ids), { count: 5 });
  for (const merges of [true, false]) {
    for (const folds of [2, 3, 7, 23, "shards"]) {
      const tested = [], result = await crossValidate(recorder(tested, merges), shards, { folds });
      const byModel = Map.groupBy(tested, ({ seen }) => seen);
      assert.equal(byModel.size, folds === "shards" ? 5 : folds);
      for (const [seen, parts] of byModel) {
        assert.deepEqual([...seen, ...parts.flatMap((part) => part.ids)].sort((a, b) => a - b), ids);
      }
      assert.deepEqual(tested.flatMap((part) => part.ids).sort((a, b) => a - b), ids);
      assert(Math.max(...result.foldSizes) - Math.min(...result.foldSizes) <= 1);
      assert.deepEqual([result.method, result.exact], merges ? ["merge", true] : ["tree", false]);
    }
  }
});

Deno.test("groups stay on one side of every split", async () => {
  const ids = Array.from({ length: 60 }, (_, i) => i), tested = [];
  await crossValidate(
    recorder(tested, true),
    await Shards.split(Dataset.fromArrays(ids, ids, { groups: ids.map((id) => id % 12) }), { count: 3 }),
    { folds: 4 },
  );
  for (const { seen, ids } of tested) assert(!ids.some((id) => seen.some((other) => other % 12 === id % 12)));
});

Deno.test("ridge on shards equals refitting on the pooled rows, by merging and by the tree", async () => {
  const random = new Random(1),
    plain = simulate(90, [1, 2, -1], random),
    x = Array.from(plain.y, (_, i) => [...plain.row(i)]);
  const data = Dataset.fromArrays(x, plain.y, { weights: x.map(() => 1 + random.integer(3)) }),
    learner = ridge({ lambda: 3 });
  const shards = await Shards.split(data, { count: 6, shuffle: false });
  for (const loss of ["squared", ["absolute", "squared"]]) {
    const expected = await crossValidate(learner, data, {
      folds: x.map((_, i) => Math.floor(i / 15)),
      loss,
      method: "refit",
    });
    for (const method of ["merge", "tree"]) {
      const result = await crossValidate(learner, shards, { folds: "shards", loss, method });
      assertClose([result.risk, result.foldRisks, Object.values(result.scores)], [
        expected.risk,
        expected.foldRisks,
        Object.values(expected.scores),
      ]);
    }
  }
  const merged = await crossValidate(learner, shards, { folds: 8 }),
    walked = await crossValidate(learner, shards, { folds: 8, method: "tree", workers: 2 });
  assertClose(walked.foldRisks, merged.foldRisks);
  assert.deepEqual([merged.passes, walked.passes], [1, 3]);
  await assertPresentable(merged);
});

Deno.test("an online classifier travels to the shards", async () => {
  const random = new Random(2),
    data = simulate(4000, [0, 3, -3], random, bernoulli(random)),
    learner = pegasos({ lambda: 0.01 });
  const result = await crossValidate(learner, await Shards.split(data));
  assertClose(result.risk, (await crossValidate(learner, data, { method: "refit" })).risk, 0.015);
});

Deno.test("crossValidate() on shards refuses what would need the rows", async () => {
  const shards = await Shards.split(simulate(40, [1, 2], new Random(3)));
  await assert.rejects(crossValidate(glm({ family: "gamma" }), shards), /cannot learn in pieces/);
  await assert.rejects(crossValidate(ridge(), shards, { method: "refit" }), /needs the rows/);
  await assert.rejects(crossValidate(ridge(), shards, { folds: "loo" }), /give a number, or "shards"/);
  await assert.rejects(crossValidate(ridge(), shards, { folds: 41 }), /40 rows into 41 folds/);
  await assert.rejects(crossValidate(sgdRegressor(), shards), /"step" from all rows/);
});
