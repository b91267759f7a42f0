import {
  bagging,
  crossValidate,
  Dataset,
  fit,
  knnClassifier,
  knnRegressor,
  learningCurve,
  pipeline,
  standardize,
} from "../../mod.ts";
import { assertClose } from "../support/assert.ts";

const x = Array.from({ length: 24 }, (_, i) => i * i % 7), high = x.map((_, i) => Math.sin(i ** 3) > 0);
const folds = x.map((_, i) => i % 3), named = (yes, no) => Dataset.fromArrays(x, high.map((is) => is ? yes : no));

Deno.test("a drawn vote of an ensemble costs half an error, whatever the labels are called", async () => {
  // Every member sees all 16 training rows and all of them vote, so balanced classes always draw.
  const even = Dataset.fromArrays(x, x.map((_, i) => i % 2 ? "a" : "b"));
  const all = bagging(knnClassifier({ k: 16 }), { members: 3, subsampleSize: 16, replace: false });
  assertClose((await crossValidate(all, even, { folds })).rowLosses, x.map(() => 0.5));

  const bagged = bagging(knnClassifier({ k: 2 }), { members: 2 });
  for (const learner of [bagged, pipeline(standardize(), bagged), pipeline(standardize(), knnClassifier({ k: 2 }))]) {
    const losses = async (data) => (await crossValidate(learner, data, { folds })).rowLosses;
    assertClose(await losses(named("a", "b")), await losses(named("b", "a")));
  }
  const outOfBag = async (data) => (await fit(bagged, data)).outOfBag.risk;
  assertClose(await outOfBag(named("a", "b")), await outOfBag(named("b", "a")));
});

Deno.test("learning curves and the bias correction keep the tie rule of nearest neighbours", async () => {
  const numbers = Dataset.fromArrays(x, x.map((_, i) => Math.sin(i)));
  for (const [learner, data] of [[knnClassifier({ k: 2 }), named("a", "b")], [knnRegressor({ k: 1 }), numbers]]) {
    const plain = await crossValidate(learner, data, { folds });
    assertClose((await crossValidate(learner, data, { folds, biasCorrection: true })).rowLosses, plain.rowLosses);
    assertClose((await learningCurve(learner, data, { folds, fractions: [1] })).points[0].risk, plain.risk);
  }
});
