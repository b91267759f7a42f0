import assert from "node:assert/strict";
import { Dataset, fit, lasso } from "../../../mod.ts";
import { familyOf } from "../../../lib/learners/linear/families.ts";
import { largestLambda } from "../../../lib/learners/penalized/default_grid.ts";
import { fitPath } from "../../../lib/learners/penalized/fit_path.ts";
import { assertClose, assertPresentable, readFixture } from "../../support/assert.ts";
import { average, linearRows, regressionData, testJob, upTo } from "../../support/linear_data.ts";

Deno.test("lasso() agrees with glmnet", async () => {
  const { x, weights, targets, lassos } = readFixture("linear_answers.json", import.meta.url);
  for (const { family, weighted, lambdas, coefficients } of lassos) {
    const data = Dataset.fromArrays(x, targets[family], weighted ? { weights } : {});
    for (const [i, lambda] of lambdas.entries()) {
      assertClose(
        (await fit(lasso({ family, lambda }), data)).coefficients,
        coefficients[i],
        1e-6,
        `${family} ${lambda}`,
      );
    }
  }
});

Deno.test("a lasso path on wide, correlated data meets the optimality conditions", async () => {
  const rows = linearRows(40, 120), x = rows.x.map((row) => row.map((value) => value + 3 * row[119])), { y } = rows;
  const penaltyFactors = upTo(120).map((j) => j === 5 ? 0 : 1 + j % 2), lambdas = [0.01, 1, 0.1, 1e-3];
  for (const intercept of [true, false]) {
    const job = testJob();
    const l1 = Float64Array.from(penaltyFactors, (factor) => factor * y.length);
    const problem = { loss: familyOf("gaussian"), intercept, l1, l2: new Float64Array(120) };
    const path = await fitPath(Dataset.fromArrays(x, y), problem, lambdas, job);
    assert.deepEqual(job.warnings, []);
    path.forEach(([{ intercept: level, slopes }], at) => {
      const residuals = x.map((row, i) => y[i] - row.reduce((total, value, j) => total + value * slopes[j], level));
      assertClose(intercept ? average(residuals) : level, 0, 1e-8);
      slopes.forEach((slope, j) => {
        const pull = average(residuals.map((residual, i) => residual * x[i][j])),
          bound = lambdas[at] * penaltyFactors[j];
        if (slope === 0) assert(Math.abs(pull) <= bound + 1e-7);
        else assertClose(pull, Math.sign(slope) * bound, 1e-7);
      });
    });
  }
});

Deno.test("the first slope leaves zero at the largest lambda", async () => {
  const data = regressionData(30, 5), largest = largestLambda(data);
  const [above, below] = await Promise.all(
    [1.001, 0.999].map((share) => fit(lasso({ lambda: share * largest }), data)),
  );
  assert.deepEqual([above, below].map((model) => model.coefficients.slice(1).filter(Boolean).length), [0, 1]);
  await assertPresentable(below);
});
