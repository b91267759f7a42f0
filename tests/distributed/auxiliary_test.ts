import assert from "node:assert/strict";
import { Dataset, distributedFit, fit, glm, Shards } from "../../mod.ts";
import { cox } from "../../lib/distributed/mod.ts";
import { assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { bernoulli, designOf, invert, leastSquares, Random, simulate, times, total } from "./support.ts";

const logistic = glm({ family: "binomial" });
const published = (model) => ({
  estimates: Object.fromEntries(model.names.map((name, j) => [name, model.coefficients[j]])),
  covariance: model.covariance,
});

Deno.test("Gaussian studies join as the weighted fit to everyone's rows", async () => {
  const random = new Random(1), ours = simulate(80, [1, 2, -1], random), other = simulate(120, [4, 2, -1], random);
  const held = simulate(60, [1 + 0.5 * 2, -1], random, (eta) => eta + 2 * random.normal());
  const second = await fit(glm(), other), third = await fit(glm(), held);
  const auxiliary = [
    { ...published(second), name: "trial", own: ["(intercept)"] },
    {
      estimates: { "(intercept)": third.coefficients[0], x2: third.coefficients[1] },
      covariance: third.covariance,
      fixed: { x1: 0.5 },
    },
  ];
  const x = [
    ...designOf(ours).map((row) => [...row, 0]),
    ...designOf(other).map(([, a, b]) => [0, a, b, 1]),
    ...designOf(held).map(([, b]) => [1, 0.5, b, 0]),
  ];
  const weights = [ours, other, held].flatMap((data) =>
    new Array(data.rowCount).fill((data.rowCount - data.featureCount - 1) / leastSquares(designOf(data), data.y).rss)
  );
  const expected = leastSquares(x, [...ours.y, ...other.y, ...held.y], weights),
    errors = expected.inverse.map((row, j) => Math.sqrt(row[j]));
  for (const method of ["newton", "surrogate"]) {
    const model = await distributedFit(glm(), await Shards.split(ours), { auxiliary, method }),
      [own] = model.auxiliary.parameters;
    assertClose([[...model.coefficients, own.estimate], [...model.standardErrors, own.standardError]], [
      expected.coefficients,
      errors,
    ], 1e-7);
    assert.equal(own.name, "trial: (intercept)");
    assert.equal(model.auxiliary.conflict.degrees, 4);
    assertClose(model.auxiliary.conflict.statistic, expected.rss - (77 + 117 + 58), 1e-7);
    await assertPresentable(model);
  }
});

Deno.test("a study counts the same however it is expressed, and for nothing if it is vague", async () => {
  const random = new Random(2), make = () => simulate(300, [0.3, 1, -1], random, bernoulli(random));
  const data = make(),
    shards = await Shards.split(data),
    other = await fit(logistic, make()),
    mix = [[1, 2, 0], [0, 1, -1], [3, 0, 1]];
  const join = async (study, options) => await distributedFit(logistic, shards, { auxiliary: [study], ...options });
  const plain = await join(published(other)), [a, b, c] = times(mix, other.coefficients);
  const mixed = { estimates: { a, b, c }, covariance: mix.map((row) => times(mix, times(other.covariance, row))) };
  const asFunction = (named) => times(mix, [named["(intercept)"], named.x1, named.x2]);
  for (
    const model of [
      await join({ ...mixed, map: mix }),
      await join({ ...mixed, map: asFunction }),
      await join(published(other), { method: "surrogate", proximal: 0.2 }),
    ]
  ) {
    assertClose([model.coefficients, model.standardErrors], [plain.coefficients, plain.standardErrors], 1e-6);
  }
  const vague = await join({ estimates: { x1: 5 }, standardErrors: { x1: 1e8 } }), alone = await fit(logistic, data);
  assertClose([vague.coefficients, vague.standardErrors], [alone.coefficients, alone.standardErrors], 1e-8);
  const single = { estimates: { x1: 1 }, standardErrors: [0.1] };
  assertClose((await join({ ...single, weighting: "diagonal" })).standardErrors, (await join(single)).standardErrors);
});

Deno.test("a nonlinear map with a parameter of its own ends where the joint loss is least", async () => {
  const data = simulate(200, [1, 2, -1], new Random(3)),
    x = designOf(data),
    variance = leastSquares(x, data.y).rss / 197;
  const map = (p) => [p.x1 / p.sigma, p.x2 / p.sigma],
    estimates = { a: 0.9, b: -0.6 },
    covariance = [[0.004, 0.001], [0.001, 0.003]];
  const model = await distributedFit(glm(), await Shards.split(data), {
    auxiliary: [{ estimates, covariance, map, parameters: { sigma: 1 } }],
  });
  const loss = (theta) => {
    const gap = map({ x1: theta[1], x2: theta[2], sigma: theta[3] }).map((value, j) =>
      value - Object.values(estimates)[j]
    );
    return total(times(x, theta).map((fitted, i) => (data.y[i] - fitted) ** 2)) / variance +
      total(times(invert(covariance).inverse, gap).map((v, j) => v * gap[j]));
  };
  const best = [...model.coefficients, model.auxiliary.parameters[0].estimate];
  best.forEach((value, j) =>
    assertClose((loss(best.with(j, value + 1e-5)) - loss(best.with(j, value - 1e-5))) / 2e-5, 0, 1e-4)
  );
});

Deno.test("a published hazard ratio joins a Cox model as a precision-weighted mean would", async () => {
  const random = new Random(5), x = Array.from({ length: 600 }, () => random.normal());
  const shards = await Shards.split(
    Dataset.fromArrays(x, x.map((value) => random.exponential() / Math.exp(0.5 * value))),
  );
  const model = await distributedFit(cox(), shards, {
    auxiliary: [{ estimates: { x1: 0.52 }, standardErrors: [0.04] }],
  });
  const [{ estimate, standardError }] = model.auxiliary.internal, precision = standardError ** -2 + 625;
  assertClose([model.coefficients[0], model.standardErrors[0]], [
    (estimate * standardError ** -2 + 0.52 * 625) / precision,
    precision ** -0.5,
  ], 1e-3);
});

Deno.test("a study that conflicts is flagged, and one that is ill-formed is refused by name", async () => {
  const data = simulate(200, [1, 2, -1], new Random(6)),
    join = (study) => distributedFit(glm(), data, { auxiliary: [{ name: "old", ...study }] });
  const one = { estimates: { x1: 2 }, standardErrors: [0.1] };
  assertWarns(await join({ ...one, estimates: { x1: 3 } }), /disagree/);
  await assert.rejects(join({ ...one, estimates: { X1: 2 } }), /"old".*did you mean "x1"/);
  await assert.rejects(join({ estimates: { x1: 2 } }), /one of "covariance" and "standardErrors"/);
  await assert.rejects(join({ estimates: { x1: 2, x2: 1 }, covariance: [[1, 2], [2, 1]] }), /positive definite/);
  await assert.rejects(join({ ...one, map: (p) => [p.x1], parameters: { idle: 0 } }), /Cannot estimate "idle"/);
  await assert.rejects(join({ ...one, map: (p) => [p.x9] }), /not a number/);
  await assert.rejects(join({ ...one, map: [[1, 0]] }), /of 3 numbers/);
});
