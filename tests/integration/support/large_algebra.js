// Dense steps that are large enough for threads, each held against its definition. Runs on whichever back end is on.
import assert from "node:assert/strict";
import { choleskyInPlace, inverseInStages, lowerTriangle } from "../../../lib/numeric/cholesky.ts";
import { symmetricEigenInStages } from "../../../lib/numeric/eigen.ts";
import { multiplyTransposed, multiplyVector, rowProductsInStages, sharedZeros } from "../../../lib/numeric/matrix.ts";
import { currentBlas } from "../../../lib/numeric/blas.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { runNow } from "../../../lib/numeric/stages.ts";
import { Job } from "../../../lib/runtime/job.ts";
import { workerItemCount } from "../../../lib/runtime/parallel.ts";
import { runStages } from "../../../lib/runtime/run_stages.ts";
import { crossValidate, cvBlup, Dataset, fit, kernelRidge, ridge, tune } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";

const random = new Random(1);
const normals = (length) => new Float64Array(length).map(() => random.normal());
const N = 901;
const x = sharedZeros(N, 1003);
x.values.set(normals(x.values.length));
const probe = normals(N);
const gram = runNow(rowProductsInStages(x));
const image = multiplyVector(x, multiplyTransposed(x, probe));

/** Runs a step on three threads, and checks that one thread gives the same bits. */
async function onThreads(step) {
  const before = workerItemCount();
  const found = await runStages(step(), new Job({ label: "test", seed: 0, workers: 3 }));
  assert(currentBlas() || workerItemCount() > before, "no worker took part");
  assert.deepEqual(found, runNow(step()));
  return found;
}

Deno.test("a large product of rows acts as its factors do", async () => {
  assertClose(multiplyVector(await onThreads(() => rowProductsInStages(x)), probe), image, 1e-10);
});

Deno.test("a large Cholesky factor and inverse undo their matrix", async () => {
  const factor = await onThreads(() => choleskyInPlace(lowerTriangle(gram)));
  assertClose(multiplyVector(factor.lower, multiplyTransposed(factor.lower, probe)), image, 1e-10);
  assertClose(multiplyVector(await onThreads(() => inverseInStages(factor)), image), probe, 1e-9);
});

Deno.test("a large factor leaves out a repeated row, and solves for the rest", async () => {
  const repeated = sharedZeros(N, x.columns);
  repeated.values.set(x.values);
  repeated.values.copyWithin(300 * x.columns, 0, x.columns);
  const singular = runNow(rowProductsInStages(repeated));
  const { lower, aliased } = await onThreads(() => choleskyInPlace(lowerTriangle(singular)));
  assert.deepEqual(aliased, [300]);
  assertClose(multiplyVector(lower, multiplyTransposed(lower, probe)), multiplyVector(singular, probe), 1e-10);
});

Deno.test("large eigenvectors are orthonormal and rebuild their matrix", async () => {
  const { values, vectors } = await onThreads(() => symmetricEigenInStages(gram));
  const rotated = multiplyVector(vectors, probe);
  assertClose(multiplyTransposed(vectors, rotated), probe, 1e-11);
  assertClose(multiplyTransposed(vectors, rotated.map((value, k) => value * values[k])), image, 1e-9);
});

function table(rows, columns, cell = () => random.normal()) {
  const features = Array.from({ length: rows }, () => Array.from({ length: columns }, cell));
  return Dataset.fromArrays(features, features.map((row) => row[0] - row[1] + random.normal()));
}

const backend = currentBlas() ? "blas" : "webassembly";

for (const [rows, columns] of [[420, 1500], [1300, 310]]) {
  Deno.test(`ridge's leave-one-out on ${rows} × ${columns} equals refitting, on any number of workers`, async () => {
    const data = table(rows, columns);
    const search = (workers) => tune(ridge, data, { grid: { lambda: [1, 30, 1000] }, folds: "loo", workers });
    const found = await search(3);
    assert.equal(found.backend, backend);
    assert.deepEqual(found.toRecords(), (await search(1)).toRecords());
    const learner = ridge(found.best);
    const { risk, predictions } = await crossValidate(learner, data, { folds: "loo" });
    assertClose(found.risk, risk, 1e-10);
    const others = data.subset(Array.from({ length: rows - 1 }, (_, i) => i + 1));
    assertClose(predictions[0], (await fit(learner, others)).predict(data.subset([0]))[0], 1e-9);
    assertClose(found.model.predict(data), (await fit(learner, data)).predict(data), 1e-9);
  });
}

Deno.test("a large kernel ridge fit leaves residuals that solve its equations", async () => {
  const data = table(1100, 3);
  const lambda = 0.5;
  const model = await fit(kernelRidge({ lambda, bandwidth: 2, intercept: false }), data, { workers: 2 });
  const fitted = model.predict(data);
  const point = (i) => data.values.subarray(3 * i, 3 * i + 3);
  const kernel = (i, j) => Math.exp(-point(i).reduce((total, own, k) => total + (own - point(j)[k]) ** 2, 0) / 8);
  for (const i of [0, 555, 1099]) {
    assertClose(
      fitted[i],
      fitted.reduce((total, own, j) => total + kernel(i, j) * (data.y[j] - own) / lambda, 0),
      1e-9,
    );
  }
  assert.equal(model.backend, backend);
  assert.equal(String(model).includes("BLAS"), backend === "blas");
});

Deno.test("cvBlup of many subjects is the same on any number of workers", async () => {
  const data = table(800, 1700, () => random.bits() % 3);
  const one = await cvBlup(data, { workers: 1, heritability: 0.4 });
  assert.deepEqual((await cvBlup(data, { workers: 3, heritability: 0.4 })).predictions, one.predictions);
  assert.equal(one.toJSON().backend, backend === "blas" ? "blas" : undefined);
});
