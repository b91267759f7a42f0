// Tables that are large enough for the solvers that avoid a dense Hessian, held to the conditions of a minimum.
import assert from "node:assert/strict";
import { PackedDesign } from "../../lib/learners/packed_design.ts";
import { Random } from "../../lib/numeric/random.ts";
import { runNow } from "../../lib/numeric/stages.ts";
import { Dataset, fit, huberRegressor, kMeans, marginClassifier } from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { inner, largest, table, total } from "../support/large_tables.ts";
import { upTo } from "../support/linear_data.ts";

const SHAPES = { square: [150, 60, 0], wide: [25, 120, 0], indicators: [400, 3, 60], tall: [3500, 2, 0] };

Deno.test("a packed design multiplies as the dense one does, also if its indicators are scaled", () => {
  const random = new Random(1);
  for (const [levels, isScaled, intercept] of [[0, false, true], [40, false, false], [40, true, true]]) {
    const plain = Dataset.fromArrays(table(90, 3, levels, random));
    const rows = (isScaled ? plain.standardize() : plain).subset(upTo(80).map((i) => 89 - i));
    const center = intercept ? rows.row(0).map((value) => value + 0.1) : undefined;
    const z = upTo(80).map((i) => [...intercept ? [1] : [], ...rows.row(i).map((x, j) => x - (center?.[j] ?? 0))]);
    const design = new PackedDesign({ rows, intercept, center });
    assert.equal(design.rows.sparse !== undefined, levels > 0);
    const theta = Float64Array.from(z[0], () => random.normal());
    const weights = Float64Array.from(z, () => random.uniform());
    const sums = (factorOf) => z[0].map((_, k) => total(z.map((row, i) => weights[i] * factorOf(row) * row[k])));
    assertClose(design.multiply(theta), z.map((row) => inner(row, theta)));
    assertClose(design.multiplyTransposed(weights), sums(() => 1));
    assertClose(runNow(design.gram(weights)).values, z[0].flatMap((_, j) => sums((row) => row[j])));
  }
});

async function fitMargin(shape, options) {
  const random = new Random(2);
  const x = table(...shape, random);
  const signs = x.map((row) => row[0] - row[1] + random.normal() > 0 ? 1 : -1);
  const model = await fit(marginClassifier(options), Dataset.fromArrays(x, signs));
  assert.deepEqual(model.warnings, []);
  const [{ intercept, slopes }] = model.parts.state.boundaries;
  return { x, signs, slopes, margins: x.map((row, i) => signs[i] * (intercept + inner(row, slopes))) };
}

Deno.test("a logistic margin has no gradient at any shape", async () => {
  for (const [name, shape] of Object.entries(SHAPES)) {
    const { x, signs, slopes, margins } = await fitMargin(shape, { lambda: 0.01 });
    const pulls = margins.map((margin, i) => signs[i] / (1 + Math.exp(margin)) / x.length);
    const gradient = slopes.map((slope, j) => 0.01 * slope - total(x.map((row, i) => pulls[i] * row[j])));
    assert(largest([total(pulls), ...gradient]) < 1e-8, name);
  }
});

Deno.test("the hinge's dual gives the minimum that ever sharper smooth losses approach", async () => {
  for (const name of ["square", "wide", "indicators"]) {
    const lossOf = ({ slopes, margins }) =>
      total(margins.map((margin) => Math.max(0, 1 - margin))) / margins.length + 0.05 * inner(slopes, slopes) / 2;
    const hinge = await fitMargin(SHAPES[name], { lambda: 0.05, loss: "hinge" });
    const smooth = await fitMargin(SHAPES[name], { lambda: 0.05, gamma: 0.999 });
    assert(lossOf(hinge) <= lossOf(smooth), name);
    assertClose(hinge.slopes, smooth.slopes, 0.01, name);
    assert(hinge.margins.some((margin) => Math.abs(margin - 1) < 1e-7), name);
  }
});

Deno.test("Huber's clipped residuals are orthogonal to many features", async () => {
  for (const name of ["square", "indicators"]) {
    const random = new Random(3);
    const x = table(...SHAPES[name], random);
    const y = x.map((row) => row[0] + random.normal() / random.uniform());
    const predicted = (await fit(huberRegressor({ threshold: 2 }), Dataset.fromArrays(x, y))).predict(x);
    const clipped = y.map((value, i) => Math.max(-2, Math.min(2, value - predicted[i])));
    const centered = (row, j) => row[j] - x[0][j];
    assert(
      largest([total(clipped), ...x[0].map((_, j) => total(x.map((row, i) => clipped[i] * centered(row, j))))]) < 1e-5,
      name,
    );
  }
});

Deno.test("k-means with bounds takes the steps of plain Lloyd's iteration", async () => {
  for (const levels of [0, 40]) {
    const x = table(300, 3, levels, new Random(6));
    const starts = x.slice(0, 5);
    let centers = starts;
    let steps = 0;
    let before;
    for (; String(before) !== String(centers); steps++) {
      const labels = x.map((row) => {
        const squares = centers.map((center) => center.reduce((sum, value, j) => sum + (value - row[j]) ** 2, 0));
        return squares.indexOf(Math.min(...squares));
      });
      before = centers;
      centers = upTo(5).map((s) => x.filter((_, i) => labels[i] === s))
        .map((rows) => rows[0].map((_, j) => total(rows.map((row) => row[j])) / rows.length));
    }
    assert(steps > 8);
    const model = await fit(kMeans({ starts, tolerance: 0 }), Dataset.fromArrays(x));
    assertClose(model.centers.flat(), centers.flat());
  }
});
