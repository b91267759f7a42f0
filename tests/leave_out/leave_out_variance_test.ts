import assert from "node:assert/strict";
import { leaveOutVariance } from "../../lib/leave_out/mod.ts";
import { randomSigns } from "../../lib/leave_out/quadratic/forms.ts";
import { runJob } from "../../lib/runtime/run_job.ts";
import { apply, flip, inner, invert, leastSquares, times } from "../numeric/plain_algebra.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import {
  average,
  byRefitting,
  centered,
  covarianceMatrix,
  formAt,
  indicators,
  simulatePanel,
  spread,
} from "./refitting.ts";

const roles = { target: "wage", effects: ["worker", "firm"] }, quick = { ...roles, standardErrors: "none" };
const components = ({ variances, covariance }) => [variances.worker, variances.firm, covariance];
const formsOf = (
  { worker, firm },
) => [covarianceMatrix(worker), covarianceMatrix(firm), covarianceMatrix(worker, firm)];
const movers = (rows) =>
  rows.filter((row) => rows.some((other) => other.worker === row.worker && other.firm !== row.firm));

Deno.test("leaving out a row equals refitting, and the baselines their definitions", async () => {
  const all = simulatePanel(1), result = await leaveOutVariance(all, { ...roles, leaveOut: "row" });
  const rows = result.rows.map((i) => all[i]), y = centered(rows.map((row) => row.wage)), parts = indicators(rows);
  const { x } = parts, b = leastSquares(x, y), residuals = apply(x, b).map((fit, i) => y[i] - fit);
  const noise = inner(residuals, residuals) / (y.length - b.length), inverse = invert(times(flip(x), x));
  formsOf(parts).forEach((a, k) => {
    const { leaveOut, plugIn, homoskedastic } = components(result)[k];
    assertClose(leaveOut, byRefitting(x, y, a));
    assertClose(plugIn, formAt(a, b));
    assertClose(homoskedastic, plugIn - noise * times(inverse, a).reduce((trace, row, i) => trace + row[i], 0));
  });
  assertClose(result.rSquared.plugIn, 1 - inner(residuals, residuals) / inner(y, y));
  const effect = (name, row) => result.effects[name].values[result.effects[name].labels.indexOf(row[name])];
  assertClose(rows.map((row) => row.wage - effect("worker", row) - effect("firm", row)), residuals);
  assert.deepEqual([result.method, result.exact], ["exact", true]);
  await assertPresentable(result);
});

Deno.test("leaving out a match equals refitting without each match", async () => {
  const rows = movers(simulatePanel(2)), result = await leaveOutVariance(rows, quick), parts = indicators(rows);
  const y = centered(rows.map((row) => row.wage)), matches = rows.map((row) => `${row.worker} ${row.firm}`);
  assert.equal(result.rows.length, rows.length);
  assertClose(
    components(result).map((one) => one.leaveOut),
    formsOf(parts).map((a) => byRefitting(parts.x, y, a, matches)),
  );
});

Deno.test("leaving out a worker equals refitting the within-worker model without each worker", async () => {
  for (const periods of [2, 6]) {
    const all = simulatePanel(3, { periods, workers: 40 }),
      result = await leaveOutVariance(all, { ...roles, leaveOut: "worker" });
    const rows = result.rows.map((i) => all[i]), workers = rows.map((row) => row.worker);
    const within = (values) =>
      values.map((value, i) => value - average(values.filter((_, k) => workers[k] === workers[i])));
    const dummies = flip(indicators(rows).firm).slice(new Set(workers).size);
    const expected = byRefitting(
      flip(dummies.map(within)),
      within(rows.map((row) => row.wage)),
      covarianceMatrix(flip(dummies)),
      workers,
    );
    assertClose(result.variances.firm.leaveOut, expected);
    assert.deepEqual([Object.keys(result.variances), result.covariance], [["firm"], undefined]);
    if (periods === 2) assertClose((await leaveOutVariance(all, quick)).variances.firm.leaveOut, expected);
  }
});

