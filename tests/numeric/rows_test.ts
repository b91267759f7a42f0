import { fromRows, toRows } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { columnMeans, crossProducts, linearPredictor, matrixOfRows, rowsOfMatrix } from "../../lib/numeric/rows.ts";
import { assertClose } from "../support/assert.ts";
import { apply, flip, inner, table, times } from "./plain_algebra.ts";

Deno.test("sums over picked rows equal plain loops", () => {
  const random = new Random(2);
  for (const [count, width] of [[1, 1], [5, 2], [300, 7], [70, 30], [130, 41]]) {
    const store = table(count + 3, width, () => random.normal()), storedRows = random.resample(count + 3, count);
    const rows = { ...rowsOfMatrix(fromRows(store)), rowCount: count, storedRows };
    const x = Array.from(storedRows, (i) => store[i]);
    const weights = x.map(() => random.uniform()), response = x.map(() => random.normal());
    const center = new Float64Array(width).map(() => random.normal());
    const z = x.map((row, i) => [1, ...row.map((value, j) => value - center[j]), response[i]]);
    assertClose(toRows(matrixOfRows(rows)), x, 0);
    assertClose(toRows(crossProducts(rows)), times(flip(x), x));
    assertClose(
      toRows(crossProducts(rows, { intercept: true, center, response, weights })),
      times(flip(z), z.map((row, i) => row.map((value) => value * weights[i]))),
    );
    const total = weights.reduce((a, b) => a + b);
    assertClose(columnMeans(rows, weights), flip(x).map((column) => inner(column, weights) / total));
    assertClose(linearPredictor(rows, center, 2, center), apply(z, [2, ...center, 0]));
  }
});

Deno.test("a centre keeps the digits of features near 1e9", () => {
  const rows = rowsOfMatrix(fromRows([[1e9 - 1], [1e9], [1e9 + 1]]));
  assertClose(crossProducts(rows, { center: columnMeans(rows) }).values, [2], 0);
});
