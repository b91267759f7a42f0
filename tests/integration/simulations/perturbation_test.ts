import { glm, perturbationFit } from "../../../mod.ts";
import { assertBetween } from "../../support/assert.ts";
import { coverage, repeat, simulate, TRUTH } from "../../subsampling/support.ts";

Deno.test("95% intervals cover the truth", async () => {
  const settings = [
    ["gaussian", { weightLaw: "geometric", estimate: "single", replicates: 15 }],
    ["binomial", { subsamples: 4, replicates: 5, method: "one-step" }],
    ["gaussian", { subsamples: 10, replicates: 0 }],
  ];
  for (const [family, options] of settings) {
    const fits = await repeat(
      100,
      (seed) => perturbationFit(glm({ family }), simulate(family, 1000, seed).data, { size: 200, seed, ...options }),
    );
    assertBetween(coverage(fits, TRUTH), 0.91, 0.985, JSON.stringify(options));
  }
});
