import { logSpace } from "../../lib/numeric/vector.ts";
import { glm, type GlmOptions, tune, type Tuning } from "../../mod.ts";
import { twoClasses } from "../designs.ts";
import type { Loaded, Workload } from "../workload.ts";

const COLUMNS = 100;

export default {
  goal: "Leave-one-out 3× faster than 10-fold LogisticRegressionCV, with its risk, within the data plus 200 MB",
  peer: "logistic_loo.py",
  load(scale): Loaded<Tuning<GlmOptions>> {
    const rows = Math.round(50_000 * scale);
    // The peer's default grid.
    const lambdas = logSpace(1e-4, 1e4, 10);
    const data = twoClasses(rows, COLUMNS);
    const grid = { family: ["binomial" as const], lambda: lambdas };
    return {
      size: `${rows} × ${COLUMNS}, ${lambdas.length} penalties, leave-one-out by Newton steps against 10-fold`,
      arrays: { x: data.values, y: data.y },
      settings: { columns: COLUMNS, lambdas },
      run: () => tune(glm, data, { grid, method: "newton-step", loss: "log-loss" }),
      answer: ({ best, risk, refittedRows }) => ({ lambda: best.lambda!, risk, refitted: refittedRows! }),
    };
  },
} satisfies Workload;
