import { Dataset, fit, glm } from "../../../mod.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { assertBetween } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

/** A count of variance mean + mean² / theta. */
const overdispersed = (random, mean, theta) => random.poisson(mean * random.gamma(theta) / theta);

Deno.test("intervals for overdispersed and clustered counts cover the true slope", async () => {
  const RUNS = 300;
  const designs = {
    "negative binomial": [{ family: "negative-binomial" }, (random, mean) => overdispersed(random, mean, 2)],
    "quasi-Poisson": [{ family: "quasi-poisson" }, (random, mean) => overdispersed(random, mean, mean / 2)],
    robust: [{ family: "poisson", standardErrors: "robust" }, (random, mean) => overdispersed(random, mean, 2)],
    clustered: [{ family: "poisson", standardErrors: "robust" }, (random, mean, own) => random.poisson(mean * own), 3],
    naive: [{ family: "poisson" }, (random, mean) => overdispersed(random, mean, 2)],
  };
  for (const [name, [options, draw, size = 1]] of Object.entries(designs)) {
    const random = new Random(1, name);
    let covered = 0;
    for (let run = 0; run < RUNS; run++) {
      const units = upTo(120).map(() => ({ x: 2 * random.uniform() - 1, frailty: random.gamma(2) / 2 }));
      const groups = upTo(120 * size).map((row) => row % 120);
      const x = groups.map((unit) => units[unit].x);
      const y = groups.map((unit) => draw(random, Math.exp(1.5 + 0.5 * units[unit].x), units[unit].frailty));
      const { lower, upper } = (await fit(glm(options), Dataset.fromArrays(x, y, size > 1 ? { groups } : {})))
        .intervals()[1];
      covered += +(lower < 0.5 && 0.5 < upper);
    }
    // Three Monte-Carlo errors about 95%.
    assertBetween(covered / RUNS, ...name === "naive" ? [0, 0.85] : [0.912, 0.988], name);
  }
});
