import assert from "node:assert/strict";
import {
  changePoints,
  compareModels,
  crossValidate,
  Dataset,
  gaussianNaiveBayes,
  glm,
  kFold,
  leavePOut,
  multiplets,
  ridge,
  timeSeriesSplits,
  tune,
} from "../../mod.ts";
import { assertClose } from "../support/assert.ts";

const x = Array.from({ length: 60 }, (_, i) => Math.sin(i * i));
const line = Dataset.fromArrays(x, x.map((value, i) => value + Math.sin(i ** 3)));

Deno.test("unshuffled folds of groups are stratified", async () => {
  const data = Dataset.fromArrays(x, x.map((_, i) => i < 30 ? "a" : "b"), { groups: x.map((_, i) => i / 5 | 0) });
  const folds = kFold({ folds: 2, shuffle: false, stratify: true });
  const classShare = (_, rows) => rows.y.reduce((a, b) => a + b) / rows.rowCount;
  const loss = { name: "share", direction: "minimize", score: classShare };
  assert.deepEqual((await crossValidate(gaussianNaiveBayes(), data, { folds, loss })).foldRisks, [0.5, 0.5]);
});
