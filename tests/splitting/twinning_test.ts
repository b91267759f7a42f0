import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { toRows } from "../../lib/numeric/matrix.ts";
import { Job } from "../../lib/runtime/job.ts";
import { assessSplit, multiplets } from "../../lib/splitting/mod.ts";
import { neighborhoods } from "../../lib/numeric/neighbors/twinning.ts";
import { supportPoints } from "../../lib/splitting/twinning/support_points.ts";
import { crossValidate, Dataset, glm, ridge, supportPointSplit, tune, twin } from "../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import {
  average,
  byDistance,
  distance,
  energy,
  meanDistance,
  normalPoints,
  rowsOf,
  standardized,
  total,
  upTo,
} from "./definitions.ts";

const job = new Job({ label: "test", seed: 0 });
const pick = (points, rows) => rows.map((row) => points[row]);
const sorted = (rows) => [...rows].sort((a, b) => a - b);
const groupsOf = ({ order, starts }) => upTo(starts.length - 1).map((i) => [...order.slice(starts[i], starts[i + 1])]);
const mixedRows = (count) =>
  normalPoints(count, 2).map(([x, noise], i) => ({ x, site: "cab"[i * i % 5 % 3 + +(i % 4 === 1)], y: x * x + noise }));

function twinByScan(points, ratio, head) {
  const groups = [];
  for (let left = upTo(points.length); left.length > 0;) {
    const group = [head, ...byDistance(points, left.filter((row) => row !== head), points[head]).slice(0, ratio - 1)];
    groups.push(group);
    left = left.filter((row) => !group.includes(row));
    [head] = byDistance(points, left, points[group.at(-1)]);
  }
  return groups;
}

Deno.test("Twinning cuts eleven points on a line into runs of three", async () => {
  const groups = groupsOf(await neighborhoods(rowsOf(upTo(11).map((x) => [x])), 4, 0, job));
  assert.deepEqual(groups, [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10]]);
});

Deno.test("Twinning by the tree equals twinning by a scan, with and without ties", async () => {
  for (const [count, width, ratio, round] of [[301, 2, 2, Number], [300, 9, 5, Number], [403, 3, 7, Math.round]]) {
    const points = normalPoints(count, width).map((point) => point.map(round));
    const groups = await neighborhoods(rowsOf(points), Math.ceil(count / ratio), 17, job, ratio);
    assert.deepEqual(groupsOf(groups), twinByScan(points, ratio, 17));
  }
});

Deno.test("twin() follows the definition from the farthest row, in any units", async () => {
  const points = normalPoints(200, 3), scaled = standardized(points);
  const heads = twinByScan(scaled, 5, byDistance(scaled, upTo(200), [0, 0, 0]).at(-1)).map(([head]) => head);
  assert.deepEqual((await twin(points, { start: "farthest" })).indices, sorted(heads));
  const moved = points.map(([a, b, c]) => ({ a: a + 1e9, b: b * 1e-200, constant: 7, c: c * -1e200 }));
  assert.deepEqual((await twin(moved, { start: "farthest" })).indices, sorted(heads));
  assert.deepEqual((await twin(points, { start: "farthest", fraction: 0.8 })).rest, sorted(heads));
  assert((await twin(points, { start: 3 })).indices.includes(3));
});

Deno.test("The energy distance equals its definition, and its random reference the mean over all subsets", async () => {
  const points = normalPoints(8, 2), scaled = standardized(points), distances = [];
  for (const rows of upTo(256).map((mask) => upTo(8).filter((row) => mask >> row & 1)).filter((r) => r.length === 3)) {
    const split = await assessSplit(points, rows), chosen = pick(scaled, rows);
    assertClose(split.energyDistance, energy(chosen, scaled));
    assertClose(split.energyDistance, (5 / 8) ** 2 * energy(chosen, pick(scaled, split.rest)));
    assertClose(split.meanDistance, meanDistance(scaled, scaled));
    distances.push(split.energyDistance);
  }
  assertClose((await twin(points, { size: 3 })).randomEnergyDistance, average(distances));
});

Deno.test("Text becomes Helmert contrasts or scores, alike in a table and a dataset", async () => {
  const rows = mixedRows(60), levels = [...new Set(rows.map((row) => row.site))], chosen = upTo(15);
  assert.equal(levels.length, 3);
  const expected = (code) => {
    const scaled = standardized(rows.map(({ x, site, y }) => [x, ...code(site), y]));
    return energy(pick(scaled, chosen), scaled);
  };
  const helmert = expected((site) => [[-1, -1], [1, -1], [0, 2]][levels.indexOf(site)]);
  const data = Dataset.from(rows, { target: "y" });
  for (const form of [rows, data, data.standardize(), Dataset.from(rows, { target: "site" })]) {
    assertClose((await assessSplit(form, chosen)).energyDistance, helmert);
  }
  const scored = await assessSplit(data, chosen, { ordered: { site: ["b", "a", "c"] } });
  assertClose(scored.energyDistance, expected((site) => ["bac".indexOf(site)]));
  assertClose((await assessSplit(data, chosen, { features: ["x"] })).energyDistance, expected(() => []));
  assert.deepEqual(
    (await twin(data, { balanceTarget: false })).indices,
    (await twin(rows, { features: ["x", "site"] })).indices,
  );
});

