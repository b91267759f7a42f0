// Wrote version_2.json, which every later release must open: deno run -A tests/storage/write_version_2.ts
import * as f from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { CASES, datasetOf, holdsCode, learnerOf, outputsOf, rowsOf } from "../learners/contract/cases.ts";

const models = {};

async function store(name, learner, data, rows) {
  const model = await f.fit(learner, data);
  models[name] = { text: await f.stringifyModel(model), rows, outputs: outputsOf(model, rows) };
}

for (const id of Object.keys(CASES).filter((id) => !holdsCode(id))) {
  const rows = rowsOf(id, 36);
  await store(id, learnerOf(id), datasetOf(rows), rows.x.slice(0, 3));
}

// What version 2 added: categories and gaps in trees, offsets, events, and the new wrappers.
const random = new Random(1);
const records = Array.from({ length: 90 }, (_, i) => {
  const dose = random.normal();
  const signal = dose + 2 * (i % 4 === 1) + random.normal() / 2;
  return {
    dose,
    site: ["north", "east", "south", "west"][i % 4],
    age: i % 5 === 0 ? null : random.normal() + signal,
    exposure: (i % 3) / 2,
    died: i % 7 > 0,
    value: signal,
    count: Math.round(Math.exp(signal / 2)),
    days: Math.exp(-signal),
    outcome: signal > 1.2 ? "ill" : "well",
    grade: signal < 0 ? "low" : signal < 1 ? "middle" : "high",
  };
});
const complete = { features: ["dose", "site"] };
const gappy = { features: ["dose", "site", "age"], missing: "keep" };
const logistic = f.glm({ family: "binomial", lambda: 0.1 });
const cases = {
  "tree, categories and gaps": [f.decisionTreeRegressor({ minLeaf: 5 }), "value", gappy],
  "forest, categories and gaps": [f.randomForestClassifier({ trees: 3, minLeaf: 5 }), "grade", gappy],
  "boosting, categories and gaps": [
    f.gradientBoostingClassifier({ rounds: 3, minLeaf: 5, rowFraction: 0.8 }),
    "grade",
    gappy,
  ],
  "boosting, offset": [f.gradientBoostingRegressor({ rounds: 3, loss: "poisson-deviance" }), "count", {
    ...complete,
    offset: "exposure",
  }],
  "glm, offset": [f.glm({ family: "poisson" }), "count", { ...complete, offset: "exposure" }],
  "elasticNet, multinomial": [f.elasticNet({ family: "multinomial", lambda: 0.02 }), "grade", complete],
  "cox, event": [f.cox(), "days", { ...complete, event: "died" }],
  "pipeline, indicator": [f.pipeline(f.impute({ indicator: true }), f.standardize(), f.ridge()), "value", gappy],
  "bagging": [f.bagging(f.ridge(), { members: 2 }), "value", complete],
  "tuned": [f.tuned(f.ridge, { grid: { lambda: [0.1, 10] } }), "value", complete],
  "balanced": [f.balanced(logistic), "outcome", complete],
  "thresholded": [f.thresholded(logistic), "outcome", complete],
};
for (const [name, [learner, target, options]] of Object.entries(cases)) {
  await store(name, learner, f.Dataset.from(records, { target, ...options }), records.slice(0, 6));
}

const lines = Object.entries(models).map(([name, model]) => `${JSON.stringify(name)}: ${JSON.stringify(model)}`);
Deno.writeTextFileSync(new URL("version_2.json", import.meta.url), `{\n${lines.join(",\n")}\n}\n`);
