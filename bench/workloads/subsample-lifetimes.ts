import { type Estimate, fit, subsampleFit } from "../../mod.ts";
import { lifetime } from "../../lib/subsampling/mod.ts";
import { type Answer, simulate, type Workload } from "../workload.ts";

const answer = ({ coefficients: [shape, scale], standardErrors }: Estimate): Answer => ({
  shape,
  scale,
  "shape's error": standardErrors[0],
});

export default {
  goal: "5× faster than our full fit, within the data plus 200 MB",
  load(scale) {
    const rows = Math.round(1e6 * scale), learner = lifetime({ family: "weibull", event: "x1", entry: "x2" });
    const data = simulate(rows, 2, (row, random) => {
      const entry = 0.1 * random.uniform(), stop = 0.2 + 0.4 * random.uniform();
      const life = 4 * Math.sqrt((entry / 4) ** 2 + random.exponential());
      row.set([+(life <= stop), entry]);
      return Math.min(life, stop);
    });
    return {
      size: `3,000 of ${rows} truncated Weibull lifetimes, 99% censored`,
      run: () => subsampleFit(learner, data, { size: 3000 }),
      answer,
      baseline: async () => answer(await fit(learner, data)),
    };
  },
} satisfies Workload;
