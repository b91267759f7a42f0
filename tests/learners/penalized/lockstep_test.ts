import assert from "node:assert/strict";
import { crossValidate, Dataset, elasticNet, fit, glm, lasso, tune } from "../../../mod.ts";
import { ColumnTiles } from "../../../lib/learners/penalized/column_tiles.ts";
import { solvePath } from "../../../lib/learners/penalized/path.ts";
import { problemOf } from "../../../lib/learners/penalized/settings.ts";
import { solveSplitPaths } from "../../../lib/learners/penalized/split_paths.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { runAtOnce } from "../../../lib/numeric/steps.ts";
import { assertClose } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

const TARGETS = {
  binomial: (eta) => +(eta > 0),
  poisson: (eta) => Math.floor(Math.exp(1 + eta / 3)),
  gamma: (eta) => Math.exp(eta / 3),
  multinomial: (eta) => +(eta > -1) + +(eta > 1),
  cox: (eta) => Math.ceil(9 * Math.exp(-eta / 2)),
};

/** Some rows have weight 0. `change` may alter the columns before they become a dataset. */
function simulated(family, rows, features, change = () => {}) {
  const random = new Random(5);
  const draw = (of) => upTo(rows).map(of);
  const x = upTo(features).map(() => draw(() => 3 + random.normal()));
  const y = draw((i) => TARGETS[family](2 * x[0][i] - x[1][i] - x[2][i] + random.normal()));
  const roles = {
    weights: draw((i) => i % 11 / 4),
    ...family !== "multinomial" && { offset: draw(() => random.normal() / 4) },
    ...family === "cox" && { event: draw((i) => +(i % 3 > 0)) },
  };
  change({ x, y, ...roles });
  const named = Object.fromEntries(Object.keys(roles).map((role) => [role, role]));
  const columns = Object.fromEntries(x.map((column, j) => [`x${j}`, column]));
  return Dataset.from({ ...columns, ...roles, y }, { target: "y", ...named });
}

const foldsOf = (data) => upTo(data.rowCount).map((i) => i % 5);
const trainsOf = (data) => upTo(5).map((fold) => Int32Array.from(upTo(data.rowCount).filter((i) => i % 5 !== fold)));
const risksOf = ({ candidates }) => candidates.map(({ risk }) => risk);

Deno.test("paths in lockstep equal paths on their own, and keep every bit in any company", () => {
  const lambdas = [0.2, 0.05];
  for (const [family, features] of [...Object.keys(TARGETS).map((name) => [name, 5]), ["binomial", 70]]) {
    const data = simulated(family, 330, features);
    const settings = { family, mix: 0.8, standardize: true, intercept: family !== "gamma" };
    const problemOn = (rows) => problemOf(settings, rows);
    const solve = (trains) =>
      runAtOnce(solveSplitPaths(data, trains, problemOn, lambdas, { family, onSolved() {} }))
        .map(({ solutions }) => solutions);
    const trains = trainsOf(data).slice(0, 3);
    const together = solve(trains);
    assert.deepEqual([...solve(trains.slice(0, 1)), ...solve(trains.slice(1))], together, family);

    const rows = data.subset(trains[2]);
    const flat = (path) => path.flatMap(({ states }) => states.flatMap((one) => [one.intercept, ...one.slopes]));
    assertClose(flat(together[2]), flat(runAtOnce(solvePath(rows, problemOn(rows), lambdas))), 1e-6, family);
  }
});

Deno.test("the folds of a tuning share their reads, and give one answer on any number of workers", async () => {
  const data = simulated("poisson", 200, 6);
  const options = { grid: { family: ["poisson"], lambda: [0.01, 0.1, 1] }, folds: foldsOf(data) };
  for (const make of [elasticNet, glm]) {
    const stores = new Set();
    const { load } = ColumnTiles.prototype;
    ColumnTiles.prototype.load = function (tile) {
      stores.add(this);
      return load.call(this, tile);
    };
    const alone = await tune(make, data, { ...options, workers: 1 }).finally(() => ColumnTiles.prototype.load = load);
    // The winner of a net is then fitted on its own.
    assert.equal(stores.size, make === glm ? 1 : 2);

    const shared = await tune(make, data, { ...options, workers: 2 });
    assert.deepEqual(shared.toRecords(), alone.toRecords());
    assert.deepEqual(shared.plot().spec, alone.plot().spec);
    for (const { settings, risk } of alone.candidates) {
      assertClose(risk, (await crossValidate(make(settings), data, { folds: options.folds })).risk, 1e-8);
    }
  }
});

Deno.test("a fold in lockstep is not harmed by the rows that it leaves out", () => {
  // Row 10 is among those that the centres are taken from, and its mean would overflow.
  const data = simulated("poisson", 110, 4, ({ x }) => x[0][10] = 1e13);
  const [train] = trainsOf(data);
  const problemOn = (rows) => problemOf({ family: "poisson", intercept: true }, rows);
  const steps = solveSplitPaths(data, [train], problemOn, [0.01], { family: "poisson", onSolved() {} });
  const [{ rows, solutions: [{ states: [found] }] }] = runAtOnce(steps);
  const [{ states: [expected] }] = runAtOnce(solvePath(data.subset(train), problemOn(rows), [0.01]));
  assertClose([found.intercept, ...found.slopes], [expected.intercept, ...expected.slopes], 1e-9);
});

Deno.test("features that single precision cannot tell apart, or hold, get a Hessian in doubles", async () => {
  const changes = [
    ({ x }) => x[3] = x[4].map((value, i) => value + 1e-4 * Math.sin(i)),
    ({ x }) => x[0] = x[0].map((value) => value * 1e25),
    ({ x }) => x[0] = x[0].map((value) => value * 1e-25),
  ];
  for (const change of changes) {
    const data = simulated("binomial", 300, 26, change);
    const rows = data.subset(upTo(300).filter((i) => data.weights[i] > 0));
    const problem = problemOf({ family: "binomial", mix: 0, standardize: true, intercept: true }, rows);
    const [{ states: [{ slopes }], converged }] = runAtOnce(solvePath(rows, problem, [1e-22]));
    const { coefficients } = await fit(glm({ family: "binomial" }), rows);
    assert(converged);
    assertClose(slopes.map((slope, j) => slope / coefficients[j + 1]), slopes.map(() => 1), 1e-5);
  }
});

Deno.test("a fold in lockstep that lacks a class or every event is named as on its own", async () => {
  const classes = simulated("multinomial", 60, 3, ({ y }) => y[1] = 3);
  const folds = foldsOf(classes);
  const lambda = [0.1, 0.02];
  const search = await tune(lasso, classes, { grid: { family: ["multinomial"], lambda }, folds, loss: "brier" });
  assert.match(search.warnings.join(), /The class 3 is absent/);
  const refitted = await crossValidate(lasso({ family: "multinomial", lambda: 0.02 }), classes, {
    folds,
    loss: "brier",
  });
  assertClose(risksOf(search)[1], refitted.risk, 1e-8);

  const times = simulated("cox", 60, 3, ({ event }) => event.forEach((_, i) => event[i] = +(i % 5 === 2)));
  await assert.rejects(
    tune(lasso, times, { grid: { family: ["cox"], lambda }, folds }),
    /fold 3: .*every time is censored/,
  );
});
