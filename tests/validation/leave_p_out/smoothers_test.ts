import assert from "node:assert/strict";
import {
  Dataset,
  fit,
  histogram,
  kernelDensity,
  kernelRegressor,
  leavePOut,
  leavePOutPath,
  regressogram,
  seriesDensity,
  seriesRegressor,
} from "../../../mod.ts";
import { assertClose, assertWarns } from "../../support/assert.ts";
import { average, enumerateLosses, integrate, subsets } from "./enumeration.ts";

const z = [0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.7, 0.9], y = [1, 3, 2, 5, 4, 8, 6, 9], range = [0, 1];
const data = Dataset.fromArrays(z, y);

/** Checks the closed form against `loss` for every p, and our own refits against it at one. */
async function assertEnumerates(learner, loss, options = {}, tolerance = 1e-11) {
  for (let p = 1; p < z.length; p++) {
    const result = await leavePOut(learner, data, { p, ...options });
    assert.deepEqual([result.method, result.exact], ["closed-form", true]);
    assertClose(result.rowLosses, enumerateLosses(z.length, p, loss), tolerance, `p = ${p}`);
  }
  const refit = await leavePOut(learner, data, { p: 3, method: "refit", ...options });
  assertClose(refit.rowLosses, enumerateLosses(z.length, 3, loss), tolerance, "refit");
}

/** The L2 loss of the mean of `bump`s, whose products are integrated numerically. */
function l2(bump, low = 0, high = 1) {
  const overlaps = z.map((a) => z.map((b) => integrate((x) => bump(x, a) * bump(x, b), low, high)));
  return (train, row) =>
    average(train.flatMap((i) => train.map((j) => overlaps[i][j]))) - 2 * average(train.map((i) => bump(z[row], z[i])));
}

const logLoss = (bump) => (train, row) => -Math.log(average(train.map((i) => bump(z[row], z[i]))));
const edges = [0, 0.25, 0.5, 0.55, 0.8, 1], binOf = (x) => edges.findLastIndex((edge) => edge <= x);
const inBin = (x, at) => (binOf(x) === binOf(at)) / (edges[binOf(x) + 1] - edges[binOf(x)]);
const gaussian = (x, at) => Math.exp(-((x - at) ** 2) / 0.08) / (0.2 * Math.sqrt(2 * Math.PI));
const box = (x, at) => (Math.abs(x - at) <= 0.22) / 0.44;
const waves = (x, at) => 1 + 2 * Math.cos(2 * Math.PI * (x - at)) + 2 * Math.cos(4 * Math.PI * (x - at));

Deno.test("histogram's closed forms equal enumeration, with empty and singleton bins", async () => {
  await assertEnumerates(histogram({ bins: edges }), l2(inBin));
  await assertEnumerates(histogram({ bins: edges }), logLoss(inBin), { loss: "log-loss" });
  const smoothed = (train, row) =>
    -Math.log((train.filter((i) => inBin(z[i], z[row])).length + 0.5) / (train.length + 2.5) * inBin(z[row], z[row]));
  await assertEnumerates(histogram({ bins: edges, pseudoCount: 0.5 }), smoothed, { loss: "log-loss" });
  assertWarns(await leavePOut(histogram({ bins: edges }), data, { loss: "log-loss" }), /infinite/);
});

Deno.test("kernelDensity's closed forms equal enumeration", async () => {
  await assertEnumerates(kernelDensity({ bandwidth: 0.2 }), l2(gaussian, -2, 3));
  await assertEnumerates(kernelDensity({ bandwidth: 0.2 }), logLoss(gaussian), { loss: "log-loss" });
  await assertEnumerates(kernelDensity({ bandwidth: 0.22, kernel: "box" }), l2(box, -0.5, 1.5));
  await assertEnumerates(kernelDensity({ bandwidth: 0.22, kernel: "box" }), logLoss(box), { loss: "log-loss" });
});

Deno.test("series estimates' closed forms equal enumeration", async () => {
  await assertEnumerates(seriesDensity({ terms: 5, range }), l2(waves));
  await assertEnumerates(
    seriesDensity({ basis: "haar", terms: 4, range }),
    l2((x, at) => 4 * (Math.floor(4 * x) === Math.floor(4 * at))),
  );
  await assertEnumerates(
    seriesRegressor({ terms: 5, range }),
    (train, row) => (average(train.map((i) => y[i] * waves(z[row], z[i]))) - y[row]) ** 2,
  );
});

