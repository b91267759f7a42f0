import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import {
  bootstrapSplits,
  Dataset,
  exhaustiveSplits,
  givenSplits,
  holdOut,
  kFold,
  leaveGroupsOut,
  monteCarloSplits,
  timeSeriesSplits,
} from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { Job } from "../../lib/runtime/job.ts";
import { planSplits } from "../../lib/validation/plan_splits.ts";

const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const rowsOnly = (count, options?) => Dataset.fromArrays(upTo(count), upTo(count).map((i) => i / 2), options);
const labelled = (labels, options?) => Dataset.fromArrays(upTo(labels.length), labels, options);
const spread = (counts) => Math.max(...counts) - Math.min(...counts);

async function splitsOf(folds, data, seed = 0, job = new Job({ label: "test", seed })) {
  const plan = await planSplits("test", folds, data, job);
  return upTo(plan.count).map((index) => plan.split(index)).map(({ train, test }) => ({
    train: [...train],
    test: [...test],
  }));
}

const SPLITTERS = {
  count: 4,
  loo: "loo",
  labels: upTo(36).map((row) => "abc"[Math.floor(row / 12)]),
  repeated: kFold({ folds: 3, repeats: 2 }),
  unshuffled: kFold({ folds: 3, shuffle: false }),
  stratified: kFold({ folds: 3, stratify: true }),
  holdOut: holdOut(),
  monteCarlo: monteCarloSplits({ splits: 5 }),
  distinct: monteCarloSplits({ splits: 5, size: 2, distinct: true }),
  exhaustive: exhaustiveSplits({ p: 2 }),
  bootstrap: bootstrapSplits({ splits: 5 }),
  expanding: timeSeriesSplits({ splits: 3, gap: 1 }),
  rolling: timeSeriesSplits({ splits: 3, window: 2 }),
  given: givenSplits([{ test: [0, 1, 2] }, { train: [3, 4, 5], test: [6, 7, 8] }]),
};

for (const [name, folds] of Object.entries(SPLITTERS)) {
  Deno.test(`splitter contract: ${name} keeps rows and groups on one side, and follows the seed`, async () => {
    const groups = upTo(36).map((row) => `g${Math.floor(row / 3)}`),
      labels = upTo(36).map((row) => row % 5 ? "a" : "b");
    for (const data of [rowsOnly(36), labelled(labels), rowsOnly(36, { groups }), labelled(labels, { groups })]) {
      const splits = await splitsOf(folds, data), unit = (row) => data.groups ? groups[row] : row;
      assert.deepEqual(await splitsOf(folds, data), splits);
      for (const { train, test } of splits) {
        assert(train.length > 0 && test.length > 0);
        assert([...train, ...test].every((row) => row >= 0 && row < 36));
        assert.equal(new Set(test).size, test.length);
        assert(new Set(train.map(unit)).isDisjointFrom(new Set(test.map(unit))));
      }
    }
  });
}

Deno.test("k folds test every row once, and differ by at most one row in all and in each class", async () => {
  const labels = fc.array(fc.constantFrom("a", "a", "a", "b", "c"), { minLength: 2, maxLength: 60 });
  await fc.assert(
    fc.asyncProperty(labels, fc.nat(), async (y, pick) => {
      const tests = (await splitsOf(2 + pick % (y.length - 1), labelled(y), pick)).map(({ test }) => test);
      assert.deepEqual(tests.flat().sort((a, b) => a - b), upTo(y.length));
      assert(spread(tests.map((test) => test.length)) <= 1);
      for (const label of "abc") assert(spread(tests.map((test) => test.filter((i) => y[i] === label).length)) <= 1);
    }),
    { seed: 1, numRuns: 150 },
  );
});

Deno.test("unshuffled folds are runs, the longer ones first", async () => {
  const splits = await splitsOf(kFold({ folds: 5, shuffle: false }), rowsOnly(14));
  assert.deepEqual(splits.map(({ test }) => test), [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11], [12, 13]]);
});

Deno.test("a stratum of 4% is spread evenly, and a class of one row is named", async () => {
  const y = upTo(250).map((row) => row < 10 ? "rare" : "common");
  for (const { test } of await splitsOf(5, labelled(y))) assert.equal(test.filter((row) => row < 10).length, 2);
  for (const { test } of await splitsOf(monteCarloSplits(), labelled(y))) {
    assert.equal(test.filter((row) => row < 10).length, 2);
  }
  const job = new Job({ label: "test", seed: 0 });
  await splitsOf(5, labelled([...Array(30).fill("a"), "b"]), 0, job);
  assert.match(job.warnings[0], /"b" has 1 row/);
});

