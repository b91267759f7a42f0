import assert from "node:assert/strict";
import { Dataset, fit, subsampleFit } from "../../../mod.ts";
import { gee } from "../../../lib/subsampling/mod.ts";
import { assertClose } from "../../support/assert.ts";
import { cohort, Random } from "./support.ts";

const truth = [0.2, 0.5, -0.5],
  logistic = gee({ family: "binomial" }),
  { data, x, y, groups } = cohort(3000, truth, "binomial", 1);

Deno.test("a subsample of all the subjects is the full GEE", async () => {
  const full = await fit(logistic, data), estimate = await subsampleFit(logistic, data, { size: 3000 });
  assertClose([estimate.coefficients, estimate.standardErrors], [full.coefficients, full.standardErrors], 1e-9);
  assert(estimate.exact);
});

Deno.test("subjects are drawn alike whatever the order of the rows and the number of workers", async () => {
  const large = cohort(5000, truth, "gaussian", 2), learner = gee({ correlation: "autoregressive", visit: "x3" });
  const numbered = large.x.map((row, i) => [...row, i - large.groups.indexOf(large.groups[i], Math.max(0, i - 4)) + 1]);
  const rows = Dataset.fromArrays(numbered, large.y, { groups: large.groups });
  const first = await subsampleFit(learner, rows, { size: 300, workers: 1 });
  const second = await subsampleFit(learner, rows.subset(new Random(1).permutation(rows.rowCount)), {
    size: 300,
    workers: 2,
  });
  assert.deepEqual([second.indices, second.names], [first.indices, ["(intercept)", "x1", "x2"]]);
  assertClose(second.coefficients, first.coefficients, 1e-8);
});

Deno.test("a subject with two weights cannot be drawn", async () => {
  const row = groups.findIndex((subject, i) => subject === groups[i - 1]), weights = y.map((_, i) => i === row ? 2 : 1);
  await assert.rejects(
    subsampleFit(logistic, Dataset.fromArrays(x, y, { groups, weights }), { size: 200 }),
    new RegExp(`row ${row + 1} has another weight`),
  );
});
