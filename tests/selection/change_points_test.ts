import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { distancesOf } from "../../lib/selection/change_points/kernels.ts";
import { Random } from "../../lib/numeric/random.ts";
import { changePoints, changePointTracker, segmentationDistance } from "../../lib/selection/mod.ts";
import { Dataset, Table } from "../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";

const total = (values) => values.reduce((a, b) => a + b, 0);
const upTo = (length) => Array.from({ length }, (_, i) => i);
const gap = (a, b) => Math.hypot(...a.map((x, j) => x - b[j]));
const inner = (a, b) => total(a.map((x, j) => x * b[j]));
const gaussian = (a, b) => Math.exp(-(gap(a, b) ** 2) / 2);
const subsets = (items, size) =>
  size === 0 ? [[]] : items.flatMap((item, i) => subsets(items.slice(i + 1), size - 1).map((rest) => [item, ...rest]));
const pieces = (items, breaks) => [0, ...breaks].map((start, i) => items.slice(start, breaks[i]));
const steps = (length, seed, shift = 3) => {
  const random = new Random(seed);
  return upTo(length).map((i) => random.normal() + shift * (Math.floor(3 * i / length) % 2));
};

/** The squared distance from a point to the mean of others, from the Gram matrix. */
function lossAgainst(k, point, others) {
  return k(point, point) - 2 * total(others.map((b) => k(point, b))) / others.length +
    total(others.flatMap((a) => others.map((b) => k(a, b)))) / others.length ** 2;
}
const scatter = (k) => (part) => total(part.map((point) => lossAgainst(k, point, part)));

function bruteForce(items, segments, cost) {
  return subsets(upTo(items.length).slice(1), segments - 1)
    .map((breakpoints) => ({ breakpoints, risk: total(pieces(items, breakpoints).map(cost)) / items.length }))
    .reduce((a, b) => b.risk < a.risk ? b : a);
}

Deno.test("changePoints() equals a search of all cuts, for every kernel", async () => {
  const random = new Random(1), rows = upTo(9).map(() => [2 * random.uniform(), random.uniform()]);
  const polynomials = (x) => [
    2 * x,
    4 * x ** 2 - 2,
    8 * x ** 3 - 12 * x,
    16 * x ** 4 - 48 * x ** 2 + 12,
    32 * x ** 5 - 160 * x ** 3 + 120 * x,
  ];
  const hermite = ([x]) =>
    polynomials(x).map((h, j) => h * Math.exp(-x * x / 2) / Math.sqrt([2, 8, 48, 384, 3840][j] * Math.sqrt(Math.PI)));
  const cases = [
    [{ kernel: "linear" }, inner],
    [{ kernel: "gaussian", bandwidth: 1 }, gaussian],
    [{ kernel: "laplace", bandwidth: 2 }, (a, b) => Math.exp(-gap(a, b) / 2)],
    [{ kernel: "energy", exponent: 1.5 }, (a, b) => -(gap(a, b) ** 1.5) / 2],
    [{ kernel: "exponential", bandwidth: 3 }, (a, b) => Math.exp(inner(a, b) / 3)],
    [
      { kernel: "chi-square", bandwidth: 0.5 },
      (a, b) => Math.exp(-total(a.map((x, j) => (x - b[j]) ** 2 / (x + b[j])))),
    ],
    [{ kernel: gaussian }, gaussian],
    [{ kernel: "hermite" }, (a, b) => inner(hermite(a), hermite(b)), rows.map(([x]) => [x])],
  ];
  for (const [options, k, series = rows] of cases) {
    for (const found of (await changePoints(series, { ...options, segments: 4 })).candidates) {
      const expected = bruteForce(series, found.segments, scatter(k));
      assert.deepEqual(found.breakpoints, expected.breakpoints);
      assertClose(found.risk, expected.risk, 1e-12);
    }
  }
});

Deno.test("the SIMD kernel keeps full precision for near and far points", () => {
  const values = Float64Array.from(upTo(5001), (i) => i && 10 ** (i / 400 - 10)), out = new Float64Array(5001);
  distancesOf({ kernel: "laplace", bandwidth: 1 })({ rows: 5001, columns: 1, values }, 0, 0, 5001, out);
  assert.equal(out[0], 0);
  for (let i = 1; i < out.length; i++) assertClose(out[i] / (-2 * Math.expm1(-values[i])), 1, 2e-15);
});

