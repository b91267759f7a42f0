import assert from "node:assert/strict";
import { basisAt } from "../../../lib/numeric/b_spline.ts";
import { normalQuantile } from "../../../lib/numeric/distributions.ts";
import { traitsOf } from "../../../lib/learners/traits.ts";
import { cholesky, solve } from "../../../lib/numeric/cholesky.ts";
import { fromRows } from "../../../lib/numeric/matrix.ts";
import { runJob } from "../../../lib/runtime/run_job.ts";
import { fit, subsampleFit } from "../../../mod.ts";
import { functionalQuantileRegression } from "../../../lib/subsampling/mod.ts";
import { assertClose, assertPresentable } from "../../support/assert.ts";
import { mean } from "./support.ts";
import { data, grid, widths } from "./quantiles_fixtures.ts";

Deno.test("L-optimal curves are drawn by the length of their integrals, whatever the response and quantile", async () => {
  const draw = (quantile, rows) =>
    subsampleFit(functionalQuantileRegression({ grid, knots: 2, lambda: 1, intercept: false, quantile }), rows, {
      size: 200,
      draw: "replacement",
      uniformShare: 0,
    });
  const { indices, weights, pilotSize } = await draw(0.5, data);
  const basis = grid.map((t) => basisAt({ degree: 3, knots: 2 }, t / 10));
  const lengths = Array.from(
    data.y,
    (_, i) =>
      Math.hypot(
        ...basis[0].map((_, b) => data.row(i).reduce((total, value, j) => total + value * widths[j] * basis[j][b], 0)),
      ),
  );
  assertClose(weights, indices.map((row) => mean(lengths) * 5000 / 200 / lengths[row]));
  assert.equal(pilotSize, 0);
  assert.deepEqual((await draw(0.9, data.with({ y: data.y.toReversed() }))).indices, indices);
});

Deno.test("A-optimal scores follow their definition, with one density or with one for each curve", async () => {
  const basis = grid.map((t) => basisAt({ degree: 3, knots: 2 }, t / 10));
  const integrals = (curve) =>
    basis[0].map((_, b) => curve.reduce((total, value, j) => total + value * widths[j] * basis[j][b], 0));
  const pilot = data.slice(0, 401), others = data.slice(401, 450);
  const z = Array.from(pilot.y, (_, i) => Array.from(integrals(pilot.row(i))));
  const settings = { grid, knots: 2, lambda: 0, intercept: false };
  const fitted = (await fit(functionalQuantileRegression(settings), pilot)).predict(pilot);
  const residuals = Array.from(pilot.y, (y, i) => y - fitted[i]), sorted = residuals.toSorted((a, b) => a - b);
  // Hall and Sheather's bandwidth at the median.
  const half = Math.cbrt(1.959963984540054 ** 2 * 1.5 / (2 * Math.PI) / 401);
  const sd = Math.sqrt(mean(residuals.map((e) => (e - mean(residuals)) ** 2)) * 401 / 400);
  const bandwidth = 2 * normalQuantile(0.5 + half) * Math.min(sd, (sorted[300] - sorted[100]) / 1.34);
  const kernels = residuals.map((e) => Math.exp(-((e / bandwidth) ** 2) / 2) / Math.sqrt(2 * Math.PI) / bandwidth);
  for (const [density, at] of [["per-curve", (i) => kernels[i]], ["constant", () => mean(kernels)]]) {
    const curvature = z[0].map((_, a) => z[0].map((_, b) => 401 * mean(z.map((row, i) => at(i) * row[a] * row[b]))));
    const factor = cholesky(fromRows(curvature));
    const expected = Array.from(others.y, (_, i) => Math.hypot(...solve(factor, integrals(others.row(i)))));
    const { sampling } = traitsOf(functionalQuantileRegression({ ...settings, density }));
    const scores = await runJob(
      "scores",
      {},
      {},
      async (job) => sampling.samplingScores(await sampling.fit(pilot, job), others, "A", job),
    );
    assertClose(scores, expected, 1e-6, density);
  }
});

Deno.test("a subsample of curves is the weighted fit of its rows, with the knots of all the data", async () => {
  const estimate = await subsampleFit(functionalQuantileRegression({ grid, lambda: 2 }), data, { size: 300 });
  const rows = data.subset(estimate.indices).with({ weights: Float64Array.from(estimate.weights) });
  const direct = await fit(functionalQuantileRegression({ grid, lambda: 2, knots: 9 }), rows);
  assertClose([estimate.coefficients, estimate.standardErrors], [direct.coefficients, direct.standardErrors], 1e-7);
  await assertPresentable(estimate);
});
