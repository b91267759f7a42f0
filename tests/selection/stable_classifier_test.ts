import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { deviationsOf, instabilityOf } from "../../lib/selection/stability/instability.ts";
import { Dataset, decisionTreeClassifier, fit, glm, selectStableClassifier } from "../../mod.ts";
import { marginClassifier } from "../../lib/selection/mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";

const average = (values) => values.reduce((a, b) => a + b, 0) / values.length;
const variance = (values) =>
  average(values.map((x) => (x - average(values)) ** 2)) * values.length / (values.length - 1);
const listOf = (length, make) => Array.from({ length }, (_, i) => make(i));
const squared = marginClassifier({ loss: "squared", lambda: 0 }), raw = { standardize: false };
const instabilities = (result) => result.candidates.map(({ instability }) => instability);

function clouds(seed, rows) {
  const random = new Random(seed), y = listOf(rows, () => random.uniform() < 0.5 ? -1 : 1);
  return [y.map((sign) => listOf(2, () => 0.8 * sign + random.normal())), y];
}

Deno.test("instability equals the variance of the boundary's height after an explicit rotation", () => {
  const [x, y] = clouds(1, 20),
    data = Dataset.fromArrays(x, y),
    random = new Random(2),
    jitter = () => 1e-6 * random.normal();
  const fitted = { intercept: 2, slopes: Float64Array.of(3, 4) };
  const draws = listOf(9, () => ({ intercept: 2 + jitter(), slopes: fitted.slopes.map((slope) => slope + jitter()) }));
  const along = ([a, b]) => 0.8 * a - 0.6 * b, across = ([a, b]) => 0.6 * a + 0.8 * b;
  const spread = (divisor) =>
    average(
      x.map((row) =>
        variance(draws.map(({ intercept, slopes }) => (intercept + along(slopes) * along(row)) / divisor(slopes)))
      ),
    );
  assertClose(instabilityOf(fitted, deviationsOf(draws), data, "boundary") / spread(across), 1, 1e-5);
  assertClose(instabilityOf(fitted, deviationsOf(draws), data, "origin") / spread(() => 5), 1, 1e-8);
});

Deno.test("instability ignores rotation, shifts, label names and workers, and has squared units", async () => {
  const [x, y] = clouds(3, 60),
    candidates = { squared, logit: glm({ family: "binomial" }) },
    options = { ...raw, replicates: 20 };
  const base = await selectStableClassifier(candidates, Dataset.fromArrays(x, y), options);
  const moved = Dataset.fromArrays(
    x.map(([a, b]) => [3 * a + 4 * b + 50, 4 * a - 3 * b]),
    y.map((sign) => sign > 0 ? "a" : "b"),
  );
  assertClose(
    instabilities(await selectStableClassifier(candidates, moved, options)).map((v) => v / 25),
    instabilities(base),
    1e-6,
  );
  const threaded = await selectStableClassifier(candidates, Dataset.fromArrays(x, y), { ...options, workers: 2 });
  assert.deepEqual(threaded.candidates, base.candidates);
});

Deno.test("both methods estimate the known instability of least squares, 3.5625 / n", async () => {
  for (const method of ["refit", "sandwich"]) {
    const found = [];
    for (let seed = 0; seed < 25; seed++) {
      const data = Dataset.fromArrays(...clouds(seed, 400));
      found.push(
        400 *
          instabilities(await selectStableClassifier({ squared }, data, { ...raw, method, seed, replicates: 50 }))[0],
      );
    }
    assertBetween(average(found), 3.15, 3.95, method);
  }
});

Deno.test("the first stage keeps an equally accurate classifier and drops a worse but steadier one", async () => {
  const steady = {
    fit: (data) => ({ intercept: 1e-6 * (data.weights?.[0] ?? 1), slopes: [1, -0.5] }),
    predict: (_, data) => listOf(data.rowCount, (i) => +(data.row(i)[0] > data.row(i)[1] / 2)),
    task: "classification",
  };
  const candidates = { squared, twin: squared, logistic: marginClassifier({ lambda: 0.01 }), steady }, kept = [];
  for (let seed = 0; seed < 40; seed++) {
    const found = await selectStableClassifier(candidates, Dataset.fromArrays(...clouds(seed, 150)), {
      ...raw,
      replicates: 40,
    });
    kept.push(found.candidates.map((candidate) => +candidate.kept));
    assert.deepEqual(found.candidates[1], { ...found.candidates[0], name: "twin" });
    const [steadiest] = found.candidates.filter((c) => c.kept).sort((a, b) => a.instability - b.instability);
    assert.equal(found.best, steadiest.name);
  }
  assertBetween(average(kept.map((row) => row[0] * row[2])), 0.75, 1);
  assertBetween(average(kept.map((row) => row[3])), 0, 0.05);
});

