import assert from "node:assert/strict";
import { Dataset, glm, subsampleFit } from "../../mod.ts";
import { hadamardRows } from "../../lib/numeric/hadamard.ts";
import { fromRows, toRows } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { normOfMap, visitNorms } from "../../lib/numeric/row_norms.ts";
import { rowsOfMatrix } from "../../lib/numeric/rows.ts";
import { Job } from "../../lib/runtime/job.ts";
import { uniformSample } from "../../lib/subsampling/draw.ts";
import { assertBetween, assertClose } from "../support/assert.ts";
import { apply, gram, inner, invert, leastSquares, logit, repeat, simulate, total } from "./support.ts";

const random = new Random(5);
const normals = (rows, columns) =>
  Array.from({ length: rows }, () => Array.from({ length: columns }, () => random.normal()));

Deno.test("the scoring kernel equals plain loops at every width", () => {
  for (const width of [0, 1, 2, 3, 7, 12]) {
    for (const intercept of width ? [true, false] : [true]) {
      const x = normals(603, width), [center] = normals(1, width), size = width + intercept, [theta] = normals(1, size);
      const z = x.map((row) => [...intercept ? [1] : [], ...row.map((value, j) => value - center[j])]);
      const maps = [normals(2, size), normals(size, size)], factors = theta.map(Math.abs);
      const cases = [
        [{ factors: Float64Array.from(factors) }, (row) => inner(row.map((value) => value * value), factors)],
        ...maps.map((map) => [normOfMap(fromRows(map)), (row) => total(apply(map, row).map((value) => value * value))]),
      ];
      for (const [norm, expected] of cases) {
        const options = { norm, intercept, center: Float64Array.from(center), theta: Float64Array.from(theta) },
          seen = [];
        visitNorms(rowsOfMatrix(fromRows(x)), options, (_from, count, index, norms) => {
          for (let i = 0; i < count; i++) seen.push([index[i], norms[i]]);
        });
        assertClose(seen, z.map((row) => [inner(row, theta), expected(row)]), 1e-9, `width ${width}`);
      }
    }
  }
});

Deno.test("the Hadamard transform in pieces equals Sylvester's dense matrix", () => {
  let dense = [[1]];
  while (dense.length < 64) {
    dense = [
      ...dense.map((r) => [...r, ...r]),
      ...dense.map((r) => [...r, ...r.map((v) => -v)]),
    ];
  }
  const x = normals(45, 2), [factors] = normals(1, 45), z = x.map((row, i) => [1, ...row].map((v) => v * factors[i]));
  const transform = (chosen) => {
    const [a, b] = [[0, 19], [19, 45]].map(([from, to]) => {
      const placed = { firstRow: from, factors: Float64Array.from(factors.slice(from, to)), intercept: true };
      return toRows(hadamardRows(rowsOfMatrix(fromRows(x.slice(from, to))), placed, Int32Array.from(chosen)));
    });
    return a.map((row, k) => row.map((value, j) => value + b[k][j]));
  };
  const chosen = [3, 63, 17, 40, 0, 9, 22, 51, 38];
  assertClose(transform(chosen), chosen.map((k) => [0, 1, 2].map((j) => inner(z.map((row) => row[j]), dense[k]))));
  assertClose(gram(transform([...dense.keys()]), dense.map(() => 1 / 64)), gram(z, z.map(() => 1)));
});

const N = 1500, PILOT = 200, SIZE = 100;
const linear = simulate("gaussian", N), design = linear.x.map(([a, b]) => [1, 3 * a + 2, a + b]);
const data = Dataset.fromArrays(design.map((row) => row.slice(1)), linear.y);
const pilot = [...uniformSample(N, PILOT, "fixed", new Job({ label: "", seed: 0 }).fork("pilot")).units];
const pilotRows = pilot.map((i) => design[i]), pilotWeights = pilot.map(() => N / PILOT);
const start = leastSquares(pilotRows, pilot.map((i) => linear.y[i]), pilotWeights);
const errors = design.map((row, i) => linear.y[i] - inner(row, start));

