// What a user does first, watched from outside. It needs no permission. jobs.ts puts an import of `foldwise` above
// this text, and prints `seen` and `answers` after it.

// Count the answers that come from other threads, so as not to rely on the library's own warning.
const threads = process.getBuiltinModule("node:worker_threads");
const seen = { workerAnswers: 0, simdCalls: 0 };
threads.Worker = class extends threads.Worker {
  constructor(...args) {
    super(...args);
    this.on("message", (message) => seen.workerAnswers += Number(message.index >= 0 && !message.failure));
  }
};
if (globalThis.Worker) {
  globalThis.Worker = class extends Worker {
    constructor(...args) {
      super(...args);
      this.addEventListener("message", ({ data }) => seen.workerAnswers += Number(data.index >= 0 && !data.failure));
    }
  };
}
WebAssembly.Instance = class extends WebAssembly.Instance {
  get exports() {
    const counting = (run) => (...args) => (seen.simdCalls++, run(...args));
    const members = Object.entries(super.exports);
    return Object.fromEntries(members.map(([name, it]) => [name, typeof it === "function" ? counting(it) : it]));
  }
};

const lines = Array.from({ length: 400 }, (_, i) => {
  const [a, b] = [Math.sin(i), Math.cos(i * i)].map((value) => Math.round(value * 1e6) / 1e6);
  return `${a},${b},${a + b + Math.sin(7 * i * i) > 0 ? "yes" : "no"}`;
});
const table = await foldwise.readCsv(new TextEncoder().encode(["a,b,label", ...lines].join("\n")));
const data = foldwise.Dataset.from(table, { target: "label" });
const exact = await foldwise.leavePOut(foldwise.knnClassifier({ k: 5 }), data, { p: 40 });
const forest = foldwise.randomForestClassifier({ trees: 5 });
const alone = await foldwise.crossValidate(forest, data, { folds: 4, workers: 1 });
const together = await foldwise.crossValidate(forest, data, { folds: 4, workers: 2 });
const before = seen.workerAnswers;
const perturbed = await foldwise.perturbationFit(foldwise.glm({ family: "binomial" }), data, { workers: 2 });
seen.perturbationAnswers = seen.workerAnswers - before;
seen.warnings = [together, perturbed].map(({ warnings }) => warnings.filter((text) => text.includes("workers")));
export const answers = {
  risk: exact.risk,
  alone: alone.foldRisks,
  together: together.foldRisks,
  svg: await together.plot().toSvg(),
};

console.log(alone);
console.log(table);
