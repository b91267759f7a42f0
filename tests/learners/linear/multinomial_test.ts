import assert from "node:assert/strict";
import * as library from "../../../mod.ts";
import { crossValidate, Dataset, distributedFit, fit, glm, Shards, subsampleFit } from "../../../mod.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

const { tables, multinomial: nnet } = readFixture("glm_families.json", import.meta.url);
const homes = Dataset.from(tables.homes, { target: "Sat", weights: "Freq" });
const multinomial = glm({ family: "multinomial" });

/** The intercept and two slopes of "b" and of "c" against "a". */
const TRUTH = [0.3, 1, 0, -0.2, -0.5, 0.7];

function threeClasses(count, random) {
  const x = upTo(count).map(() => [random.normal(), random.normal()]);
  const y = x.map(([u, v]) => {
    const [b, c] = [0, 3].map((at) => Math.exp(TRUTH[at] + TRUTH[at + 1] * u + TRUTH[at + 2] * v));
    const drawn = random.uniform() * (1 + b + c);
    return drawn < 1 ? "a" : drawn < 1 + b ? "b" : "c";
  });
  return { x, y };
}

Deno.test("a multinomial glm agrees with nnet, and speaks of the classes", async () => {
  const model = await fit(multinomial, homes);
  assert.deepEqual([model.classes, model.warnings], [nnet.classes, []]);
  for (const field of ["coefficients", "standardErrors", "deviance", "nullDeviance", "aic"]) {
    assertClose(model[field], nnet[field], 1e-6, field);
  }
  assertClose(model.probabilities(homes.subset([0, 39])), nnet.chances, 1e-6);
  const robust = await fit(glm({ family: "multinomial", standardErrors: "robust" }), homes);
  assertClose(robust.standardErrors, nnet.robustErrors, 1e-6);

  assert.equal(model.names[7], "Medium: (intercept)");
  assert.deepEqual(Object.entries(model.toRecords()[7]).slice(0, 2), [["class", "Medium"], ["name", "(intercept)"]]);
  assert.match(JSON.stringify(model.plot().spec), /each class against \\"High\\"/);
  await assertPresentable(model);
});

Deno.test("three classes lead to the multinomial, which refuses an offset", async () => {
  for (const learner of [glm(), glm({ family: "binomial" })]) {
    await assert.rejects(fit(learner, homes), /glm\(\{ family: "multinomial" \}\)/);
  }
  await assert.rejects(
    fit(multinomial, Dataset.from(tables.homes, { target: "Sat", offset: "Freq" })),
    /offset "Freq"/,
  );
});

Deno.test("a multinomial of two classes is the binomial, and keeps the digits of features near 1e9", async () => {
  const { x, y } = threeClasses(100, new Random(1));
  const two = Dataset.fromArrays(x, y.map((label) => label === "a"));
  const [model, binomial] = [await fit(multinomial, two), await fit(glm({ family: "binomial" }), two)];
  for (const field of ["coefficients", "standardErrors", "deviance", "aic"]) assertClose(model[field], binomial[field]);
  const chances = async (rows) => (await fit(multinomial, Dataset.fromArrays(rows, y))).probabilities(rows);
  assertClose(await chances(x.map((row) => row.map((value) => value + 1e9))), await chances(x), 1e-6);
});

Deno.test("a penalised multinomial meets its optimality conditions, whichever class is first", async () => {
  const { x, y } = threeClasses(80, new Random(2));
  const lambda = 7;
  const model = await fit(glm({ family: "multinomial", lambda }), Dataset.fromArrays(x, y));
  const chances = model.probabilities(x);
  for (const j of [0, 1]) {
    const slopes = [0, model.coefficients[1 + j], model.coefficients[4 + j]];
    const middle = (slopes[1] + slopes[2]) / 3;
    model.classes.forEach((label, c) => {
      const score = x.reduce((total, row, i) => total + row[j] * (+(y[i] === label) - chances[i][c]), 0);
      assertClose(score, lambda * (slopes[c] - middle), 1e-8);
    });
  }
});

Deno.test("multinomial intervals cover the truth", async () => {
  const random = new Random(3);
  const covered = TRUTH.map(() => 0);
  for (let run = 0; run < 400; run++) {
    const { x, y } = threeClasses(200, random);
    (await fit(multinomial, Dataset.fromArrays(x, y))).intervals().forEach(({ lower, upper }, j) =>
      covered[j] += +(lower < TRUTH[j] && TRUTH[j] < upper)
    );
  }
  for (const count of covered) assertBetween(count / 400, 0.915, 0.985); // About three Monte-Carlo errors.
});

