import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { toRows } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { allocate } from "../../lib/splitting/space_filling/allocation.ts";
import { spacingFor } from "../../lib/splitting/space_filling/cells.ts";
import { latticeRotation, latticeTiling } from "../../lib/splitting/space_filling/lattice.ts";
import { Dataset, spaceFillingSample } from "../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { distance, normalPoints, total, uniformPoints, upTo } from "./definitions.ts";

const inner = (a, b) => total(a.map((x, j) => x * b[j]));
const combine = (key, basis) => basis[0].map((_, j) => total(basis.map((step, i) => key[i] * step[j])));

function keyOf(tiling, point, spacing) {
  const key = new Int32Array(point.length);
  tiling.locate(Float64Array.from(point), 0, spacing, key);
  return [...key];
}

Deno.test("The nearest lattice point beats every centre around it, and lies within the covering radius", () => {
  for (const width of [1, 2, 3, 4, 6, 8]) {
    const rotation = latticeRotation(width, new Random(1)), tiling = latticeTiling(rotation), turned = toRows(rotation);
    assertClose(turned.map((a) => turned.map((b) => inner(a, b))), turned.map((a) => turned.map((b) => +(a === b))));
    const shift = (Math.sqrt(width + 1) + width + 1) / (width * (width + 1));
    const basis = upTo(width).map((i) => combine(upTo(width).map((j) => +(i === j) - shift), turned));
    const steps = upTo(3 ** width).map((code) =>
      combine(upTo(width).map((j) => Math.floor(code / 3 ** j) % 3 - 1), basis)
    );
    for (const point of normalPoints(width > 4 ? 25 : 200, width)) {
      const gap = combine(keyOf(tiling, point, 0.1), basis).map((x, j) => point[j] / 0.1 - x), own = Math.hypot(...gap);
      assert(own <= tiling.radius + 1e-12);
      assert(steps.every((step) => distance(gap, step) >= own - 1e-12));
    }
  }
});

Deno.test("The lattice has its known spacing, key and rotation", () => {
  const tiling = latticeTiling(latticeRotation(2, new Random(1))), spacing = spacingFor(tiling, 0, 500);
  const [[a, b], [c, d]] = toRows(tiling.basis);
  assertClose(spacing, 0.0588566, 1e-7);
  assertClose(Math.abs(a * d - b * c) * spacing ** 2, 1 / 500, 1e-15);
  assert.deepEqual(keyOf(tiling, [0.3, 0.7], spacing), [-18, -11]);
  assertClose(latticeRotation(8, new Random(1)).values[0], -0.92388 * 0.850651 * 0.881675, 1e-6);
});

