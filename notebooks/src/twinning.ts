// %% [markdown]
// # Splits that look like the whole
//
// Akhil Vakayil, *Optimal Sampling for Statistical Modeling and Validation*, 2023.
//
// **In a line:** choose test rows that resemble the whole table, and the test error depends less on luck.
//
// **You split your data again, and the test error changed. Which one do you believe?** A random test set resembles the
// table only on average: this one may have got all the hard cases. Vakayil chooses the rows so that every split
// resembles it.

// %%
import { assessSplit, gaussianProcess, multiplets, twinGaussianProcess } from "../../lib/splitting/mod.ts";
import { marginClassifier } from "../../lib/selection/mod.ts";
import {
  Chart,
  crossValidate,
  Dataset,
  fit,
  glm,
  kFold,
  lasso,
  supportPointSplit,
  Table,
  tune,
  twin,
} from "../../mod.ts";
import { Samples } from "./support/samples.ts";
import {
  check,
  compare,
  densityBars,
  linearSpace,
  loadDataset,
  logSpace,
  mean,
  paperTable,
  quantile,
  Random,
  timed,
  upTo,
} from "./support/tools.ts";
import {
  allSubsets,
  correlatedNormal,
  foldsOf,
  parabola,
  rootMeanSquaredError,
  testAndTrain,
  testRisk,
  wiggle,
} from "./support/twinning.ts";

// %% [markdown]
// ## Eight rows
//
// Split the numbers 1, 2, 4, 5, 8, 9, 13 and 14 in half. *Twinning* starts at one row, say 1, and pairs it with its
// nearest neighbour, 2. The first goes to one half and the second to the other. It then steps to the nearest free row,
// 4, pairs it with 5, and so on. Each half gets one row of every neighbourhood.

// %%
const eight = { x: [1, 2, 4, 5, 8, 9, 13, 14] };
const halves = await twin(eight, { size: 4, start: 0 });
const valuesOf = (rows: readonly number[]) => rows.map((row) => eight.x[row]);
check(`${valuesOf(halves.indices)}` === "1,4,8,13", "one row of each pair");
Table.from({ chosen: valuesOf(halves.indices), rest: valuesOf(halves.rest) });

// %% [markdown]
// How alike are the chosen rows $U$ and the whole table $Z$? Scale each column to standard deviation 1. The *energy
// distance* is
// $$\mathrm{ED}(U, Z) = 2\,\overline{\|u - z\|} - \overline{\|u - u'\|} - \overline{\|z - z'\|},$$
// where a bar is the mean over all pairs. The first term wants the chosen rows near the data, and the second wants them
// far from each other. It is zero only if both have the same distribution. Here it is for all 70 ways to choose four
// rows.

// %%
const distances = [];
for (const rows of allSubsets(8, 4)) distances.push((await assessSplit(eight, rows)).energyDistance);
check(Math.abs(mean(distances) - halves.randomEnergyDistance) < 1e-12, "the mean of all splits has a closed form");
check(halves.energyDistance < quantile(distances, 0.25), "twinning is in the best quarter");
Chart.xy({
  title: "All 70 ways to choose four of eight rows",
  x: { title: "Energy distance to the whole" },
  y: { title: "Density" },
  layers: [
    { ...densityBars(distances, 20), muted: true },
    { mark: "rule", name: "Twinning", x: [halves.energyDistance], size: 2.5 },
    { mark: "rule", name: "Mean of random splits", x: [halves.randomEnergyDistance], size: 2.5, dashed: true },
  ],
});

// %% [markdown]
// Twinning lands among the best without trying any other split. The worst, far to the right, is 1, 2, 4, 5 against the
// rest. The dashed mean needs no enumeration either: for $n$ of $N$ rows it is
// $\overline{\|z - z'\|}\,(N - n)/(n(N - 1))$.
//
// ## Two ways to a small distance
//
// For a fifth of the rows, twinning cuts off neighbourhoods of five and takes one row from each. The thesis's other
// method, *SPlit*, moves free points until their energy distance is least, and then takes the rows nearest to them.
// Here $x$ is standard normal, and $y$ is $x^2$ plus standard normal noise.

