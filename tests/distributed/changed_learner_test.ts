import assert from "node:assert/strict";
import { encode } from "../../lib/distributed/cluster/wire.ts";
import * as foldwise from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { bernoulli, Random, simulate, total } from "./support.ts";

const { crossValidate, distributedBootstrap, distributedFit, glm, ridge, sequentialFit, Shards } = foldwise;
const random = new Random(5);
const numbers = simulate(200, [3, 1, -1], random);
const classes = simulate(200, [0, 1, -1], random, bernoulli(random));
const zeros = (_, rows) => new Float64Array(rows.rowCount);
const halves = (_, rows) => new Float64Array(2 * rows.rowCount).fill(0.5);
const meanSquare = total(Array.from(numbers.y, (y) => y * y)) / numbers.rowCount;

Deno.test("cross-validation on shards scores a changed predict or probabilities", async () => {
  const shards = await Shards.split(numbers);
  for (const options of [{}, { folds: "shards" }, { workers: 2 }]) {
    for (const learner of [ridge(), foldwise.sgdRegressor({ step: 0.01 })]) {
      assertClose((await crossValidate({ ...learner, predict: zeros }, shards, options)).risk, meanSquare, 1e-12);
    }
    const undecided = { ...foldwise.gaussianNaiveBayes(), probabilities: halves };
    const { risk } = await crossValidate(undecided, await Shards.split(classes), { ...options, loss: "log-loss" });
    assertClose(risk, Math.LN2, 1e-12);
  }
});

Deno.test("a changed copy learns on shards as its original does, and is refused where that is", async () => {
  const shards = await Shards.split(numbers);
  const copyOf = (learner) => ({ ...learner, predict: (state, rows) => learner.predict(state, rows) });
  for (const learner of [ridge(), foldwise.sgdRegressor({ step: 0.01 })]) {
    assertClose(
      (await crossValidate(copyOf(learner), shards)).risk,
      (await crossValidate(learner, shards)).risk,
      1e-12,
    );
  }
  await assert.rejects(crossValidate(copyOf(foldwise.sgdRegressor()), shards), /would choose its "step"/);
});

Deno.test("a model fitted over shards predicts as the changed copy does", async () => {
  const shards = await Shards.split(numbers);
  for (const verb of [distributedFit, sequentialFit, distributedBootstrap]) {
    assert.deepEqual((await verb({ ...glm(), predict: zeros }, shards)).predict([[1, 2]]), [0], verb.name);
  }
  const undecided = { ...glm({ family: "binomial" }), probabilities: halves };
  const model = await distributedFit(undecided, await Shards.split(classes));
  assert.deepEqual(model.probabilities([[1, 2]]), [[0.5, 0.5]]);
});

Deno.test("every verb on shards refuses a changed fit, and says so", async () => {
  const shards = await Shards.split(numbers);
  const { fit } = ridge({ lambda: 1e6 });
  for (const verb of [crossValidate, distributedFit, sequentialFit, distributedBootstrap]) {
    for (const learner of [ridge(), glm()]) {
      const cause = new RegExp(`Cannot run ${verb.name} on shards with the changed "fit" of ${learner.name}`);
      await assert.rejects(verb({ ...learner, fit }, shards), cause);
    }
  }
});

Deno.test("a changed fit that brings its own updates is cross-validated by those", async () => {
  const incremental = { init: () => ({ level: 0 }), update: (state) => state };
  const predict = ({ level }, rows) => new Float64Array(rows.rowCount).fill(level);
  const learner = { ...ridge(), fit: incremental.init, incremental, predict };
  assertClose((await crossValidate(learner, await Shards.split(numbers))).risk, meanSquare, 1e-12);
});

Deno.test("a changed copy is never sent to another machine under its original's name", () => {
  for (const member of ["fit", "predict", "probabilities"]) {
    const learner = { ...glm({ family: "binomial" }), [member]: zeros };
    assert.throws(() => encode({ request: { learner } }), /Cannot send code/);
  }
});
