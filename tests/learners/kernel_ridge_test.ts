import assert from "node:assert/strict";
import { crossValidate, Dataset, fit, kernelRidge, ridge, tune } from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { apply, inner, invert, table } from "../numeric/plain_algebra.ts";
import { assertClose } from "../support/assert.ts";

const random = new Random(1), x = table(25, 3, () => random.normal()), fresh = table(4, 3, () => random.normal());
const y = x.map(([a, b]) => 5 + Math.sin(a) * b + random.normal() / 5), data = Dataset.fromArrays(x, y);

Deno.test("kernelRidge() solves the bordered system of its definition", async () => {
  for (const [kernel, shape] of [["gaussian", (d) => Math.exp(-d * d / 8)], ["laplace", (d) => Math.exp(-d / 2)]]) {
    const row = (point) => [...x.map((other) => shape(Math.hypot(...point.map((value, j) => value - other[j])))), 1];
    const system = [...x.map((point, i) => row(point).with(i, 1.1)), [...x.map(() => 1), 0]];
    const solution = apply(invert(system), [...y, 0]),
      model = await fit(kernelRidge({ kernel, bandwidth: 2, lambda: 0.1 }), data);
    assertClose(model.predict(fresh), fresh.map((point) => inner(row(point), solution)));
  }
});

Deno.test("constant columns change nothing, even for rows that nearly coincide far from the rest", async () => {
  const near = [...x, ...x.slice(0, 3).map((row) => row.map((value) => 1e4 + 1e-4 * value))];
  const target = [...y, 1, 2, 3];
  const widen = (rows) => rows.map((row) => [...row, ...Array(30).fill(7)]);
  for (const settings of [{ kernel: "laplace", bandwidth: 1e-3 }, { kernel: "gaussian" }]) {
    const narrow = await fit(kernelRidge(settings), Dataset.fromArrays(near, target));
    const wide = await fit(kernelRidge(settings), Dataset.fromArrays(widen(near), target));
    assertClose(wide.predict(widen([...near, ...fresh])), narrow.predict([...near, ...fresh]), 1e-10);
  }
});

Deno.test("the linear kernel gives ridge", async () => {
  for (const intercept of [true, false]) {
    const expected = (await fit(ridge({ intercept }), data)).predict(fresh);
    assertClose((await fit(kernelRidge({ kernel: "linear", intercept }), data)).predict(fresh), expected);
  }
});

Deno.test("leave-one-out in closed form equals refitting, alone and on a grid", async () => {
  const grid = { lambda: [1e-4, 1], bandwidth: [0.5, 3], intercept: [true, false] };
  const { candidates } = await tune(kernelRidge, data, { grid, folds: "loo", workers: 2 });
  for (const { settings, risk } of candidates) {
    assertClose(risk, (await crossValidate(kernelRidge(settings), data, { folds: "loo", method: "refit" })).risk, 1e-8);
  }
  const [quick, slow] = await Promise.all(
    [undefined, "refit"].map((method) => crossValidate(kernelRidge(), data, { folds: "loo", method })),
  );
  assert.deepEqual([quick.method, quick.exact], ["closed-form", true]);
  assertClose(quick.foldRisks, slow.foldRisks);
});

Deno.test("kernelRidge() refuses a penalty lost in rounding, and rows that cannot fit", async () => {
  await assert.rejects(fit(kernelRidge({ lambda: 1e-30, kernel: "linear" }), data), /raise "lambda"/);
  const many = new Float64Array(60_000).map((_, i) => i);
  await assert.rejects(fit(kernelRidge(), Dataset.fromArrays(many, many)), /60000 × 60000/);
});
