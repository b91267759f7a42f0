import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { fitAutoregression } from "../../lib/selection/change_points/autoregression.ts";
import { trendSquares } from "../../lib/selection/change_points/drift.ts";
import { featureSums } from "../../lib/selection/change_points/features.ts";
import { readSeries } from "../../lib/selection/change_points/series.ts";
import { changePoints, changePointTracker } from "../../lib/selection/mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";

const total = (values) => values.reduce((a, b) => a + b, 0);
const listOf = (length, make) => Array.from({ length }, (_, i) => make(i));
const featuresOf = (points) => featureSums(readSeries(points, false), { kernel: "linear" });

function autoregressive(seed, length, coefficient, spreadAt = () => 1) {
  const random = new Random(seed);
  let value = 0;
  return listOf(length, (i) => value = coefficient * value + spreadAt(i) * random.normal());
}

async function countRuns(runs, holds) {
  let count = 0;
  for (let run = 0; run < runs; run++) count += await holds(run);
  return count;
}

Deno.test("the autoregression from running sums equals one fitted to the residuals", async () => {
  const columns = [autoregressive(1, 61, 0.7), autoregressive(2, 61, 0.7, (i) => 1 + i / 20)];
  const features = await featuresOf(listOf(61, (i) => columns.map((column) => column[i])));
  for (const breaks of [[], [30], [1, 20, 21, 22, 60]]) {
    const residuals = columns.map((column) =>
      [0, ...breaks].flatMap((start, i) => {
        const part = column.slice(start, breaks[i]);
        return part.map((value) => value - total(part) / part.length);
      })
    );
    const errors = listOf(51, (step) => {
      const squareAt = (i) => total(residuals.map((e) => (e[i] - step / 50 * e[i - 1]) ** 2));
      const blocks = [1, 21, 41].map((start) => total(listOf(20, (i) => squareAt(start + i))) / 20);
      return Math.cbrt(blocks[0] * blocks[1] * blocks[2]);
    });
    const { coefficient, error, independentError, risk } = fitAutoregression(features, breaks);
    const least = Math.min(...errors);
    assertClose([coefficient, error, independentError], [errors.indexOf(least) / 50, least, errors[0]], 1e-10);
    assertClose(risk, total(residuals.flat().map((e) => e * e)) / 61, 1e-10);
  }
});

Deno.test("polynomial trends leave the sums of squares that R's lm() does", async () => {
  // sapply(1:3, function(k) deviance(lm(y ~ poly(seq_along(y), k))))
  assertClose(trendSquares(await featuresOf([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8]), 3), [
    53.1841491841,
    53.0229770230,
    50.9219669220,
  ], 1e-9);
});

Deno.test("by default at most 5% of pure-noise series are cut, whatever the kernel and the length", async () => {
  for (const kernel of ["gaussian", "laplace", "energy", "linear", "chi-square", "exponential", "hermite"]) {
    const cut = await countRuns(120, async (seed) => {
      const random = new Random(seed), series = listOf([12, 25, 60][seed % 3], () => random.exponential());
      return (await changePoints(series, { kernel, seed })).segments > 1;
    });
    assertBetween(cut, 0, 6, kernel);
  }
});

Deno.test("series that drift are left whole, with a warning", async () => {
  const drifts = {
    "a random walk": (seed) => autoregressive(seed, 200, 1),
    "an autoregression": (seed) => autoregressive(seed, 200, 0.9),
    "compound growth": (seed) => autoregressive(seed, 200, 1).map((x, i) => Math.exp(0.02 * i + 0.08 * x)),
    "a noisy trend": (seed) => autoregressive(seed, 100, 0).map((x, i) => x + i / 10),
  };
  for (const [name, make] of Object.entries(drifts)) {
    for (const options of [{}, { kernel: "linear" }, { method: "low-rank" }]) {
      const whole = await countRuns(10, async (seed) => {
        const found = await changePoints(make(seed), options);
        return found.segments === 1 && found.warnings.some((text) => /correlated|smooth trend/.test(text));
      });
      assertBetween(whole, 7, 10, `${name}, ${JSON.stringify(options)}`);
    }
  }
});

Deno.test("a real change is found in correlated noise, and the correlation is reported", async () => {
  const series = autoregressive(1, 400, 0.6).map((x, i) => x + (i < 150 ? 0 : 6));
  const found = await changePoints(series, { kernel: "linear" });
  assert.deepEqual([found.breakpoints, found.criterion], [[150], "autoregression"]);
  assertBetween(found.autocorrelation, 0.5, 0.7);
  await assertPresentable(found);
  for (const unit of [1e-40, 1e40]) {
    const rescaled = await changePoints(series.map((x) => unit * x), { kernel: "linear" });
    assert.deepEqual([rescaled.breakpoints, rescaled.autocorrelation], [[150], found.autocorrelation]);
  }

  const tracker = changePointTracker({ kernel: "linear" });
  for (const value of series) tracker.push(value);
  assert.deepEqual((await tracker.changePoints()).toJSON(), found.toJSON());
});

Deno.test("a criterion that is named keeps its answer, and warns of drift", async () => {
  const walk = autoregressive(1, 200, 1);
  for (const options of [{ criterion: "slope" }, { penaltyFactor: 2 }, { criterion: "lebarbier" }, { folds: 5 }]) {
    const found = await changePoints(walk, options);
    assert(found.segments > 3);
    assertWarns(found, /correlated .* the default criterion allows/);
  }
});

Deno.test("real changes in independent noise survive: many, brief, or beside a gross outlier", async () => {
  const noise = autoregressive(1, 120, 0);
  const cases = [
    [noise.map((x, i) => x + 8 * (Math.floor(i / 15) % 2)), [15, 30, 45, 60, 75, 90, 105]],
    [noise.map((x, i) => x + (i >= 50 && i < 54 ? 10 : 0)), [50, 54]],
    [noise.map((x, i) => i === 20 ? 1000 : x + (i < 70 ? 0 : 5)), [20, 21, 70]],
  ];
  for (const [series, breaks] of cases) {
    const found = await changePoints(series, { kernel: "linear" });
    assert(breaks.every((at) => found.breakpoints.includes(at)), `${found.breakpoints}`);
    assert.deepEqual([found.criterion, found.warnings], ["slope", []]);
  }
});

Deno.test("outliers alone are no change, in a short series or a long one", async () => {
  for (const [length, method] of [[100, "exact"], [2500, "low-rank"]]) {
    const series = autoregressive(2, length, 0).with(40, 30);
    const found = await changePoints(series, { kernel: "linear", method });
    assert.deepEqual([found.breakpoints, found.criterion], [[], "permutation-test"]);
    assertWarns(found, /Shuffled copies .* would find \d+ breaks/);
    await assertPresentable(found);
  }
});
