import assert from "node:assert/strict";
import { Dataset, elasticNet, fit, tune } from "../../../mod.ts";
import { assertClose, readFixture } from "../../support/assert.ts";

const { sets, lambdas, paths, risks } = readFixture("glmnet_answers.json", import.meta.url);

function datasetOf({ x, targets, weights, offset, event }, family, roles) {
  const columns = Object.fromEntries(x[0].map((_, j) => [`x${j + 1}`, x.map((row) => row[j])]));
  const named = {
    ...roles && { weights },
    ...roles && family !== "multinomial" && { offset },
    ...family === "cox" && { event },
  };
  const options = Object.fromEntries(Object.keys(named).map((role) => [role, role]));
  return Dataset.from({ ...columns, ...named, y: targets[family] }, { target: "y", ...options });
}

Deno.test("elasticNet() has glmnet's coefficients in every family, with weights and offsets, tall and wide", async () => {
  for (const { set, family, mix, standardize, roles, coefficients } of paths) {
    const data = datasetOf(sets[set], family, roles);
    for (const [at, lambda] of lambdas.entries()) {
      const model = await fit(elasticNet({ family, mix, standardize, lambda }), data);
      assertClose(model.coefficients, coefficients[at], 1e-6, `${set} ${family}, mix ${mix}, lambda ${lambda}`);
    }
  }
});

Deno.test("tune(elasticNet) has the risks of cv.glmnet", async () => {
  const losses = { binomial: "deviance", multinomial: "deviance", poisson: "poisson-deviance" };
  for (const [family, expected] of Object.entries(risks)) {
    const options = { grid: { family: [family], lambda: lambdas }, folds: sets.tall.folds, loss: losses[family] };
    for (const method of family === "gaussian" ? ["merge", "refit"] : ["refit"]) {
      const search = await tune(elasticNet, datasetOf(sets.tall, family, false), { ...options, method });
      assertClose(search.candidates.map(({ risk }) => risk), expected, 1e-6, `${family} by ${method}`);
      assert(search.exact);
    }
  }
});
