import { ecv, type EcvResult, type Model, randomForestRegressor } from "../../mod.ts";
import { friedman, testError } from "../designs.ts";
import type { Loaded, Workload } from "../workload.ts";

export default {
  goal: "120× faster than 5-fold GridSearchCV, test error within 5%",
  peer: "ecv.py",
  load(scale): Loaded<EcvResult<Model<number>>> {
    const data = friedman(2000 * scale, 30, 1), test = friedman(10_000, 30, 2);
    // The largest is all the rows of one of the peer's training folds.
    const subsampleSizes = [0.1, 0.2, 0.4, 0.6, 0.8].map((share) => Math.round(share * data.rowCount));
    return {
      size: `${data.rowCount} × 30, 5 subsample sizes`,
      arrays: { x: data.values, y: data.y, test_x: test.values, test_y: test.y },
      settings: { subsampleSizes },
      run: () => ecv(randomForestRegressor(), data, { subsampleSizes }),
      answer: ({ model, subsampleSize, ensembleSize }) => ({
        rows: subsampleSize,
        trees: ensembleSize,
        "test error": testError(model, test),
      }),
    };
  },
} satisfies Workload;
