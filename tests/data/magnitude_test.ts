import assert from "node:assert/strict";
import { changePoints, Dataset, fit, ridge } from "../../mod.ts";

Deno.test("a value whose powers overflow is refused with its place", async () => {
  assert.throws(() => Dataset.fromArrays([1, -1e300]), /-1e\+300 in row 2 of feature "x1": .*overflow.*rescale/);
  assert.throws(() => Dataset.from({ a: [1, 2, -1.79e308] }), /in row 3 of column "a": .*overflow.*"missingValues"/);
  assert.throws(() => Dataset.fromArrays([1, 2], [1e60, 0]), /in row 1 of column "y"/);
  const model = await fit(ridge(), Dataset.fromArrays([1, 2, 3], [1, 2, 3]));
  assert.throws(() => model.predict([{ x1: 1e300 }]), /overflow/);
});

Deno.test("a column whose powers all vanish is refused, but not one with a few tiny values or with zeros", async () => {
  assert.throws(() => Dataset.fromArrays([[1, 0], [2, 3e-200]]), /feature "x2": no value is larger than 3e-200/);
  assert.throws(() => Dataset.from({ a: [1e-200, -2e-200] }), /column "a": no value is larger than 2e-200/);
  await assert.rejects(changePoints([1e-200, 0, 1e-200], { segments: 2 }), /the series: no value is larger/);
  assert.equal(Dataset.from({ p: [1e-300, 0.5], zero: [0, 0] }).rowCount, 2);
  assert.equal(Dataset.fromArrays([[1e-300, 0], [0.5, 0]]).rowCount, 2);
});
