import assert from "node:assert/strict";
import { crossValidate, Dataset, gaussianNaiveBayes, glm, ridge, scanCsv } from "../../mod.ts";
import { assertClose, assertPresentable } from "../support/assert.ts";
import { linearRows, upTo } from "../support/linear_data.ts";

const { x, y } = linearRows(203, 2), folds = upTo(203).map((row) => row * row % 7);
const records = x.map(([a, b], row) => ({ a, b, y: y[row], sign: y[row] > 0 ? 4 : 2, w: row % 3, g: `g${row % 6}` }));

async function withFile(body) {
  const path = await Deno.makeTempFile({ suffix: ".csv" });
  await Deno.writeTextFile(path, [Object.keys(records[0]), ...records.map(Object.values)].join("\n"));
  await body(path).finally(() => Deno.remove(path));
}

Deno.test("crossValidate() on a scanned file equals refitting in memory", () =>
  withFile(async (path) => {
    for (
      const [learner, roles, loss] of [
        [ridge(), { target: "y" }, "squared"],
        [ridge(), { target: "y", weights: "w" }, "squared"],
        [ridge(), { target: "y", weights: "w" }, ["absolute", "squared"]],
        [gaussianNaiveBayes(), { target: "sign" }, ["error-rate", "log-loss"]],
      ]
    ) {
      const options = { ...roles, features: ["a", "b"] };
      const streamed = await crossValidate(learner, scanCsv(path, options), { folds, loss });
      const refitted = await crossValidate(learner, Dataset.from(records, options), { folds, loss, method: "refit" });
      assertClose(Object.values(streamed.scores), Object.values(refitted.scores));
      assertClose([streamed.pooledRisk, streamed.foldRisks], [refitted.pooledRisk, refitted.foldRisks]);
    }
  }));

Deno.test("a file is dealt evenly, with whole groups, and what cannot merge is refused", () =>
  withFile(async (path) => {
    const options = { target: "y", features: ["a", "b"] },
      result = await crossValidate(ridge(), scanCsv(path, options), { folds: 5 });
    assert.deepEqual(result.foldSizes.toSorted(), [40, 40, 41, 41, 41]);
    await assertPresentable(result);
    const grouped = { ...options, groups: "g" };
    assertClose(
      (await crossValidate(ridge(), scanCsv(path, grouped))).risk,
      (await crossValidate(ridge(), Dataset.from(records, grouped), { folds: "loo" })).risk,
    );
    await assert.rejects(crossValidate(glm(), scanCsv(path, options)), /glm cannot merge/);
    await assert.rejects(
      crossValidate(ridge(), scanCsv(path, options), { loss: "r-squared" }),
      /all predictions at once/,
    );
    await assert.rejects(crossValidate(ridge(), scanCsv(path, options), { folds: "loo" }), /give a number of folds/);
  }));