Deno.test("the leave-p-out cost equals the mean over all splits", async () => {
  const series = steps(9, 2).map((x) => [x]);
  for (const p of [1, 3, 6]) {
    const splits = subsets(upTo(9), p), known = new Map();
    const pointLoss = (part, i) => {
      const trained = splits.filter((held) => held.includes(i)).map((held) => part.filter((j) => !held.includes(j)))
        .filter((rest) => rest.length);
      return total(trained.map((rest) => lossAgainst(gaussian, series[i], rest.map((j) => series[j])))) /
        trained.length;
    };
    const cost = (part) => {
      if (!known.has(`${part}`)) {
        known.set(
          `${part}`,
          part.length < 2 ? Infinity : total(part.map((i) => pointLoss(part, i))),
        );
      }
      return known.get(`${part}`);
    };
    const found = await changePoints(series, { bandwidth: 1, p, segments: 3 }), expected = bruteForce(upTo(9), 3, cost);
    assert.deepEqual(found.breakpoints, expected.breakpoints);
    assertClose(found.risk, expected.risk, 1e-12);
  }
});

Deno.test("cross-validation repeats the search in every fold, on any number of workers", async () => {
  const series = steps(13, 3).map((x) => [x]), options = { bandwidth: 1, criterion: "cross-validation", folds: 3 };
  const found = await changePoints(series, options);
  for (const { segments, score } of found.candidates) {
    const losses = upTo(13).map((row) => {
      const train = upTo(13).filter((i) => i % 3 !== row % 3);
      const { breakpoints } = bruteForce(train.map((i) => series[i]), segments, scatter(gaussian));
      const home = pieces(train, breakpoints).findLast((part, i) => i === 0 || part[0] < row);
      return lossAgainst(gaussian, series[row], home.map((i) => series[i]));
    });
    assertClose(score, total(losses) / 13, 1e-12);
  }
  assert.deepEqual((await changePoints(series, { ...options, workers: 2 })).toJSON(), found.toJSON());
});

Deno.test("the Nile has its known sums of squares and one break, even far from zero", async () => {
  const text = await Deno.readTextFile(new URL("../../data/nile.csv", import.meta.url));
  for (const offset of [0, 1e9]) {
    const flow = text.trim().split("\n").slice(1).map((line) => Number(line.split(",")[1]) + offset);
    const found = await changePoints(Table.from({ flow }), { kernel: "linear" });
    assertClose(found.candidates.slice(0, 3).map((cut) => 100 * cut.risk), [
      2835156.75,
      1597457.194444,
      1542326.657895,
    ]);
    assert.deepEqual([found.breakpoints, found.candidates[2].breakpoints], [[28], [19, 28]]);
    for (const choice of [{ criterion: "lebarbier" }, { penalty: found.penalty }, { penalty: 3e5 }]) {
      assert.deepEqual((await changePoints(flow, { kernel: "linear", ...choice })).breakpoints, [28]);
    }
  }
});

