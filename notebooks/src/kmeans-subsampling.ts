// %% [markdown]
// # k-means from the rows that move the centres
//
// Dali Zhou, *Massive Data K-means Clustering and Bootstrapping via A-optimal Subsampling*, 2019.
//
// **In a line:** draw more rows from small clusters and from far out, and weight them back.
//
// **Can you cluster a million rows by looking at a thousand?** *k-means* places $k$ centres so that the *inertia*, the
// sum of the squared distances from each row to its nearest centre, is least. Each centre is then the mean of its
// cluster. A uniform subsample spends its rows on the large clusters, and places the small ones badly, or misses them.
// This notebook draws better, and then does the same for least squares.

// %%
import {
  chooseClusterCount,
  compareClusterings,
  inclusionProbabilities,
  subsampleBootstrap,
} from "../../lib/subsampling/mod.ts";
import { Chart, Dataset, fit, kMeans, subsampleFit, Table } from "../../mod.ts";
import {
  blobs,
  centerErrors,
  coordinates,
  ERRORS,
  inertiaOn,
  regression,
  scatteredCenters,
} from "./support/kmeans-subsampling.ts";
import { allowance, check, compare, loadDataset, mean, quantile, timed, upTo } from "./support/tools.ts";

// %% [markdown]
// ## Eight points on a line
//
// Six points lie around 3, and two around 20. A point pulls on its centre by its distance from it. It pulls harder in a
// small cluster, where fewer others hold the centre in place. So its *score* is its distance over its cluster's share
// of the points. We may keep four points, each with a chance in proportion to its score.

// %%
const points = [0, 1, 2, 4, 5, 6, 18, 22];
const onLine = Dataset.fromArrays(points);
const two = await fit(kMeans({ k: 2 }), onLine);
const labels = two.predict(onLine);
const distance = points.map((point, i) => Math.abs(point - two.centers[labels[i]][0]));
const share = labels.map((label) => two.sizes[label] / 8);
const score = distance.map((own, i) => own / share[i]);
const chance = inclusionProbabilities(score, 4);
check(chance.slice(6).every((own) => own > 1 - 1e-9), "the small cluster is kept for certain");
Table.from({ point: points, distance, share, score, chance });

// %% [markdown]
// The two points of the small cluster hold half of the total score of 32, and both are kept. A uniform draw, with a
// chance of one half for each, would lose that cluster altogether one time in four.
//
// ## The idea
//
// Scores need centres, so we first cluster a small uniform sample, the *pilot*. Row $x_i$ is then drawn with the chance
// $$\pi_i \;\propto\; \frac{\|x_i - b_{s(i)}\|}{P_{s(i)}},$$
// where $b_{s(i)}$ is its nearest centre, and $P_{s(i)}$ that cluster's share of the rows. Last, k-means runs on the
// drawn rows with the weights $1 / \pi_i$. For well separated clusters these chances are *A-optimal*: they give the
// least sum of the centres' variances. Here are clusters of 45,000, 4,500 and 500 rows.

// %%
const unequal = blobs([[0, 0], [12, 0], [0, 12]], [45_000, 4500, 500], 1, 1);
const three = kMeans({ k: 3 });
const full = await fit(three, unequal);
const optimal = await subsampleFit(three, unequal, { size: 400, pilotSize: 2000, pool: "none" });
const uniform = await subsampleFit(three, unequal, { size: 400, criterion: "uniform" });
const drawn = (rows: readonly number[]) => coordinates(rows.map((row) => unequal.row(row)));
Chart.xy({
  title: "Two draws of about 400 rows from 50,000",
  x: { title: "First feature" },
  y: { title: "Second feature" },
  layers: [
    { mark: "point", name: "By score", ...drawn(optimal.indices), size: 18 },
    { mark: "point", name: "Uniform", ...drawn(uniform.indices), size: 18 },
  ],
  width: 400,
  height: 380,
});

// %% [markdown]
// The uniform draw has a mere handful of rows in the smallest cluster, at the top. The draw by score has several times
// as many, and favours the rims. Yet by the formula each of these clusters should get a third of the draws. Here are
// the counts under five seeds, of which the first is the one above.

// %%
const tallies = [];
for (const seed of upTo(5)) {
  const { indices, model } = await subsampleFit(three, unequal, { size: 400, pilotSize: 2000, pool: "none", seed });
  const between = (from: number, to: number) => indices.filter((row) => from <= row && row < to).length;
  check(compareClusterings(full, model).squaredError < 1, "the final fit finds all three clusters");
  check(between(49_500, 50_000) > 100 === seed > 0, "only the first draw is short in the small cluster");
  tallies.push({ seed, large: between(0, 45_000), middle: between(45_000, 49_500), small: between(49_500, 50_000) });
}
Table.from(tallies);