Deno.test("the estimates are exactly unbiased, with errors correlated within what is left out", async () => {
  // A quadratic's mean depends only on the errors' covariance, so ± each independent shock in turn gives it exactly.
  const cases = [["row", (_, i) => i], ["match", (row) => `${row.worker} ${row.firm}`], [
    "worker",
    (row) => row.worker,
  ]];
  for (const [leaveOut, clusterOf] of cases) {
    const rows = movers(simulatePanel(4)), result = await leaveOutVariance(rows, { ...quick, leaveOut, center: false });
    const clusters = rows.map(clusterOf), names = [...new Set(clusters)], draws = [];
    for (const name of names) {
      for (const scale of [1, -1].map((sign) => sign * Math.sqrt(names.length))) {
        const y = rows.map((row, i) => row.signal + scale * (clusters[i] === name) * (1 + row.age));
        draws.push(components(await result.withTarget(y)));
      }
    }
    components(await result.withTarget("signal")).forEach((truth, k) => {
      if (!truth) return;
      assertClose(average(draws.map((draw) => draw[k].leaveOut)), truth.plugIn, 1e-10, leaveOut);
      assert(Math.abs(average(draws.map((draw) => draw[k].plugIn)) - truth.plugIn) > 1e-3);
    });
  }
});

Deno.test("one effect gives the known value, drops lone rows, and needs no options", async () => {
  const scores = { school: [..."aabbbccccd"], score: [1, 3, 2, 6, 7, 8, 9, 13, 10, 50] };
  for (const options of [{}, { standardErrors: "split-sample" }]) {
    const result = await leaveOutVariance(scores, options);
    assertClose(result.variances.school.leaveOut, 9.7119341564);
    assert.deepEqual(result.pruning.map((stage) => stage.rows), [10, 9]);
    assert.doesNotMatch(String(result), /NaN|undefined/);
  }
});

Deno.test("the origin of the outcome and the order of the rows do not matter", async () => {
  const rows = simulatePanel(5),
    values = async (table) => components(await leaveOutVariance(table, quick)).map((one) => one.leaveOut);
  assertClose(await values(rows.map((row) => ({ ...row, wage: row.wage + 1e6 })).reverse()), await values(rows), 1e-8);
});

Deno.test("random projections land within their stated error of the exact answer", async () => {
  const rows = simulatePanel(6, { workers: 300, firms: 60 });
  for (const leaveOut of ["row", "match", "worker"]) {
    const exact = components(await leaveOutVariance(rows, { ...quick, leaveOut })), scores = [];
    for (let seed = 0; seed < 8; seed++) {
      const result = await leaveOutVariance(rows, {
        ...quick,
        leaveOut,
        method: "random-projection",
        replicates: 60,
        seed,
      });
      assert.deepEqual([result.method, result.exact], ["random-projection", false]);
      components(result).forEach((one, k) => {
        if (!one) return;
        assertClose(one.plugIn, exact[k].plugIn, 1e-8);
        scores.push((one.leaveOut - exact[k].leaveOut) / one.projectionError);
      });
    }
    assertBetween(spread(scores), 0.4, 2, `${leaveOut}: spread`);
    assertBetween(average(scores), -1.2, 1.2, `${leaveOut}: mean`);
  }
});