Deno.test("allocate() equals taking rows back one at a time", () => {
  const counts = fc.array(fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 200 })), {
    minLength: 1,
    maxLength: 40,
    size: "max",
  });
  fc.assert(
    fc.property(counts, fc.nat(), (counts, draw) => {
      const rows = total(counts), size = counts.length + draw % (rows - counts.length + 1);
      const shares = counts.map((count) => Math.ceil(size * count / rows));
      while (total(shares) > size) {
        const excess = shares.map((share, cell) => share > 1 ? share * rows - size * counts[cell] : -Infinity);
        shares[excess.indexOf(Math.max(...excess))]--;
      }
      assert.deepEqual([...allocate(Int32Array.from(counts), size)], shares);
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("A single cell gives the middle ranks of the target", async () => {
  for (const method of ["lattice", "hypercube"]) {
    const data = Dataset.fromArrays(uniformPoints(10, 3), upTo(10).map((i) => 10 - i));
    assert.deepEqual((await spaceFillingSample(data, { size: 3, cells: 1, method })).indices, [1, 4, 8]);
    assert.deepEqual((await spaceFillingSample(data.subset(upTo(4)), { size: 1, method })).indices, [1]);
  }
});

Deno.test("A sample has its size, covers every row, and depends on the target's order only", async () => {
  for (const [width, method] of [[1, "lattice"], [2, "hypercube"], [3, "lattice"], [8, "lattice"]]) {
    const points = normalPoints(1500, width), y = points.map(total), options = { size: 200, method, scale: false };
    const sample = await spaceFillingSample(Dataset.fromArrays(points, y), options);
    assert.deepEqual([...sample.indices, ...sample.rest].sort((a, b) => a - b), upTo(1500));
    assert.equal(sample.indices.length, 200);
    assertBetween(sample.cellCounts.length, 90, 110, `cells in ${width} dimensions`);
    assertClose(total(sample.weights), 1500);
    points.forEach((point, row) => {
      const mate = sample.indices.find((chosen) => sample.cellOfRow[chosen] === sample.cellOfRow[row]);
      assert(distance(point, points[mate]) <= sample.cellDiameter);
    });
    assert.deepEqual(
      (await spaceFillingSample(Dataset.fromArrays(points, y.map(Math.exp)), options)).indices,
      sample.indices,
    );
  }
});

Deno.test("Any size works on duplicates, grids and constant columns", async () => {
  const point = (most) => fc.tuple(fc.nat(most), fc.nat(most), fc.constant(5));
  const tables = fc.constantFrom(1, 4, 1e6).chain((most) => fc.array(point(most), { maxLength: 80, size: "max" }));
  await fc.assert(
    fc.asyncProperty(tables, fc.nat(), fc.constantFrom("lattice", "hypercube"), async (some, draw, method) => {
      const points = [[0, 0, 5], [1, 1, 5], ...some], size = 1 + draw % points.length;
      const { indices, rest } = await spaceFillingSample(points, { size, method });
      assert.equal(new Set(indices).size, size);
      assert.equal(rest.length, points.length - size);
    }),
    { seed: 1, numRuns: 150 },
  );
  assertWarns(await spaceFillingSample({ x: upTo(500).map((i) => i % 3) }), /occupy 3 cells, not 50/);
});

Deno.test("A pilot, a volume and a class target are honoured", async () => {
  const rows = uniformPoints(4000, 2).map(([a, b], i) => ({ a, b, kind: i % 4 ? "common" : "rare" }));
  const thinned = await spaceFillingSample(rows, { size: 50, pilotSize: 500, features: ["a"] });
  assert.equal(thinned.cellOfRow.filter((cell) => cell >= 0).length, 500);
  assertClose(total(thinned.weights), 4000);
  const squares = await spaceFillingSample(rows, {
    size: 400,
    target: "kind",
    method: "hypercube",
    cells: 4,
    volume: 1.0001,
  });
  assert.equal(squares.cellCounts.length, 4);
  assertBetween(squares.indices.filter((row) => rows[row].kind === "rare").length, 98, 102);
  for (const sample of [thinned, squares, await spaceFillingSample(rows, { size: 150, target: "kind" })]) {
    await assertPresentable(sample);
  }
});

Deno.test("spaceFillingSample() refuses bad input with its cause", async () => {
  const points = uniformPoints(300, 6);
  for (
    const [data, options, message] of [
      [points, { size: 0 }, /"size"/],
      [points, { size: 301 }, /301 of 300 rows/],
      [points, { size: 10, cells: 11 }, /10 rows from 11 cells/],
      [points, { size: 40, volume: 1 }, /"volume" of 1/],
      [points, { size: 40, pilotSize: 30 }, /pilot of 30/],
      [uniformPoints(30, 13), {}, /13 features/],
      [{ a: [1, 2, 3], b: ["u", "v", "u"] }, {}, /text column "b"/],
      [{ a: [1, 1, 1] }, {}, /no feature varies/],
      [{ a: [1, null, 3] }, {}, /row 2 is missing/],
      [Dataset.fromArrays([1, 2, 3], [1, 2, 3], { groups: [1, 1, 2] }), {}, /groups/],
    ]
  ) await assert.rejects(spaceFillingSample(data, options), message);
});
