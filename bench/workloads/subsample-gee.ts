import { logistic } from "../../lib/numeric/special.ts";
import { type Estimate, fit, subsampleFit } from "../../mod.ts";
import { gee } from "../../lib/subsampling/mod.ts";
import { type Answer, simulate, type Workload } from "../workload.ts";

const COLUMNS = 10, VISITS = 4;

const answer = ({ coefficients, standardErrors }: Estimate): Answer => ({
  slope: coefficients[1],
  "its error": standardErrors[1],
});

export default {
  goal: "5× faster than our full fit, within the data plus 200 MB",
  load(scale) {
    const subjects = Math.round(1e6 * scale / VISITS), learner = gee({ family: "binomial" });
    let made = 0, shared = 0;
    const data = simulate(subjects * VISITS, COLUMNS, (row, random) => {
      let eta = shared = made++ % VISITS ? shared : 1.5 * random.normal();
      for (let j = 0; j < COLUMNS; j++) eta += (j % 2 ? -0.3 : 0.3) * (row[j] = random.normal());
      return +(random.uniform() < logistic(eta));
    }).with({
      groups: Int32Array.from({ length: subjects * VISITS }, (_, row) => Math.floor(row / VISITS)),
      groupLabels: Array.from({ length: subjects }, (_, subject) => subject),
    });
    return {
      size: `1,000 of ${subjects} subjects × ${VISITS} visits × ${COLUMNS}, logistic, exchangeable`,
      run: () => subsampleFit(learner, data, { size: 1000 }),
      answer,
      baseline: async () => answer(await fit(learner, data)),
    };
  },
} satisfies Workload;
