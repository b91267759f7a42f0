import assert from "node:assert/strict";
import { crossValidate, Dataset, fit, glm, sequentialOneStep, subsampleFit } from "../../mod.ts";
import { gee } from "../../lib/subsampling/mod.ts";
import { assertWarns } from "../support/assert.ts";
import { linearRows } from "../support/linear_data.ts";

const { x, y } = linearRows(80, 2);

Deno.test("a constant target gets one warning, and its rounding errors get no p-value", async () => {
  const data = Dataset.fromArrays(x, y.map(() => 0.3)), model = await fit(glm(), data);
  for (const result of [model, await crossValidate(glm(), data)]) {
    assert.deepEqual(result.warnings, [`The target "y" is 0.3 in every row, so risks and tests mean little`]);
  }
  const perfect = await fit(glm(), Dataset.fromArrays([0, 1, 2, 3], [2, 2, 2, 2]));
  assert.deepEqual(perfect.toRecords().map((row) => row.pValue), [null, null]);
});

Deno.test("as many coefficients as rows leave the standard errors of a subsample fit unknown", async () => {
  for (const verb of [subsampleFit, sequentialOneStep]) {
    const estimate = await verb(glm(), Dataset.fromArrays(x.slice(0, 3), y.slice(0, 3)));
    assert.deepEqual(estimate.standardErrors, [Infinity, Infinity, Infinity]);
    assertWarns(estimate, /as many coefficients as rows/);
  }
});

Deno.test("a large continuous target is not taken for separated data", async () => {
  const data = Dataset.fromArrays(x, y.map((value) => 1e20 * value), { groups: y.map((_, row) => row >> 1) });
  assert.deepEqual((await fit(gee(), data)).warnings, []);
});
