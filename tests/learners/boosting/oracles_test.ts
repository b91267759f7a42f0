import assert from "node:assert/strict";
import { Random } from "../../../lib/numeric/random.ts";
import { Dataset, fit, gradientBoostingClassifier, gradientBoostingRegressor } from "../../../mod.ts";
import { assertClose, readFixture } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";
import { slowBoosting } from "./slow_boosting.ts";

const stored = readFixture("./scikit_learn.json", import.meta.url);
const outputsOf = (model, rows) =>
  model.classes ? model.probabilities(rows).map((row) => row.at(-1)) : model.predict(rows);

for (const { name, classifies, roles, settings, outputs } of stored.cases) {
  Deno.test(`boosting equals ${stored.version}: ${name}`, async () => {
    const categories = roles.features.filter((feature) => feature.includes("evel"));
    const levels = Object.fromEntries(categories.map((feature) => [feature, upTo(12)]));
    const data = Dataset.from(stored.table, { ...roles, levels, missing: "keep" });
    const make = classifies ? gradientBoostingClassifier : gradientBoostingRegressor;
    const model = await fit(make({ ...settings, splitNoise: 0 }), data);
    // It keeps gradients in single precision.
    assertClose(outputsOf(model, data), outputs, 1e-6);
  });
}

const SLOW_CASES = {
  squared: [gradientBoostingRegressor, {}, (score, random) => score + random.normal()],
  poisson: [
    gradientBoostingRegressor,
    { loss: "poisson-deviance" },
    (score, random) => random.poisson(Math.exp(score)),
  ],
  logistic: [gradientBoostingClassifier, {}, (score, random) => +(score + random.normal() > 0)],
};

for (const [loss, [make, options, draw]] of Object.entries(SLOW_CASES)) {
  Deno.test(`boosting equals its slow definition, with weights, offsets and gaps: ${loss}`, async () => {
    // The widths fill a block of eight columns in part, wholly, and several times over.
    for (const width of [1, 5, 10, 35]) {
      const random = new Random(width, loss);
      const rows = upTo(50).map(() => {
        const x = upTo(width).map(() => random.integer(6) - 2.5);
        const offset = random.normal() / 2;
        const y = draw(x[0] / 2 + Math.abs(x.at(-1)) / 2 - 1 + offset, random);
        return {
          x: x.map((value) => random.uniform() < 0.1 ? NaN : value),
          y,
          offset,
          weight: 1 + 9 * random.uniform(),
        };
      });
      const settings = { rounds: 3, leaves: 4, minLeaf: 3 + random.integer(4), lambda: width % 2, learningRate: 0.4 };
      const table = rows.map(({ x, ...roles }) => ({
        ...roles,
        ...Object.fromEntries(x.map((cell, j) => [`c${j}`, cell])),
      }));
      const data = Dataset.from(table, { target: "y", weights: "weight", offset: "offset", missing: "keep" });
      const model = await fit(make({ ...settings, ...options, featuresPerSplit: "all", splitNoise: 0 }), data);
      assertClose(outputsOf(model, table), slowBoosting(loss, rows, settings), 1e-9, `${width} columns`);
    }
  });
}

Deno.test("a quantile's leaves hold their rows' quantile, by weight if there are weights", async () => {
  const x = upTo(20).map((row) => +(row >= 10));
  const y = upTo(20).map((row) => row < 10 ? (7 * row) % 10 : 100 + row);
  const learner = gradientBoostingRegressor({ quantile: 0.75, rounds: 1, learningRate: 1 });
  assertClose((await fit(learner, Dataset.fromArrays(x, y))).predict([0, 1]), [6.75, 116.75]);
  const weights = y.map((value) => value === 2 ? 30 : 1);
  assertClose((await fit(learner, Dataset.fromArrays(x, y, { weights }))).predict([0, 1]), [2, 117]);
});

Deno.test("a boosted quantile covers its share of new rows, and a median of zeros and ones leaves its start", async () => {
  const random = new Random(3);
  const [train, test] = [2000, 4000].map((count) => {
    const x = upTo(count).map(() => random.uniform());
    return Dataset.fromArrays(x, x.map((value) => 3 * value + (0.2 + value) * random.normal()));
  });
  const bounds = (await fit(gradientBoostingRegressor({ quantile: 0.9, leaves: 4 }), train)).predict(test);
  const covered = bounds.filter((bound, row) => test.y[row] <= bound).length / 4000;
  assert(Math.abs(covered - 0.9) < 0.025, `${covered}`);

  const steps = Dataset.fromArrays(upTo(100), upTo(100).map((row) => +(row >= 30)));
  const median = await fit(gradientBoostingRegressor({ loss: "absolute", rounds: 60, learningRate: 0.5 }), steps);
  assertClose(median.predict([10, 60]), [0, 1], 1e-9);
});

