import assert from "node:assert/strict";
import { blockOf } from "../../lib/numeric/block.ts";
import { addProduct } from "../../lib/numeric/product.ts";
import * as dense from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { assertClose } from "../support/assert.ts";
import { apply, flip, table, times } from "./plain_algebra.ts";

const { fromRows, toRows } = dense, random = new Random(1);
const noise = (rows, columns) => table(rows, columns, () => random.normal());

Deno.test("products equal plain loops on shapes around the block and tile edges", () => {
  for (const [rows, depth, columns] of [[1, 1, 1], [3, 5, 2], [7, 193, 50], [197, 6, 9], [5, 51, 195]]) {
    const a = noise(rows, depth), b = noise(depth, columns), expected = times(a, b), vector = noise(1, depth)[0];
    assertClose(toRows(dense.multiply(fromRows(a), fromRows(b))), expected);
    assertClose(toRows(dense.rowProducts(fromRows(a), fromRows(flip(b)))), expected);
    assertClose(toRows(dense.rowProducts(fromRows(a))), times(a, flip(a)));
    assertClose(dense.multiplyVector(fromRows(a), vector), apply(a, vector));
    assertClose(dense.multiplyTransposed(fromRows(b), vector), apply(flip(b), vector));
    assert.deepEqual(toRows(dense.transpose(fromRows(a))), flip(a));
  }
});

Deno.test("addProduct() subtracts a transposed product from a block and leaves the rest alone", () => {
  const a = noise(200, 5), b = noise(200, 3), c = noise(9, 8), whole = fromRows(c), product = times(flip(a), b);
  addProduct(blockOf(whole, 2, 7, 1, 4), fromRows(a), fromRows(b), { transposeA: true, subtract: true });
  assertClose(toRows(whole), table(9, 8, (i, j) => c[i][j] - (product[i - 2]?.[j - 1] ?? 0)));
});

Deno.test("a product is not spoilt by what an earlier one left in the tiles", () => {
  dense.multiply(fromRows(table(8, 8, () => NaN)), fromRows(table(8, 8, () => NaN)));
  assertClose(toRows(dense.rowProducts(fromRows([[1, 2, 3]]), fromRows([[4, 5, 6]]))), [[32]]);
});

Deno.test("sandwich() equals plain loops", () => {
  const bread = noise(3, 5), meat = noise(5, 5);
  assertClose(toRows(dense.sandwich(fromRows(bread), fromRows(meat))), times(times(bread, meat), flip(bread)));
});
