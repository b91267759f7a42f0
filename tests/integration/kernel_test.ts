import assert from "node:assert/strict";
import { printed, runCells } from "./support/kernel.ts";
import { emptyFolder } from "./support/processes.ts";

const SETUP = `
import { crossValidate, Dataset, fit, randomForestRegressor, ridge } from "${import.meta.resolve("../../mod.ts")}";
const rows = Array.from({ length: 3000 }, (_, i) => [1, 2, 3, 4].map((j) => Math.sin(i * i * j)));
const data = Dataset.fromArrays(rows, rows.map(([a, b], i) => a * b + Math.cos(i) / 10));
const short = () => crossValidate(randomForestRegressor({ trees: 2 }), data, { folds: 4, workers: 2 });

let workerAnswers = 0;
globalThis.Worker = class extends Worker {
  constructor(...args) {
    super(...args);
    this.addEventListener("message", ({ data }) => workerAnswers += Number(data.index >= 0 && !data.failure));
  }
};
const before = await short();`;

// Each fold takes a quarter of a second, however fast the machine.
const SLOW = `
const sleepy = {
  name: "sleepy",
  task: "regression",
  fit: () => new Promise((resolve) => setTimeout(() => resolve(0), 250)),
  predict: (mean, rows) => Array(rows.rowCount ?? rows.length).fill(mean),
};
await crossValidate(sleepy, data, { folds: 10 })`;

// Many minutes of work.
const LONG = `await crossValidate(randomForestRegressor({ trees: 100 }), data, { folds: 3000, workers: 2 })`;

const AT_REST = `
const [used, started] = [process.cpuUsage(), performance.now()];
await new Promise((resolve) => setTimeout(resolve, 1000));
console.log(process.cpuUsage(used).user / 1000 / (performance.now() - started));`;

// Each fit is over long before its first checkpoint.
const LOOP = `
const few = Dataset.fromArrays([1, 2, 3], [1, 2, 4]);
const quick = { task: "regression", fit: () => 0, predict: (_, rows) => rows.column(0) };
await Deno.jupyter.display({ "text/plain": "started" }, { raw: true });
while (true) await fit(quick, few);`;

// The prediction holds the thread for two seconds, however fast the machine.
const PREDICT = `
const busy = await fit({
  task: "regression",
  fit: () => 0,
  predict(_, rows) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
    return rows.column(0);
  },
}, few);
await Deno.jupyter.display({ "text/plain": "started" }, { raw: true });
busy.predict([1]);`;

const PAUSE = `
await Deno.jupyter.display({ "text/plain": "started" }, { raw: true });
await new Promise((resolve) => setTimeout(resolve, 2000));`;

const CELLS = {
  setup: { code: SETUP },
  result: { code: "before" },
  chart: { code: "before.plot()" },
  logged: { code: "console.log(before)" },
  quick: { code: "await fit(ridge(), Dataset.fromArrays([1, 2, 3], [1, 2, 4]))" },
  slow: { code: SLOW },
  stopped: { code: LONG, stopOn: "<progress" },
  atRest: { code: AT_REST },
  stoppedAgain: { code: LONG, stopOn: "<progress" },
  loop: { code: LOOP, stopOn: "started" },
  loopAgain: { code: LOOP, stopOn: "started" },
  predictThenVerb: { code: `${PREDICT} await fit(quick, few);`, stopOn: "started" },
  pauseThenVerb: { code: `${PAUSE} await fit(quick, few);`, stopOn: "started" },
  predictAlone: { code: PREDICT, stopOn: "started" },
  nextVerb: { code: "await fit(quick, few)" },
  after: { code: "workerAnswers = 0; console.log((await short()).risk === before.risk, workerAnswers > 0)" },
};

const ofType = (cell, type) => cell.messages.filter((message) => message.type === type);

function bundleOf(cell) {
  assert.equal(cell.status, "ok", JSON.stringify(cell.messages));
  const values = ofType(cell, "execute_result");
  assert.equal(values.length, 1);
  return values[0].data;
}

Deno.test("in the Deno kernel", async (test) => {
  await using folder = await emptyFolder();
  const outputs = await runCells(Object.values(CELLS), { cwd: folder.path });
  const cells = Object.fromEntries(Object.keys(CELLS).map((name, i) => [name, outputs[i]]));
  assert.equal(cells.setup.status, "ok", JSON.stringify(cells.setup.messages));

  await test.step("a result shows as HTML, with the text that console.log prints beside it", () => {
    const bundle = bundleOf(cells.result);
    assert.deepEqual(Object.keys(bundle).sort(), ["text/html", "text/plain"]);
    assert.match(bundle["text/html"], /^<div.*forest/is);
    assert.equal(printed(cells.logged), `${bundle["text/plain"]}\n`);
  });

  await test.step("a chart shows as Vega-Lite, a picture and text", () => {
    const { "application/vnd.vegalite.v5+json": spec, "image/svg+xml": svg, ...rest } = bundleOf(cells.chart);
    assert.match(spec.$schema, /vega-lite\/v5/);
    assert.match(svg, /^<svg.*mark-symbol/s);
    assert.deepEqual(Object.keys(rest), ["text/plain"]);
  });

  await test.step("quick work shows no progress bar", () => {
    assert.deepEqual(cells.quick.messages.map((message) => message.type), ["execute_result"]);
  });

  await test.step("slow work shows one progress bar, which grows in place and goes away", () => {
    bundleOf(cells.slow);
    const bars = ofType(cells.slow, "display_data"), updates = ofType(cells.slow, "update_display_data");
    assert.equal(bars.length, 1);
    for (const update of updates) assert.equal(update.transient.display_id, bars[0].transient.display_id);
    assert.deepEqual(updates.pop().data, { "text/html": "", "text/plain": "" });
    const shares = [...bars, ...updates].map(({ data }) =>
      Number(/<progress value="(.*?)"/.exec(data["text/html"])[1])
    );
    assert.deepEqual(shares, shares.toSorted((a, b) => a - b));
    assert(shares.at(-1) > shares[0], `the bar stood still: ${shares}`);
  });

  await test.step("Stop ends the job, every time, and clears its bar", () => {
    for (const cell of [cells.stopped, cells.stoppedAgain]) {
      assert.equal(cell.status, "error");
      assert.match(JSON.stringify(ofType(cell, "error")), /Stopped crossValidate/);
      assert.equal(ofType(cell, "update_display_data").at(-1).data["text/html"], "");
    }
  });

  await test.step("Stop ends a loop of quick verbs, and one that comes between verbs ends the next", () => {
    assert.equal(cells.predictAlone.status, "ok");
    for (const name of ["loop", "loopAgain", "predictThenVerb", "pauseThenVerb", "nextVerb"]) {
      assert.match(JSON.stringify(ofType(cells[name], "error")), /Stopped fit/, name);
    }
    assert.match(JSON.stringify(ofType(cells.nextVerb, "error")), /before it began: run the cell again/);
  });

  await test.step("after Stop no thread works on, and the variables and the pool are as before", () => {
    const busy = parseFloat(printed(cells.atRest));
    assert(busy < 0.3, `the kernel still uses ${busy} cores`);
    assert.equal(printed(cells.after), "true true\n");
  });
});
