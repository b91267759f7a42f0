import assert from "node:assert/strict";
import { sharedFloat64 } from "../../lib/numeric/shared_memory.ts";
import { canUseThreads, parallelMap } from "../../lib/runtime/parallel.ts";
import { runJob } from "../../lib/runtime/run_job.ts";
import { Dataset } from "../../mod.ts";
import { countWorkerItems, usingWorker } from "../support/threads.ts";
import { describe, dieInWorker, failFrom, mapInside, renamed, runForEver } from "./tasks.ts";

const module = import.meta.resolve("./tasks.ts"), data = Dataset.fromArrays([1, 2, 3, 4], [5, 6, 7, 8]);

function map(run, input, options, count = 4) {
  return runJob("test", options, {}, async (job) => ({
    outputs: await parallelMap({ module, run }, input, { count, cost: 0 }, job),
    warnings: job.warnings,
  }));
}

async function assertUsesWorker() {
  const written = sharedFloat64(4);
  const { outputs } = await usingWorker(() => map(describe, { data, written }, { workers: 2 }));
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

const threadWarnings = ({ warnings }) => warnings.filter((warning) => !warning.startsWith("saw"));
const withFunction = { data, written: [], own: () => 1 };

Deno.test("a user's function keeps the work in the caller's thread, with a warning", async () => {
  const { result, items } = await countWorkerItems(() => map(describe, withFunction, { workers: 2 }));
  assert.equal(items, 0);
  assert(result.outputs.every((output) => output.inCaller));
  assert.match(threadWarnings(result).join("\n"), /^Could not use 2 workers: a function of your own.*"workers"$/);
});

Deno.test("there is no warning unless threads were asked for and could have helped", async () => {
  assert.deepEqual(threadWarnings(await map(describe, withFunction, { workers: 1 })), []);
  assert.deepEqual(threadWarnings(await map(describe, withFunction, { workers: 2 }, 1)), []);
  assert.deepEqual(threadWarnings(await usingWorker(() => map(mapInside, null, { workers: 2 }))), []);
  await runJob("test", {}, {}, async (job) => {
    await parallelMap({ module, run: describe }, withFunction, { count: 4, cost: Infinity }, job);
    assert.deepEqual(threadWarnings(job), []);
  });
});

Deno.test("the verb gets one warning, even from steps whose own warnings are dropped", async () => {
  await runJob("test", { workers: 2 }, {}, async (job) => {
    assert(canUseThreads(data, job));
    assert.deepEqual(job.warnings, []);
    assert(!canUseThreads(withFunction, job.with({ warnings: new Set() })));
    assert.equal(job.warnings.length, 1);
    await parallelMap({ module, run: describe }, withFunction, { count: 4, cost: 0 }, job);
    assert.equal(threadWarnings(job).length, 1);
  });
});

Deno.test("a task is found under another name, as after minifying", async () => {
  assert.deepEqual((await usingWorker(() => map(renamed, null, { workers: 2 }))).outputs, [0, 1, 2, 3]);
});

Deno.test("a task that a worker cannot load runs in the caller's thread, with a warning", async () => {
  const { outputs, warnings } = await map((_, index) => index, null, { workers: 2 });
  assert.deepEqual(outputs, [0, 1, 2, 3]);
  assert.match(warnings.join("\n"), /^Could not use 2 workers: a thread could not start or load the library.*$/);
  await assertUsesWorker();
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

Deno.test("a worker that comes too late for one task does not disturb the next", async () => {
  await runJob("test", {}, {}, async (job) => {
    for (let count = 2; count < 200; count++) {
      const outputs = await parallelMap({ module, run: renamed }, null, { count, cost: Infinity }, job);
      assert.deepEqual(outputs, [...Array(count).keys()]);
    }
  });
  await assertUsesWorker();
});

for (const [kind, setUp] of [["a Web Worker", ""], ["a thread of Node", "globalThis.Worker = class {};"]]) {
  Deno.test(`${kind} starts work while the caller is blocked, and does not keep a script alive`, async () => {
    const script = `${setUp}
      const { parallelMap } = await import("${import.meta.resolve("../../lib/runtime/parallel.ts")}");
      const { Job } = await import("${import.meta.resolve("../../lib/runtime/job.ts")}");
      const { meet } = await import("${module}");
      const job = new Job({ label: "test", seed: 0, workers: 2 });
      // The first checkpoint lets events run.
      await job.checkpoint();
      const flag = new Int32Array(new SharedArrayBuffer(4));
      console.log(String(await parallelMap({ module: "${module}", run: meet }, flag, { count: 2, cost: 0 }, job)));
      Deno.unrefTimer(setTimeout(() => console.log("kept alive"), 2000));`;
    const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", script] }).output();
    assert.equal(new TextDecoder().decode(stdout), "true,true\n");
  });
}

Deno.test("on many cores, a job starts only the threads that its work repays", async () => {
  const script = `Object.defineProperty(navigator, "hardwareConcurrency", { value: 32 });
    let started = 0;
    globalThis.Worker = class extends Worker {
      count = started++;
    };
    const { parallelMap } = await import("${import.meta.resolve("../../lib/runtime/parallel.ts")}");
    const { Job } = await import("${import.meta.resolve("../../lib/runtime/job.ts")}");
    const { renamed } = await import("${module}");
    const job = new Job({ label: "test", seed: 0 });
    for (const cost of [1e6, 4e7, 1e8]) {
      await parallelMap({ module: "${module}", run: renamed }, null, { count: 32, cost }, job);
      console.log(String(started));
    }`;
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", script] }).output();
  assert.equal(new TextDecoder().decode(stdout), "0\n1\n3\n");
});

Deno.test("without permissions a script computes in its own thread, prints nothing, names the flag, and ends", async () => {
  const folder = await Deno.makeTempDir();
  await Deno.writeTextFile(
    `${folder}/main.ts`,
    `import { Dataset, fit, randomForestRegressor } from "${import.meta.resolve("../../mod.ts")}";
    const model = await fit(randomForestRegressor(), Dataset.fromArrays([1, 2, 3, 4], [2, 2, 2, 2]), { workers: 2 });
    await model.plot().toSvg();
    console.log(JSON.stringify(model.predict([1])), model.warnings.at(-1));`,
  );
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", "main.ts"],
    cwd: folder,
  }).output();
  await Deno.remove(folder, { recursive: true });
  const warning = "Could not use 2 workers: threads need permission to load the library; run with --allow-read";
  assert.deepEqual([stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)), [`[2] ${warning}\n`, ""]);
});