Deno.test("The parts are disjoint, complete and of the size asked, whatever the rows", async () => {
  const row = fc.record({ a: fc.integer({ min: 0, max: 3 }), b: fc.constantFrom("u", "v", "w") });
  const cases = fc.tuple(
    fc.array(row, { minLength: 4, maxLength: 70, size: "max" }),
    fc.nat(),
    fc.boolean(),
    fc.boolean(),
  );
  await fc.assert(
    fc.asyncProperty(cases, async ([rows, draw, stratified, excluding]) => {
      const exclude = excluding ? [2, 0] : [], size = 1 + draw % (rows.length - exclude.length - 1);
      const options = { size, exclude, strata: stratified ? "b" : undefined };
      for (
        const split of [await twin(rows, options), await supportPointSplit(rows, { ...options, maxIterations: 3 })]
      ) {
        assert.equal(split.indices.length, size);
        assert.deepEqual(sorted([...split.indices, ...split.rest, ...exclude]), upTo(rows.length));
        assert(Number.isFinite(split.energyDistance));
        for (const level of stratified ? "uvw" : "") {
          const count = (list) => list.filter((i) => rows[i].b === level).length;
          const due = (count(split.indices) + count(split.rest)) * size / (rows.length - exclude.length);
          assert(Math.abs(count(split.indices) - due) < 1);
        }
      }
    }),
    { seed: 1, numRuns: 80 },
  );
  assertWarns(await twin({ a: new Array(5000).fill(1) }), /No column to balance varies/);
});

const supportOf = async (data, start, options, fixed = []) =>
  toRows(
    await supportPoints(
      { data: rowsOf(data), start: rowsOf(start), fixed: rowsOf(fixed, data[0].length) },
      options,
      job,
    ),
  );

Deno.test("Support points are the geometric median for one point, and quantiles on a line", async () => {
  const cloud = normalPoints(50, 3), [median] = await supportOf(cloud, [[1, 1, 1]], { tolerance: 0 });
  assertClose(median.map((x, j) => total(cloud.map((point) => (point[j] - x) / distance(point, median)))), [0, 0, 0]);
  const line = upTo(1000).map((i) => [(i + 0.5) / 1000]), start = [[0.2], [0.25], [0.4], [0.6], [0.65]];
  assertClose((await supportOf(line, start, {})).flat(), [0.1, 0.3, 0.5, 0.7, 0.9], 0.002);
});

Deno.test("Each move of the support points follows the formula and lowers the energy, fixed points included", async () => {
  const data = normalPoints(80, 2),
    start = normalPoints(7, 2, 2).map(([a, b]) => [a / 3, b / 3]),
    fixed = data.slice(0, 4);
  let before = await supportOf(data, start, { maxIterations: 1 }, fixed);
  for (let maxIterations = 2; maxIterations < 12; maxIterations++) {
    const after = await supportOf(data, start, { maxIterations }, fixed), all = [...before, ...fixed];
    const expected = before.map((x) =>
      x.map((_, j) => {
        const push = total(all.filter((other) => other !== x).map((other) => (x[j] - other[j]) / distance(x, other)));
        return (total(data.map((z) => z[j] / distance(x, z))) + 80 / 11 * push) /
          total(data.map((z) => 1 / distance(x, z)));
      })
    );
    assertClose(after, expected);
    assert(energy([...after, ...fixed], data) < energy(all, data));
    before = after;
  }
});

Deno.test("Both methods beat random splits by far, on batches and beside a test set too", async () => {
  const data = Dataset.fromArrays(normalPoints(600, 2)), search = { size: 30, maxIterations: 150 };
  const test = await supportPointSplit(data, search);
  const validation = await supportPointSplit(data, { ...search, exclude: test.indices });
  const both = await assessSplit(data, [...test.indices, ...validation.indices]);
  for (
    const split of [
      test,
      both,
      await supportPointSplit(data, { ...search, batchSize: 300 }),
      await twin(data, { fraction: 0.37 }),
    ]
  ) {
    assertBetween(split.energyDistance / split.randomEnergyDistance, 0, 0.25, split.method);
  }
});

