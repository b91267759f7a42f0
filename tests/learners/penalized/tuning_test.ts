import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  elasticNet,
  fit,
  glm,
  lasso,
  pipeline,
  scanCsv,
  standardize,
  tune,
} from "../../../mod.ts";
import { fitNets } from "../../../lib/learners/penalized/fit_path.ts";
import { assertClose, assertPresentable } from "../../support/assert.ts";
import { classificationData, linearRows, regressionData, testJob, upTo } from "../../support/linear_data.ts";

const risksOf = ({ candidates }) => candidates.map(({ risk }) => risk);

Deno.test("under squared loss a grid takes the merge route, and equals refitting", async () => {
  const { x, y } = linearRows(400, 20);
  const roles = { w: y.map((_, i) => 1 + i % 3), o: y.map((_, i) => Math.sin(i)), y };
  const table = { ...Object.fromEntries(upTo(20).map((j) => [`x${j}`, x.map((row) => row[j])])), ...roles };
  const data = Dataset.from(table, { target: "y", weights: "w", offset: "o" });
  const grid = { lambda: [0.001, 0.3, 0.02], mix: [0, 0.5, 1], standardize: [true, false], intercept: [true, false] };
  for (const loss of ["squared", "absolute"]) {
    const merged = await tune(elasticNet, data, { grid, loss });
    const refitted = await tune(elasticNet, data, { grid, loss, method: "refit" });
    assert.equal(merged.method, "merge");
    assertClose(risksOf(merged), risksOf(refitted));
    assert.deepEqual(risksOf(await tune(elasticNet, data, { grid, loss, workers: 2 })), risksOf(merged));
    assertClose(merged.model.coefficients, (await fit(elasticNet(merged.best), data)).coefficients);
  }
});

Deno.test("the Gaussian lasso is cross-validated on a scanned file", async () => {
  const { x, y } = linearRows(90, 2);
  const path = await Deno.makeTempFile({ suffix: ".csv" });
  try {
    await Deno.writeTextFile(path, ["a,b,y", ...x.map((row, i) => [...row, y[i]].join())].join("\n"));
    const options = { folds: upTo(90).map((i) => i % 3) };
    const scanned = await crossValidate(lasso(), await scanCsv(path, { target: "y" }), options);
    assertClose(scanned.risk, (await crossValidate(lasso(), Dataset.fromArrays(x, y), options)).risk);
  } finally {
    await Deno.remove(path);
  }
});

Deno.test("a large path has the risks of separate fits, on any number of workers", async () => {
  const data = classificationData(900, 70);
  for (const [make, lambda] of [[lasso, [0.05, 0.02, 0.01, 0.004]], [glm, [0.1, 3, 100]]]) {
    const options = { folds: 3, loss: "log-loss" };
    const grid = { family: ["binomial"], lambda };
    const alone = await tune(make, data, { ...options, grid, workers: 1 });
    const shared = await tune(make, data, { ...options, grid, workers: 2 });
    assert.deepEqual(shared.toRecords(), alone.toRecords());
    assert.deepEqual(shared.plot().spec, alone.plot().spec);
    for (const { settings, risk } of alone.candidates) {
      assertClose(risk, (await crossValidate(make(settings), data, options)).risk, 1e-6, JSON.stringify(settings));
    }
    assert.deepEqual(alone.model.toRecords(), (await fit(make(alone.best), data)).toRecords());
  }
});

Deno.test("each mix gets its own lambdas, from one that keeps every slope at zero", async () => {
  const data = regressionData(80, 4);
  const search = await tune(elasticNet, data, { grid: { mix: [0.1, 1] }, oneStandardError: { lambda: "largest" } });
  for (const [mix, path] of Map.groupBy(search.candidates, ({ settings }) => settings.mix)) {
    const largest = path.at(-1).settings.lambda;
    const models = await Promise.all([1.01, 0.99].map((by) => fit(elasticNet({ mix, lambda: by * largest }), data)));
    assert.deepEqual(models.map(({ coefficients }) => coefficients.slice(1).some(Boolean)), [false, true]);
  }
  const fixed = await tune(({ mix }) => elasticNet({ mix, lambda: 0.2 }), data, { grid: { mix: [0.1, 1] } });
  assert.deepEqual(fixed.candidates.map(({ settings }) => settings), [{ mix: 0.1 }, { mix: 1 }]);
});

Deno.test("a tuning draws each slope along lambda, through a pipeline too", async () => {
  const data = Dataset.from({ dose: [1, 5, 1, 5, 1, 5, 1, 5], y: [0, 6, 0, 6, 0, 6, 0, 6] }, { target: "y" });
  const options = { grid: { lambda: [0.5, 1, 2] }, folds: 2 };
  const makers = [(settings) => elasticNet({ ...settings, mix: 1 }), (s) => pipeline(standardize(), lasso(s))];
  for (const make of makers) {
    for (const method of ["merge", "refit"]) {
      const search = await tune(make, data, { ...options, method });
      const drawn = JSON.stringify(search.plot().spec).split("Coefficient paths").at(-1);
      // One standard deviation of the dose adds 3, less lambda.
      for (const [lambda, effect] of [[2, 1], [1, 2], [0.5, 2.5]]) {
        assert(drawn.includes(`"x":${lambda},"y":${effect}`));
      }
      assert.match(drawn, /dose/);
    }
  }
  await assertPresentable(await tune(lasso, regressionData(60, 40)));
});

Deno.test("a path stops at the next lambda once it is cancelled", async () => {
  const controller = new AbortController();
  const job = testJob().with({
    signal: controller.signal,
    onProgress: ({ done }) => seen.push(done) && controller.abort(),
  });
  const seen = [];
  const grid = [0.1, 0.05, 0.02, 0.01].map((lambda) => ({ lambda, family: "binomial", intercept: true }));
  await assert.rejects(
    fitNets(grid, Dataset.fromArrays(upTo(40), upTo(40).map((i) => +(i % 5 < i / 8))), job),
    /abort/i,
  );
  assert.deepEqual(seen, [1]);
});
