import assert from "node:assert/strict";
import { invertLaplacian, LaplacianSolver } from "../../lib/numeric/laplacian.ts";
import { multiplyVector } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { multiplySparse, multiplySparseTransposed, SparseBuilder } from "../../lib/numeric/sparse.ts";
import { assertClose } from "../support/assert.ts";
import { apply, flip, table } from "./plain_algebra.ts";

const random = new Random(5), n = 41;
const weights = table(n, n, (i, j) => i !== j && (Math.abs(i - j) === 1 || i * j % 17 === 3) ? 1 + (i + j) % 5 : 0);
const laplacian = table(n, n, (i, j) => i === j ? weights[i].reduce((a, b) => a + b) : -weights[i][j]);

function sparse(rows) {
  const builder = new SparseBuilder();
  for (const row of rows) {
    row.forEach((value, j) => value && builder.add(j, value));
    builder.endRow();
  }
  return builder.finish(rows[0].length);
}

Deno.test("sparse products equal plain loops", () => {
  const rows = weights.slice(0, 30), [vector] = table(1, n, () => random.normal());
  assertClose(multiplySparse(sparse(rows), vector), apply(rows, vector));
  assertClose(multiplySparseTransposed(sparse(rows), vector), apply(flip(rows), vector));
});

Deno.test("both Laplacian solvers reproduce their right-hand sides, a zero one included", () => {
  const solver = new LaplacianSolver(sparse(weights)), dense = invertLaplacian(sparse(weights));
  for (const count of [1, 10, 2, 3]) {
    const rights = table(count, n, (c) => c === 1 ? 0 : random.normal()).map((x) =>
      new Float64Array(apply(laplacian, x))
    );
    assertClose(solver.solve(rights, 1e-12, 500).map((x) => apply(laplacian, x)), rights, 1e-9);
    assertClose(apply(laplacian, multiplyVector(dense, rights[0])), rights[0], 1e-9);
    assert.equal(solver.solve(rights, 1e-12, 2), undefined);
  }
});
