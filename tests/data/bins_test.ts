import assert from "node:assert/strict";
import { binnedView } from "../../lib/data/binned_view.ts";
import { binsOf, GAP_BIN, levelBins, numberBins } from "../../lib/data/bins.ts";
import { Random } from "../../lib/numeric/random.ts";
import { Job } from "../../lib/runtime/job.ts";
import { Dataset } from "../../mod.ts";

const cut = (values) => numberBins(0, Float64Array.from(values))[0];
const sizesOf = (bins) => [...Map.groupBy(bins, (bin) => bin).values()].map((rows) => rows.length);

Deno.test("a few values are cut midway, even between neighbouring doubles, and a value on a cut goes left", () => {
  const column = cut([3, 1, NaN, 1 + Number.EPSILON, 7, 3]);
  assert.deepEqual([...column.cuts], [1, 2, 5]);
  assert.deepEqual([...binsOf(column, Float64Array.of(1, 1 + Number.EPSILON, 5, 5.1, NaN, -9))], [
    0,
    1,
    2,
    3,
    GAP_BIN,
    0,
  ]);
});

Deno.test("many values fill 255 bins evenly, and each bin is the number of cuts below", () => {
  const random = new Random(2);
  for (const [count, slack] of [[2550, 0], [60_000, 0.4]]) {
    const values = Float64Array.from({ length: count }, () => Math.exp(3 * random.normal()));
    const column = cut(values);
    const bins = binsOf(column, values);
    assert.equal(column.binCount, 255);
    assert(sizesOf(bins).every((size) => Math.abs(255 * size / count - 1) <= slack));
    for (let row = 0; row < 500; row++) assert.equal(bins[row], column.cuts.filter((one) => one < values[row]).length);
  }
});

Deno.test("a value of most rows takes one bin, wherever it lies, and a single odd row of a long column has its own", () => {
  for (const common of [0, 500.5, 2000]) {
    const values = Float64Array.from({ length: 10_000 }, (_, row) => row < 1000 ? row + 1 : common);
    const sizes = sizesOf(binsOf(cut(values), values)).sort((a, b) => b - a);
    assert(sizes.length >= 254 && sizes[0] === 9000 && sizes[1] <= 5, `${sizes.length}, ${sizes.slice(0, 2)}`);
  }
  assert.deepEqual([...cut(new Float64Array(200_000).fill(1, 77, 78)).cuts], [0.5]);
});

Deno.test("every level of a large category has its own bin in one byte column", () => {
  const codes = Int32Array.from({ length: 1500 }, (_, row) => row % 600);
  const columns = levelBins(0, codes, 700);
  assert.deepEqual(columns.map(({ binCount }) => binCount), [255, 255, 93]);
  const places = (code) => columns.flatMap(({ binOfLevel }, j) => binOfLevel[code] ? [`${j}:${binOfLevel[code]}`] : []);
  assert.equal(new Set([...codes].map((code) => places(code).join())).size, 600);
  assert.deepEqual([places(599).length, places(600).length], [1, 0]);
});

Deno.test("long columns that are binned tile by tile get the bins of a whole read", async () => {
  const random = new Random(3);
  const length = 36_000;
  const column = (make) => Float64Array.from({ length }, make);
  const many = column(() => random.normal());
  // A sample shows fewer than 255 of its 270 values.
  const rare = column((_, row) => row < 270 ? row : 0);
  const shop = Array.from({ length }, (_, row) => `s${row % 3}`);
  for (const extra of [{}, { shop }, { gaps: many.map((value) => value > 1 ? NaN : value) }]) {
    const table = { ...extra, rare, many, y: many };
    const data = Dataset.from(table, { target: "y", missing: "keep" });
    const { columns, cells } = await binnedView(data, new Job({ label: "bins", seed: 0, workers: 1 }));
    for (const [j, values] of Object.values(table).slice(0, -1).entries()) {
      if (values === shop) continue;
      assert.deepEqual([columns[j]], numberBins(j, values));
      assert.deepEqual(cells[j], binsOf(columns[j], values));
    }
  }
});
