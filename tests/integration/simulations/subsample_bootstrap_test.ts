import { subsampleBootstrap } from "../../../lib/subsampling/mod.ts";
import { Dataset, fit, glm } from "../../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../../support/assert.ts";
import { coverage, mean, Random, repeat } from "../../subsampling/models/support.ts";

function regression(count, seed) {
  const random = new Random(seed), x = Array.from({ length: count }, () => 1 + random.exponential());
  return { x, data: Dataset.fromArrays(x, x.map((value) => 1 + 2 * value + value * (random.exponential() - 1))) };
}

Deno.test("subsampleBootstrap() has the least variance that any probabilities allow, and the bias of its expansion", async () => {
  const { x, data } = regression(1000, 1),
    full = await fit(glm(), data),
    errors = full.predict(x).map((value, i) => data.y[i] - value);
  const center = mean(x), squares = 1000 * mean(x.map((value) => (value - center) ** 2));
  const pulls = x.map((value) => [1 / 1000 - center * (value - center) / squares, (value - center) / squares]);
  const options = { size: 60, replicates: 2000, pilotSize: 1000, uniformShare: 0 },
    optimal = await subsampleBootstrap(data, options);
  assertClose(
    Math.hypot(...optimal.expectedSpread),
    1000 * mean(pulls.map((pull, i) => Math.hypot(...pull) * Math.abs(errors[i]))) / Math.sqrt(60),
  );
  const uniform = await subsampleBootstrap(data, { ...options, size: 200, criterion: "uniform" });
  assertClose(
    uniform.expectedSpread[1],
    Math.sqrt(1000 ** 2 / 200 * mean(pulls.map((pull, i) => (pull[1] * errors[i]) ** 2))),
  );
  assertClose(
    uniform.bias[1],
    -(1000 ** 2) / 200 * mean(pulls.map((pull, i) => (pull[0] + pull[1] * x[i]) * pull[1] * errors[i])),
  );
  assertBetween(uniform.spread[1] / uniform.expectedSpread[1], 0.9, 1.1);
  const intervals = uniform.fits.slice(0, 200).map((_, replicate) => uniform.studentizedIntervals(0.9, replicate)[1]);
  assertBetween(
    mean(intervals.map(({ lower, upper }) => +(lower <= full.coefficients[1] && full.coefficients[1] <= upper))),
    0.84,
    0.96,
  );
  await assertPresentable(optimal);
});

Deno.test("subsampleBootstrap() covers the truth, and leaves out subsamples that lack a rare level", async () => {
  const estimates = await repeat(
    150,
    (seed) => subsampleBootstrap(regression(2000, seed).data, { size: 200, replicates: 4, seed }),
  );
  assertBetween(coverage(estimates, [1, 2]), 0.9, 0.99);
  const { x, data } = regression(1000, 1), rare = Dataset.fromArrays(x.map((value, i) => [value, +(i < 10)]), data.y);
  assertWarns(
    await subsampleBootstrap(rare, { size: 150, criterion: "uniform" }),
    /of 100 subsamples lacked a rare level/,
  );
});
