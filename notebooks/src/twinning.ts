// %% [markdown]
// # Splits that look like the whole
//
// Vakayil, *Optimal Sampling for Statistical Modeling and Validation*, 2023.
//
// A random test set can be unlucky, and then the test error says more about the split than about the model. Vakayil
// chooses the rows $U$ so that their **energy distance** to the whole standardised table $Z$ is small:
//
// $$\mathrm{ED}(U, Z) = 2\,\overline{\|u - z\|} - \overline{\|u - u'\|} - \overline{\|z - z'\|},$$
//
// where a bar is the mean over all pairs. It is 0 only when the two have the same distribution.
//
// - **SPlit** moves free points to minimise it, then takes the nearest rows.
// - **Twinning** walks through the data, cuts off one small neighbourhood after another, and takes a row from each.

// %%
import { assessSplit, gaussianProcess, multiplets, twinGaussianProcess } from "../../lib/splitting/mod.ts";
import {
  Chart,
  crossValidate,
  Dataset,
  fit,
  givenSplits,
  glm,
  kFold,
  lasso,
  supportPointSplit,
  Table,
  tune,
  twin,
} from "../../mod.ts";
import { Samples } from "./support/samples.ts";
import { check, compare, linearSpace, loadDataset, logSpace, mean, quantile, Random } from "./support/tools.ts";
import {
  borehole,
  correlatedNormal,
  distanceTable,
  farthestFirst,
  foldsOf,
  jointDistances,
  parabola,
  rootMeanSquaredError,
  testAndTrain,
  uniformDesign,
  wiggle,
} from "./support/twinning.ts";

const concrete = await loadDataset("concrete", { target: "compressive_strength" });
await twin(concrete, { fraction: 0.2 });

// %% [markdown]
// ## What the choices look like
//
// The thesis's first example has $x \sim N(0, 1)$ and $y \sim N(x^2, 1)$. The last panel is a validation set that keeps
// clear of the test set beside it.

// %%
const random = new Random(1);
const small = parabola(100, random);
const testSet = await supportPointSplit(small);
Chart.grid([
  (await assessSplit(small, random.sample(100, 20))).plot(),
  (await twin(small)).plot(),
  testSet.plot(),
  (await supportPointSplit(small, { exclude: testSet.indices })).plot(),
], { title: "20 of 100 rows: at random, by twinning, by SPlit, and by SPlit again beside that" });

// %% [markdown]
// The thesis prints one energy, for a twinned fifth of 50 such rows, leaving out the last term above. Its sample is not
// published, so the fair check is that the number is ordinary among fresh samples.

// %%
const energies: number[] = [];
for (let seed = 0; seed < 300; seed++) {
  const split = await twin(parabola(50, random), { seed });
  energies.push(split.energyDistance + split.meanDistance);
}
const [low, middle, high] = [0.025, 0.5, 0.975].map((share) => quantile(energies, share));
compare([{
  quantity: "Energy (ours: median of 300 samples)",
  paper: 1.724636,
  ours: middle,
  allowed: (high - low) / 2,
}]);

// %% [markdown]
// ## Twinning against SPlit
//
// On correlated normal columns the thesis finds SPlit ahead only when the table is small and narrow. We use two tables
// of each shape.

// %%
const quality = [];
for (const [rows, columns] of [[1000, 2], [1000, 8], [1000, 16]]) {
  const runs = new Samples();
  for (let seed = 0; seed < 2; seed++) {
    const data = correlatedNormal(rows, columns, random), twinned = await twin(data, { start: "farthest" });
    runs.add("twinning", twinned.energyDistance);
    runs.add("SPlit", (await supportPointSplit(data, { seed })).energyDistance);
    runs.add("random", twinned.randomEnergyDistance);
  }
  quality.push({
    rows,
    columns,
    twinning: runs.mean("twinning"),
    SPlit: runs.mean("SPlit"),
    random: runs.mean("random"),
  });
}
check(quality[0].SPlit < quality[0].twinning && quality[2].twinning < quality[2].SPlit, "SPlit wins only when narrow");
Table.from(quality);

// %% [markdown]
// ## Steadier test errors
//
// An 80–20 split of the concrete data, repeated. Least squares stands in for the thesis's lasso, and we make 100 splits
// (6 for SPlit), not 500.

