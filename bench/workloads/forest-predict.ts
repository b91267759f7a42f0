import { mean } from "../../lib/numeric/vector.ts";
import { fit, randomForestRegressor } from "../../mod.ts";
import { friedman } from "../designs.ts";
import type { Loaded, Workload } from "../workload.ts";

export default {
  goal: "1.5× faster than scikit-learn, test error within 3%",
  peer: "forest_predict.py",
  async load(scale): Promise<Loaded<number[]>> {
    const data = friedman(20_000 * scale, 30, 1);
    const test = friedman(100_000 * scale, 30, 2);
    const model = await fit(randomForestRegressor({ trees: 100, featuresPerSplit: 10, minSplit: 5 }), data);
    return {
      size: `${test.rowCount} × 30, 100 trees of ${data.rowCount} rows`,
      arrays: { x: data.values, y: data.y, test_x: test.values, test_y: test.y },
      run: () => Promise.resolve(model.predict(test)),
      answer: (predictions) => ({ "test error": mean(predictions.map((value, row) => (value - test.y[row]) ** 2)) }),
    };
  },
} satisfies Workload;
