import assert from "node:assert/strict";
import { symmetricEigen, tridiagonalEigenvalues } from "../../lib/numeric/eigen.ts";
import { fromRows, toRows, zeros } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { runNow } from "../../lib/numeric/stages.ts";
import { tridiagonalize } from "../../lib/numeric/tridiagonal_basis.ts";
import { assertClose } from "../support/assert.ts";
import { flip, table, times, unit } from "./plain_algebra.ts";

function assertDecomposes(a, scale = 1) {
  const { values, vectors } = symmetricEigen(fromRows(a.map((row) => row.map((value) => value * scale))));
  const v = toRows(vectors);
  assertClose(times(v, flip(v)), unit(a.length), 1e-12);
  assertClose(times(flip(v), v.map((row, k) => row.map((value) => value * (values[k] / scale)))), a, 1e-11);
  assert(values.every((value, k) => k === 0 || value <= values[k - 1]));
}

Deno.test("symmetricEigen() rebuilds random matrices from orthonormal vectors", () => {
  const random = new Random(4);
  for (const n of [1, 2, 3, 16, 17, 98, 259]) {
    const half = table(n, n, () => random.normal());
    assertDecomposes(table(n, n, (i, j) => half[i][j] + half[j][i]));
  }
});

Deno.test("symmetricEigen() copes with repeated eigenvalues, low rank and extreme scales", () => {
  for (const a of [unit(9), table(40, 40, () => 1), table(5, 5, () => 0), table(12, 12, (i, j) => 1 / (i + j + 1))]) {
    for (const scale of [1, 1e-200, 1e200]) assertDecomposes(a, scale);
  }
  assert.equal(symmetricEigen(zeros(0)).values.length, 0);
  assert.throws(() => symmetricEigen(fromRows([[1, NaN], [NaN, 1]])), /not finite/);
});

Deno.test("the eigenvalues of min(i, j) are the known ones", () => {
  const n = 50, reduced = runNow(tridiagonalize(fromRows(table(n, n, (i, j) => Math.min(i, j) + 1))));
  const expected = Array.from({ length: n }, (_, k) => 1 / (2 * Math.sin((2 * k + 1) * Math.PI / (4 * n + 2))) ** 2);
  assertClose(tridiagonalEigenvalues(reduced), expected.reverse());
});
