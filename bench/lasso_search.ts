import { largestLambda } from "../lib/learners/penalized/default_grid.ts";
import { fitNets } from "../lib/learners/penalized/fit_path.ts";
import { predictPath } from "../lib/learners/penalized/predict_path.ts";
import { logSpace, mean } from "../lib/numeric/vector.ts";
import { Job } from "../lib/runtime/job.ts";
import { type Dataset, lasso, type LassoOptions, tune, type Tuning } from "../mod.ts";
import type { Loaded } from "./workload.ts";

type Family = "gaussian" | "binomial";

/** The penalties that glmnet would choose: 100 in constant ratio, cut short where its fit stops improving. */
async function glmnetLambdas(data: Dataset, family: Family): Promise<number[]> {
  const largest = largestLambda(data);
  const lambdas = logSpace(largest, largest * (data.rowCount < data.featureCount ? 0.01 : 1e-4), 100);
  const grid = lambdas.map((lambda) => ({ lambda, family, intercept: true, proportions: true }));
  const states = await fitNets(grid, data, new Job({ label: "bench", seed: 0 }));
  const loss = (fitted: number, y: number): number =>
    family === "gaussian" ? (y - fitted) ** 2 : -Math.log(y ? fitted : 1 - fitted);
  const deviances = predictPath(grid, states, data, []).map(({ values }) =>
    mean(values.map((fitted, i) => loss(fitted, data.y[i])))
  );
  const explained = deviances.map((deviance) => 1 - deviance / deviances[0]);
  const last = explained.findIndex((share, at) =>
    at >= 4 && (share > 0.999 || share - explained[at - 1] < 1e-5 * (family === "gaussian" ? share : 1))
  );
  return last < 0 ? lambdas : lambdas.slice(0, last + 1);
}

/** Ten-fold `tune(lasso)`, with the penalties and folds that `peers/glmnet.R` gets too. */
export async function lassoSearch(data: Dataset, family: Family): Promise<Loaded<Tuning<LassoOptions>>> {
  const lambdas = await glmnetLambdas(data, family);
  const folds = data.y.map((_, row) => 1 + row % 10);
  const loss = family === "binomial" ? "deviance" : "squared";
  return {
    size: `${data.rowCount} × ${data.featureCount}, ${lambdas.length} penalties, 10-fold`,
    arrays: { x: data.values, y: data.y, folds, lambdas: Float64Array.from(lambdas) },
    settings: { columns: data.featureCount, family },
    run: () => tune(lasso, data, { grid: { family: [family], lambda: lambdas }, folds, loss }),
    answer: ({ best, risk, candidates }) => ({
      lambda: best.lambda!,
      risk,
      "risk at the last lambda": candidates[candidates.length - 1].risk,
    }),
  };
}
