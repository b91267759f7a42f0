import assert from "node:assert/strict";
import { crossValidate, Dataset, elasticNet, glm, gradientBoostingRegressor, ridge } from "../../mod.ts";

Deno.test("an unknown option gets our name for that thing, a near spelling, or no guess", async () => {
  const data = Dataset.fromArrays([1, 2, 3], [1, 2, 4]);
  await assert.rejects(crossValidate(ridge(), data, { cv: 3 }), /did you mean "folds"\?/);
  assert.throws(() => ridge({ alpha: 1 }), /did you mean "lambda"\?/);
  assert.throws(() => elasticNet({ alpha: 1 }), /did you mean "lambda" or "mix"\?/);
  assert.throws(() => gradientBoostingRegressor({ n_estimators: 9 }), /did you mean "rounds"\?/);
  assert.throws(() => gradientBoostingRegressor({ learning_rate: 1 }), /did you mean "learningRate"\?/);
  assert.throws(() => glm({ famliy: "poisson" }), /did you mean "family"\?/);
  assert.throws(() => glm({ classWeight: "balanced" }), /"classWeight" of glm: the options are family/);
});

Deno.test("a word is suggested only if the given one misspells or begins it", () => {
  assert.throws(() => gradientBoostingRegressor({ loss: "poisson" }), /did you mean "poisson-deviance"/);
  assert.throws(() => gradientBoostingRegressor({ loss: "absolut" }), /did you mean "absolute"/);
  assert.throws(() => gradientBoostingRegressor({ loss: "quantile" }), /^RangeError: .*"poisson-deviance"$/);
});
