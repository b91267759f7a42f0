import { records, sampler, sequence } from "../samples.ts";

export function splittingCalls(lib) {
  const { twin, spaceFillingSample, splitting } = lib;
  const data = sampler(lib, 60)();
  const calls = {
    "twin": () => twin(data),
    "twin: a table with strata": () =>
      twin(records(60), { size: 15, features: ["a", "b", "kind"], strata: "town", seed: 3 }),
    "twin: excluded rows": () =>
      twin(data, { fraction: 0.1, exclude: [0, 1, 2], balanceTarget: false, start: "farthest" }),
    "supportPointSplit": () => lib.supportPointSplit(data, { size: 10, maxIterations: 20 }),
    "assessSplit": () => splitting.assessSplit(data, sequence(12)),
    "assessSplit: projections": () => splitting.assessSplit(data, sequence(12), { energy: "projections" }),
    "spaceFillingSample": () => spaceFillingSample(data, { size: 16, features: ["a", "b"] }),
    "spaceFillingSample: hypercubes": () => spaceFillingSample(data, { size: 16, method: "hypercube" }),
  };
  for (const method of ["peel", "halve"]) {
    calls[`multiplets: ${method}`] = async () => {
      const splits = await lib.makeSplits(data, { folds: splitting.multiplets({ folds: 4, method }) });
      return [...splits].map(({ testRows }) => testRows);
    };
  }
  return calls;
}