Deno.test("unnormalised projections equal the paper's formulas on the same signs, and widen the interval", async () => {
  const n = 80, p = 50;
  const rows = Array.from({ length: n }, (_, i) => {
    const worker = i >> 1, firm = (worker + i % 2 * (1 + worker % 3)) % 4;
    return { worker, firm, wage: firm + Math.sin(i * i) };
  });
  // Each of ten batches draws five vectors of signs for P, then five for B.
  const batches = await runJob("signs", { seed: 3 }, {}, (job) =>
    Array.from({ length: 10 }, (_, batch) => {
      const random = job.random("projections", batch);
      return Array.from({ length: 10 }, () => [...randomSigns(random, n)]);
    }));
  const [forP, forB] = [0, 5].map((from) => batches.flatMap((batch) => batch.slice(from, from + 5)));
  const { x, worker, firm } = indicators(rows), y = centered(rows.map((row) => row.wage)), b = leastSquares(x, y);
  const mapped = times(x, invert(times(flip(x), x))), fits = apply(x, b);
  const sketch = (signs, part) => times(mapped, flip(times(signs, part)));
  const leverages = sketch(forP, x).map((row) => inner(row, row) / p);
  const variances = leverages.map((h, i) =>
    y[i] * (y[i] - fits[i]) / (1 - h) * (1 - (3 * h ** 3 + h ** 2) / (1 - h) / p)
  );
  const options = { ...roles, method: "random-projection", normalizeLeverages: false, replicates: p, seed: 3 };
  // At a level of almost 0, only the bound on the bias is left of an interval with no weak direction.
  const result = await leaveOutVariance(rows, { ...options, level: 1e-9 });
  assert.equal(result.variances.worker.identification.weakDirections, 0);
  for (const [k, parts] of [[worker, worker], [firm, firm], [worker, firm]].entries()) {
    const [left, right] = parts.map((part) => sketch(forB, flip(flip(part).map(centered))));
    const weights = left.map((row, i) => inner(row, right[i]) / (n * p));
    const { leaveOut, lower, upper } = components(result)[k];
    assertClose(leaveOut, formAt(covarianceMatrix(...parts), b) - inner(weights, variances), 1e-6);
    const bound = inner(weights.map((weight, i) => Math.abs(weight) * leverages[i] ** 2 / p), variances);
    assertBetween((upper - lower) / 2 / bound, 0.999, k === 0 ? 1.001 : Infinity);
  }
});

Deno.test("unnormalised projections serve pooled rows, and refuse blocks and leverages of 1", async () => {
  const rows = simulatePanel(6, { workers: 300, firms: 20 });
  const options = { ...quick, method: "random-projection", normalizeLeverages: false };
  for (const leaveOut of ["row", "match"]) {
    const exact = components(await leaveOutVariance(rows, { ...quick, leaveOut }));
    for (const [k, one] of components(await leaveOutVariance(rows, { ...options, leaveOut })).entries()) {
      assertBetween((one.leaveOut - exact[k].leaveOut) / one.projectionError, -4, 4, leaveOut);
    }
  }
  await assert.rejects(
    leaveOutVariance(rows, { ...options, leaveOut: "worker" }),
    /not blocks; set "normalizeLeverages"/,
  );
  const ring = Array.from({ length: 200 }, (_, i) => ({ worker: i >> 1, firm: (i + 1 >> 1) % 100, wage: i % 7 }));
  await assert.rejects(leaveOutVariance(ring, options), /leverage at 1 or more/);
});

Deno.test("one seed gives one answer for any number of workers", async () => {
  const rows = simulatePanel(7, { workers: 100, firms: 15 }),
    options = { ...roles, method: "random-projection", replicates: 50 };
  const alone = await leaveOutVariance(rows, { ...options, workers: 1 });
  assert.deepEqual((await leaveOutVariance(rows, { ...options, workers: 2 })).toJSON(), alone.toJSON());
});

Deno.test("controls are fitted with the effects, and collinear ones are named", async () => {
  const all = simulatePanel(8).map((row) => ({ ...row, twice: 2 * row.age, wage: row.wage + row.age }));
  const result = await leaveOutVariance(all, { ...quick, controls: ["age", "size", "twice"] });
  const rows = result.rows.map((i) => all[i]), x = indicators(rows).x.map((row, i) => [rows[i].age, ...row]);
  const [slope] = leastSquares(x, rows.map((row) => row.wage));
  assertClose(Object.values(result.controls), [slope, 0, 0]);
  const net = await leaveOutVariance(all.map((row) => ({ ...row, wage: row.wage - slope * row.age })), quick);
  assertClose(result.covariance.leaveOut, net.covariance.leaveOut);
  assertWarns(result, /2 controls.*"size", "twice"/);
  const flagged = all.map((row, i) => ({ ...row, flag: +(i === result.rows[3]) }));
  assertWarns(
    await leaveOutVariance(flagged, { ...quick, controls: ["flag"] }),
    new RegExp(`row ${result.rows[3] + 1} has a leverage`),
  );
});

