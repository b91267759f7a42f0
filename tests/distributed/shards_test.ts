import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { Dataset, distributedFit, fit, glm, Shards } from "../../mod.ts";
import { assertClose, assertWarns } from "../support/assert.ts";

Deno.test("Shards.split() deals every row once, evenly or with groups whole", async () => {
  const groups = fc.array(fc.integer({ min: 0, max: 9 }), { minLength: 1, maxLength: 40 });
  await fc.assert(
    fc.asyncProperty(groups, fc.nat(), fc.boolean(), fc.boolean(), async (labels, pick, grouped, shuffle) => {
      const ids = [...labels.keys()], count = 1 + pick % (grouped ? new Set(labels).size : ids.length);
      const shards = await Shards.split(Dataset.fromArrays(ids, ids, grouped ? { groups: labels } : {}), {
        count,
        shuffle,
      });
      const parts = shards.parts.sites.map(({ data }) => [...data.y]);
      assert.deepEqual(parts.flat().sort((a, b) => a - b), ids);
      assert(parts.length === count && Math.min(...shards.rowCounts) > 0);
      if (grouped) {
        assert.equal(
          parts.flatMap((rows) => [...new Set(rows.map((row) => labels[row]))]).length,
          new Set(labels).size,
        );
      } else assert(Math.max(...shards.rowCounts) - Math.min(...shards.rowCounts) <= 1);
    }),
    { seed: 1, numRuns: 100 },
  );
  await assert.rejects(Shards.split(Dataset.fromArrays([1, 2, 3])), /3 rows into 4 shards/);
});

Deno.test("files agree on column order and levels, and keep unlabelled rows only if asked", async () => {
  const folder = await Deno.makeTempDir(), paths = ["a", "b", "c"].map((name) => `${folder}/${name}.csv`);
  try {
    await Deno.writeTextFile(paths[0], "x,kind,y\n1,p,2\n2,q,1\n3,q,5\n4,p,\n7,p,3\n");
    await Deno.writeTextFile(paths[1], "y,kind,x\n4,r,2\n7,q,6\n3,r,1\n5,q,3\n");
    await Deno.writeTextFile(paths[2], "x,kind,y\n5,r,\n1,r,\n");
    await assert.rejects(Shards.fromFiles(paths, { target: "y" }), /Shard ".*a\.csv".*missing/);
    const shards = await Shards.fromFiles(paths, { target: "y", unlabeled: true });
    assert.deepEqual([shards.featureNames, shards.rowCounts], [["x", "kind=q", "kind=r"], [4, 4, 0]]);
    assert.deepEqual(shards.warnings, []);
    assert.match(String(shards), /3 local shards of 8 rows[^]*unlabelled/);
    const pooled = Dataset.from({ x: [1, 2, 3, 7, 2, 6, 1, 3], kind: [..."pqqprqrq"], y: [2, 1, 5, 3, 4, 7, 3, 5] }, {
      target: "y",
    });
    assertClose((await distributedFit(glm(), shards)).coefficients, (await fit(glm(), pooled)).coefficients, 1e-7);
    await assert.rejects(Shards.fromFiles([paths[1], `${folder}/d.csv`]), /Shard ".*d\.csv"/);
    await assert.rejects(Shards.fromFiles([paths[1], paths[1]]), /list each shard once/);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("shards that do not match are refused with the shard and the column", async () => {
  const north = { x: [1, 2], y: [1, 2] },
    join = (south, options) => Shards.from([north, south], { target: "y", names: ["north", "south"], ...options });
  await assert.rejects(join({ z: [1, 2], y: [1, 2] }), /"south" lacks the column "x", which shard "north" has/);
  await assert.rejects(join({ ...north, z: [1, 2] }), /"north" lacks the column "z"/);
  await assert.rejects(
    join({ x: ["a", "a"], y: [1, 2] }),
    /"north" holds numbers in the column "x", where shard "south" holds text/,
  );
  await assert.rejects(join({ x: [1, 2], Y: [1, 2] }), /Shard "south".*"y"/);
  assert.deepEqual((await join({ ...north, z: [1, 2] }, { features: ["x"] })).featureNames, ["x"]);
  await assert.rejects(
    Shards.from([[1, 2], [5, 9]].map((x) => Dataset.fromArrays(x).standardize())),
    /"shard 2" differs.*scaling/,
  );
  assertWarns(await join(north, { groups: "x" }), /group 1 is in "north" and "south"/);
});