// %%
const random = new Random(1);
const small = parabola(100, random);
Chart.grid([
  (await assessSplit(small, random.sample(100, 20))).plot(),
  (await twin(small)).plot(),
  (await supportPointSplit(small)).plot(),
], { title: "20 of 100 rows: at random, by twinning and by SPlit" });

// %% [markdown]
// The random rows ("given") clump and leave holes. The others are spread more as the data are, and their distances are
// smaller. Which method is better depends on the number of
// columns; these are energy distances for a fifth of 1,000 rows of correlated normal columns.

// %%
const quality = [];
for (const columns of [2, 16]) {
  const data = correlatedNormal(1000, columns, random);
  const [twinned, twinSeconds] = await timed(() => twin(data, { start: "farthest" }));
  const [split, splitSeconds] = await timed(() => supportPointSplit(data));
  quality.push({
    columns,
    random: twinned.randomEnergyDistance,
    twinning: twinned.energyDistance,
    SPlit: split.energyDistance,
    "twinning, seconds": twinSeconds,
    "SPlit, seconds": splitSeconds,
  });
}
check(quality[0].SPlit < quality[0].twinning && quality[1].twinning < quality[1].SPlit, "SPlit wins only when narrow");
Table.from(quality);

// %% [markdown]
// As in the thesis, SPlit is closer on the narrow table, and twinning on the wide one, in a fraction of the time.
//
// The thesis reports in figures. It prints one energy, without the last term above, for a twinned fifth of 50 rows of
// the parabola. That sample is not published, so we can only ask whether the number is ordinary among fresh samples.

// %%
const energies = { twinned: [] as number[], random: [] as number[] };
for (const seed of upTo(300)) {
  const split = await twin(parabola(50, random), { seed });
  energies.twinned.push(split.energyDistance + split.meanDistance);
  energies.random.push(split.randomEnergyDistance + split.meanDistance);
}
compare(
  Object.entries(energies).map(([kind, values]) => ({
    quantity: `Energy of a ${kind} fifth, median of 300 samples`,
    paper: 1.724636,
    ours: quantile(values, 0.5),
    allowed: (quantile(energies.twinned, 0.975) - quantile(energies.twinned, 0.025)) / 2,
  })),
);

// %% [markdown]
// It is ordinary, but it would be so for a random split too: most of this energy belongs to the sample, and not to the
// split. So it proves nothing about the method.
//
// ## Steadier test errors on the thesis's data
//
// The airfoil data give the noise of a wing section in a wind tunnel.

// %%
const airfoilTable = await paperTable("airfoil");
airfoilTable;

// %% [markdown]
// The thesis splits this set and others 80–20, many times (its Figures 1.6, 1.7 and 1.10). We make 40 splits of each
// kind, where it makes 500, and use twinning where it uses the slower SPlit. Least squares predicts numbers, scored by
// squared error; a logistic classifier predicts classes, scored by error rate.

// %%
const concrete = await loadDataset("concrete", { target: "compressive_strength" });
const studies = [{ name: "concrete", data: concrete, learner: glm() as Parameters<typeof testRisk>[0] }];
for (
  const [name, target, learner] of [
    ["airfoil", "sound_pressure", glm()],
    ["abalone", "rings", glm()],
    ["banknote", "class", marginClassifier()],
    ["cardiotocography", "fetal_health", marginClassifier()],
    ["glass", "type", marginClassifier()],
  ] as const
) {
  const table = await paperTable(name);
  // Scaled once on all rows, so that every way of splitting meets the same features.
  if (table) studies.push({ name, data: Dataset.from(table, { target }).standardize(), learner });
}
const spreads = [];
for (const { name, data, learner } of studies) {
  const errors = new Samples();
  for (const seed of upTo(40)) {
    const { indices } = await twin(data, { fraction: 0.2, seed, energy: "projections" });
    errors.add("twinned", await testRisk(learner, data, indices));
    errors.add("random", await testRisk(learner, data, new Random(2, seed).sample(data.rowCount, indices.length)));
  }
  spreads.push({
    data: name,
    "mean, random": errors.mean("random"),
    "mean, twinned": errors.mean("twinned"),
    "sd, random": errors.sd("random"),
    "sd, twinned": errors.sd("twinned"),
    "ratio of sds": errors.sd("twinned") / errors.sd("random"),
  });
}
check(spreads.every((row) => row["ratio of sds"] < 1), "twinned test errors vary less");
Table.from(spreads);