Deno.test("One seed gives one split on any number of workers, and another seed another", async () => {
  const data = Dataset.fromArrays(normalPoints(5000, 2));
  const run = async (workers) => (await supportPointSplit(data, { maxIterations: 2, workers })).toJSON();
  assert.deepEqual(await run(2), await run(1));
  assert.notDeepEqual((await twin(mixedRows(90), { seed: 1 })).indices, (await twin(mixedRows(90))).indices);
});

Deno.test("Multiplets test each row once, in folds of even size that are more alike than random ones", async () => {
  const data = Dataset.from(mixedRows(203), { target: "y" });
  for (const method of ["peel", "halve", "deal", "support-points"]) {
    for (const folds of method === "support-points" ? [3] : [2, 5, 60, 203]) {
      const plan = await multiplets({ folds, method }).plan(data, job);
      const tests = upTo(plan.count).map((fold) => [...plan.split(fold).test]);
      assert.equal(tests.length, folds);
      assert.deepEqual(sorted(tests.flat()), upTo(203));
      assert(tests.every((test) => Math.abs(test.length - 203 / folds) < 1), `${method}, ${folds} folds`);
      for (const test of folds <= 5 ? tests : []) {
        const split = await assessSplit(data, test);
        assertBetween(split.energyDistance / split.randomEnergyDistance, 0, 0.75, method);
      }
    }
  }
});

Deno.test("crossValidate() and tune() take multiplets, and the estimate varies less", async () => {
  const data = Dataset.from(mixedRows(300), { target: "y" }), folds = multiplets({ folds: 4 });
  const spread = async (folds) => {
    const risks = await Promise.all(
      upTo(15).map(async (seed) => (await crossValidate(glm(), data, { folds, seed })).risk),
    );
    return Math.sqrt(average(risks.map((risk) => (risk - average(risks)) ** 2)));
  };
  assertBetween(await spread(folds) / await spread(4), 1e-6, 0.5);
  const search = await tune(ridge, data, { grid: { lambda: [1] }, folds });
  assertClose(search.risk, (await crossValidate(ridge({ lambda: 1 }), data, { folds })).risk);
});

Deno.test("Bad input is refused with its cause", async () => {
  const rows = mixedRows(20), x = rows.map((row) => row.x), ids = upTo(3000).map((i) => ({ id: `r${i % 2000}`, i }));
  const grouped = Dataset.from(rows, { groups: "site" });
  for (
    const [data, options, message] of [
      [rows, { size: 0 }, /"size"/],
      [rows, { size: 20 }, /20 of 20 rows.*1 to 19/],
      [rows, { fraction: 0.01 }, /0 of 20 rows.*fraction of 0.01/],
      [rows, { size: 2, fraction: 0.5 }, /both/],
      [rows, { exclude: [20] }, /position 20.*20 rows/],
      [rows, { exclude: [1, 1] }, /twice/],
      [rows, { features: ["sight"] }, /did you mean "site"/],
      [rows, { ordered: { site: ["a", "b"] } }, /holds "c"/],
      [rows, { balanceTarget: false }, /data have none/],
      [rows.slice(0, 1), {}, /1 row/],
      [{ x: x.with(4, NaN) }, {}, /"x": row 5 is missing/],
      [ids, {}, /"id": it has 2000 levels/],
      [grouped, {}, /groups/],
      [Dataset.fromArrays(x, x, { weights: x.map(Math.abs) }), {}, /weight/],
    ]
  ) for (const verb of [twin, supportPointSplit]) await assert.rejects(verb(data, options), message);
  await assert.rejects(twin(rows, { start: 20 }), /position 20/);
  await assert.rejects(supportPointSplit({ x: upTo(1e5) }), /use twin/);
  await assert.rejects(assessSplit(rows, upTo(20)), /all 20 rows/);
  await assert.rejects(multiplets().plan(grouped, job), /groups/);
  await assert.rejects(multiplets({ folds: 21 }).plan(Dataset.from(rows), job), /21 folds from 20 rows/);
  assertWarns(await twin(ids, { strata: "id" }), /Too few rows/);
});

Deno.test("A split shows itself", async () => {
  await assertPresentable(await twin(mixedRows(3000), { energy: "projections", exclude: [1] }));
  await assertPresentable(await supportPointSplit(mixedRows(30), { features: ["site"], size: 1 }));
});

Deno.test("a split's summary lists only the levels that a dataset still tells apart", async () => {
  const rows = Array.from({ length: 40 }, (_, i) => ({ site: "abcd"[i % 4], dose: Math.sin(i) }));
  const data = Dataset.from(rows, { features: ["site", "dose"] }).select(["site=c", "dose"]);
  assert.deepEqual(String(await twin(data)).match(/share of \w/g), ["share of a", "share of c"]);
});
