import type { Random } from "../../lib/numeric/random.ts";
import { evaluate, fit, kernelRidge, type Model } from "../../mod.ts";
import { type Loaded, simulate, type Workload } from "../workload.ts";

const COLUMNS = 10;
const SETTINGS = { lambda: 0.1, bandwidth: 3 };

function fill(row: Float64Array, random: Random): number {
  for (let j = 0; j < COLUMNS; j++) row[j] = random.normal();
  return Math.sin(row[0]) + row[1] * row[2] + 0.5 * random.normal();
}

export default {
  goal: "0.7× the speed of KernelRidge, and 1.2× with --blas, within the data plus one n × n matrix",
  peer: "kernel_ridge.py",
  load(scale): Loaded<Model> {
    const rows = Math.round(5000 * Math.sqrt(scale));
    const data = simulate(rows, COLUMNS, fill);
    const test = simulate(1000, COLUMNS, fill, 2);
    return {
      size: `${rows} × ${COLUMNS}, one fit`,
      arrays: { x: data.values, y: data.y, testX: test.values, testY: test.y },
      settings: { columns: COLUMNS, ...SETTINGS },
      // The peer has no intercept.
      run: () => fit(kernelRidge({ ...SETTINGS, intercept: false }), data),
      answer: async (model) => ({ "test error": (await evaluate(model, test)).risk }),
    };
  },
} satisfies Workload;