Deno.test("regress() has the variance that refitting without each row gives", async () => {
  const all = simulatePanel(9), result = await leaveOutVariance(all, { ...quick, leaveOut: "row" });
  const rows = result.rows.map((i) => all[i]),
    y = centered(rows.map((row) => row.wage)),
    parts = indicators(rows),
    { x } = parts;
  const variances = y.map((value, i) =>
    value * (value - inner(x[i], leastSquares(x.toSpliced(i, 1), y.toSpliced(i, 1))))
  );
  const z = rows.map((row) => [1, row.size, row.age]);
  for (const effect of ["worker", "firm"]) {
    const fit = await result.regress(["size", "age"], { effect });
    const v = times(times(invert(times(flip(z), z)), flip(z)), parts[effect]).slice(1);
    const weights = times(times(v, invert(times(flip(x), x))), flip(x));
    assertClose(fit.coefficients, apply(weights, y));
    assertClose(fit.covariance, times(weights.map((w) => w.map((value, i) => value * variances[i])), flip(weights)));
    if (effect === "firm") await assertPresentable(fit);
  }
  await assert.rejects(result.regress(["age"], { effect: "frim" }), /did you mean "firm"/);
});

Deno.test("a negative variance is shown as it is, and leaves the correlation undefined", async () => {
  const rows = [0, 1, 2, 3].flatMap((worker) =>
    ["a", "b"].map((firm, t) => ({ worker, firm, wage: worker + t * (-1) ** worker }))
  );
  const result = await leaveOutVariance(rows);
  assert(result.variances.firm.leaveOut < 0 && result.variances.firm.upper > result.variances.firm.lower);
  assert.equal(result.correlation.leaveOut, undefined);
  assertWarns(result, /"firm" effects is negative/);
  assert.doesNotMatch(String(result), /NaN|undefined/);
});

Deno.test("bad input is refused with its cause", async () => {
  const rows = simulatePanel(10, { workers: 80, firms: 12 }), holed = rows.with(4, { ...rows[4], firm: null });
  const refused = (table, options, pattern) => assert.rejects(leaveOutVariance(table, options), pattern);
  await refused(simulatePanel(10, { moving: 0 }), roles, /there are no movers/);
  await refused(
    { worker: [1, 1, 2, 2], firm: [1, 2, 2, 3], wage: [1, 2, 3, 5] },
    {},
    /no movers are left in the leave-one-out/,
  );
  await refused(rows, { ...roles, method: "random-projection", maxIterations: 2 }, /did not converge in 2 steps/);
  await refused(rows, {}, /name them/);
  await refused(rows, { ...roles, target: "firm" }, /"firm" twice/);
  await refused(rows, { target: "firm", effects: ["worker"] }, /holds labels/);
  await refused(rows, { target: "wage", effects: ["firm"], leaveOut: "match" }, /with one effect/);
  await refused(rows, { ...roles, standardErrors: "split-sample" }, /"leaveOut" set to "worker"/);
  await refused(rows.map((row) => ({ ...row, wage: 3 })), roles, /3 in every kept row/);
  await refused(holed, roles, /1 missing cell, the first in row 5/);
  assertWarns(await leaveOutVariance(holed, { ...quick, missing: "drop" }), /Dropped 1 row/);
  const ring = Array.from({ length: 60_000 }, (_, i) => ({ worker: i >> 1, firm: (i + 1 >> 1) % 30_000, wage: i % 7 }));
  await refused(ring, { method: "exact" }, /30000 × 30000.*random-projection/);
});
