import { Random } from "../../../lib/numeric/random.ts";
import { windowAnova } from "../../../lib/selection/lack_of_fit/window_anova.ts";
import { selectFeatures } from "../../../mod.ts";
import { assertBetween } from "../../support/assert.ts";
import { rejectionRate, simulate } from "../../selection/lack_of_fit_fixtures.ts";

Deno.test("the skewed tail is honest about small p-values, where the normal one is not", () => {
  const random = new Random(1), alarms = { skewed: 0, normal: 0 };
  for (let run = 0; run < 10_000; run++) {
    const noise = new Float64Array(60).map(() => random.normal());
    for (const tail in alarms) alarms[tail] += windowAnova(noise, 7, tail).pValue < 0.002;
  }
  assertBetween(alarms.skewed, 2, 30);
  assertBetween(alarms.normal, 60, 400);
});

Deno.test("the test keeps its level when the feature changes only the variance, and finds a sine", async () => {
  const fast = { feature: "x2", degree: 0, kernel: "box" };
  const spread = (run) => simulate(run, 150, 2, ([a, b], noise) => a * a + b * noise);
  assertBetween(await rejectionRate(400, spread, fast), 0.02, 0.09);
  const wave = (run) => simulate(run, 100, 2, ([a, b], noise) => a * a + Math.sin(2 * Math.PI * b) + noise);
  assertBetween(await rejectionRate(30, wave, { feature: "x2" }), 0.85, 1);
  const index = (run) => simulate(run, 80, 6, ([a, b], noise) => Math.exp((a + b) / 2) + noise / 2);
  assertBetween(await rejectionRate(200, index, { feature: "x6" }), 0.015, 0.1);
});

Deno.test("selectFeatures() keeps the real features and controls false discoveries", async () => {
  for (const options of [{}, { search: "one-step" }, { refitDirections: true, screening: 1 }]) {
    let missed = 0, falseShare = 0;
    for (let run = 0; run < 15; run++) {
      const data = simulate(run, 80, 6, ([a, , c], noise) => 2 * Math.sin(a) + c + noise / 3);
      const { features } = await selectFeatures(data, options);
      const real = features.filter((name) => name === "x1" || name === "x3").length;
      missed += 2 - real;
      falseShare += (features.length - real) / Math.max(1, features.length) / 15;
    }
    assertBetween(missed, 0, 2, "missed");
    assertBetween(falseShare, 0, 0.12, "false share");
  }
});

Deno.test("the one-step search rarely keeps anything from pure noise", async () => {
  let alarms = 0;
  for (let run = 0; run < 100; run++) {
    const data = simulate(run, 60, 5, (_, noise) => noise);
    alarms += (await selectFeatures(data, { search: "one-step" })).features.length > 0;
  }
  assertBetween(alarms, 0, 15);
});

Deno.test("the backward search keeps to its rate on pure noise", async () => {
  let alarms = 0;
  for (let run = 0; run < 100; run++) {
    alarms += (await selectFeatures(simulate(run, 60, 5, (_, noise) => noise))).features.length > 0;
  }
  // Two standard errors above the rate of 0.07.
  assertBetween(alarms, 0, 12);
});
