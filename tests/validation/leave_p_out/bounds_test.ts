import assert from "node:assert/strict";
import { ridgeConcentration } from "../../../lib/learners/linear/ridge_bound.ts";
import { voteConcentration } from "../../../lib/learners/neighbors/bounds.ts";
import { Dataset, glm, knnClassifier, knnRegressor, leavePOut, ridge } from "../../../mod.ts";
import { assertBetween, assertClose } from "../../support/assert.ts";

const x = Array.from({ length: 40 }, (_, i) => Math.sin(i * i)), labels = x.map((_, i) => i % 3 ? "a" : "b");
const line = (rowCount) => ({ rowCount, featureCount: 1 });

Deno.test("the bounds of a vote invert the published tails", () => {
  // With one feature the constant is 84.1, and a half-width of 1/2 at 95% takes 104,000 k² rows.
  assertBetween(voteConcentration(3, { data: line(104_000 * 9), p: 1 }).deviation(0.05), 0.499, 0.502);
  const width = voteConcentration(2, { data: line(1e6), p: 1001 }).deviation(0.1);
  assertClose(2 * Math.exp(-999_000 * (width / (84.1174 * 2)) ** 2), 0.1, 1e-4);

  const sets = 1000, size = 1e6, t = 8, gamma = 2 * Math.sqrt(2 * Math.E) * 2 * 8 * Math.sqrt(2 * 1.271);
  assertClose(
    voteConcentration(1, { data: line(sets * size), p: sets * size - size + 1 }).deviation(sets * Math.exp(1 - t)),
    Math.sqrt(2 * Math.E / size) * gamma * (Math.sqrt(t / sets) + 2 * Math.E * t ** 1.5 / sets),
  );
});

Deno.test("nearest neighbours get the narrower bound on many rows", async () => {
  const many = Array.from({ length: 20_000 }, (_, i) => Math.sin(i));
  const result = await leavePOut(knnClassifier({ k: 1 }), Dataset.fromArrays(many, many.map((v) => v > 0)));
  assertClose(result.deviationBound(), 84.1174 * Math.sqrt(Math.log(40) / 20_000), 1e-5);
  assertClose(result.biasBound, 4 / Math.sqrt(2 * Math.PI) / 20_000);
});

Deno.test("ridge has the published bound, within limits that the data must keep", async () => {
  // A penalty of 1/4 on the mean loss and one feature give d = 1.
  const limits = { features: 1, target: 2 }, gamma = 4 * Math.sqrt(1.271) * 16 * (8 + 0.25) * 9;
  assertClose(
    ridgeConcentration(99 / 4, { data: line(300), p: 201, limits }).deviation(Math.exp(1 - 5)),
    12 * Math.E * gamma * Math.sqrt(10 / 300),
  );
  const data = Dataset.fromArrays(x, x.map((v) => 2 * v));
  const result = await leavePOut(ridge({ lambda: 1 / 4, intercept: false }), data, { p: 39 });
  assertClose(result.deviationBound(0.9, limits), 16 * Math.sqrt(Math.log(20) / 40));
  assert.throws(() => result.deviationBound(), /give limits/);
  assert.throws(() => result.deviationBound(0.9, { features: 1, target: 1 }), /"target": row 2/);
  assert.throws(() => result.deviationBound(0.9, { features: 1 }), /target/);
  const withIntercept = await leavePOut(ridge(), data);
  assert.throws(() => withIntercept.deviationBound(0.9, limits), /no intercept/);
});

Deno.test("sampled splits widen the bound", async () => {
  const options = { p: 37, method: "refit", splits: 8 };
  const result = await leavePOut(knnClassifier({ k: 1 }), Dataset.fromArrays(x, labels), options);
  assertClose(result.deviationBound(0.9), Math.sqrt(Math.log(40) / 20) + Math.sqrt(Math.log(40) / 16));
});

Deno.test("no bound is given where its proof does not hold", async () => {
  const groups = x.map((_, i) => i >> 2), weights = x.map((_, i) => 1 + i);
  const grouped = await leavePOut(knnClassifier(), Dataset.fromArrays(x, labels, { groups }));
  assert.equal(grouped.biasBound, undefined);
  assert.throws(() => grouped.deviationBound(), /no groups or weights/);
  assert.equal((await leavePOut(knnClassifier({ ties: "all" }), Dataset.fromArrays(x, labels))).biasBound, undefined);
  const logistic = glm({ family: "binomial" });
  const stepped = await leavePOut(logistic, Dataset.fromArrays(x, labels), { method: "newton-step" });
  assert.throws(() => stepped.deviationBound(), /approximates/);
  const wanted = { p: 30, standardError: true, splits: 4 };
  await assert.rejects(leavePOut(ridge(), Dataset.fromArrays(x, x, { weights }), wanted), /groups or weights/);
  await assert.rejects(
    leavePOut(knnRegressor(), Dataset.fromArrays(x, x), { ...wanted, loss: "r-squared" }),
    /a loss for each row/,
  );
});
