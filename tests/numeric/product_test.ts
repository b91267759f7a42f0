import { fromRows, toRows, zeros } from "../../lib/numeric/matrix.ts";
import { addProduct } from "../../lib/numeric/product.ts";
import { Random } from "../../lib/numeric/random.ts";
import { crossProducts, pickRows, rowsOfMatrix } from "../../lib/numeric/rows.ts";
import { assertClose } from "../support/assert.ts";
import { flip, table, times } from "./plain_algebra.ts";

const random = new Random(3);
const normals = (rows, columns) => table(rows, columns, () => random.normal());

Deno.test("addProduct() equals the sums that define it, across the edges of panels and tiles", () => {
  for (const [rows, depth, columns] of [[1, 1, 1], [7, 257, 5], [579, 3, 9], [5, 25, 581], [25, 513, 27]]) {
    const a = normals(rows, depth);
    const b = normals(depth, columns);
    const expected = times(a, b);
    for (const transposeA of [false, true]) {
      for (const transposeB of [false, true]) {
        const c = zeros(rows, columns);
        addProduct(c, fromRows(transposeA ? flip(a) : a), fromRows(transposeB ? flip(b) : b), {
          transposeA,
          transposeB,
        });
        assertClose(toRows(c), expected, 1e-12);
      }
    }
  }
});

Deno.test("cross-products of wide rows honour their choice, centre, intercept, response and weights", () => {
  const picked = Int32Array.of(4, 0, 2, 2, 5);
  const [center, response, weights] = [577, 5, 5].map((length) => Float64Array.from(normals(1, length)[0]));
  for (const share of [1, 0.02]) {
    const x = table(6, 577, (_, j) => j < 3 || random.uniform() < share ? random.normal() : 0);
    const z = Array.from(picked, (row, i) => [1, ...x[row].map((value, j) => value - center[j]), response[i]]);
    const found = crossProducts(pickRows(rowsOfMatrix(fromRows(x)), picked), {
      intercept: true,
      center,
      response,
      weights,
    });
    const some = [0, 1, 300, 576, 577, 578];
    const weighted = some.map((j) => z.map((row, i) => row[j] * weights[i]));
    assertClose(some.map((j) => toRows(found)[j]), times(weighted, z), 1e-12);
  }
});
