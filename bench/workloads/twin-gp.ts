import { fit } from "../../mod.ts";
import { twinGaussianProcess } from "../../lib/splitting/mod.ts";
import { borehole, rootMeanSquaredError } from "../../notebooks/src/support/twinning.ts";
import { simulate, type Workload } from "../workload.ts";

export default {
  goal: "20 s, under 500 MB",
  load(scale) {
    const [train, test] = [Math.round(1e5 * scale), 1000].map((rows, seed) =>
      simulate(rows, 8, (row, random) => {
        for (let j = 0; j < 8; j++) row[j] = random.uniform();
        return borehole(row);
      }, seed)
    );
    return {
      size: `${train.rowCount.toLocaleString("en")} × 8 (borehole), then 1,000 means and variances`,
      async run() {
        const model = await fit(twinGaussianProcess(), train);
        return { means: model.predict(test), variances: model.variances(test) };
      },
      answer: ({ means, variances }: Record<string, number[]>) => ({
        "test RMSE": rootMeanSquaredError(means, test.y),
        "within 2 sd": means.filter((mean, i) => (mean - test.y[i]) ** 2 < 4 * variances[i]).length / means.length,
      }),
    };
  },
} satisfies Workload;
