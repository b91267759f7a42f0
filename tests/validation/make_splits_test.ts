import assert from "node:assert/strict";
import { crossValidate, Dataset, fit, gaussianNaiveBayes, kFold, makeSplits } from "../../mod.ts";
import { assertClose, assertPresentable } from "../support/assert.ts";
import { average, classificationData, upTo } from "../support/linear_data.ts";

Deno.test("a loop over makeSplits() gives the fold risks of crossValidate()", async () => {
  const data = classificationData(90, 2, 1, { groups: upTo(90).map((row) => row % 17) }),
    options = { folds: 4, seed: 3 };
  const splits = await makeSplits(data, options), risks = [];
  for (const { train, test } of splits) {
    const predictions = (await fit(gaussianNaiveBayes(), train)).predict(test);
    risks.push(average(predictions.map((label, row) => +(label !== data.classes[test.y[row]]))));
  }
  assertClose(risks, (await crossValidate(gaussianNaiveBayes(), data, options)).foldRisks);
  assert.throws(() => splits.at(4), /from 0 to 3/);
  await assertPresentable(splits);
});

Deno.test("a numeric target is stratified by value if it has few, and by tenths otherwise", async () => {
  const folds = kFold({ folds: 3, stratify: true });
  for (
    const [y, stratum] of [[upTo(150).map((i) => i < 9 ? i % 3 : 3), (value) => value], [
      upTo(150),
      (value) => Math.ceil(value / 15),
    ]]
  ) {
    const splits = [...await makeSplits(Dataset.fromArrays(y, y), { folds })];
    for (const kind of new Set(y.map(stratum))) {
      const counts = splits.map(({ test }) => test.y.filter((value) => stratum(value) === kind).length);
      assert(Math.max(...counts) - Math.min(...counts) <= 1);
    }
  }
});
