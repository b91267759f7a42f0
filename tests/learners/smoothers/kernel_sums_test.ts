import { Random } from "../../../lib/numeric/random.ts";
import { Dataset, fit, kernelRegressor } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

Deno.test("a kernel regression that skips far points gives the mean over all, also far from every point", async () => {
  const random = new Random(1);
  for (const width of [1, 3]) {
    const x = upTo(201).map(() => upTo(width).map(() => 30 * random.normal()));
    const y = x.map(() => random.normal());
    const rows = [...x.slice(0, 9).map((row) => row.map((value) => value + 0.3)), x[0].with(-1, 400)];
    const expected = rows.map((row) => {
      const logs = x.map((point) => -point.reduce((sum, value, j) => sum + (value - row[j]) ** 2, 0) / 8);
      const weights = logs.map((log) => Math.exp(log - Math.max(...logs)));
      return weights.reduce((sum, weight, i) => sum + weight * y[i], 0) / weights.reduce((a, b) => a + b);
    });
    assertClose((await fit(kernelRegressor({ bandwidth: 2 }), Dataset.fromArrays(x, y))).predict(rows), expected);
  }
});