Deno.test("risks fall to zero, and do not change when the series is reversed", async () => {
  const property = fc.asyncProperty(
    fc.array(fc.integer({ min: -5, max: 5 }), { minLength: 1, maxLength: 40 }),
    async (x) => {
      const risksOf = async (series) =>
        (await changePoints(series, { segments: x.length })).candidates.map((c) => c.risk);
      const risks = await risksOf(x);
      assert(risks.every((risk, i) => i === 0 || risk <= risks[i - 1] + 1e-12));
      assert.equal(risks.at(-1), 0);
      assertClose(await risksOf(x.toReversed()), risks);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

Deno.test("the slope heuristic rarely cuts noise and finds real changes", async () => {
  for (const method of ["exact", "low-rank"]) {
    let quiet = 0, right = 0;
    for (let run = 0; run < 30; run++) {
      quiet += (await changePoints(steps(300, run, 0), { method })).segments === 1;
      right += (await changePoints(steps(300, run, 2), { method })).segments === 3;
    }
    assertBetween(quiet, 26, 30, `${method}, noise`);
    assertBetween(right, 26, 30, `${method}, steps`);
  }
});

Deno.test("the low-rank search is exact for one break with every landmark, and never beats the exact one", async () => {
  const series = steps(60, 4);
  for (const kernel of ["gaussian", "energy", "linear"]) {
    const exact = await changePoints(series, { kernel, segments: 8, minLength: 3 });
    const greedy = await changePoints(series, { kernel, segments: 8, minLength: 3, landmarks: 60 });
    assert.deepEqual(greedy.candidates[1].breakpoints, exact.candidates[1].breakpoints);
    assertClose(greedy.candidates[1].risk, exact.candidates[1].risk, 1e-6);
    greedy.candidates.forEach((cut, i) => assert(cut.risk >= exact.candidates[i].risk - 1e-6));
    assert(greedy.toRecords().every(({ length }) => length >= 3) && !greedy.exact);
  }
});

Deno.test("the tracker equals the batch search on its prefixes, and survives a refused point", async () => {
  const series = steps(300, 5), tracker = changePointTracker({ bandwidth: 1 });
  for (const [i, point] of series.entries()) {
    tracker.push(point);
    if (i % 37 !== 3) continue;
    assert.throws(() => tracker.push(NaN), new RegExp(`NaN in row ${i + 2}`));
    if (i < 5) continue;
    assert.deepEqual(
      (await tracker.changePoints()).toJSON(),
      (await changePoints(series.slice(0, i + 1), { bandwidth: 1 })).toJSON(),
    );
  }
  assert.throws(() => changePointTracker(), /no "bandwidth"/);
});

Deno.test("segmentationDistance() equals the distance between averaging matrices", () => {
  const averaging = (breaks) =>
    pieces(upTo(12), breaks).flatMap((part) => part.flatMap(() => upTo(12).map((j) => part.includes(j) / part.length)));
  const { frobenius, hausdorff } = segmentationDistance([2, 5, 11], [5, 7], 12);
  assertClose([frobenius, hausdorff], [gap(averaging([2, 5, 11]), averaging([5, 7])), 4]);
  assert.throws(() => segmentationDistance([5, 2], [], 12), /ascending/);
});

Deno.test("constant, noiseless, tiny and non-numeric series get the right answer", async () => {
  for (const method of ["exact", "low-rank"]) {
    const constant = await changePoints(Array(80).fill(0.1), { method });
    assert.deepEqual(constant.breakpoints, []);
    assertWarns(constant, /constant/);
    assert.deepEqual((await changePoints(upTo(100).map((i) => +(i >= 93)), { method })).breakpoints, [93]);
  }
  assert.deepEqual((await changePoints([1, 1, 1, 9, 9, 9])).breakpoints, [3]);
  assert.deepEqual((await changePoints([4])).breakpoints, []);
  const words = await changePoints([..."abababcdcdcd"], { kernel: (a, b) => +(a === b), segments: 2 });
  assert.deepEqual(words.breakpoints, [6]);
  const wide = await changePoints(steps(90, 1).map((x, i) => [1000 * x, i % 2]));
  assertWarns(wide, /"x1" varies far more/);
  for (const result of [words, wide, await changePoints(steps(90, 1))]) await assertPresentable(result);
});

Deno.test("changePoints() names the cause of bad input", async () => {
  const cases = [
    [[1, 2, 3], { segments: 4 }, /3 rows into 4 segments/],
    [[], {}, /0 rows/],
    [[1, 2, 3], {}, /too few are left/],
    [[1, null, 3], {}, /null in row 2/],
    [[[1, 2], [3]], {}, /row 2 .* 1 value/],
    ["123", {}, /pass a list/],
    [[1, -2], { kernel: "chi-square" }, /row 2 holds -2/],
    [[1, 900], { kernel: "exponential", bandwidth: 1 }, /raise "bandwidth"/],
    [[1e200, -1e200], { kernel: "linear" }, /overflow/],
    [[1, 2], { kernel: (a, b) => Math.abs(a - b) }, /positive semi-definite/],
    [[1, 2], { kernel: "linear", bandwidth: 1 }, /"bandwidth" with the linear kernel/],
    [[1, 2], { segments: 2, penalty: 1 }, /"penalty" with "segments"/],
    [[1, 2], { p: 2 }, /hold out 2 of 2/],
    [Dataset.fromArrays([1, 2], [1, 2]), {}, /with a target/],
  ];
  for (const [series, options, message] of cases) await assert.rejects(changePoints(series, options), message);
});
