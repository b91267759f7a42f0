import assert from "node:assert/strict";
import { connectShards } from "../../lib/distributed/cluster/mod.ts";
import { independenceTest } from "../../lib/distributed/mod.ts";
import { crossValidate, Dataset, distributedBootstrap, distributedFit, glm, sequentialFit, Shards } from "../../mod.ts";

const x = Array.from({ length: 60 }, (_, i) => i);
const table = { x, y: x.map(Math.sin), flag: x.map((i) => i % 2), day: x.map((i) => -i) };
const read = (roles) => Dataset.from(table, { target: "y", features: ["x"], ...roles });

Deno.test("every way to read shards refuses an event, an offset or a time by name", async () => {
  for (const role of ["event", "offset", "time"]) {
    const options = { target: "y", [role]: "flag" };
    const cause = new RegExp(`Cannot honour "${role}" in .*; (keep|list) the column`);
    await assert.rejects(Shards.from([table], options), cause);
    await assert.rejects(Shards.fromFiles(["north.csv"], options), cause);
    await assert.rejects(connectShards({ names: ["north"], ...options }), cause);
  }
});

Deno.test("a dataset with an event or an offset is refused wherever it would become a shard", async () => {
  for (const role of ["event", "offset"]) {
    const data = read({ [role]: "flag" });
    const attempts = [
      () => Shards.split(data),
      () => Shards.split(read(), { unlabeled: data }),
      () => Shards.from([data, data]),
      () => Shards.from([read(), data]),
      () => independenceTest(data),
      ...[distributedFit, sequentialFit, distributedBootstrap].map((verb) => () => verb(glm(), data)),
    ];
    for (const attempt of attempts) await assert.rejects(attempt, new RegExp(`Cannot honour "${role}".*"flag"`));
  }
});

Deno.test("times stay with their rows in the folds, blocks and resamples of shards", async () => {
  const data = read({ time: "day" });
  const shards = await Shards.split(data, { count: 2 });
  let checks = 0;
  const check = (rows) => {
    assert.deepEqual([...rows.time], Array.from(rows.column("x"), (value) => -value));
    checks++;
    return new Float64Array(rows.rowCount);
  };
  const incremental = { init: () => ({}), update: (_, rows) => ({ seen: check(rows).length }) };
  await crossValidate({ fit: check, predict: (_, rows) => check(rows), incremental }, shards, { folds: 3 });
  assert(checks >= 12);
  for (const method of ["bootstrap", "little-bags", "double", "full"]) {
    checks = 0;
    await distributedBootstrap((rows) => check(rows).length, shards, { method, replicates: 3 });
    assert(checks > 3, method);
  }
  await assert.rejects(Shards.from([data, read()]), /"time" in only one of the shards/);
});
