import assert from "node:assert/strict";
import { traitsOf } from "../../../lib/learners/traits.ts";
import { crossValidate, Dataset, fit, lasso, ridge, tune } from "../../../mod.ts";
import { Job } from "../../../lib/runtime/job.ts";
import { assertClose } from "../../support/assert.ts";
import { average, linearRows, regressionData, testJob, upTo } from "../../support/linear_data.ts";

Deno.test("ridge() solves its normal equations, tall or wide, weighted or not", async () => {
  for (const columns of [3, 30]) {
    for (const intercept of [true, false]) {
      const { x, y } = linearRows(12, columns), weights = upTo(12).map((i) => i % 4);
      const model = await fit(ridge({ lambda: 0.7, intercept }), Dataset.fromArrays(x, y, { weights }));
      const pulls = model.predict(x).map((value, i) => 12 * weights[i] * (y[i] - value));
      if (intercept) assertClose(average(pulls), 0);
      const slopes = upTo(columns).map((j) => average(pulls.map((pull, i) => pull * x[i][j])) / 0.7);
      assertClose(model.coefficients.slice(+intercept), slopes);
    }
  }
});

Deno.test("ridge() without a penalty shares a slope between equal columns", async () => {
  const model = await fit(
    ridge({ lambda: 0 }),
    Dataset.fromArrays([[1, 1, 7], [2, 2, 7], [3, 3, 7], [5, 5, 7]], [3, 5, 7, 11]),
  );
  assertClose(model.coefficients, [1, 1, 1, 0]);
});

const tall = linearRows(25, 4), wide = linearRows(10, 25);
const edit = ({ x, y }, change) => ({ x: x.map(change), y });
const CASES = {
  "ordinary data": tall,
  "integers": edit(tall, (row) => row.map((value) => Math.round(3 * value))),
  "more columns than rows": wide,
  "as many coefficients as rows": linearRows(8, 7),
  "a repeated row among more columns": edit(wide, (row, i) => i === 1 ? wide.x[0] : row),
  "a leverage near 1": edit(tall, (row, i) => [...row, +(i === 3), i === 7 ? 1e5 : row[0] ** 2]),
  "constant and repeated columns": edit(tall, (row) => [...row, 0.1, row[0]]),
  "columns of size 1e-9 and 1e6": edit(tall, ([a, b, ...rest]) => [a * 1e-9, b * 1e6, ...rest]),
};

for (const [name, { x, y }] of Object.entries(CASES)) {
  Deno.test(`ridge leave-one-out equals refitting with ${name}`, async () => {
    const learners = [true, false].flatMap((intercept) =>
      [10, 0, 1e-3, 1, 1e7].map((lambda) => ridge({ lambda, intercept }))
    );
    for (const options of [{}, { weights: y.map((_, i) => (i + 1) % 5) }]) {
      const data = Dataset.fromArrays(x, y, options), { leaveOneOut } = learners[0].closedForm;
      const { leaveOneOutErrors } = traitsOf(learners[0]).closedForm;
      const [quick, errors] = [
        await leaveOneOut(learners, data, testJob()),
        await leaveOneOutErrors(learners.map((learner) => traitsOf(learner).settings), data, testJob()),
      ];
      for (const [g, learner] of learners.entries()) {
        const slow = [];
        for (const row of y.keys()) {
          slow.push((await fit(learner, data.subset(upTo(y.length).toSpliced(row, 1)))).predict([x[row]])[0]);
        }
        assertClose(quick[g].values, slow, 1e-7, JSON.stringify([learner.settings, options]));
        if (!data.weights) assertClose(errors[g].risk, average(slow.map((value, i) => (value - y[i]) ** 2)), 1e-7);
      }
    }
  });
}

Deno.test("ridge() loses no more than the data did on features near 1e9", async () => {
  const learner = ridge(), shifted = edit(tall, (row) => row.map((value) => value + 1e9));
  const [near, far] = await Promise.all(
    [tall, shifted].map(({ x, y }) => learner.closedForm.leaveOneOut([learner], Dataset.fromArrays(x, y), testJob())),
  );
  assertClose(far[0].values, near[0].values, 1e-6);
});

Deno.test("ridge leave-one-out is the same on one thread and on two", async () => {
  const data = regressionData(20_000, 3), learners = [ridge(), ridge({ lambda: 100 })], runs = [];
  for (const workers of [1, 2]) {
    runs.push(await learners[0].closedForm.leaveOneOut(learners, data, new Job({ label: "test", seed: 0, workers })));
  }
  assertClose(runs[1].map(({ values }) => values), runs[0].map(({ values }) => values), 0);
});

Deno.test("ridge() and lasso() refuse training rows that weigh nothing", async () => {
  for (const learner of [ridge(), lasso()]) {
    for (const { x, y } of [tall, wide]) {
      const lone = Dataset.fromArrays(x, y, { weights: y.map((_, row) => +(row === 0)) });
      await assert.rejects(crossValidate(learner, lone, { folds: "loo" }), /weight 0/);
    }
  }
});

Deno.test("a long grid on many features gives what each penalty gives alone, tall or wide, in any units", async () => {
  const lambda = [1e-3, 0.01, 0.1, 1, 3, 10, 100, 1e4, 1e6];
  for (const [rows, unit] of [[120, 1], [120, 1e4], [30, 1], [30, 1e4]]) {
    const { x, y } = linearRows(rows, 70, 5);
    const data = Dataset.fromArrays(x.map((row) => row.with(0, unit * row[0])), y);
    for (const folds of rows > 70 ? [3] : [3, "loo"]) {
      const { candidates } = await tune(ridge, data, { grid: { lambda }, folds });
      for (const { settings, risk } of candidates) {
        assertClose(risk, (await crossValidate(ridge(settings), data, { folds })).risk, 1e-7);
      }
    }
  }
});
