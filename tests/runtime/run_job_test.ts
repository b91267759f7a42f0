import assert from "node:assert/strict";
import { runJob } from "../../lib/runtime/run_job.ts";
import { compareModels, glm, knnRegressor, ridge, tune } from "../../mod.ts";
import { regressionData } from "../support/linear_data.ts";

const error = new RangeError("from onProgress"), isThatError = (thrown) => thrown === error;

/** An `onProgress` that throws only once, so that a step which tries again would get through. */
function throwingOnce() {
  let calls = 0;
  return () => {
    if (calls++ === 0) throw error;
  };
}

Deno.test("an error of onProgress cancels the job, and reaches the caller whatever a step makes of it", async () => {
  const handlers = {
    swallows: () => {},
    wraps: (cause) => Promise.reject(new Error("A fold failed", { cause })),
    checks: (_, job) => job.checkpoint(),
  };
  for (const handle of Object.values(handlers)) {
    let signal;
    const call = runJob("test", { onProgress: throwingOnce() }, {}, async (job) => {
      signal = job.setup.signal;
      try {
        job.progress(1, 2);
      } catch (thrown) {
        await handle(thrown, job);
      }
    });
    await assert.rejects(call, isThatError);
    assert.equal(signal.reason, error);
  }
});

Deno.test("an error of onProgress is not booked as a failed candidate", async () => {
  const data = regressionData(60, 2);
  for (const workers of [1, 2]) {
    const options = () => ({ workers, onProgress: throwingOnce() });
    await assert.rejects(tune(glm, data, { grid: { lambda: [0, 1, 2] }, ...options() }), isThatError);
    await assert.rejects(
      compareModels({ glm: glm(), knn: knnRegressor(), ridge: ridge() }, data, options()),
      isThatError,
    );
  }
});
