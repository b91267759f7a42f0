import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  fit,
  gee,
  glm,
  huberRegressor,
  kernelRidge,
  ridge,
  scanCsv,
  subsampleFit,
  tune,
} from "../../../mod.ts";
import { distributedFit, Shards } from "../../../lib/distributed/mod.ts";
import { leaveOutRegression } from "../../../lib/leave_out/mod.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { assertClose, assertWarns, readFixture } from "../../support/assert.ts";
import { average, linearRows, upTo } from "../../support/linear_data.ts";
import { usingWorker } from "../../support/threads.ts";

/** Ridge in exact integer arithmetic, for rows, targets and a penalty that are whole numbers. */
function exactRidge(x, y, lambda, intercept = true) {
  const z = x.map((row, i) => [...intercept ? [1] : [], ...row, y[i]].map(BigInt));
  const size = z[0].length - 1;
  const a = upTo(size).map((j) => upTo(size + 1).map((k) => z.reduce((total, row) => total + row[j] * row[k], 0n)));
  for (let j = +intercept; j < size; j++) a[j][j] += BigInt(lambda);
  let divisor = 1n;
  for (let j = 0; j < size; j++) {
    for (const i of upTo(size)) if (i !== j) a[i] = a[i].map((v, k) => (v * a[j][j] - a[i][j] * a[j][k]) / divisor);
    divisor = a[j][j];
  }
  const asNumber = (top) => Number(top * 10n ** 30n / divisor) / 1e30;
  const predict = (row) =>
    asNumber([...intercept ? [1] : [], ...row].reduce((t, v, j) => t + BigInt(v) * a[j][size], 0n));
  return { coefficients: a.map((row) => asNumber(row[size])), predict };
}

function exactRisk(x, y, folds, lambda, intercept) {
  return average([...new Set(folds)].map((fold) => {
    const outside = (_, i) => folds[i] !== fold;
    const { predict } = exactRidge(x.filter(outside), y.filter(outside), lambda, intercept);
    return average(x.flatMap((row, i) => folds[i] === fold ? (y[i] - predict(row)) ** 2 : []));
  }));
}

// When something began and ended, in seconds since 1970.
const times = upTo(100).map((i) => [1.7e9 + 3e5 * i, 1.7e9 + 3e5 * i + 10 + 7 * i % 11]);
const durations = times.map(([start, end]) => end - start);
const noisy = durations.map((duration, i) => duration + i * i % 3);
const folds = upTo(100).map((i) => i % 5);

Deno.test("linear learners find the difference of two times", async () => {
  const data = Dataset.fromArrays(times, durations);
  assertClose((await fit(ridge(), data)).coefficients.slice(1), [-0.99803, 0.99803], 1e-5);
  const cases = [[ridge(), 1], [glm({ lambda: 1 }), 1], [kernelRidge({ kernel: "linear" }), 1], [glm(), 0], [
    huberRegressor({ threshold: 100 }),
    0,
  ]];
  for (const [learner, lambda] of cases) {
    const model = await fit(learner, Dataset.fromArrays(times, noisy));
    assertClose(model.predict(times), times.map(exactRidge(times, noisy, lambda).predict), 1e-6, learner.name);
    assert.deepEqual(model.warnings, []);
  }
});

Deno.test("every family, and gee, gives on two times what it gives on the start and the duration", async () => {
  const apart = times.map(([start], i) => [start, durations[i]]);
  const y = noisy.map((value, i) => +(value + i % 7 > 19));
  const groups = upTo(100).map((i) => i >> 1);
  for (const learner of [glm({ family: "binomial" }), glm({ family: "poisson" }), gee({ family: "binomial" })]) {
    const [near, far] = await Promise.all(
      [times, apart].map((x) => fit(learner, Dataset.fromArrays(x, y, { groups }))),
    );
    assertClose([near.coefficients[2], near.standardErrors[2]], [far.coefficients[2], far.standardErrors[2]], 1e-6);
    assert.deepEqual(near.warnings, far.warnings);
  }
});

Deno.test("every route scores ill-conditioned ridge as exact arithmetic does", async () => {
  // The last rows are ill-conditioned only in the fold that leaves out the one long duration.
  for (const x of [times, times.with(7, [1.7e9, 1.7e9 + 1e5])]) {
    for (const intercept of [true, false]) {
      const [learner, data] = [ridge({ intercept }), Dataset.fromArrays(x, noisy)];
      for (const method of ["merge", "tree", "refit"]) {
        const result = await crossValidate(learner, data, { folds, method });
        assertClose(result.risk / exactRisk(x, noisy, folds, 1, intercept), 1, 1e-6, method);
        assert.deepEqual([result.exact, result.method, result.warnings], [true, method, []]);
      }
      for (const each of [learner, kernelRidge({ kernel: "linear", intercept })]) {
        const { risk } = await crossValidate(each, data, { folds: "loo" });
        assertClose(risk / exactRisk(x, noisy, upTo(100), 1, intercept), 1, 1e-6, "leave-one-out");
      }
    }
  }
  const data = Dataset.fromArrays(times, noisy);
  for (const workers of [0, 2]) {
    const tuning = await tune(ridge, data, { grid: { lambda: [0, 1, 1e9] }, folds, ...workers && { workers } });
    assertClose(
      tuning.toRecords().map(({ risk }) => risk),
      [0, 1, 1e9].map((lambda) => exactRisk(times, noisy, folds, lambda)),
      1e-6,
    );
  }
});

