import { Dataset, ecv, impute, parseModel, pipeline, randomForestRegressor, stringifyModel } from "../../../mod.ts";
import { assertClose, assertWarns } from "../../support/assert.ts";
import { average, linearRows } from "../../support/linear_data.ts";

Deno.test("ecv of a pipeline is ecv on the transformed rows, and names the steps that saw them all", async () => {
  const { x, y } = linearRows(60, 2);
  const withFirstCell = (value) => x.with(0, [value, x[0][1]]);
  const mean = average(x.slice(1).map(([first]) => first));
  const forest = randomForestRegressor({ trees: 20 });
  const result = await ecv(pipeline(impute(), forest), Dataset.fromArrays(withFirstCell(NaN), y, { missing: "keep" }));
  const expected = await ecv(forest, Dataset.fromArrays(withFirstCell(mean), y));
  assertClose(result.risk, expected.risk);
  assertWarns(result, /These steps saw all rows.*: impute$/);
  const loaded = await parseModel(await stringifyModel(result.model));
  assertClose(loaded.predict(withFirstCell(NaN)), expected.model.predict(withFirstCell(mean)));
});