const localMean = (bump, empty) => (train, row) => {
  const weight = average(train.map((i) => bump(z[row], z[i]))),
    fallback = empty === "mean" ? average(train.map((i) => y[i])) : empty;
  return ((weight ? average(train.map((i) => y[i] * bump(z[row], z[i]))) / weight : fallback) - y[row]) ** 2;
};

Deno.test("local averages' closed forms equal enumeration under each rule for empty cells", async () => {
  for (const empty of ["mean", 2.5]) {
    await assertEnumerates(regressogram({ bins: edges, empty }), localMean(inBin, empty));
    await assertEnumerates(kernelRegressor({ bandwidth: 0.22, kernel: "box", empty }), localMean(box, empty));
  }
  await assertEnumerates(kernelRegressor({ bandwidth: 0.2 }), localMean(gaussian));
  for (let p = 1; p < z.length; p++) {
    const { rowLosses } = await leavePOut(regressogram({ bins: edges, empty: "condition" }), data, { p });
    assertClose(
      rowLosses,
      enumerateLosses(z.length, p, localMean(inBin, NaN)).map((loss) => Number.isNaN(loss) ? Infinity : loss),
    );
  }
});

Deno.test("closed forms in two dimensions equal refitting, far from the origin", async () => {
  const plane = Dataset.fromArrays(z.map((value, i) => [1e9 + value, y[i] / 9]), y.map((value) => value + 1e6));
  const learners = [
    histogram({ bins: 2 }),
    kernelDensity(),
    kernelDensity({ kernel: "box" }),
    regressogram({ bins: 2 }),
    kernelRegressor({ kernel: "box" }),
  ];
  for (const learner of learners) {
    assertClose(
      (await leavePOut(learner, plane, { p: 3 })).rowLosses,
      (await leavePOut(learner, plane, { p: 3, method: "refit" })).rowLosses,
      1e-8,
    );
  }
});

Deno.test("the closed forms give the reference values", async () => {
  const risk = async (learner, options) => (await leavePOut(learner, data, options)).risk;
  assertClose(await risk(histogram({ bins: 2, range }), { p: 3 }), -5 / 7);
  assertClose(await risk(histogram({ bins: 2, range }), { p: 2, loss: "log-loss" }), 0.149257486908);
  assertClose(await risk(regressogram({ bins: 2, range }), { p: 2 }), 3.465029761905);
  assertClose(await risk(kernelDensity({ bandwidth: 0.2 }), { p: 3 }), -0.576158846024);
  assertClose(await risk(regressogram({ bins: 1 }), { p: 3 }), 55.5 / 7 * (1 + 1 / 5));
});

Deno.test("leavePOutPath over all p equals leavePOut at each", async () => {
  for (
    const [make, grid] of [[histogram, { bins: [1, 2, 5] }], [kernelDensity, { bandwidth: [0.1, 0.4] }], [
      seriesRegressor,
      { terms: [1, 3] },
    ]]
  ) {
    const { candidates, p, risks } = await leavePOutPath(make, data, { grid, p: "all" });
    for (const [c, settings] of candidates.entries()) {
      assertClose(risks[c], await Promise.all(p.map(async (p) => (await leavePOut(make(settings), data, { p })).risk)));
    }
  }
});

Deno.test("a row outside a given range is refused, not dropped", async () => {
  await assert.rejects(leavePOut(histogram({ range: [0, 0.8] }), data), /row 8.*widen "range"/);
});

Deno.test("an irregular histogram is the best of all mergings of its bins", async () => {
  const sample = Dataset.fromArrays(Array.from({ length: 60 }, (_, i) => i % 3 ? 0.3 + i / 700 : (i + 0.5) / 60)),
    inner = [1, 2, 3, 4, 5];
  const mergings = [0, ...inner].flatMap((size) => subsets(inner, size)).map((cuts) =>
    [0, ...cuts, 6].map((cut) => cut / 6)
  );
  const { best } = await leavePOutPath(histogram, sample, { grid: { bins: mergings }, p: [1] });
  const [irregular, enumerated] = await Promise.all(
    [{ bins: 6, range, irregular: true }, best[0]].map((options) => fit(histogram(options), sample)),
  );
  assert(best[0].bins.length > 2 && best[0].bins.length < 7);
  assertClose(irregular.predict(z), enumerated.predict(z));
});