Deno.test("penalties are tuned on the shared folds, and the model takes rows in their own units", async () => {
  const [x, y] = clouds(4, 80),
    data = Dataset.fromArrays(x.map(([a, b]) => [100 * a + 500, b]), y),
    folds = listOf(80, (i) => i % 5);
  const found = await selectStableClassifier(
    { dwd: marginClassifier({ gamma: 0.5 }), svm: marginClassifier({ gamma: 1 }) },
    data,
    { folds },
  );
  const risks = [];
  for (const lambda of [0.001, 0.01, 0.1, 1]) {
    const train = (fold) => data.standardize().subset([...folds.keys()].filter((row) => folds[row] !== fold));
    const models = await Promise.all(listOf(5, (fold) => fit(marginClassifier({ gamma: 1, lambda }), train(fold))));
    risks.push(average(y.map((sign, i) => +(models[folds[i]].predict([[...data.row(i)]])[0] !== sign))));
  }
  assertClose(found.candidates[1].risk, Math.min(...risks));
  assert.deepEqual(found.model.predict([[700, 1], [300, -1]]), [1, -1]);
  await assertPresentable(found);
  assert.doesNotMatch(await found.plotBoundary("svm").toSvg(), /NaN/);
});

Deno.test("several classes average their boundaries, and a degree equals expanding by hand", async () => {
  const [x, y] = clouds(5, 90), labels = x.map(([a], i) => y[i] < 0 ? "p" : a > 0.8 ? "q" : "r");
  const of = async (learner, rows, target) =>
    instabilities(
      await selectStableClassifier({ learner }, Dataset.fromArrays(rows, target), { ...raw, replicates: 20 }),
    )[0];
  const parts = await Promise.all([..."pqr"].map((label) => of(squared, x, labels.map((other) => other === label))));
  assertClose(await of(squared, x, labels), average(parts), 1e-6);
  assertClose(
    await of(marginClassifier({ degree: 2, lambda: 0.1 }), x, y),
    await of(marginClassifier({ lambda: 0.1 }), x.map(([a, b]) => [a, b, a * a, a * b, b * b]), y),
  );
});

Deno.test("copies of a row within a group do not steady the boundary", async () => {
  const [x, y] = clouds(6, 40), rows = listOf(160, (i) => i % 40);
  const copies = Dataset.fromArrays(rows.map((row) => x[row]), rows.map((row) => y[row]), { groups: rows });
  assertClose(
    instabilities(await selectStableClassifier({ squared }, copies)),
    instabilities(await selectStableClassifier({ squared }, Dataset.fromArrays(x, y))),
    1e-6,
  );
});

Deno.test("selectStableClassifier() names the cause of bad input, and of a missing boundary", async () => {
  const [x, y] = clouds(7, 40), data = Dataset.fromArrays(x, y);
  const flat = await selectStableClassifier({ squared }, Dataset.fromArrays(x.map(() => [1, 2]), y));
  assert.deepEqual(instabilities(flat), [Infinity]);
  assertWarns(flat, /no boundary/);
  const cases = [
    [{}, data, {}, /named learners/],
    [{ squared }, Dataset.fromArrays(x, y.map(() => "a")), {}, /only one class/],
    [{ squared }, data.subset([0, 1, 2, 3, 4, 5]), {}, /rows at 6/],
    [{ tree: decisionTreeClassifier() }, data, {}, /stability of "tree"/],
    [{ squared, curved: marginClassifier({ degree: 2 }) }, data, {}, /one "degree"/],
    [{ svm: marginClassifier({ loss: "hinge" }) }, data, { method: "sandwich" }, /smooth loss/],
  ];
  for (const [candidates, given, options, message] of cases) {
    await assert.rejects(selectStableClassifier(candidates, given, options), message);
  }
});

Deno.test("a leader that collapses under reweighting does not push out its rivals", async () => {
  // With equal classes and a heavy penalty, any weights turn the hinge into a constant rule.
  const random = new Random(3), y = listOf(100, (i) => i % 2 ? 1 : -1);
  const x = y.map((sign) => [0.5 * random.normal(), 0.3 * sign + 0.3 * random.normal()]);
  const candidates = { hinge: marginClassifier({ loss: "hinge", lambda: 1 }), squared };
  let hingeLeads = 0;
  for (let seed = 0; seed < 6; seed++) {
    const found = await selectStableClassifier(candidates, Dataset.fromArrays(x, y), { ...raw, seed });
    hingeLeads += found.mostAccurate === "hinge";
    assert.equal(found.best, "squared");
    const least = Math.min(...found.candidates.map(({ risk }) => risk));
    for (const { risk, gapLower, gapUpper } of found.candidates) {
      assertBetween(risk - least, gapLower - 1e-12, gapUpper + 1e-12);
    }
  }
  assert(hingeLeads > 0);
});
