import { logSpace } from "../../lib/numeric/vector.ts";
import { ridge, type RidgeOptions, tune, type Tuning } from "../../mod.ts";
import { type Loaded, simulate, type Workload } from "../workload.ts";

const COLUMNS = 100;

export default {
  goal: "8× faster than RidgeCV, with the same risk, within the data plus 200 MB",
  peer: "ridge.py",
  load(scale): Loaded<Tuning<RidgeOptions>> {
    const rows = Math.round(200_000 * scale), lambdas = logSpace(1e-2, 1e5, 50);
    const data = simulate(rows, COLUMNS, (row, random) => {
      // Neighbouring features are correlated, and their slopes die away.
      let signal = 0, last = 0;
      for (let j = 0; j < COLUMNS; j++) signal += (row[j] = last = 0.6 * last + 0.8 * random.normal()) / (1 + j);
      return signal + 3 * random.normal();
    });
    return {
      size: `${rows} × ${COLUMNS}, ${lambdas.length} penalties, exact leave-one-out`,
      arrays: { x: data.values, y: data.y },
      settings: { columns: COLUMNS, lambdas },
      run: () => tune(ridge, data, { grid: { lambda: lambdas }, folds: "loo" }),
      answer: ({ best, risk }) => ({ lambda: best.lambda!, risk }),
    };
  },
} satisfies Workload;
