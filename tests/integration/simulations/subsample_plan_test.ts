import assert from "node:assert/strict";
import { Dataset } from "../../../mod.ts";
import { gee } from "../../../lib/subsampling/mod.ts";
import { assertBetween } from "../../support/assert.ts";
import { cohort, coverage, mean, Random, repeat } from "../../subsampling/models/support.ts";
import { mainPlan, measure, truth } from "../../subsampling/models/plan_fixtures.ts";

Deno.test("planned intervals cover the truth, and are shorter than a uniform plan's", async () => {
  const runs = await repeat(100, async (seed) => {
    const { data, y } = cohort(1000, truth, "gaussian", seed), options = { size: 150, pilotSize: 50, seed };
    const { main } = await mainPlan(gee(), data, y, options),
      even = (await mainPlan(gee(), data, y, { ...options, criterion: "uniform" })).main;
    return [
      await main.fit(measure(main, y)),
      await main.fit(measure(main, y), { weighted: false }),
      await even.fit(measure(even, y)),
    ];
  });
  const [weighted, unweighted, uniform] = [0, 1, 2].map((kind) => {
    assertBetween(coverage(runs.map((run) => run[kind]), truth), 0.9, 0.985);
    return mean(runs.map((run) => Math.hypot(...run[kind].standardErrors)));
  });
  assert(unweighted < weighted && weighted < uniform, `${unweighted}, ${weighted}, ${uniform}`);
});

Deno.test("a focus is covered among more features than the pilot has subjects, though one confounds it", async () => {
  const random = new Random(3), subjects = Array.from({ length: 2000 }, (_, row) => row >> 1);
  const wide = subjects.map(() => Array.from({ length: 100 }, () => random.normal())).map((row) =>
    row.with(0, row[0] + row[7])
  );
  const rows = Dataset.fromArrays(wide, undefined, { groups: subjects });
  const runs = await repeat(80, async (seed) => {
    const shared = subjects.map(() => random.normal()),
      responses = wide.map((row, i) => row[0] + 0.3 * row[7] + row[9] + shared[i >> 1] + random.normal());
    const { main } = await mainPlan(gee(), rows, responses, { size: 150, pilotSize: 90, focus: ["x1", "x2"], seed }),
      given = measure(main, responses);
    return [
      await main.fit(given),
      await main.fit(given, { method: "decorrelated" }),
      await main.fit(given, { method: "decorrelated", weighted: false }),
    ];
  });
  for (const kind of [0, 1, 2]) {
    assertBetween(coverage(runs.map((run) => run[kind]), [1, 0]), kind ? 0.87 : 0.9, 0.99, `estimator ${kind}`);
  }
});