Deno.test("threads merge weighted folds by QR, and report the digits that a tree lost", async () => {
  const data = Dataset.fromArrays(times, noisy, { weights: upTo(100).map((i) => i % 3) });
  const refitted = await crossValidate(ridge(), data, { folds, method: "refit" });
  const long = Dataset.fromArrays(upTo(20_000).map((i) => times[i % 100]), upTo(20_000).map((i) => noisy[i % 100]));
  const expected = await crossValidate(ridge(), long, { method: "refit" });
  for (const method of ["merge", "tree"]) {
    assertClose((await crossValidate(ridge(), data, { folds, method })).risk, refitted.risk, 1e-6);
    const threaded = await usingWorker(() => crossValidate(ridge(), long, { method, workers: 2 }));
    assertClose(threaded.risk, expected.risk, 1e-6);
  }
});

Deno.test("a file is read again for QR; shards, which give only sums, are not called exact", async () => {
  const path = await Deno.makeTempFile({ suffix: ".csv" });
  await Deno.writeTextFile(path, ["start,end,y", ...times.map((row, i) => [...row, noisy[i]])].join("\n"));
  const scanned = await crossValidate(ridge(), scanCsv(path, { target: "y" }), { folds }).finally(() =>
    Deno.remove(path)
  );
  assertClose(scanned.risk, exactRisk(times, noisy, folds, 1), 1e-6);
  assert(scanned.exact);

  const data = Dataset.fromArrays(times, noisy);
  const shards = await Shards.from([data.slice(0, 50), data.slice(50, 100)]);
  for (const method of ["merge", "tree"]) {
    const result = await crossValidate(ridge(), shards, { folds: 4, method });
    assert.equal(result.exact, false);
    assertWarns(result, /collinear.*may be inaccurate/);
  }
});

Deno.test("fits that have only ill-conditioned sums warn, and are not called exact", async () => {
  for (const spread of [1, 30]) {
    const data = Dataset.fromArrays(times.map(([start], i) => [start, start + spread * durations[i]]), noisy);
    const shards = await Shards.from([data.slice(0, 50), data.slice(50, 100)]);
    for (const model of [await distributedFit(glm(), shards), await subsampleFit(glm(), data, { size: 1000 })]) {
      assert.equal(model.exact, false);
      assertWarns(model, /collinear|combination/);
    }
  }
});

Deno.test("leaveOutRegression() gives on two times what it gives on the start and the duration", async () => {
  const near = await leaveOutRegression(Dataset.fromArrays(times, noisy));
  const far = await leaveOutRegression(Dataset.fromArrays(times.map(([start], i) => [start, durations[i]]), noisy));
  assertClose([near.coefficients[2], near.standardErrors[2]], [far.coefficients[2], far.standardErrors[2]], 1e-6);
});

Deno.test("wide ridge keeps its digits beside a column of times", async () => {
  const random = new Random(3);
  const x = upTo(8).map((i) => [1.7e9 + 3e7 * i, ...upTo(11).map(() => Math.round(3 * random.normal()))]);
  const y = x.map((row) => row[1] - 2 * row[2]);
  const data = Dataset.fromArrays(x, y);
  assertClose((await fit(ridge(), data)).predict(x), x.map(exactRidge(x, y, 1).predict), 1e-6);
  assertClose((await crossValidate(ridge(), data, { folds: "loo" })).risk, exactRisk(x, y, upTo(8), 1), 1e-6);
});

Deno.test("tune(ridge) scores the rows when the sums cancel", async () => {
  const x = linearRows(100, 2).x.map((row) => row.map((value) => Math.round(10 * value)));
  const y = x.map(([a, b], i) => 1e8 * (a + b) + i * i % 3);
  const tuning = await tune(ridge, Dataset.fromArrays(x, y), { grid: { lambda: [0, 1] }, folds });
  assertClose(tuning.risk, exactRisk(x, y, folds, 0), 1e-5);
});

Deno.test("glm() and ridge() reach NIST's certified values", async () => {
  for (const [name, problem] of Object.entries(readFixture("../../numeric/nist.json", import.meta.url).problems)) {
    const x = problem.rows.map(([, ...features]) => {
      const powers = [...features];
      while (powers.length < problem.degree) powers.push(powers.at(-1) * features[0]);
      return powers;
    });
    const y = problem.rows.map((row) => row[0]);
    for (const learner of [glm(), ridge({ lambda: 0 })]) {
      const model = await fit(learner, Dataset.fromArrays(x, y));
      const label = `${name}, ${learner.name}`;
      // Seven digits, or within one of LAPACK's QR where that gets fewer than eight.
      const tolerance = 10 ** -Math.min(7, problem.lapackDigits - 1);
      const assertDigits = (actual, expected) => assertClose(actual / expected, 1, tolerance, label);
      assert.deepEqual(model.warnings, [], label);
      problem.coefficients.forEach((expected, j) => assertDigits(model.coefficients[j], expected));
      if (problem.residualSquares === 0) continue;
      assertDigits(
        y.length * average(model.predict(x).map((fitted, i) => (y[i] - fitted) ** 2)),
        problem.residualSquares,
      );
      model.standardErrors?.forEach((error, j) => assertDigits(error, problem.standardErrors[j]));
    }
  }
});