// %% [markdown]
// The others do get about a third. The first is what happens when the pilot gives the small cluster no centre of its
// own. Its rows then lie far from every centre, which still earns them enough draws for the final fit to find it.
//
// To see what the scores are worth, we measure the squared distance of the centres from those of the full fit.

// %%
const sizes = [500, 1000, 2000, 4000];
const medians: Record<string, number[]> = { "By score": [], Uniform: [] };
for (const size of sizes) {
  const byScore = await centerErrors(unequal, full, 20, { size, pilotSize: 2000, pool: "none" });
  const evenly = await centerErrors(unequal, full, 20, { size, criterion: "uniform" });
  medians["By score"].push(quantile(byScore.measured, 0.5));
  medians.Uniform.push(quantile(evenly.measured, 0.5));
}
check(mean(medians.Uniform) > 6 * mean(medians["By score"]), "scores cut the squared error more than sixfold");
Chart.xy({
  title: "Error of the centres, the median of 20 draws",
  x: { title: "Rows drawn", scale: "log" },
  y: { title: "Squared distance from the full fit", scale: "log" },
  layers: Object.entries(medians).map(([name, y]) => ({ mark: "line", name, x: sizes, y })),
});

// %% [markdown]
// Scores cut the error more than sixfold, for the price of a pilot and one read of the rows. The thesis finds large
// gains for unequal clusters too (Table 4.10), but does not give its design.
//
// ## Printed letters
//
// The thesis clusters word vectors, which we did not obtain. Here are 20,000 letters with 16 measures of shape, in ten
// clusters. Each fit is judged by its inertia on all the rows.

// %%
// Scaled once on all rows, so that every feature counts equally in the distances.
const letters = (await loadDataset("letters", { target: "letter" })).standardize();
const ten = kMeans({ k: 10 });
const [all, allSeconds] = await timed(() => fit(ten, letters));
const [{ model: some }, someSeconds] = await timed(() => subsampleFit(ten, letters, { size: 3000 }));
check(inertiaOn(some, letters) < 1.03 * all.inertia, "the subsample's inertia is within 3% of the full fit's");
Table.from({
  fit: ["All rows", "3,000 drawn"],
  inertia: [all.inertia, inertiaOn(some, letters)],
  "V-measure": [1, compareClusterings(all, some, letters).vMeasure!],
  seconds: [allSeconds, someSeconds],
});

// %% [markdown]
// The subsample's inertia is within 3% of the full fit's. Yet the *V-measure*, which is 1 when two fits group the rows
// alike and 0 when they are unrelated, is well short of 1. Letters form no ten clear clusters, so quite different
// groupings are almost equally good.
//
// Where there are clear clusters, one subsample also tells how many. These 60,000 simulated rows have six.

// %%
const choice = await chooseClusterCount(blobs(scatteredCenters(6, 5, 1), Array(6).fill(10_000), 1, 1), { size: 2000 });
check(choice.best === 6, "the elbow is at the true number");
choice.plot();

// %% [markdown]
// The inertia falls steeply up to six centres, and slowly after that. This bend is called the *elbow*.
//
// ## Clusters of equal size (Table 4.2)
//
// The thesis prints errors for equal, round clusters in five dimensions, with a pilot of 10,000 rows and 10,000 draws
// with replacement. We use 60,000 rows for its million, which does not change the error of such a draw. No fit is told
// the true centres: each finds its own starts.
//
// With equal shares only the distance is left in the score, and the gain is a mere 10%. One squared distance has a
// relative standard deviation of $\sqrt{2 / (5k)}$, so our 20 runs cannot measure so small a gain. But each fit also
// estimates its own error, from 10,000 rows, and we take the mean of those estimates to be good to 1%. The thesis has
// 100 runs. We allow three standard errors of the gap, and the *control*, a method that ought to fail, is a uniform
// draw.

// %%
const claimed = [];
const measured = [];
for (const [k, paper] of [[3, 0.00409], [6, 0.01586], [12, 0.0656]]) {
  const data = blobs(scatteredCenters(k, 5, 1), Array(k).fill(60_000 / k), 1, 1);
  const target = await fit(kMeans({ k }), data);
  const size = 10_000;
  const byScore = await centerErrors(data, target, 20, { size, pilotSize: size, pool: "none", uniformShare: 0.05 });
  const evenly = await centerErrors(data, target, 20, { size, criterion: "uniform" });
  const errorOver = (runs: number) => paper * Math.sqrt(2 / (5 * k * runs));
  const row = { quantity: `${k} clusters`, paper };
  const [tight, loose] = [0.01 * paper, errorOver(20)].map((ours) => allowance(errorOver(100), ours));
  claimed.push({ ...row, ours: byScore.claimed, allowed: tight, control: evenly.claimed });
  measured.push({ ...row, ours: mean(byScore.measured), allowed: loose, control: mean(evenly.measured) });
}
compare(claimed, { control: "uniform" });