// %%
const testErrors = new Samples();
async function scoreSplit(name: string, indices: ArrayLike<number>) {
  const [test, train] = testAndTrain(concrete, indices);
  testErrors.add(name, rootMeanSquaredError((await fit(glm(), train)).predict(test) as number[], test.y));
}
for (let seed = 0; seed < 100; seed++) {
  await scoreSplit("random", random.sample(1030, 206));
  await scoreSplit("twinning", (await twin(concrete, { seed })).indices);
  if (seed < 6) await scoreSplit("SPlit", (await supportPointSplit(concrete, { seed })).indices);
}
check(testErrors.sd("twinning") < 0.8 * testErrors.sd("random"), "twinned test errors vary less");
testErrors.boxes("Concrete strength over repeated splits", { title: "Test RMSE" });

// %% [markdown]
// ## Is the test error honest?
//
// With simulated data the true error of a fitted parabola is known. Here is the test error less the true error, for a
// test set of 10% of 500 rows (the thesis has 1,000), on fresh data each time. SPlit stops after 200 moves. CADEX,
// DUPLEX and SPXY are older rules that pick far-flung rows; here they pick the test set.

// %%
const misses = new Samples();
for (let seed = 0; seed < 60; seed++) {
  const { x, y } = parabola(500, random), data = Dataset.fromArrays(x.map((value) => [value, value ** 2]), y);
  const choices: Record<string, ArrayLike<number>> = {
    "random": random.sample(500, 50),
    "twinning": (await twin({ x, y }, { size: 50, seed })).indices,
    "SPlit": (await supportPointSplit({ x, y }, { size: 50, seed, maxIterations: 200 })).indices,
  };
  if (seed < 12) {
    const distances = distanceTable(x, y);
    choices.CADEX = farthestFirst(distances, 50, 1);
    choices.DUPLEX = farthestFirst(distances, 50, 2);
    choices.SPXY = farthestFirst(jointDistances(distanceTable(x), distanceTable(y)), 50, 1);
  }
  for (const [name, indices] of Object.entries(choices)) {
    const [test, train] = testAndTrain(data, indices), model = await fit(glm(), train);
    const [a, b, c] = model.coefficients, truth = 1 + a ** 2 + b ** 2 + 3 * (c - 1) ** 2 + 2 * a * (c - 1);
    misses.add(name, rootMeanSquaredError(model.predict(test) as number[], test.y) ** 2 - truth);
  }
}
check(misses.sd("twinning") < misses.sd("random") && misses.mean("CADEX") > 0.5, "twinning is closest to the truth");
misses.table();

// %% [markdown]
// Both methods vary far less than a random split, and the far-flung rules are far off. But SPlit's test error is too
// low on average, because its rows avoid extreme targets. The thesis calls that bias small; here it is larger than the
// random split's.
//
// ## Multiplets: twinned folds
//
// Twinning again and again gives $k$ folds that all resemble the whole. The thesis's strategies S1, S2 and S3 are
// `"peel"`, `"halve"` and `"deal"`. We measure the worst of four folds on 2,000 rows of 16 columns, seven times; the
// thesis has 10,000 rows and 250 repeats.

// %%
const wide = correlatedNormal(2000, 16, random), worstFolds = new Samples();
for (let seed = 0; seed < 7; seed++) {
  for (const method of ["random", "peel", "halve", "deal"] as const) {
    const splitter = method === "random" ? kFold({ folds: 4 }) : multiplets({ folds: 4, method });
    const distances = [];
    for (const fold of await foldsOf(splitter, wide, seed)) {
      distances.push((await assessSplit(wide, fold)).energyDistance);
    }
    worstFolds.add(method, Math.max(...distances));
  }
}
const [peel, halve, deal, atRandom] = ["peel", "halve", "deal", "random"].map((name) => worstFolds.median(name));
check(Math.max(peel, halve) < deal && deal < atRandom, "S1 and S2 beat S3, which beats random folds");
worstFolds.boxes("Four folds of 16 normal columns", { title: "Largest energy distance of a fold" });

// %% [markdown]
// The thesis tunes a lasso on airfoil noise data, and finds four twinned folds steadier than eight random ones. The
// concrete data stand in, with 20 repeats.

// %%
const scaled = concrete.standardize(), grid = { lambda: logSpace(2, 0.002, 10) }, leastRisks = new Samples();
for (let seed = 0; seed < 20; seed++) {
  for (const count of [4, 8]) {
    for (
      const [kind, folds] of [["random", count], ["twinned", multiplets({ folds: count, method: "halve" })]] as const
    ) {
      leastRisks.add(`${count} ${kind} folds`, (await tune(lasso, scaled, { grid, folds, seed })).risk);
    }
  }
}
check(leastRisks.sd("4 twinned folds") < leastRisks.sd("8 random folds"), "four twinned folds are steadier");
leastRisks.boxes("Tuning a lasso on the concrete data", { title: "Least cross-validated squared error" });

