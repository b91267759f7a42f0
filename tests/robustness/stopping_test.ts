import assert from "node:assert/strict";
import { wrap } from "../../lib/learners/wrapping.ts";
import { marginClassifier } from "../../lib/selection/mod.ts";
import * as foldwise from "../../mod.ts";
import { Job } from "../../lib/runtime/job.ts";
import { assertClose } from "../support/assert.ts";
import { classificationData, linearRows, regressionData } from "../support/linear_data.ts";

const { crossValidate, Dataset, decisionTreeRegressor, fit, kernelDensity, kernelRegressor, leavePOut } = foldwise;

/** Counts the chances to stop that a call gives, which unlike times do not depend on the machine. */
async function chancesToStop(call) {
  const { checkpoint } = Job.prototype;
  let count = 0;
  Job.prototype.checkpoint = function () {
    count++;
    return checkpoint.call(this);
  };
  try {
    return { result: await call({ workers: 1 }), count };
  } finally {
    Job.prototype.checkpoint = checkpoint;
  }
}

const density = () => Dataset.fromArrays(linearRows(200, 2).x);

const LONG_LOOPS = {
  "a hinge fit": [
    15,
    (options) => fit(marginClassifier({ loss: "hinge" }), classificationData(200, 3), options),
  ],
  "leave-one-out of a kernel regressor": [
    200,
    (options) => leavePOut(kernelRegressor(), regressionData(200, 2), options),
  ],
  "leave-one-out of a kernel density": [200, (options) => leavePOut(kernelDensity(), density(), options)],
  "folds of a kernel density": [200, (options) => crossValidate(kernelDensity(), density(), { folds: 2, ...options })],
};

for (const [name, [least, call]] of Object.entries(LONG_LOOPS)) {
  Deno.test(`${name} can be stopped along the way`, async () => {
    const { count } = await chancesToStop(call);
    assert(count >= least, `only ${count} chances`);
  });
}

Deno.test("a large tree grows in stints, reports progress, can be stopped, and fits every row", async () => {
  const data = regressionData(82_000, 2), reports = [], stop = new AbortController();
  const model = await fit(decisionTreeRegressor(), data, { onProgress: ({ done }) => reports.push(done) });
  assert(reports.length > 1 && reports.every((done, i) => i === 0 || done >= reports[i - 1]));
  assertClose(model.predict(data), data.y);
  const options = { signal: stop.signal, onProgress: () => stop.abort() };
  await assert.rejects(fit(decisionTreeRegressor(), data, options), { name: "AbortError" });
});

Deno.test("held-out rows predicted in batches score as they do all at once", async () => {
  const data = regressionData(60, 2), whole = foldwise.knnRegressor();
  const members = { fit: whole.fit, predict: whole.predict, comparisonCost: 1e6 };
  const batched = wrap({ id: "pipeline", args: [whole], name: "batched", inner: [whole], members });
  const [first, second] = [whole, batched].map((learner) => (options) => crossValidate(learner, data, options));
  const [once, inBatches] = [await chancesToStop(first), await chancesToStop(second)];
  assert.deepEqual(inBatches.result.foldRisks, once.result.foldRisks);
  assert(inBatches.count > once.count + 40);
});
