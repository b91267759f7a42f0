import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { crossProducts, isSparse, pickRows, viewOfRows } from "../../lib/numeric/rows.ts";
import { sparseCrossProducts } from "../../lib/numeric/sparse_products.ts";
import { assertClose } from "../support/assert.ts";

const WIDTH = 50;

/** Two numbers far from zero, and the indicators of a category. The last level never occurs. */
function indicatorRows(rowCount) {
  const random = new Random(3);
  const values = new Float64Array(rowCount * WIDTH);
  for (let i = 0; i < rowCount; i++) {
    values.set([1e6 + random.normal(), random.normal()], i * WIDTH);
    values[i * WIDTH + 2 + Math.floor((WIDTH - 3) * random.uniform() ** 2)] = 1;
  }
  return { rowCount, featureCount: WIDTH, values };
}

function byDefinition({ rowCount, values, storedRows }, { intercept, center, response, weights }) {
  const terms = Array.from({ length: rowCount }, (_, i) => {
    const start = (storedRows?.[i] ?? i) * WIDTH;
    const features = values.slice(start, start + WIDTH).map((value, j) => value - (center?.[j] ?? 0));
    return [...intercept ? [1] : [], ...features, ...response ? [response[i]] : []];
  });
  const sumOf = (j, k) => terms.reduce((total, z, i) => total + (weights?.[i] ?? 1) * z[j] * z[k], 0);
  return terms[0].flatMap((_, j) => terms[0].map((_, k) => sumOf(j, k)));
}

Deno.test("the cross-products of indicators are summed over their entries, and equal the definition", () => {
  const rows = pickRows(indicatorRows(90), Int32Array.from({ length: 60 }, (_, i) => 89 - i));
  const center = new Float64Array(WIDTH).map((_, j) => j === 0 ? 1e6 : j / 500);
  const response = new Float64Array(60).map((_, i) => Math.sin(i));
  const weights = response.map((_, i) => -(i % 3));
  assert(isSparse(rows));
  for (const options of [{}, { center, response }, { intercept: true, center, weights }]) {
    const [sums] = sparseCrossProducts(viewOfRows(rows, options), [options.weights]);
    assertClose(sums.values, byDefinition(rows, options), 1e-12);
  }
  assert(!isSparse({ ...rows, values: rows.values.map((value) => value + 1) }));
});

Deno.test("a rare value that is constant where the weight lies has exactly no spread", () => {
  const rows = indicatorRows(60);
  const weights = new Float64Array(60).map((_, i) => i < 5 ? 0.1 + i : 0);
  for (let i = 0; i < 5; i++) rows.values[i * WIDTH + WIDTH - 1] = 0.7;
  const center = new Float64Array(WIDTH).fill(0.7, -1);
  assert.equal(crossProducts(rows, { center, weights }).values.at(-1), 0);
});
