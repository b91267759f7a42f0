import { fit, glm, type GlmEstimate } from "../../mod.ts";
import { simulate, type Workload } from "../workload.ts";

const COLUMNS = 50;
const USEFUL_COLUMNS = 20;
const SLOPE = 0.3;

export default {
  goal: "2× faster than scikit-learn's fastest solver, which gives no standard errors",
  peer: "logistic.py",
  load(scale) {
    const rows = Math.round(1_000_000 * scale);
    const data = simulate(rows, COLUMNS, (row, random) => {
      let eta = 0;
      for (let j = 0; j < COLUMNS; j++) row[j] = random.normal();
      for (let j = 0; j < USEFUL_COLUMNS; j++) eta += SLOPE * row[j];
      return +(random.uniform() < 1 / (1 + Math.exp(-eta)));
    });
    return {
      size: `${rows.toLocaleString("en")} × ${COLUMNS}`,
      arrays: { x: data.values, y: data.y },
      settings: { columns: COLUMNS },
      run: () => fit(glm({ family: "binomial" }), data),
      answer: ({ deviance, coefficients }: GlmEstimate) => ({ logLoss: deviance / 2 / rows, slope: coefficients[1] }),
    };
  },
} satisfies Workload;