Deno.test("groups of 1 to 300 rows give folds balanced by rows and by a rare class", async () => {
  const random = new Random(3), sizes = [300, 1, ...upTo(78).map(() => Math.ceil(200 * random.uniform() ** 3))];
  const groups = sizes.flatMap((size, group) => Array(size).fill(group));
  const y = groups.map((group) => group % 4 === 0 && random.uniform() < 0.15 ? "rare" : "common");
  const data = labelled(y, { groups }), rare = y.filter((label) => label === "rare").length;
  const tests = (await splitsOf(4, data)).map(({ test }) => test);
  assert(spread(tests.map((test) => test.length)) < 0.05 * y.length / 4);
  const counts = tests.map((test) => test.filter((row) => y[row] === "rare").length);
  const largest = Math.max(...sizes.map((_, g) => y.filter((label, i) => groups[i] === g && label === "rare").length));
  assert(Math.max(...counts) <= Math.max(largest, 1.15 * rare / 4), `${counts}`);
  assert.notDeepEqual((await splitsOf(4, data, 1)).map(({ test }) => test), tests);
});

Deno.test("exhaustive and distinct splits list each subset once", async () => {
  for (let p = 1; p < 8; p++) {
    const masks = (splits) =>
      splits.map(({ test }) => test.reduce((mask, row) => mask | 1 << row, 0)).sort((a, b) => a - b);
    const expected = upTo(256).filter((mask) => mask.toString(2).replaceAll("0", "").length === p);
    assert.deepEqual(masks(await splitsOf(exhaustiveSplits({ p }), rowsOnly(8))), expected);
    const all = monteCarloSplits({ size: p, splits: expected.length, distinct: true });
    assert.deepEqual(masks(await splitsOf(all, rowsOnly(8))), expected);
  }
  const many = await splitsOf(monteCarloSplits({ size: 40, distinct: true }), rowsOnly(100));
  assert.equal(new Set(many.map(({ test }) => test.join())).size, 25);
  assert.equal(
    (await splitsOf(leaveGroupsOut({ p: 2 }), rowsOnly(12, { groups: upTo(12).map((i) => i % 4) }))).length,
    6,
  );
});

Deno.test("time-series splits put the gap and the window before each test period", async () => {
  assert.deepEqual(await splitsOf(timeSeriesSplits({ splits: 2, size: 2, gap: 2, window: 3 }), rowsOnly(8)), [
    { train: [0, 1], test: [4, 5] },
    { train: [1, 2, 3], test: [6, 7] },
  ]);
});

Deno.test("impossible splits are refused with both numbers", async () => {
  const grouped = rowsOnly(4, { groups: ["u", "v", "u", "v"] });
  const leaky = { name: "leaky", plan: () => ({ count: 1, split: () => ({ train: [0, 1], test: [1] }) }) };
  for (
    const [folds, data, message] of [
      [10, rowsOnly(9), /9 rows into 10 folds/],
      [3, grouped, /2 groups into 3 folds/],
      ["lo", rowsOnly(9), /did you mean "loo"/],
      [[0, 1], rowsOnly(9), /2 fold labels for 9 rows/],
      [[0, 0, 1, 1], grouped, /group "u" is on both sides/],
      [exhaustiveSplits({ p: 9 }), rowsOnly(9), /9 of 9 rows/],
      [exhaustiveSplits({ p: 20 }), rowsOnly(200), /1.614e\+27; use leavePOut/],
      [monteCarloSplits({ size: 1, distinct: true }), rowsOnly(9), /only 9 ways/],
      [leaveGroupsOut(), rowsOnly(9), /the data have none/],
      [timeSeriesSplits(), grouped, /"u" comes back in row 3/],
      [timeSeriesSplits({ gap: 8 }), rowsOnly(9), /nothing is left/],
      [givenSplits([{ test: [9] }]), rowsOnly(9), /holds 9; use 0 to 8/],
      [leaky, rowsOnly(9), /position 1 is in both/],
    ]
  ) await assert.rejects(splitsOf(folds, data), message);
});
