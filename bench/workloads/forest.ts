import { fit, type Model, randomForestRegressor } from "../../mod.ts";
import { friedman, testError } from "../designs.ts";
import type { Loaded, Workload } from "../workload.ts";

export default {
  goal: "12× faster than ranger, test error within 3%",
  peer: "forest.R",
  load(scale): Loaded<Model<number>> {
    const data = friedman(20_000 * scale, 30, 1), test = friedman(10_000, 30, 2);
    return {
      size: `${data.rowCount} × 30, 100 trees`,
      arrays: { x: data.values, y: data.y, test_x: test.values, test_y: test.y },
      run: () => fit(randomForestRegressor({ trees: 100, featuresPerSplit: 10, minSplit: 5 }), data),
      answer: (model) => ({ "test error": testError(model, test) }),
    };
  },
} satisfies Workload;
