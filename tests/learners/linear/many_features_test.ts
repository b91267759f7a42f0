import assert from "node:assert/strict";
import { crossValidate, Dataset, fit, glm } from "../../../mod.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { assertClose } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

const dot = (a, b) => a.reduce((total, value, j) => total + value * b[j], 0);
const LAMBDA = 2;

/** Numbers, or with `levels` two numbers and the indicators of a category. */
function simulated(rows, features, targetOf, levels) {
  const random = new Random(8);
  const x = upTo(rows).map((i) =>
    upTo(features).map((j) => levels && j > 1 ? +(i % features === j) : 1 + random.normal())
  );
  const y = x.map((row) => targetOf(row[0] - row[1] + random.normal()));
  const weights = upTo(rows).map((i) => 1 + i % 3);
  const columns = Object.fromEntries(upTo(features).map((j) => [`x${j}`, x.map((row) => row[j])]));
  return { x, y, weights, data: Dataset.from({ ...columns, weights, y }, { target: "y", weights: "weights" }) };
}

/** Checks that the penalised score is 0, and that the covariance undoes the penalised Hessian, by the definitions. */
function assertMinimum(model, { x, y, weights }, { intercept, meansOf, varianceOf, classes = 2 }) {
  const z = x.map((row) => intercept ? [1, ...row] : row);
  const terms = z[0].length;
  const blocks = (theta) => upTo(classes - 1).map((c) => theta.slice(c * terms, (c + 1) * terms));
  const means = z.map((row) => meansOf(blocks(model.coefficients).map((block) => dot(row, block))));
  // Z' factors, plus a multiple of the penalty's gradient at theta.
  const sums = (factorOf, theta, sign) =>
    blocks(theta).flatMap((block, c) => {
      const factors = upTo(z.length).map((i) => weights[i] * factorOf(i, c));
      return block.map((value, j) => {
        const shared = classes > 2 ? blocks(theta).reduce((total, other) => total + other[j], 0) / classes : 0;
        return dot(factors, z.map((row) => row[j])) + (intercept && j === 0 ? 0 : sign * LAMBDA * (value - shared));
      });
    });
  const targetOf = (i, c) => classes > 2 ? +(y[i] === c + 1) : y[i];
  const score = sums((i, c) => targetOf(i, c) - means[i][c], model.coefficients, -1);
  assertClose(score, score.map(() => 0), 1e-8, "score");
  for (const k of [0, 1, score.length - 1]) {
    const column = model.covariance[k];
    const moves = z.map((row) => blocks(column).map((block) => dot(row, block)));
    const change = (i, c) =>
      classes > 2 ? means[i][c] * (moves[i][c] - dot(means[i], moves[i])) : varianceOf(means[i][0]) * moves[i][0];
    assertClose(sums(change, column, 1), column.map((_, j) => +(j === k)), 1e-6, `covariance ${k}`);
    assertClose(model.standardErrors[k] ** 2, column[k]);
  }
}

const softmax = (etas) => etas.map((eta) => Math.exp(eta) / etas.reduce((total, other) => total + Math.exp(other), 1));
const FAMILIES = {
  binomial: { targetOf: (eta) => +(eta > 0), meansOf: softmax, varianceOf: (mean) => mean * (1 - mean) },
  poisson: {
    targetOf: (eta) => Math.floor(Math.exp(eta / 2)),
    meansOf: ([eta]) => [Math.exp(eta)],
    varianceOf: (mean) => mean,
  },
  multinomial: { targetOf: (eta) => +(eta > -1) + +(eta > 1), meansOf: softmax, classes: 3 },
};

Deno.test("a penalised glm of many features has the minimum and its covariance: square, wide and of indicators", async () => {
  const cases = [
    ["binomial", 130, 100, true],
    ["binomial", 30, 310, true],
    ["poisson", 30, 100, false],
    ["poisson", 150, 50, true, "levels"],
    ["multinomial", 80, 35, true],
    ["multinomial", 150, 50, true, "levels"],
  ];
  for (const [family, rows, features, intercept, levels] of cases) {
    const simulation = simulated(rows, features, FAMILIES[family].targetOf, levels);
    const model = await fit(glm({ family, intercept, lambda: LAMBDA }), simulation.data);
    assertMinimum(model, simulation, { ...FAMILIES[family], intercept });
    assert(model.exact);
  }
});

Deno.test("a wide glm has the figures of the fit that forms its Hessian", async () => {
  const { data } = simulated(30, 100, FAMILIES.binomial.targetOf);
  const figuresOf = ({ aic, deviance, nullDeviance, coefficients }) => [aic, deviance, nullDeviance, ...coefficients];
  for (const family of ["binomial", "gaussian"]) {
    const wide = await fit(glm({ family, lambda: LAMBDA }), data);
    const plain = await fit(glm({ family, lambda: LAMBDA, standardErrors: "robust" }), data);
    assertClose(figuresOf(wide), figuresOf(plain), 1e-8, family);
  }
});

Deno.test("folds that skip the standard errors have the risk of whole fits", async () => {
  for (const family of ["poisson", "multinomial"]) {
    const { data } = simulated(40, family === "poisson" ? 100 : 35, FAMILIES[family].targetOf);
    const learner = glm({ family, lambda: LAMBDA });
    const whole = { ...learner, fit: (rows, job) => learner.fit(rows, job) };
    const options = { folds: 2, loss: family === "poisson" ? "squared" : "log-loss" };
    assertClose(
      (await crossValidate(learner, data, options)).risk,
      (await crossValidate(whole, data, options)).risk,
      1e-8,
    );
  }
});
