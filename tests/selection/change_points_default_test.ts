import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { SegmentRegression } from "../../lib/selection/change_points/autoregression.ts";
import { autocorrelationWithin } from "../../lib/selection/change_points/drift.ts";
import { polynomialResiduals } from "../../lib/selection/change_points/drift_model.ts";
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

Deno.test("the autocorrelation from running sums equals that of the residuals", async () => {
  const columns = [autoregressive(1, 61, 0.7), autoregressive(2, 61, 0.7, (i) => 1 + i / 20)];
  const features = await featuresOf(listOf(61, (i) => columns.map((column) => column[i])));
  for (const breaks of [[], [30], [1, 20, 21, 22, 60]]) {
    const parts = columns.flatMap((column) =>
      [0, ...breaks].map((start, i) => {
        const part = column.slice(start, breaks[i]);
        return part.map((value) => value - total(part) / part.length);
      })
    );
    const products = total(parts.flatMap((part) => part.slice(1).map((e, i) => e * part[i])));
    assertClose(autocorrelationWithin(features, breaks), products / total(parts.flat().map((e) => e * e)), 1e-10);
  }
});

Deno.test("a segment's cost is its Gaussian marginal likelihood, as R gives it from the full covariance", () => {
  // y <- c(4, 1, 5, 9, 8, 12, 15, 13) / 4; t <- (1:8 - 4.5) / 8; rho <- ARMAacf(ar = c(0.6 * 1.3, -0.3), lag.max = 7)
  // flat <- toeplitz(rho) / (1 - 0.6^2) / (1 - 0.3^2) / 4 + 1
  // sapply(list(flat, flat + 12 * t %o% t), function(S) y %*% solve(S, y) + log(det(4 * S)))
  const values = Float64Array.of(3, 1, 4, 1, 5, 9, 8, 12, 15, 13, 2).map((value) => value / 4);
  const costs = [Infinity, 0].map((slopeCost) => {
    const { squares, complexity } = new SegmentRegression(values, values.map(() => 4), [0.6, -0.3], slopeCost).line(
      2,
      10,
    );
    return squares + complexity;
  });
  assertClose(costs, [24.0454641642, 20.6603404327], 1e-9);
});

Deno.test("polynomial trends leave the sums of squares that R's lm() does", () => {
  // sapply(1:3, function(k) deviance(lm(y ~ poly(seq_along(y), k))))
  const centered = Float64Array.of(3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8).map((value) => value - 52 / 12);
  const squares = polynomialResiduals(centered, 3).map((residuals) => total(residuals.map((e) => e * e)));
  assertClose(squares, [53.1841491841, 53.0229770230, 50.9219669220], 1e-9);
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
        return found.segments === 1 && found.warnings.some((text) => /correlated/.test(text));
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

Deno.test("in a series that drifts, the changes that stand out are found, and no others", async () => {
  const plus = (series, change) => series.map((x, i) => x + change(i));
  const heavyTailed = (seed) => {
    const random = new Random(seed + 100);
    return autoregressive(seed, 150, 1, () => 1 / Math.sqrt(total(listOf(3, () => random.normal() ** 2)) / 3));
  };
  const cases = {
    "jumps in a walk": [(seed) => plus(autoregressive(seed, 150, 1), (i) => i >= 50 && i < 100 ? 12 : 0), [50, 100]],
    "a shift in a trend": [(seed) => plus(autoregressive(seed, 100, 0), (i) => i / 10 + (i < 60 ? 0 : 5)), [60]],
    "a change of slope": [(seed) => plus(autoregressive(seed, 100, 0.3), (i) => Math.abs(i - 40) / 2), [40]],
    "a change of spread": [(seed) => autoregressive(seed, 200, 0.7, (i) => i < 90 ? 1 : 5), [90]],
    "a walk with heavy tails": [heavyTailed, []],
    "a walk with spikes": [(seed) => plus(autoregressive(seed, 150, 1), (i) => i % 40 === 20 ? 20 : 0), []],
    "a short walk": [(seed) => autoregressive(seed, 30, 1), []],
    "a smooth curve": [(seed) => plus(autoregressive(seed, 100, 0), (i) => (i / 20) ** 2), []],
    "seasons on a trend": [(seed) => plus(autoregressive(seed, 120, 0), (i) => i / 10 + 3 * Math.sin(i / 2)), []],
  };
  for (const [name, [make, truth]] of Object.entries(cases)) {
    const right = await countRuns(10, async (seed) => {
      const { breakpoints } = await changePoints(make(seed));
      return breakpoints.length === truth.length && breakpoints.every((at, i) => Math.abs(at - truth[i]) <= 5);
    });
    assertBetween(right, 7, 10, name);
  }
});

Deno.test("a jump in a walk is found under every kernel, in several columns, and in a long series", async () => {
  const jumping = (length, at, size) => autoregressive(1, length, 1).map((x, i) => 500 + x + (i < at ? 0 : size));
  const series = jumping(150, 90, 20);
  for (const kernel of ["gaussian", "laplace", "energy", "linear", "chi-square", "exponential", (a, b) => a * b]) {
    assert.deepEqual((await changePoints(series, { kernel })).breakpoints, [90], `${kernel}`);
  }
  const other = autoregressive(2, 150, 1);
  assert.deepEqual((await changePoints(series.map((x, i) => [other[i], x, 2 * x, 1]))).breakpoints, [90]);
  assert.deepEqual((await changePoints(jumping(9000, 4003, 80), { method: "low-rank" })).breakpoints, [4003]);
});

Deno.test("breaks under drift keep to the limits on segments, and have their own risk", async () => {
  const series = autoregressive(1, 200, 0.3).map((x, i) => x + Math.abs(i - 60) / 2 + (i < 180 ? 0 : 15));
  for (const method of ["exact", "low-rank"]) {
    const found = await changePoints(series, { kernel: "linear", method });
    assert.equal(found.segments, 3);
    assert.notDeepEqual(found.breakpoints, found.candidates[2].breakpoints);
    assertClose(found.risk, total(found.toRecords().map(({ length, sd }) => (length - 1) * sd ** 2)) / 200, 1e-9);
  }
  const spaced = await changePoints(series, { minLength: 30 });
  assert(spaced.toRecords().every(({ length }) => length >= 30));
  assertBetween((await changePoints(series, { maxSegments: 2 })).segments, 1, 2);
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