Deno.test("a table too wide to keep a histogram for every leaf gives the same trees", async () => {
  const random = new Random(4);
  // With few bins, even small nodes are searched in histograms.
  const x = upTo(200).map(() => [random.integer(9) / 9, random.integer(9) / 9]);
  const y = x.map(([a, b]) => Math.sin(9 * a) * b + random.normal() / 10);
  const wide = x.map((row) => upTo(2400).map((j) => row[j % 2]));
  const learner = gradientBoostingRegressor({
    rounds: 2,
    leaves: 12,
    minLeaf: 5,
    featuresPerSplit: "all",
    splitNoise: 0,
  });
  const [narrowModel, wideModel] = [
    await fit(learner, Dataset.fromArrays(x, y)),
    await fit(learner, Dataset.fromArrays(wide, y)),
  ];
  assert.deepEqual(wideModel.parts.state.trees, narrowModel.parts.state.trees);
});

Deno.test("under noise, a split's chance grows as the exponential of its gain", async () => {
  // The first column's one cut gains 40 × 0.15², and the targets' variance is 1 + 0.15² + 0.25².
  const signs = upTo(40).map((row) => [1, 2, 4].map((bit) => row & bit ? 1 : -1));
  const y = signs.map(([a, b, c]) => 0.15 * a + 0.25 * b + c);
  const data = Dataset.fromArrays(signs.map(([a, b]) => [a, b]), y);
  const settings = { rounds: 600, leaves: 2, lambda: 0, learningRate: 1e-9 };
  const firstShare = async (splitNoise) => {
    const { trees } = (await fit(gradientBoostingRegressor({ ...settings, splitNoise }), data)).parts.state;
    return trees.filter(({ links }) => links[0] === 0).length / trees.length;
  };
  assert.equal(await firstShare(0), 0);
  for (const splitNoise of [0.7, 3]) {
    const expected = 1 / (1 + Math.exp(40 * (0.25 ** 2 - 0.15 ** 2) / (splitNoise * 1.085)));
    const share = await firstShare(splitNoise);
    assert(Math.abs(share - expected) < 3 * Math.sqrt(expected * (1 - expected) / 600), `${share}, not ${expected}`);
  }
});

Deno.test("a share of the rows chooses each tree's splits, and all rows set its leaves", async () => {
  const random = new Random(5);
  const y = upTo(200).map((row) => row / 50 + random.normal());
  const data = Dataset.fromArrays(upTo(200), y);
  const settings = { rounds: 1, leaves: 2, lambda: 0, learningRate: 1, splitNoise: 0, rowFraction: 0.3 };
  const meanOf = (values) => values.reduce((a, b) => a + b) / values.length;
  const medianOf = (values) =>
    meanOf(values.toSorted((a, b) => a - b).slice(values.length - 1 >> 1, (values.length >> 1) + 1));
  for (const [loss, centerOf] of [["squared", meanOf], ["absolute", medianOf]]) {
    const cuts = new Set();
    for (const seed of upTo(6)) {
      const model = await fit(gradientBoostingRegressor({ ...settings, loss }), data, { seed });
      const cut = Math.ceil(model.parts.state.trees[0].values[0]);
      assertClose(model.predict([0, 199]), [centerOf(y.slice(0, cut)), centerOf(y.slice(cut))], 1e-9);
      cuts.add(cut);
    }
    assert(cuts.size > 2);
  }
});

Deno.test("by default trees vary from 8 to 48 leaves, and a given size holds for all", async () => {
  const data = Dataset.fromArrays(upTo(250), upTo(250));
  const sizesOf = async (options) => {
    const learner = gradientBoostingRegressor({ rounds: 150, learningRate: 1e-3, lambda: 0, minLeaf: 1, ...options });
    return (await fit(learner, data)).parts.state.trees.map(({ values }) => (values.length + 1) / 2).sort((a, b) =>
      a - b
    );
  };
  const sizes = await sizesOf({});
  assert(sizes[0] === 8 && Math.abs(sizes[75] - 20) < 5 && sizes[149] > 42 && sizes[149] <= 48, `${sizes}`);
  assert.deepEqual([...new Set(await sizesOf({ leaves: 9 }))], [9]);
});