// %% [markdown]
// The twinned estimates are also lower, and that is no virtue. Each fold resembles its training set, target included,
// so the estimate moves from the leave-one-out error towards the training error. `balanceTarget: false` gives up some
// of the steadiness and some of the optimism.

// %%
const leastSquares = glm(), risks = new Samples();
for (let seed = 0; seed < 20; seed++) {
  for (const balanceTarget of [true, false]) {
    const { risk } = await crossValidate(leastSquares, concrete, {
      folds: multiplets({ folds: 8, balanceTarget }),
      seed,
    });
    risks.add(String(balanceTarget), risk);
  }
}
const fitted = (await fit(leastSquares, concrete)).predict(concrete) as number[];
Table.from({
  "least squares, scored by": [
    "training rows",
    "8 twinned folds",
    "8 folds twinned without the target",
    "leave-one-out",
  ],
  "squared error": [
    rootMeanSquaredError(fitted, concrete.y) ** 2,
    risks.mean("true"),
    risks.mean("false"),
    (await crossValidate(leastSquares, concrete, { folds: "loo" })).risk,
  ],
});

// %% [markdown]
// ## TwinGP
//
// An exact Gaussian process costs $O(n^3)$. TwinGP predicts each point from $g$ twinned rows, which carry the trend,
// and from its $l$ nearest rows, which carry the detail. Its kernel is $(1 - \lambda) G + \lambda W$, with $G$ of long
// and $W$ of short range. The thesis's example has 500 noisy points, $g = 22$ and $l = 25$.

// %%
const x = linearSpace(0.5, 2.5, 500), noisy = Dataset.fromArrays(x, x.map((at) => wiggle(at) + 0.1 * random.normal()));
const twinModel = await fit(twinGaussianProcess(), noisy);
twinModel.plot();

// %%
const between = linearSpace(0.5, 2.5, 2000), globalRows = noisy.subset((await twin(noisy, { size: 22 })).indices);
const models = {
  "TwinGP": twinModel,
  "exact, all 500 rows": await fit(gaussianProcess(), noisy),
  "exact, 22 twinned rows": await fit(gaussianProcess(), globalRows),
};
const curveErrors = Object.entries(models).map(([model, fitted]) => ({
  model,
  "RMSE against the true curve": rootMeanSquaredError(fitted.predict(between), between.map(wiggle)),
  "predicted sd (the noise has 0.1)": mean(fitted.variances(between).map(Math.sqrt)),
}));
check(curveErrors[0]["RMSE against the true curve"] < 0.06, "TwinGP follows the curve");
Table.from(curveErrors);

// %% [markdown]
// TwinGP follows the curve nearly as well as the exact process, but its band is too wide: its mixture is tuned for the
// mean alone. Last, the borehole simulator: 10,000 runs of 8 inputs, without noise, scored on 1,000 more. NLPD is the
// negative log predictive density.

// %%
const runs = uniformDesign(11_000, 8, borehole, random), positions = [...runs.y.keys()];
const test = positions.slice(10_000), train = positions.slice(0, 10_000);
const contenders = [
  ["TwinGP", twinGaussianProcess({ nugget: 1e-7 }), train],
  [
    "exact, 100 twinned rows",
    gaussianProcess({ nugget: 1e-7 }),
    (await twin(runs.subset(train), { size: 100 })).indices,
  ],
] as const;
const scores = [];
for (const [model, learner, train] of contenders) {
  const folds = givenSplits([{ train, test }]);
  const { scores: risks } = await crossValidate(learner, runs, { folds, loss: ["root-squared", "log-loss"] });
  scores.push({ model, RMSE: risks["root-squared"], NLPD: risks["log-loss"] });
}
check(scores[0].RMSE < 0.15 && scores[0].RMSE < scores[1].RMSE / 2, "the nearest rows more than halve the error");
Table.from(scores);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the one printed energy, 1.7246, is ordinary among fresh samples of its design.
// - **In pattern only:** SPlit ahead of twinning only on narrow tables; steadier test and cross-validation errors
//   (concrete data in place of airfoil); the order of the three multiplet strategies; TwinGP close to the exact
//   process.
// - **Not reproduced:** SPlit's small bias (its test error is optimistic); the timings, the large real data sets and
//   the rival Gaussian-process packages were not run.
