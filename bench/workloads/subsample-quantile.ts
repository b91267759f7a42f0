import { type Estimate, fit, subsampleFit } from "../../mod.ts";
import { quantileRegression } from "../../lib/subsampling/mod.ts";
import { type Answer, simulate, type Workload } from "../workload.ts";

const COLUMNS = 20;

const answer = ({ coefficients, standardErrors }: Estimate): Answer => ({
  slope: coefficients[1],
  "its error": standardErrors[1],
});

export default {
  goal: "5× faster than our full fit, within the data plus 200 MB",
  load(scale) {
    const rows = Math.round(1e6 * scale), learner = quantileRegression({ quantile: 0.75 });
    const data = simulate(rows, COLUMNS, (row, random) => {
      let y = random.exponential();
      for (let j = 0; j < COLUMNS; j++) y += row[j] = random.normal();
      return y;
    });
    return {
      size: `3,000 of ${rows} × ${COLUMNS}`,
      run: () => subsampleFit(learner, data, { size: 3000 }),
      answer,
      baseline: async () => answer(await fit(learner, data)),
    };
  },
} satisfies Workload;