// %% [markdown]
// The last column is below 1 throughout: the test error varies less from one twinned split to the next. The means
// hardly change. (With SPlit the thesis also finds them lower; we come back to why that is no virtue.)
//
// ## Twinned folds
//
// Twinning again and again gives *multiplets*, folds for cross-validation that all resemble the whole. `"peel"` twins
// off one fold after another, `"halve"` twins each half again, and `"deal"` twins once and deals each neighbourhood out
// like cards. (The thesis calls them S1, S2 and S3.) We measure the worst of four folds, five times.

// %%
const wide = correlatedNormal(1000, 16, random), worstFolds = new Samples();
for (const seed of upTo(5)) {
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
// Peeling and halving beat dealing, which beats chance: the thesis's order. Its section 2.6.3 then tunes a *lasso*,
// least squares with a penalty on the slopes, on the airfoil data. We repeat that 20 times (on concrete, if the file is
// absent).

// %%
// Scaled once on all rows, as above.
const data = (airfoilTable ? Dataset.from(airfoilTable, { target: "sound_pressure" }) : concrete).standardize();
const grid = { lambda: logSpace(2, 0.002, 10) }, leastRisks = new Samples();
for (const seed of upTo(20)) {
  for (const count of [4, 8]) {
    const twinned = multiplets({ folds: count, method: "halve" });
    leastRisks.add(`${count} random folds`, (await tune(lasso, data, { grid, folds: count, seed })).risk);
    leastRisks.add(`${count} twinned folds`, (await tune(lasso, data, { grid, folds: twinned, seed })).risk);
  }
}
check(leastRisks.sd("4 twinned folds") < leastRisks.sd("8 random folds"), "four twinned folds are steadier");
check(leastRisks.mean("4 twinned folds") < leastRisks.mean("8 random folds"), "and lower");
leastRisks.boxes("Tuning a lasso, 20 times", { title: "Least cross-validated squared error" });

// %% [markdown]
// Four twinned folds are steadier than eight random ones, for half the fits. They also give a lower error, which the
// thesis counts in their favour. But the model is no better for it, so is the estimate still honest?

// %%
const risks = new Samples();
for (const seed of upTo(20)) {
  for (const balanceTarget of [true, false]) {
    const { risk } = await crossValidate(glm(), data, { folds: multiplets({ folds: 8, balanceTarget }), seed });
    risks.add(balanceTarget ? "with" : "without", risk);
  }
}
const scored = {
  "its own training rows": rootMeanSquaredError((await fit(glm(), data)).predict(data) as number[], data.y) ** 2,
  "8 twinned folds": risks.mean("with"),
  "8 folds twinned without the target": risks.mean("without"),
  "leave-one-out": (await crossValidate(glm(), data, { folds: "loo" })).risk,
};
check(Object.values(scored).every((risk, i, all) => i === 0 || all[i - 1] < risk), "the estimates rise in this order");
Table.from({ "least squares, scored by": Object.keys(scored), "squared error": Object.values(scored) });

// %% [markdown]
// Not quite. A twinned fold resembles its training rows, target included, so the estimate slides from the leave-one-out
// error towards the training error. `balanceTarget: false` takes back some of that.
//
// On the parabola the true error of a fit is known, so we can measure the bias. Here is the test error less the true
// error, for 50 test rows of 500, on 60 fresh samples.

// %%
const misses = new Samples();
for (const seed of upTo(60)) {
  const { x, y } = parabola(500, random), data = Dataset.fromArrays(x.map((value) => [value, value ** 2]), y);
  const choices: Record<string, ArrayLike<number>> = {
    "random": random.sample(500, 50),
    "twinning": (await twin({ x, y }, { size: 50, seed })).indices,
    "SPlit": (await supportPointSplit({ x, y }, { size: 50, seed, maxIterations: 200 })).indices,
  };
  for (const [name, indices] of Object.entries(choices)) {
    const [test, train] = testAndTrain(data, indices), model = await fit(glm(), train);
    const [a, b, c] = model.coefficients, truth = 1 + a ** 2 + b ** 2 + 3 * (c - 1) ** 2 + 2 * a * (c - 1);
    misses.add(name, rootMeanSquaredError(model.predict(test) as number[], test.y) ** 2 - truth);
  }
}
check(misses.sd("twinning") < misses.sd("random"), "twinning is closer to the truth");
check(misses.mean("SPlit") < -3 * misses.standardError("SPlit"), "SPlit flatters");
check(Math.abs(misses.mean("twinning")) < 3 * misses.standardError("twinning"), "twinning shows no bias here");
misses.boxes("Test error less true error, in 60 samples", { title: "Squared error; the noise alone gives 1" });

// %% [markdown]
// Twinning is centred near zero, in a narrower box than chance. SPlit's box is narrower still, but lies to the left:
// its rows avoid extreme targets, so it flatters the model. The thesis calls that bias small; here it is clear.
//
// ## TwinGP
//
// A *Gaussian process* predicts by a weighted mean of the training targets, with weights from a *kernel* that says how
// alike two points are. It also gives an error band, but takes time $n^3$. TwinGP predicts each point from a few
// twinned rows, which carry the trend, and from its nearest rows, which carry the detail. The thesis's example has 500
// noisy points, of which 22 twinned and 25 nearest ones are used.

// %%
const x = linearSpace(0.5, 2.5, 500), noisy = Dataset.fromArrays(x, x.map((at) => wiggle(at) + 0.1 * random.normal()));
const twinModel = await fit(twinGaussianProcess(), noisy);
twinModel.plot();

// %% [markdown]
// It follows waves that 22 rows alone could not. How near does it come to the exact process?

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
const [ofTwin, ofExact] = curveErrors.map((row) => row["RMSE against the true curve"]);
check(ofTwin < 0.06 && ofTwin < 2 * ofExact, "TwinGP follows the curve");
Table.from(curveErrors);

// %% [markdown]
// Its error (RMSE, the root of the mean squared error) is near the exact one's, within a factor of two, and its band is
// a little wider. Last, the thesis's protein data (its Figure 3.7). An exact process on all these rows would need a
// matrix of 16 GB. We test on 500 rows.

// %%
const proteinTable = await paperTable("protein");
proteinTable;

// %%
const scores = [];
if (proteinTable) {
  const protein = Dataset.from(proteinTable, { target: "RMSD" });
  const [test, train] = testAndTrain(protein, new Random(3).sample(protein.rowCount, 500));
  const few = train.subset((await twin(train, { size: 200 })).indices);
  for (
    const [model, learner, rows] of [["TwinGP", twinGaussianProcess(), train], [
      "exact, 200 twinned rows",
      gaussianProcess(),
      few,
    ]] as const
  ) {
    const [predicted, seconds] = await timed(async () => (await fit(learner, rows)).predict(test));
    scores.push({ model, RMSE: rootMeanSquaredError(predicted, test.y), seconds });
  }
  check(scores[0].RMSE < 0.9 * scores[1].RMSE, "the nearest rows lower the error");
}
proteinTable && Table.from(scores);

// %% [markdown]
// The nearest rows let TwinGP use the whole table, and its error is lower for it.
//
// ## When to use it
//
// - Twin when you can afford only one split or a few folds, or want a small table that stands for a large one.
// - Use SPlit only on small tables of few columns, and not to report an error.
// - For an error that you will publish, set `balanceTarget: false` or use random folds.
// - Do not twin time series or grouped rows. Twinning puts near neighbours on opposite sides, which is the very leak
//   that you must avoid there.
//
// Try next: in the tuning above, set `balanceTarget: false`. How much of the steadiness is left?
//
// ## What was reproduced
//
// - **Data:** the thesis's concrete, airfoil, abalone, banknote, cardiotocography, glass and protein sets.
// - **Reproduced:** no printed number; random splits also match its one printed energy.
// - **In pattern:** steadier test errors and folds; SPlit ahead only on narrow tables; the order of the multiplets; TwinGP near the exact process.
// - **Differs:** SPlit's test error is clearly optimistic.
// - **Not run:** SPlit on the real data, rival splitters and Gaussian processes, the timings, and the largest sets (not obtained).