/** Checks that the drawn rows' weights are those of probabilities in proportion to `scoreOf`. */
async function assertScores(options, scoreOf) {
  const settings = { size: SIZE, pilotSize: PILOT, pool: "none", draw: "replacement", uniformShare: 0, ...options };
  const { indices, weights } = await subsampleFit(glm(), data, settings), scores = design.map(scoreOf);
  assertClose(weights, indices.map((i) => total(scores) / scores[i] / SIZE), 1e-7, JSON.stringify(options));
}

Deno.test("each criterion gives the probabilities of its definition", async () => {
  const bread = invert(gram(pilotRows, pilotWeights)), exact = invert(gram(design, design.map(() => 1)));
  const by = (length) => (row, i) => Math.abs(errors[i]) * length(row);
  await assertScores({ criterion: "L" }, by((row) => Math.hypot(...row)));
  await assertScores({ criterion: "A" }, by((row) => Math.hypot(...apply(bread, row))));
  await assertScores({ criterion: "prediction" }, by((row) => Math.sqrt(inner(row, apply(bread, row)))));
  await assertScores({ criterion: [[0, 1, -1]] }, by((row) => Math.abs(inner([0, 1, -1], apply(bread, row)))));
  const standard = [1, 2].map((j) => {
    const center = total(pilotRows.map((row) => row[j])) / PILOT;
    const spread = Math.sqrt(total(pilotRows.map((row) => (row[j] - center) ** 2)) / PILOT);
    return (row) => (row[j] - center) / spread;
  });
  await assertScores({}, by((row) => Math.hypot(1, ...standard.map((scale) => scale(row)))));
  // With every row of the Hadamard matrix and no projection, each sketch is the exact information.
  for (
    const sketch of ["exact", { method: "hadamard", rows: 2048 }, { method: "svd", rows: 2048 }, {
      method: "rows",
      rows: N,
    }]
  ) {
    await assertScores({ sketch }, by((row) => Math.hypot(...apply(exact, row))));
  }
});

Deno.test("scores that aim at sigma are a row's pull on the coefficients and sigma", async () => {
  const estimateWith = (i, weight) => {
    const rows = [...pilotRows, design[i]],
      y = [...pilot, i].map((k) => linear.y[k]),
      weights = [...pilotWeights, weight];
    const beta = leastSquares(rows, y, weights);
    return [...beta, Math.sqrt(inner(weights, rows.map((row, k) => (y[k] - inner(row, beta)) ** 2)) / total(weights))];
  };
  const settings = { size: 12, pilotSize: PILOT, pool: "none", draw: "replacement", uniformShare: 0, errorScale: true };
  const { indices, weights } = await subsampleFit(glm(), data, settings);
  const products = indices.map((i, k) => {
    const [above, below] = [1e-2, -1e-2].map((weight) => estimateWith(i, weight));
    return weights[k] * Math.hypot(...above.map((value, j) => value - below[j]));
  });
  assertClose(products.map((product) => product / products[0]), products.map(() => 1), 1e-6);
});

Deno.test("projected sketches lose little to the exact scores, and beat uniform", async () => {
  const { data } = simulate("binomial", 8000, 2, [-2, ...Array(14).fill(0.3)]);
  const error = async (options) => {
    const fits = await repeat(4, (seed) => subsampleFit(logit, data, { size: 1500, pilotSize: 600, seed, ...options }));
    return total(fits.flatMap(({ subsamplingErrors }) => subsamplingErrors.map((value) => value * value)));
  };
  const exact = await error({ sketch: "exact" });
  for (const sketch of ["rows", "hadamard", "svd"]) assertBetween(await error({ sketch }) / exact, 0.9, 1.25, sketch);
  assert(await error({ criterion: "uniform" }) > 2 * exact);
  await assert.rejects(subsampleFit(logit, data, { sketch: { method: "hadamard", rows: 20 } }), /at least 30/);
  await assert.rejects(subsampleFit(logit, data, { sketch: "rows", criterion: "L" }), /"criterion" to "A"/);
  await assert.rejects(subsampleFit(logit, data, { errorScale: true }), /Gaussian or gamma/);
});
