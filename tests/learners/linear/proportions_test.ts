import assert from "node:assert/strict";
import { Random } from "../../../lib/numeric/random.ts";
import {
  crossValidate,
  Dataset,
  fit,
  glm,
  perturbationFit,
  scanCsv,
  sequentialOneStep,
  subsampleFit,
} from "../../../mod.ts";
import { scratchFolder } from "../../data/support.ts";
import { coverage, repeat } from "../../subsampling/support.ts";
import { assertBetween, assertClose, assertPresentable } from "../../support/assert.ts";

const shares = glm({ family: "binomial", proportions: true }), TRUTH = [-0.5, 0.8];

function batches(count, seed) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => {
    const dose = random.normal(), trials = 1 + random.integer(12);
    const successes = random.binomial(trials, 1 / (1 + Math.exp(-TRUTH[0] - TRUTH[1] * dose)));
    return { dose, trials, share: successes / trials };
  });
}

const ROLES = { target: "share", weights: "trials" };

Deno.test("a fit to proportions equals the fit to one row for each trial", async () => {
  const rows = batches(40, 1), data = Dataset.from(rows, ROLES);
  const trials = rows.flatMap(({ dose, trials, share }) =>
    Array.from({ length: trials }, (_, k) => ({ dose, success: k < Math.round(share * trials) }))
  );
  for (const link of ["logit", "probit", "cloglog"]) {
    const model = await fit(glm({ family: "binomial", link, proportions: true }), data);
    const expected = await fit(glm({ family: "binomial", link }), Dataset.from(trials, { target: "success" }));
    assertClose(model.coefficients, expected.coefficients, 1e-6);
    assertClose(model.standardErrors, expected.standardErrors, 1e-6);
    assertClose(model.predict([0.3]), [expected.probabilities([0.3])[0][1]], 1e-6);
  }
  await assertPresentable(await fit(shares, data));
  assertBetween((await crossValidate(shares, data)).risk, 0.01, 0.1);
});

Deno.test("subsample intervals for proportions cover the truth", async () => {
  const estimates = await repeat(
    100,
    (seed) => subsampleFit(shares, Dataset.from(batches(1500, seed), ROLES), { size: 300, seed }),
  );
  assertBetween(coverage(estimates, TRUTH), 0.9, 0.995); // About three Monte-Carlo errors.
});

Deno.test("proportions are read from a file as they are from memory", async () => {
  using folder = scratchFolder();
  const rows = batches(2000, 1), lines = rows.map((row) => Object.values(row).join());
  const file = scanCsv(folder.write("a.csv", ["dose,trials,share", ...lines].join("\n")), ROLES);
  for (const verb of [subsampleFit, perturbationFit, sequentialOneStep]) {
    const expected = await verb(shares, Dataset.from(rows, ROLES), { size: 200 });
    assertClose((await verb(shares, file, { size: 200 })).coefficients, expected.coefficients, 1e-8);
  }
});

Deno.test("mistakes with proportions name their cure", async () => {
  const binary = glm({ family: "binomial" });
  await assert.rejects(fit(binary, Dataset.fromArrays([1, 2, 3], [0, 0.5, 1])), /"proportions" set to true/);
  await assert.rejects(fit(binary, Dataset.from(batches(500, 1), ROLES)), /proportions: true/);
  await assert.rejects(fit(shares, Dataset.fromArrays([1, 2, 3], [0, 3, 1])), /is 3 in row 2; it must be from 0 to 1/);
  assert.throws(() => glm({ proportions: true }), /set "family" to "binomial"/);
});
