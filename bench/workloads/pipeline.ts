import { logSpace } from "../../lib/numeric/vector.ts";
import { impute, pipeline, ridge, type RidgeOptions, standardize, tune, type Tuning } from "../../mod.ts";
import { type Loaded, simulate, type Workload } from "../workload.ts";

const COLUMNS = 50;
const SIGNAL_COLUMNS = 20;
const FOLDS = 10;
const GAP_SHARE = 0.1;

export default {
  goal: "100× faster than GridSearchCV, with the same risk, within the data plus 200 MB",
  peer: "pipeline.py",
  load(scale): Loaded<Tuning<RidgeOptions>> {
    const rows = Math.round(100_000 * scale);
    const lambdas = logSpace(1e-2, 1e5, 20);
    const data = simulate(rows, COLUMNS, (row, random) => {
      // The features have a common correlation of 0.5 and units of their own, and every fifth has gaps.
      const common = random.normal();
      let signal = 0;
      for (let j = 0; j < COLUMNS; j++) {
        const value = Math.SQRT1_2 * (common + random.normal());
        if (j < SIGNAL_COLUMNS) signal += (-1) ** j * value / (1 + j);
        row[j] = j % 5 === 0 && random.uniform() < GAP_SHARE ? NaN : 10 + (1 + j) * value;
      }
      return signal + 3 * random.normal();
    }).with({ hasMissing: true });
    const folds = data.y.map((_, row) => row % FOLDS);
    const make = (settings: RidgeOptions) => pipeline(impute(), standardize(), ridge(settings));
    return {
      size: `${rows} × ${COLUMNS}, gaps in ten columns, ${lambdas.length} penalties, ${FOLDS}-fold`,
      arrays: { x: data.values, y: data.y, folds },
      settings: { columns: COLUMNS, lambdas },
      run: () => tune(make, data, { grid: { lambda: lambdas }, folds }),
      answer: ({ best, risk }) => ({ lambda: best.lambda!, risk }),
    };
  },
} satisfies Workload;
