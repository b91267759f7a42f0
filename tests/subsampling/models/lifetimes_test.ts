import assert from "node:assert/strict";
import { lifetimeFamily } from "../../../lib/learners/lifetime/families.ts";
import { scoreLengths } from "../../../lib/learners/lifetime/score_table.ts";
import { Dataset, fit, subsampleFit } from "../../../mod.ts";
import { lifetime } from "../../../lib/subsampling/mod.ts";
import { assertBetween, assertClose, assertWarns } from "../../support/assert.ts";
import { Random } from "./support.ts";
import { common, fleet, rare, weibull } from "./lifetimes_fixtures.ts";

Deno.test("an exponential fit that keeps every failure equals the full fit at any draw", async () => {
  const learner = lifetime({ family: "exponential", entry: "entry" }), full = await fit(learner, rare);
  for (const seed of [1, 2]) {
    const estimate = await subsampleFit(learner, rare, { size: 400, draw: "replacement", uniformShare: 0, seed });
    assertClose(estimate.coefficients, full.coefficients, 1e-12);
    assertClose(estimate.subsamplingErrors, [0], 1e-9);
  }
});

Deno.test("failures are all kept when they fill less than half the size, unless the caller says otherwise", async () => {
  const failures = [...rare.column("failed")].flatMap((failed, row) => failed ? row : []), { length } = failures;
  const kept = async (options) => {
    const { indices, weights, method } = await subsampleFit(weibull, rare, { draw: "replacement", ...options });
    assert.equal(indices.length, options.size);
    const all = failures.every((row) =>
      weights[indices.indexOf(row)] === 1 && indices.lastIndexOf(row) === indices.indexOf(row)
    );
    assert.equal(/all failures/.test(method), all);
    return all;
  };
  assert.deepEqual([await kept({ size: 2 * length + 1 }), await kept({ size: 2 * length })], [true, false]);
  assert.equal(await kept({ size: length + 50, keepFailures: true }), true);
  assert.equal(await kept({ size: 1000, keepFailures: false }), false);
  await assert.rejects(kept({ size: length, keepFailures: true }), new RegExp(`${length} must be kept`));
});

Deno.test("tabulated score lengths equal differences of the log-likelihood", () => {
  const data = common.subset(new Random(1).sample(5000, 200)),
    thetas = { weibull: [0.7, 1.4], glfp: [-0.4, -1, 1, 1.2, -2] };
  for (const [name, theta] of Object.entries(thetas)) {
    const logSurvival = (p, age) => {
      const spent = (at) => (age / Math.exp(p[at + 1])) ** Math.exp(p[at]);
      return name === "weibull"
        ? -spent(0)
        : Math.log(1 - (1 - Math.exp(-spent(0))) / (1 + Math.exp(-p[4]))) - spent(2);
    };
    const logLikelihood = (p, age, [failed, entry]) => {
      const hazard = (logSurvival(p, age * 0.9999) - logSurvival(p, age * 1.0001)) / (0.0002 * age);
      return failed * Math.log(hazard) + logSurvival(p, age) - logSurvival(p, entry);
    };
    const norm = { factors: new Float64Array(theta.length).fill(1) },
      hazard = lifetimeFamily(name).at(Float64Array.from(theta));
    scoreLengths(hazard, norm, 3, data, { event: 0, entry: 1 }).forEach((length, row) => {
      const moved = (j, step) => logLikelihood(theta.with(j, theta[j] + step), data.y[row], data.row(row));
      assertClose(
        length / Math.hypot(...theta.map((_, j) => (moved(j, 1e-3) - moved(j, -1e-3)) / 2e-3)),
        1,
        2e-3,
        name,
      );
    });
  }
});

Deno.test("a GLFP subsample fit lies within its errors of the full fit", async () => {
  const random = new Random(1), weibullLife = (shape, scale) => scale * random.exponential() ** (1 / shape);
  const lives = Array.from(
    { length: 20_000 },
    () => Math.min(random.uniform() < 0.05 ? weibullLife(1.5, 40) : Infinity, weibullLife(4, 900)),
  );
  const ages = lives.map((life) => Math.min(life, 200 + 400 * random.uniform()));
  const data = Dataset.fromArrays(ages.map((age, i) => +(age === lives[i])), ages),
    learner = lifetime({ family: "glfp" });
  const full = await fit(learner, data),
    { coefficients, subsamplingErrors } = await subsampleFit(learner, data, { size: 2000 });
  full.coefficients.forEach((value, j) => assertBetween((coefficients[j] - value) / subsamplingErrors[j], -4, 4));
});

Deno.test("a lifetime subsample refuses bad rows that it would not have drawn, and a draw with no failure", async () => {
  const y = rare.y.with(7777, 0), fewFailures = fleet(10_000, 0.1, 2);
  await assert.rejects(
    subsampleFit(weibull, rare.with({ y }), { size: 200, criterion: "uniform" }),
    /row 7778: its entry age/,
  );
  await assert.rejects(subsampleFit(weibull, fleet(1000, 1e-4, 1), { size: 200 }), /none of the 1000 units has failed/);
  await assert.rejects(subsampleFit(weibull, fewFailures, { size: 20, criterion: "uniform" }), /a larger "size"/);
  const [full, estimate] = [await fit(weibull, fewFailures), await subsampleFit(weibull, fewFailures, { size: 500 })];
  assertClose(estimate.coefficients[0], full.coefficients[0], 0.1);
});

Deno.test("a weight counts identical units in the standard errors too", async () => {
  const some = common.slice(0, 200), counts = Float64Array.from(some.y, (_, i) => 1 + i % 9);
  const repeated = some.subset([...counts].flatMap((count, i) => Array(count).fill(i)));
  const merged = await subsampleFit(weibull, some.with({ weights: counts }));
  assertClose(merged.standardErrors, (await subsampleFit(weibull, repeated)).standardErrors, 1e-7);
});

Deno.test("an option that changes nothing is reported", async () => {
  const cases = [
    [common, { criterion: "uniform" }, { uniformShare: 0.5 }],
    [common, {}, { pool: "stacked" }],
    [rare, { keepFailures: true }, { cap: 5 }],
  ];
  for (const [data, plan, idle] of cases) {
    const plain = await subsampleFit(weibull, data, { size: 600, ...plan });
    const estimate = await subsampleFit(weibull, data, { size: 600, ...plan, ...idle });
    assert.deepEqual([estimate.coefficients, plain.warnings], [plain.coefficients, []]);
    assertWarns(estimate, new RegExp(`"${Object.keys(idle)}" has no effect`));
  }
});
