import assert from "node:assert/strict";
import { safeFailure, safeWarning } from "../../lib/distributed/cluster/disclosure.ts";
import { Store, tableOpener } from "../../lib/distributed/store.ts";
import { gaussianNaiveBayes, glm, ridge } from "../../mod.ts";
import { shardOf } from "./responder.ts";

const column = (cell) => Array.from({ length: 60 }, (_, i) => cell(i));
const base = { x: column(Math.sin), y: column((i) => Math.cos(i) + i) };
const said = ({ failure }) => failure?.message ?? "answered";
const answer = async (columns, reading, task, request, config) =>
  said(await shardOf({ ...base, ...columns }, { reading, ...config }).ask(task, request));

Deno.test("a level or class of 9 rows is refused and one of 10 is served, whoever names it", async () => {
  for (const [rare, common] of [["a", "b"], ["b", "a"], [true, false], [0, 1], [1, 0]]) {
    for (const role of [{ target: "y", features: ["z"] }, { target: "z", features: ["x"] }]) {
      const listed = { ...role, levels: { z: [common, "absent", rare] } };
      const own = typeof rare === "string" || role.target === "z" && rare === true ? "describe" : "load";
      for (const [reading, task] of [[role, own], [listed, "load"]]) {
        const withRare = (count, config) =>
          answer({ z: column((i) => i < count ? rare : common) }, reading, task, undefined, config);
        assert.match(await withRare(9), /levels of "z": a level has under 10 rows/);
        assert.equal(await withRare(10), "answered");
        assert.equal(await withRare(1, { minRows: 1 }), "answered");
      }
    }
  }
});

Deno.test("a list of levels gets one answer, whether or not it holds a column's rare value", async () => {
  const z = column((i) => i ? "none" : "gout");
  for (
    const role of [{ target: "y", features: ["z"] }, { target: "z", features: [] }, { features: ["x"], groups: "z" }]
  ) {
    const guess = (level) => answer({ z }, { ...role, levels: { z: ["none", level] } }, "load");
    assert.match(await guess("gout"), /levels of "z"/);
    assert.equal(await guess("gout"), await guess("flu"));
  }
});

Deno.test("a target's rare whole numbers are withheld, and cannot be named as classes", async () => {
  const values = async (count) => {
    const { ask } = shardOf({ ...base, y: column((i) => i < count ? 77 : i % 2) });
    const lesson = { learner: gaussianNaiveBayes(), folds: 1, offset: 0, lessons: [{ from: 0, to: 1 }] };
    const guess = async (label) => said(await ask("learn", { ...lesson, classes: [0, 1, label] }));
    return [(await ask("load")).reply.moments.targetValues, await guess(77), await guess(78)];
  };
  assert.deepEqual((await values(10)).slice(0, 2), [[0, 1, 77], "answered"]);
  const [withheld, right, wrong] = await values(9);
  assert.deepEqual([withheld, right], [undefined, wrong]);
  assert.match(right, /under 10 rows/);
});

Deno.test("every fold is checked, also within a long run and when it is not asked for", async () => {
  const learn = (folds, lessons, columns, roles) =>
    answer(columns, { target: "y", features: ["x"], ...roles }, "learn", {
      learner: ridge(),
      folds,
      offset: 0,
      lessons,
    });
  assert.match(await learn(60, [{ from: 0, to: 59 }, { from: 0, to: 60 }]), /only 1 of its rows/);
  assert.equal(await learn(6, [{ from: 0, to: 6 }]), "answered");
  for (const from of [0, 1]) {
    const lessons = [{ from, to: from + 1 }];
    assert.match(await learn(2, lessons, { g: column((i) => Math.min(i, 1)) }, { groups: "g" }), /only 1 of its rows/);
  }
});

Deno.test("a learner that sums each class needs enough of each in every fold", async () => {
  const learn = (folds) => {
    const request = { learner: gaussianNaiveBayes(), classes: [0, 1], folds, offset: 0, lessons: [{ from: 0, to: 1 }] };
    return answer({ y: column((i) => +(i < 20)) }, undefined, "learn", request);
  };
  assert.equal(await learn(2), "answered");
  assert.match(await learn(3), /each class of a fold: one has under 10 rows there; lower "folds"/);
});

Deno.test("rows of weight 0 do not count towards a file, level, fold or block", async () => {
  const reading = { target: "y", features: ["x"], weights: "w" };
  const first = (count) => ({ w: column((i) => +(i < count)), z: column((i) => i < 15 ? "a" : "b") });
  const folds = { learner: ridge(), folds: 2, offset: 0, lessons: [{ from: 0, to: 2 }] };
  const blocks = { statistic: glm(), columns: [], blocks: 2, work: "values", first: 0, count: 0, bags: 0, draws: 1 };
  assert.match(await answer(first(1), reading, "load"), /only 1 of its rows of positive weight/);
  assert.match(await answer(first(16), { ...reading, features: ["z"] }, "describe"), /levels of "z"/);
  assert.match(await answer(first(16), reading, "learn", folds), /positive weight.*"folds"/);
  assert.match(await answer(first(16), reading, "resample", blocks), /positive weight.*"blocks"/);
});

Deno.test("unlabelled rows are counted too", async () => {
  const reading = { target: "y", features: ["z"], unlabeled: true };
  const columns = { y: column((i) => i < 30 ? i : null), z: column((i) => i === 59 ? "rare" : "common") };
  assert.match(await answer(columns, reading, "describe"), /levels of "z"/);
  const few = shardOf({ x: [1.5, 2.5], y: [null, null] }, { reading: { ...reading, features: ["x"] } });
  assert.match(said(await few.ask("load")), /only 2 of its rows/);
});

Deno.test("clustered errors need many groups, or large ones", async () => {
  const reading = { target: "y", features: ["x"], groups: "g" };
  const products = (groupOf) =>
    answer({ g: column(groupOf) }, reading, "score-products", { learner: glm(), theta: new Float64Array(2) });
  assert.match(await products((i) => Math.min(i, 8)), /it needs 10 groups, or 10 rows in each/);
  assert.equal(await products((i) => Math.min(i, 9)), "answered");
  assert.equal(await products((i) => i % 2), "answered");
});

Deno.test("counting levels costs no further reading when the shards agree on them", async () => {
  const table = { ...base, z: column((i) => "ab"[i % 2]) };
  const open = tableOpener(table);
  let opened = 0;
  const store = new Store((options) => (opened++, open(options)));
  const { raw } = shardOf(table, { store });
  const envelope = (reading) => ({ format: 1, seed: 0, reading });
  const { reply: { columns, levels } } = await raw("describe", envelope({ target: "y" }));
  assert.equal(said(await raw("load", envelope({ target: "y", features: columns, levels }))), "answered");
  assert.equal(opened, 1);
});

Deno.test("no text of an unknown error or warning is copied, however much it looks like a known one", () => {
  for (
    const message of [
      "secret",
      `Cannot use column "secret": it has 1 missing cell in row 2; set secret`,
      `Column "secret" mixes units, as in secret`,
      "Dropped 1 of 2 rows for missing cells\nsecret",
    ]
  ) assert.doesNotMatch(safeFailure(message, ["x"], "run") + safeWarning(message, ["x"]), /secret/);
});

Deno.test("a log that throws does not make the job fail with a stack", async () => {
  const log = (message) => {
    throw new Error(message);
  };
  const message = await answer({ z: column((i) => `secret ${i}`) }, { target: "y" }, "describe", undefined, { log });
  assert.match(message, /^Cannot answer, nor log why[^"]*$/);
});
