import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { Random } from "../../../lib/numeric/random.ts";
import { Dataset, fit, knnClassifier, knnRegressor, leavePOut, leavePOutPath, readCsv } from "../../../mod.ts";
import { assertClose, assertPresentable, assertWarns } from "../../support/assert.ts";
import { enumerateLosses, knnLoss } from "./enumeration.ts";

const line = [0, 1, 3, 7, 12, 20, 30, 43], heights = [1, 3, 2, 5, 4, 8, 6, 9];

async function assertEnumerates(x, y, options, classifies, tolerance = 1e-12) {
  const learner = (classifies ? knnClassifier : knnRegressor)(options), data = Dataset.fromArrays(x, y);
  for (let p = 1; p <= x.length - options.k; p++) {
    const result = await leavePOut(learner, data, { p });
    assert.deepEqual([result.method, result.exact], ["closed-form", true]);
    assertClose(
      result.rowLosses,
      enumerateLosses(x.length, p, knnLoss(x, y, options, classifies)),
      tolerance,
      `p = ${p}`,
    );
  }
}

const smallCase = fc.record({
  rows: fc.array(fc.tuple(fc.nat(2), fc.nat(2), fc.nat(3)), { minLength: 6, maxLength: 8 }),
  k: fc.integer({ min: 1, max: 5 }),
  ties: fc.constantFrom("random", "all"),
  classCount: fc.constantFrom(0, 2, 3, 4),
}).filter(({ rows, classCount }) => new Set(rows.map((row) => row[2] % (classCount || 4))).size > 1);

Deno.test("leavePOut(knn) equals enumeration for every p, with tied distances and tied votes", () =>
  fc.assert(
    fc.asyncProperty(smallCase, ({ rows, k, ties, classCount }) =>
      assertEnumerates(
        rows.map((row) => row.slice(0, 2)),
        rows.map((row) => row[2] % (classCount || 4)),
        { k, ties },
        classCount > 0,
      )),
    { seed: 1, numRuns: 60 },
  ));

Deno.test("leavePOut(knn) equals enumeration without tied distances, for up to five classes", async () => {
  const random = new Random(2), x = Array.from({ length: 10 }, () => [random.normal(), random.normal()]);
  for (const classCount of [0, 2, 3, 5]) {
    const y = x.map((_, i) => classCount ? i % classCount : random.normal());
    for (const k of [1, 2, 5, 6]) await assertEnumerates(x, y, { k }, classCount > 0);
  }
});

Deno.test("leavePOut(knn) equals enumeration under rank and distance weights", async () => {
  const random = new Random(3), x = Array.from({ length: 9 }, () => [random.normal(), random.normal()]);
  for (const weights of [[3, 2, 1], [0.2, 0.7, 0.4, 0.11], [1, 1], "distance"]) {
    const options = { k: weights === "distance" ? 4 : weights.length, weights };
    await assertEnumerates(x, x.map(() => random.normal()), options, false, 1e-11);
    await assertEnumerates(x, x.map((_, i) => i % 2), options, true);
  }
});

Deno.test("leavePOut(knn) refits where distance weights are infinite, and says so", async () => {
  const result = await leavePOut(
    knnRegressor({ k: 2, weights: "distance" }),
    Dataset.fromArrays([0, 0, 1, 2, 4], [1, 2, 3, 4, 5]),
    { p: 2 },
  );
  assert.deepEqual([result.method, result.exact], ["refit", true]);
  assertWarns(result, /duplicate rows/);
});

Deno.test("refitting kNN follows the closed form's tie rule, whatever the order of rows and columns or the labels", () =>
  fc.assert(
    fc.asyncProperty(smallCase, async ({ rows, k, ties, classCount }) => {
      const learner = (classCount ? knnClassifier : knnRegressor)({ k, ties }), p = Math.min(2, rows.length - k);
      const target = (row) => row[2] % (classCount || 4);
      const data = Dataset.fromArrays(rows.map((row) => [row[0] / 10, row[1] / 10]), rows.map(target));
      const turned = rows.toReversed();
      const renamed = Dataset.fromArrays(
        turned.map((row) => [row[1] / 10 + 3, row[0] / 10]),
        turned.map((row) => classCount ? "zyxw"[target(row)] : target(row)),
      );
      const { risk } = await leavePOut(learner, data, { p });
      assertClose((await leavePOut(learner, data, { p, method: "refit" })).risk, risk, 1e-12);
      assertClose((await leavePOut(learner, renamed, { p })).risk, risk, 1e-12);
    }),
    { seed: 2, numRuns: 40 },
  ));

Deno.test("leavePOut(knn) gives scikit-learn's LeavePOut(3) scores", async () => {
  const classified = await leavePOut(knnClassifier({ k: 3 }), Dataset.fromArrays(line, [0, 0, 1, 0, 1, 1, 0, 1]), {
    p: 3,
  });
  assertClose(classified.risk, 0.636904761905, 1e-11);
  assertClose(
    (await leavePOut(knnRegressor({ k: 3 }), Dataset.fromArrays(line, heights), { p: 3 })).risk,
    5.991402116402,
    1e-11,
  );
  await assertPresentable(classified);
});

Deno.test("kNN with k = n - p is the training mean, whose risk is s² (1 + 1 / k)", async () => {
  const n = 3000,
    y = Array.from({ length: n }, (_, i) => 1e9 + i % 2),
    data = Dataset.fromArrays(y.map((_, i) => i ** 1.5), y);
  assertClose(
    (await leavePOut(knnRegressor({ k: 400 }), data.subset([...Array(600).keys()]), { p: 200 })).risk,
    0.25 * 600 / 599 * (1 + 1 / 400),
  );
});

Deno.test("leavePOutPath gives the known errors on the Wisconsin data, on one worker or two", async () => {
  const table = await readCsv(new URL("../../../data/breast_cancer.csv", import.meta.url));
  const data = Dataset.from(table, { target: "diagnosis" }).standardize(),
    options = { grid: { k: [1, 5, 15] }, p: [1, 57, 284] };
  const path = await leavePOutPath(knnClassifier, data, { ...options, workers: 1 });
  assertClose(path.risks, [[0.049209, 0.049067, 0.050179], [0.029877, 0.031936, 0.039563], [
    0.035149,
    0.037841,
    0.046555,
  ]], 5e-7);
  assert.deepEqual((await leavePOutPath(knnClassifier, data, { ...options, workers: 2 })).risks, path.risks);
  assert.deepEqual(path.path, [{ from: 1, to: 284, settings: { k: 5 } }]);
  await assertPresentable(path);
  const model = await fit(knnClassifier({ k: 1 }), data);
  assert.deepEqual(model.predict(table), table.column("diagnosis"));
});

Deno.test("leavePOut refuses a p or k out of range at once, with both numbers", async () => {
  const data = Dataset.fromArrays(line, heights);
  await assert.rejects(leavePOut(knnRegressor(), data, { p: 8 }), /hold out 8 of 8 rows/);
  await assert.rejects(leavePOut(knnRegressor(), data, { p: 0.5 }), /0\.5 as "p"/);
  await assert.rejects(leavePOut(knnRegressor({ k: 6 }), data, { p: 3 }), /k = 6 neighbours among 5 training rows/);
  await assert.rejects(leavePOut(knnRegressor(), data, { P: 3 }), /did you mean "p"/);
  await assert.rejects(leavePOut(knnRegressor, data), /call it first/);
  assert.throws(() => knnClassifier({ k: 0 }), /0 as "k"/);
});
