// Wrote version_1.json. That file stands for what users have stored, so never write it again: a new version gets its own.
import {
  Dataset,
  fit,
  glm,
  impute,
  knnRegressor,
  pipeline,
  randomForestClassifier,
  standardize,
  stringifyModel,
} from "../../mod.ts";

const rows = Array.from(
  { length: 14 },
  (_, i) => ({ size: i % 5, kind: "uvw"[i % 3], price: i, sold: i % 4 ? "yes" : "no" }),
);
const cases = [[glm(), "price"], [pipeline(impute(), standardize(), knnRegressor({ k: 3 })), "price"], [
  randomForestClassifier({ trees: 2 }),
  "sold",
]];
const models = [];
for (const [learner, target] of cases) {
  const model = await fit(learner, Dataset.from(rows, { target, features: ["size", "kind"] }));
  models.push({ text: await stringifyModel(model), predictions: model.predict(rows) });
}
console.log(JSON.stringify({ rows, models }));
