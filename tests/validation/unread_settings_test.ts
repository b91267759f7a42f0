import assert from "node:assert/strict";
import { bagging, crossValidate, ecv, fit, knnRegressor, pipeline, standardize, tune, tuned } from "../../mod.ts";
import { assertWarns } from "../support/assert.ts";
import { regressionData } from "../support/linear_data.ts";
import { usingWorker } from "../support/threads.ts";

const data = regressionData(30, 2);

Deno.test("a setting of the grid that is never read is named, on any thread", async () => {
  const make = ({ k }) => pipeline(standardize(), knnRegressor({ k }));
  const options = { grid: { K: [1, 10] }, folds: 3 };
  const results = [
    await tune(make, data, options),
    await ecv(({ k }) => bagging(knnRegressor({ k }), { members: 10 }), data, { grid: options.grid }),
    await fit(tuned(make, options), data),
    await usingWorker(() => crossValidate(tuned(make, options), data, { folds: 2, workers: 2 })),
  ];
  for (const result of results) assertWarns(result, /"K" changes nothing/);
});

Deno.test("a setting that is read only when its learner is fitted counts as read", async () => {
  const make = (settings) => ({
    fit: () => settings.level,
    predict: (level, rows) => Array(rows.rowCount).fill(level),
  });
  const { best, warnings } = await tune(make, data, { grid: { level: [9, 0] } });
  assert.deepEqual([best, warnings], [{ level: 0 }, []]);
});
