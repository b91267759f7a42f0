import assert from "node:assert/strict";
import { crossValidate, Dataset, gaussianNaiveBayes, glm, ridge, scanCsv } from "../../mod.ts";
import { assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { average, linearRows, upTo } from "../support/linear_data.ts";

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

Deno.test("a changed copy is scored on a file by its own predictions, or refused if it has its own fit", () =>
  withFile(async (path) => {
    const options = { target: "y", features: ["a", "b"] };
    const onFile = (changes) => crossValidate({ ...ridge(), ...changes }, scanCsv(path, options), { folds });
    const zeros = await onFile({ predict: (_, rows) => Array(rows.rowCount).fill(0) });
    assertClose(zeros.pooledRisk, average(y.map((value) => value ** 2)));
    assertWarns(await onFile({ predict: (_, rows) => rows.y }), /read the held-out targets/);
    await assert.rejects(onFile({ predict: (_, rows) => Array(rows.rowCount).fill(NaN) }), /fold 1: .* predicted NaN/);
    await assert.rejects(onFile({ fit: () => 0 }), /ridge cannot merge .* no "incremental" member of its own/);
  }));

Deno.test("each refusal on a file gives the cure for its own cause", () =>
  withFile(async (path) => {
    const refusals = [
      [glm(), {}, "glm cannot merge what it learns; use one that can, such as ridge()"],
      [ridge(), { method: "tree" }, `the "tree" route needs the rows in memory; leave out "method"`],
      [ridge(), { biasCorrection: true }, `refitting needs the rows; leave out "biasCorrection"`],
      [
        ridge(),
        { loss: "r-squared" },
        `"r-squared" needs all predictions at once; use a loss that is a mean over rows`,
      ],
    ];
    for (const [learner, options, words] of refusals) {
      await assert.rejects(crossValidate(learner, scanCsv(path, { target: "y", features: ["a"] }), options), {
        message: `Cannot cross-validate on a file: ${words}, or pass a Dataset`,
      });
    }
  }));
