import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { Random } from "../../lib/numeric/random.ts";
import { Job } from "../../lib/runtime/job.ts";
import { drawUnits } from "../../lib/subsampling/draw.ts";
import { inclusionProbabilities } from "../../lib/subsampling/mod.ts";
import { pilotRates } from "../../lib/subsampling/probabilities.ts";
import { assertBetween, assertClose } from "../support/assert.ts";
import { total } from "./support.ts";

const SCORES = [1, 1, 2, 4, 12, 20];

Deno.test("inclusionProbabilities() caps the worked example, with a tie at the cap", () => {
  assertClose(inclusionProbabilities(SCORES, 3), SCORES.map((h) => Math.min(1, h / 8)));
  assertClose(inclusionProbabilities(SCORES, 4), SCORES.map((h) => Math.min(1, h / 4)));
  assertClose(inclusionProbabilities(SCORES, 1), SCORES.map((h) => h / 40));
});

Deno.test("inclusionProbabilities() equals a bisection for the cap, at any scale", () => {
  const scores = fc.array(fc.double({ min: -8, max: 8, noNaN: true }).map(Math.exp), { minLength: 2, maxLength: 40 });
  fc.assert(
    fc.property(scores, fc.double({ min: 0.02, max: 0.98, noNaN: true }), (h, share) => {
      let [low, high] = [0, 1e9];
      for (let step = 0; step < 120; step++) {
        const level = (low + high) / 2;
        [low, high] = total(h.map((v) => Math.min(1, v / level))) > share * h.length ? [level, high] : [low, level];
      }
      const chances = inclusionProbabilities(h.map((v) => v * 1e5), share * h.length);
      assertClose(chances, h.map((v) => Math.min(1, v / low)), 1e-8);
    }),
    { seed: 1, numRuns: 200 },
  );
});

Deno.test("the even share keeps the size, and keeps dominant rows certain", () => {
  const mixed = inclusionProbabilities(SCORES, 4, { uniformShare: 0.1 });
  assertClose(total(mixed), 4);
  assert.deepEqual(mixed.slice(4), [1, 1]);
  assertClose(inclusionProbabilities(SCORES, 1, { uniformShare: 0.1 }), SCORES.map((h) => 0.9 * h / 40 + 0.1 / 6));
  assertClose(inclusionProbabilities(SCORES, 3, { uniformShare: 1 }), SCORES.map(() => 0.5));
});

Deno.test("zero scores share what is left, and a huge score costs no digits", () => {
  assertClose(inclusionProbabilities([0, 0, 0, 0], 1), [0.25, 0.25, 0.25, 0.25]);
  assertClose(inclusionProbabilities([0, 5, 0, 1e-3], 3), [0.5, 1, 0.5, 1]);
  assertClose(inclusionProbabilities([1e150, 1, 3], 2), [1, 0.25, 0.75]);
  assert.throws(() => inclusionProbabilities([1, -1], 1), /"scores"/);
});

Deno.test("a cap from the pilot is its upper quantile", () => {
  const scores = Float64Array.from({ length: 101 }, (_, i) => i), weights = scores.map(() => 10);
  const rates = pilotRates({ scores, weights, unitCount: 1000 }, 500, 0.1, 5);
  const average = total([...scores].map((h) => Math.min(h, 90))) / 101;
  assertClose([rates.ceiling, rates.floor, rates.slope], [90, 0.05, 0.45 / average]);
});

Deno.test("both draws have the means and variances of their designs", () => {
  const scores = Float64Array.from(SCORES), runs = 4000;
  for (const draw of ["poisson", "replacement"]) {
    const counts = Array.from({ length: runs }, (_, seed) => {
      const { units } = drawUnits(
        { scores, unitCount: 6 },
        { size: 3, draw, uniformShare: 0 },
        new Job({ label: "", seed }),
      );
      if (draw === "replacement") assert.equal(units.length, 3);
      return SCORES.map((_, i) => units.filter((unit) => unit === i).length);
    });
    SCORES.forEach((h, i) => {
      const [trials, chance] = draw === "poisson" ? [1, Math.min(1, h / 8)] : [3, h / 40];
      const variance = trials * chance * (1 - chance), gaps = counts.map((count) => count[i] - trials * chance);
      assertClose(total(gaps) / runs, 0, 4 * Math.sqrt(variance / runs), `${draw} mean ${i}`);
      assertClose(total(gaps.map((gap) => gap * gap)) / runs, variance, 0.2 * variance, `${draw} variance ${i}`);
    });
  }
});

Deno.test("rows are kept independently: the size varies as a sum of coin flips", () => {
  const random = new Random(3), scores = Float64Array.from({ length: 2000 }, () => 1 + random.uniform() * 1e-9);
  const gaps = Array.from(
    { length: 600 },
    (_, seed) =>
      drawUnits(
        { scores, unitCount: 2000 },
        { size: 200, draw: "poisson", uniformShare: 0 },
        new Job({ label: "", seed }),
      )
        .units.length - 200,
  );
  assertBetween(total(gaps.map((gap) => gap * gap)) / 600 / 180, 0.8, 1.2);
});
