import assert from "node:assert/strict";
import { sharedFloat64 } from "../../lib/numeric/shared_memory.ts";
import { parallelMap } from "../../lib/runtime/parallel.ts";
import { runJob } from "../../lib/runtime/run_job.ts";
import { Dataset } from "../../mod.ts";
import { describe, dieInWorker, failFrom, runForEver } from "./tasks.ts";

const module = import.meta.resolve("./tasks.ts"), data = Dataset.fromArrays([1, 2, 3, 4], [5, 6, 7, 8]);

function map(run, input, options) {
  return runJob("test", options, {}, async (job) => ({
    outputs: await parallelMap({ module, run }, input, { count: 4, cost: 0 }, job),
    warnings: job.warnings,
  }));
}

async function assertUsesWorker() {
  const written = sharedFloat64(4), { outputs } = await map(describe, { data, written }, { workers: 2 });
  assert.deepEqual([outputs[0].inCaller, outputs[1].inCaller, ...written], [true, false, 5, 6, 7, 8]);
}

Deno.test("two workers give the outputs, warnings and progress of one", async () => {
  await assertUsesWorker();
  const seen = [];
  for (const workers of [1, 2]) {
    const steps = [],
      { outputs, warnings } = await map(describe, { data, written: sharedFloat64(4) }, {
        workers,
        onProgress: ({ done }) => steps.push(done),
      });
    seen.push({ draws: outputs.map((output) => output.draws), warnings, steps });
  }
  assert.deepEqual(seen[1], seen[0]);
  assert.deepEqual([seen[0].warnings, seen[0].steps], [["saw 0", "saw 1"], [1, 2, 3, 4]]);
});

Deno.test("a user's function keeps the work in the caller's thread", async () => {
  const { outputs } = await map(describe, { data, written: [], own: () => 1 }, { workers: 2 });
  assert(outputs.every((output) => output.inCaller));
});

Deno.test("the first failing item is reported with its class, whichever thread ran it", async () => {
  await assert.rejects(map(failFrom, 1, { workers: 2 }), new RangeError("item 1"));
  await assertUsesWorker();
});

Deno.test("a worker that dies gives an error and leaves the pool usable", async () => {
  await assert.rejects(map(dieInWorker, null, { workers: 2 }), /worker thread died.*code 3/);
  await assertUsesWorker();
});

Deno.test("aborting ends running work and leaves the pool usable", async () => {
  await assert.rejects(map(runForEver, null, { workers: 2, signal: AbortSignal.timeout(100) }), {
    name: "TimeoutError",
  });
  await assertUsesWorker();
});

Deno.test("without permissions a script computes in its own thread, silently, and ends", async () => {
  const folder = await Deno.makeTempDir();
  await Deno.writeTextFile(
    `${folder}/main.ts`,
    `import { Dataset, fit, randomForestRegressor } from "${import.meta.resolve("../../mod.ts")}";
    const model = await fit(randomForestRegressor(), Dataset.fromArrays([1, 2, 3, 4], [2, 2, 2, 2]), { workers: 2 });
    await model.plot().toSvg();
    console.log(JSON.stringify(model.predict([1])));`,
  );
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", "main.ts"],
    cwd: folder,
  }).output();
  await Deno.remove(folder, { recursive: true });
  assert.deepEqual([stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)), ["[2]\n", ""]);
});
