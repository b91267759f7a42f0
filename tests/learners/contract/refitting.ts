// The meaning of "exact": a new dataset and a new fit for every split, and the losses worked out by hand.
import { fit } from "../../../mod.ts";
import { datasetOf } from "./cases.ts";

const total = (values) => values.reduce((a, b) => a + b, 0);

/** Some rows of a set of plain arrays. */
export function takeRows(rows, positions) {
  return Object.fromEntries(Object.entries(rows).map(([name, list]) => [name, list && positions.map((i) => list[i])]));
}

const ROW_LOSSES = {
  "squared": (model, x, y) => (model.predict([x])[0] - y) ** 2,
  "absolute": (model, x, y) => Math.abs(model.predict([x])[0] - y),
  "error-rate": (model, x, y) => +(model.predict([x])[0] !== y),
  "brier": (model, x, y) => (1 - model.probabilities([x])[0][model.classes.indexOf(y)]) ** 2,
  "l2": (model, x) => model.parts.learner.squaredNorm(model.parts.state) - 2 * model.predict([x])[0],
  "log-loss": (model, x) => -Math.log(Math.max(0, model.predict([x])[0])),
};

/** The risk under each of `losses`: the mean of the folds' means, each counted by its mean positive weight. */
export async function refittedRisks(learner, rows, tests, losses) {
  const { x, y, weights = x.map(() => 1) } = rows;
  const sums = losses.map(() => 0);
  let allWeight = 0;
  for (const test of tests) {
    const train = [...x.keys()].filter((row) => !test.includes(row));
    const model = await fit(learner, datasetOf({ ...takeRows(rows, train), missing: "keep" }));
    const size = test.filter((row) => weights[row] > 0).length || 1;
    allWeight += total(test.map((row) => weights[row])) / size;
    losses.forEach((loss, i) => {
      sums[i] += total(test.map((row) => weights[row] * ROW_LOSSES[loss](model, x[row], y?.[row]))) / size;
    });
  }
  return Object.fromEntries(losses.map((loss, i) => [loss, sums[i] / allWeight]));
}
