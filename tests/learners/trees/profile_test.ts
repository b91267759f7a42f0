import { Dataset, decisionTreeRegressor, fit, randomForestRegressor } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

Deno.test("a tree's profile shows each level's own prediction, also where one level has most rows", async () => {
  const kind = upTo(200).map((row) => "abcccccccd"[row % 10]);
  const data = Dataset.from({ kind, y: kind.map((level) => "abcd".indexOf(level)) }, { target: "y" });
  for (const learner of [decisionTreeRegressor(), randomForestRegressor({ trees: 3 })]) {
    for (const rows of [data, data.standardize()]) {
      const atLevels = (await fit(learner, rows)).toRecords().filter(({ value }) => value > 0.5);
      assertClose(atLevels.map(({ prediction }) => prediction), [1, 2, 3]);
    }
  }
});
