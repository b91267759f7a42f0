import { fit, type SubsampleEstimate, subsampleFit } from "../../mod.ts";
import { type FunctionalQuantileEstimate, functionalQuantileRegression } from "../../lib/subsampling/mod.ts";
import { type Answer, simulate, type Workload } from "../workload.ts";

const READINGS = 48;

function answer(model: FunctionalQuantileEstimate): Answer {
  const [{ estimate, upper }] = model.slope([0.5]);
  return { "slope at 0.5": estimate, "band's reach": upper - estimate };
}

export default {
  goal: "5× faster than our full fit, within the data plus 200 MB",
  load(scale) {
    const rows = Math.round(1e6 * scale), learner = functionalQuantileRegression({ quantile: 0.75, lambda: 10 });
    const data = simulate(rows, READINGS, (row, random) => {
      const size = 1 / Math.sqrt(random.gamma(1.5) / 1.5);
      let y = random.normal();
      for (let j = 0, level = random.normal(); j < READINGS; j++) {
        const t = j / (READINGS - 1), width = (t === 0 || t === 1 ? 0.5 : 1) / (READINGS - 1);
        row[j] = size * (level = 0.8 * level + 0.6 * random.normal());
        y += width * row[j] * (2 * t * t + t / 4 + 1);
      }
      return y;
    });
    return {
      size: `3,000 of ${rows} curves × ${READINGS} readings`,
      run: () => subsampleFit(learner, data, { size: 3000 }),
      answer: ({ model }: SubsampleEstimate<FunctionalQuantileEstimate>) => answer(model),
      baseline: async () => answer(await fit(learner, data)),
    };
  },
} satisfies Workload;
