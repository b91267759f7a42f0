import assert from "node:assert/strict";
import { cholesky, inverse, logDeterminant, solve, solveLowerRows } from "../../lib/numeric/cholesky.ts";
import { fromRows, toRows } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { assertClose } from "../support/assert.ts";
import { apply, flip, invert, table, times } from "./plain_algebra.ts";

const random = new Random(3);

Deno.test("cholesky() recovers a known factor from the lower triangle, and solves and inverts with it", () => {
  for (const n of [1, 2, 24, 25, 61, 203]) {
    const lower = table(n, n, (i, j) => j > i ? 0 : i === j ? 1 + random.uniform() : random.normal() / Math.sqrt(n));
    const a = times(lower, flip(lower)), factor = cholesky(fromRows(table(n, n, (i, j) => j > i ? NaN : a[i][j])));
    const x = table(3, n, () => random.normal());
    assertClose(toRows(factor.lower), lower);
    assertClose(solve(factor, apply(a, x[0])), x[0]);
    assertClose(toRows(solveLowerRows(factor, fromRows(times(x, flip(lower))))), x);
    assertClose(toRows(inverse(factor)), invert(a));
    assertClose(logDeterminant(factor), lower.reduce((total, row, i) => total + 2 * Math.log(row[i]), 0));
  }
});

Deno.test("dependent columns are left out in every block, and a tiny column is not", () => {
  const columns = table(70, 120, () => random.normal()), aliased = [3, 40, 69];
  columns[3].fill(0);
  columns[40] = columns[1].map((value, i) => value - 2 * columns[38][i]);
  columns[69] = columns[68];
  columns[50] = columns[50].map((value) => value * 1e-9);
  const factor = cholesky(fromRows(times(columns, flip(columns))));
  assert.deepEqual(factor.aliased, aliased);
  const kept = columns.map((_, j) => j).filter((j) => !aliased.includes(j)), rest = kept.map((j) => columns[j]);
  const expected = invert(times(rest, flip(rest)));
  assertClose(
    toRows(inverse(factor)),
    table(70, 70, (i, j) => expected[kept.indexOf(i)]?.[kept.indexOf(j)] ?? 0),
    1e-8,
  );
});