Deno.test("a multinomial names a separated class, and repeated and constant columns", async () => {
  const { x, y } = threeClasses(90, new Random(4));
  const plain = await fit(multinomial, Dataset.fromArrays(x, y));
  const apart = Dataset.fromArrays([...x, [9, 0], [10, 1], [9, 2]], [...y, "d", "d", "d"]);
  for (const model of [await fit(multinomial, apart), await distributedFit(multinomial, apart)]) {
    assertWarns(model, /separated.* for "d: \(intercept\)", "d: x1", "d: x2" \(the other terms stand/);
    assertClose(model.coefficients.slice(0, 6), plain.coefficients, 1e-6);
    assertClose(model.standardErrors.slice(0, 6), plain.standardErrors, 1e-5);
    await assertPresentable(model);
  }
  const repeated = await fit(multinomial, Dataset.fromArrays(x.map(([u, v]) => [u, v, u, 3]), y));
  assert.equal(repeated.warnings.length, 1);
  assertWarns(repeated, /"b: x3", "b: x4", "c: x3", "c: x4"/);
  assertClose([repeated.deviance, repeated.aic], [plain.deviance, plain.aic]);
});

Deno.test("a class of one row, or of none, is named and keeps its column", async () => {
  const { x, y } = threeClasses(60, new Random(5));
  const plain = await fit(multinomial, Dataset.fromArrays(x, y));
  for (const [label, column] of [["A", 0], ["z", 3]]) {
    const data = Dataset.fromArrays([...x, [0, 0]], [...y, label]);
    assertWarns(await fit(multinomial, data), new RegExp(`one training row has the class "${label}"`));
    const model = await fit(multinomial, data.subset(upTo(60)));
    assertWarns(model, new RegExp(`"${label}" is absent`));
    assert.deepEqual(model.toRecords(), plain.toRecords());
    assertClose(model.probabilities(x), plain.probabilities(x).map((row) => row.toSpliced(column, 0, 0)), 1e-7);

    const result = await crossValidate(multinomial, data, { folds: 3, loss: "log-loss" });
    assertWarns(result, new RegExp(`"${label}" is absent`));
    assertBetween(result.risk, 0.5, 2);
  }
  const lone = Dataset.fromArrays(x, y.map((_, row) => row ? "no" : "yes"));
  assertWarns(await crossValidate(glm({ family: "binomial" }), lone, { folds: 3 }), /"yes" is absent/);
});

Deno.test("a multinomial is fitted over shards and to subsamples", async () => {
  const { x, y } = threeClasses(9000, new Random(6));
  const data = Dataset.fromArrays(x, y.map((label) => ({ a: 1, b: 5, c: 7 })[label]));
  const pooled = await fit(multinomial, data, { workers: 2 });
  assert.deepEqual(pooled.coefficients, (await fit(multinomial, data, { workers: 1 })).coefficients);
  const shards = await Shards.split(data, { count: 3 });
  for (const method of ["newton", "surrogate"]) {
    const model = await distributedFit(multinomial, shards, { method });
    assertClose([model.coefficients, model.standardErrors], [pooled.coefficients, pooled.standardErrors], 1e-7);
    assert.deepEqual([model.exact, model.warnings, model.predict(x)], [true, [], pooled.predict(x)]);
  }
  for (
    const model of [
      await subsampleFit(multinomial, data, { size: 1000 }),
      await library.sequentialOneStep(multinomial, data, { size: 400 }),
      await library.perturbationFit(multinomial, data, { size: 500, replicates: 20 }),
      await library.distributedBootstrap(multinomial, shards, { replicates: 30 }),
    ]
  ) {
    TRUTH.forEach((truth, j) => assertClose(model.coefficients[j], truth, 4 * model.standardErrors[j]));
    // The least of them uses 500 rows, and so has errors of √18 times those of the pooled fit.
    model.standardErrors.forEach((error, j) =>
      assertBetween(error / pooled.standardErrors[j], 0.5, 1.5 * Math.sqrt(18))
    );
    assert.deepEqual([model.names, model.names[3]], [pooled.names, "7: (intercept)"]);
    assert.deepEqual(model.predict([[3, 0], [-3, 3]]), [5, 7]);
    await assertPresentable(model);
  }
  await assert.rejects(library.leavePOut(multinomial, homes, { p: 2, method: "expansion" }), /multinomial/);
});

Deno.test("the intervals of a multinomial subsample cover the full fit", async () => {
  const { x, y } = threeClasses(3000, new Random(7));
  const data = Dataset.fromArrays(x, y);
  const { coefficients } = await fit(multinomial, data);
  let covered = 0;
  for (let seed = 0; seed < 100; seed++) {
    const model = await subsampleFit(multinomial, data, { size: 400, pilotSize: 150, seed });
    coefficients.forEach((full, j) =>
      covered += +(Math.abs(model.coefficients[j] - full) < 1.96 * model.subsamplingErrors[j])
    );
  }
  assertBetween(covered / 600, 0.91, 0.985);
});

Deno.test("tune() has a default grid for a glm of any family, and its path has the risks of single fits", async () => {
  const random = new Random(8);
  const { x, y } = threeClasses(45, random);
  const noisy = x.map((row) => [...row, ...upTo(4).map(() => random.normal())]);
  const counts = x.map(([u]) => random.poisson(Math.exp(3 + 0.5 * u) * random.gamma(4) / 4));
  for (
    const [family, target, loss, theta] of [
      ["multinomial", y, "log-loss"],
      ["binomial", y.map((label) => label === "b"), "log-loss"],
      ["quasi-poisson", counts, "squared"],
      ["negative-binomial", counts, "squared"],
      ["negative-binomial", counts, "squared", 4],
    ]
  ) {
    const data = Dataset.fromArrays(noisy, target);
    const make = ({ lambda }) => glm({ family, lambda, theta });
    const search = await library.tune(make, data, { folds: 3, loss });
    const lambdas = search.candidates.map(({ settings }) => settings.lambda);
    assert(Math.min(...lambdas) < search.best.lambda && search.best.lambda < Math.max(...lambdas), family);
    const single = make(search.best);
    const refitted = await crossValidate({ ...single, fit: (rows, job) => single.fit(rows, job) }, data, {
      folds: 3,
      loss,
    });
    assertClose(search.risk, refitted.risk, 1e-6, family);
    assert(search.model.deviance < search.model.nullDeviance);
  }
});
