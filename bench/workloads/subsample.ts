import { type Estimate, glm, subsampleFit } from "../../mod.ts";
import { simulate, type Workload } from "../workload.ts";

const COLUMNS = 50, SLOPE = 0.1;

export default {
  goal: "15× faster than scikit-learn's full logistic regression, standard errors included",
  peer: "subsample.py",
  load(scale) {
    const rows = Math.round(2_000_000 * scale);
    // Normal features with all correlations 0.5, as in the papers on optimal subsampling.
    const data = simulate(rows, COLUMNS, (row, random) => {
      const common = random.normal();
      let eta = 0;
      for (let j = 0; j < COLUMNS; j++) eta += SLOPE * (row[j] = Math.SQRT1_2 * (common + random.normal()));
      return +(random.uniform() < 1 / (1 + Math.exp(-eta)));
    });
    return {
      size: `10,000 rows of ${rows.toLocaleString("en")} × ${COLUMNS}`,
      arrays: { x: data.values, y: data.y },
      settings: { columns: COLUMNS, slope: SLOPE },
      run: () => subsampleFit(glm({ family: "binomial" }), data, { size: 10_000 }),
      answer({ coefficients, standardErrors }: Estimate) {
        const rootMeanSquare = (values: readonly number[]): number => Math.hypot(...values) / Math.sqrt(values.length);
        return {
          slopeError: rootMeanSquare(coefficients.slice(1).map((slope) => slope - SLOPE)),
          standardError: rootMeanSquare(standardErrors.slice(1)),
        };
      },
    };
  },
} satisfies Workload;
