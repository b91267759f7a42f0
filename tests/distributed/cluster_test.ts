import assert from "node:assert/strict";
import { connectShards, serveShard } from "../../lib/distributed/cluster/mod.ts";
import { decode, encode } from "../../lib/distributed/cluster/wire.ts";
import { Dataset, glm, knnRegressor, ridge } from "../../mod.ts";
import { sent, shardOf } from "./responder.ts";

Deno.test("messages keep every number, array and key through JSON", () => {
  const value = {
    list: ["list", NaN, -Infinity, undefined, null],
    part: Float64Array.of(9, 0.1, NaN).subarray(1),
    codes: Int32Array.of(-1),
    ["__proto__"]: { a: 1 },
  };
  assert.deepEqual(decode(sent(value)), value);
});

Deno.test("a learner travels as a known name and its settings; code and rows do not travel", () => {
  assert.deepEqual(sent(glm({ family: "poisson" })), { $: "built-in", name: "glm", value: [{ family: "poisson" }] });
  assert.equal(decode(sent(ridge({ lambda: 2 }))).settings.lambda, 2);
  for (const value of [() => 1, { ...glm() }, knnRegressor(), Dataset.fromArrays([1])]) {
    assert.throws(() => encode(value), /Cannot send/);
  }
  for (const name of ["constructor", "./other.ts", "knnRegressor", "datasetFromParts"]) {
    assert.throws(() => decode({ $: "built-in", name, value: [] }), /does not know/);
  }
});

const x = Array.from({ length: 40 }, (_, i) => i),
  table = { x, y: x.map((i) => i === 4 ? -731 : i), ward: x.map((i) => `w${i % 8}`) };
const resample = {
  statistic: "mean",
  columns: ["y"],
  blocks: 1,
  work: "values",
  first: 0,
  count: 0,
  bags: 0,
  draws: 1,
};

Deno.test("a shard checks every payload, and goes on serving", async () => {
  const { raw, ask } = shardOf(table), good = { learner: glm(), theta: new Float64Array(2), order: 2 };
  const lesson = { learner: ridge(), folds: 2, offset: 0 };
  for (
    const [answer, pattern] of [
      [await raw("evaluate", null), /another format/],
      [await ask("evaluate", good, { format: 2 }), /same version/],
      [await ask("rows", good), /unknown task "rows"/],
      [await ask("evaluate", good, { file: "other.csv" }), /Unknown option "file"/],
      [await ask("describe", undefined, { reading: { path: "other.csv" } }), /Unknown option "path"/],
      [await ask("evaluate", { ...good, theta: undefined }), /"theta"/],
      [await ask("evaluate", { ...good, theta: Float64Array.of(NaN, 0) }), /finite/],
      [await ask("evaluate", { ...good, theta: new Float64Array(3) }), /3 entries where the model has 2/],
      [await ask("evaluate", good, { fingerprint: 1 }), /rows have changed/],
      [await ask("resample", { ...resample, count: 1e9 }), /"count"/],
      [await ask("resample", { ...resample, statistic: "toString" }), /Cannot find the statistic/],
      [await ask("learn", { ...lesson, lessons: [{ from: 0, to: 3 }] }), /"lessons"/],
      [await ask("learn", { ...lesson, lessons: [{ from: 0, to: 1, running: { weight: 1 } }] }), /"lessons"/],
    ]
  ) assert.match(answer.failure.message, pattern);
  assert.equal((await ask("evaluate", good)).reply.information.length, 3);
});

Deno.test("a shard keeps small summaries, rare levels and the cells in its errors to itself", async () => {
  const { ask, log } = shardOf(table);
  assert.match((await ask("resample", { ...resample, blocks: 20 })).failure.message, /only 2 of its rows/);
  assert.match(
    (await ask("learn", { learner: ridge(), folds: 40, offset: 0, lessons: [{ from: 0, to: 1 }] })).failure.message,
    /only 1 of its rows/,
  );
  for (const task of ["describe", "load"]) {
    const { failure, reply } = await ask(task, undefined, { reading: { target: "y" } });
    assert(reply === undefined && /"ward"/.test(failure.message));
  }
  const { failure } = await ask("evaluate", {
    learner: glm({ family: "poisson" }),
    theta: new Float64Array(2),
    order: 1,
  });
  assert.match(failure.message, /own log shows; it must be at least 0/);
  assert(!failure.message.includes("731") && log.at(-1).includes("-731"));
});

Deno.test("a job that is delivered twice is worked once", async () => {
  let calls = 0;
  const { ask } = shardOf(table, { statistics: { counted: { value: () => ++calls } } }),
    request = { ...resample, statistic: "counted" };
  assert.deepEqual(await ask("resample", request, { id: "same" }), await ask("resample", request, { id: "same" }));
  assert.equal(calls, 1);
});

Deno.test("a URL that cannot be read is refused before any connection, without its password", async () => {
  for (const redis of [undefined, "", "s3cret", "http://:s3cret@", "redis://:s3cret@", "redis://:s3cret@[", 6379]) {
    for (
      const attempt of [
        () => connectShards({ redis, names: ["north"] }),
        () => serveShard({ redis, name: "north", file: "north.csv" }),
      ]
    ) {
      await assert.rejects(
        attempt,
        (error) => /Cannot read the Redis URL/.test(error.message) && !Deno.inspect(error).includes("s3cret"),
      );
    }
  }
});