// %% [markdown]
// The fits' own estimates agree with the thesis, and with six and twelve clusters those of the uniform draw do not.
// With three, the allowance is as large as the gain. Here are the errors that we measured.

// %%
compare(measured);

// %% [markdown]
// These agree too, which says that the estimates are honest. But their allowance is wider than the gain, so alone they
// would prove nothing about the scores.
//
// ## The same idea for least squares (Tables 4.13 to 4.16)
//
// A row moves the coefficients of a regression by $(X^\top X)^{-1} x_i\, e_i$, where $e_i$ is its residual.
// `subsampleBootstrap` draws in proportion to the length of that move. The thesis prints the standard error of the
// first slope, for 1,000 draws from 100,000 rows with ten features, under four laws of noise.
//
// We had to infer two things. The features have the correlation $0.8^{|i-j|}$, which we chose because it gives the
// printed error of a uniform draw. And the thesis states its score without $e_i$; that version is our control. Each
// side has one random data set, so we allow 3%, and 8% under heavy-tailed noise.

// %%
const printed = [
  { noise: "normal", uniform: 0.0529, byScore: 0.0412, allowed: 0.03 },
  { noise: "log-normal", uniform: 0.1142, byScore: 0.0652, allowed: 0.08 },
  { noise: "t3", uniform: 0.0907, byScore: 0.0571, allowed: 0.08 },
  { noise: "Laplace", uniform: 0.0747, byScore: 0.0518, allowed: 0.03 },
];
const slopeErrors = [];
for (const { noise, uniform, byScore, allowed } of printed) {
  const data = regression(100_000, ERRORS[noise], 1);
  const exact = { size: 1000, replicates: 100, pilotSize: data.rowCount, uniformShare: 0 };
  const evenly = await subsampleBootstrap(data, { ...exact, criterion: "uniform" });
  const scored = await subsampleBootstrap(data, exact);
  const asStated = await subsampleBootstrap(data, { ...exact, responseFree: true });
  slopeErrors.push({
    quantity: `${noise}, uniform`,
    paper: uniform,
    ours: evenly.expectedSpread[1],
    allowed: allowed * uniform,
    differs: noise === "t3",
  }, {
    quantity: `${noise}, by score`,
    paper: byScore,
    ours: scored.expectedSpread[1],
    allowed: allowed * byScore,
    control: asStated.expectedSpread[1],
  });
}
compare(slopeErrors, { control: "no residual" });

// %% [markdown]
// Scores shorten the standard error by a fifth under normal noise, and by more under heavy tails. Without the residual
// they gain next to nothing, so the thesis must have used it. The uniform draw under $t_3$ noise differs. Its error
// follows the noise's variance, which under $t_3$ a few huge values can sway, and in our data set they raise it.
//
// Those errors come from a formula. Do 400 subsamples really vary so much? Their spread is known to 3.5%, and we allow
// 11%.

// %%
const normal = regression(100_000, ERRORS.normal, 1);
const spreads = [];
for (const [criterion, paper] of [["uniform", 0.0531], ["A", 0.0431]] as const) {
  const quantity = criterion === "A" ? "normal, by score" : "normal, uniform";
  const options = { criterion, size: 1000, replicates: 400, pilotSize: normal.rowCount, uniformShare: 0 };
  spreads.push({ quantity, paper, ours: (await subsampleBootstrap(normal, options)).spread[1], allowed: 0.11 * paper });
}
compare(spreads);

// %% [markdown]
// They do. As the design was fitted to a printed number, we count all of this section as a match in pattern.
//
// ## When to use it
//
// - Draw by score when clusters may differ much in size. If they are alike, a uniform draw is nearly as good, and needs
//   no pilot.
// - Outliers get high scores. Their weights are small to match, but they use up draws.
// - The thesis's update of a centre divides a weighted sum by an unweighted count. The library takes the weighted mean,
//   which is what lowers the inertia.
//
// Try next: shrink the smallest of the three clusters from 500 rows to 50. How often does each draw still find it?
//
// ## What was reproduced
//
// - **Data:** the thesis's simulations, on fewer rows for k-means; unequal clusters of our own; letters.
// - **Reproduced:** the errors of Table 4.2 for 6 and 12 clusters, as the fits' own estimates.
// - **In pattern:** those errors as measured; the gain for unequal clusters; Tables 4.13 to 4.16, on an inferred
//   design.
// - **Differs:** the uniform draw under t3 noise, in Table 4.15.
// - **Not run:** the other tables, among them the sampled matrix product; the word vectors were not obtained.
