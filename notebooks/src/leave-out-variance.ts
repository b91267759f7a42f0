// %% [markdown]
// # Leave-out estimation of variance components
//
// Patrick Kline, Raffaele Saggio and Mikkel Sølvsten, *Leave-out estimation of variance components*, 2019.
//
// **In a line:** estimated effects look more varied than they are, and leave-one-out errors say by how much.
//
// How much do schools, firms or hospitals really differ? The obvious answer is to estimate an *effect* for each, such as
// its mean score, and take the variance of those. That is the *plug-in* estimate, and it is too large: even identical
// schools get different means by luck. The paper removes the luck, without assuming that all rows are equally noisy.

// %%
import { Chart, Dataset, leaveOutVariance, Table } from "../../mod.ts";
import { compareEffects, leaveOutForm } from "../../lib/leave_out/mod.ts";
import {
  biasRow,
  coverageRow,
  drawNetwork,
  everySign,
  exactBiases,
  exactMeans,
  histograms,
  networkChart,
  simulate,
  summarize,
} from "./support/leave-out-variance.ts";
import { check, compare, loadTable, mean, sum, timed } from "./support/tools.ts";

// %% [markdown]
// ## Eight pupils
//
// Four schools have two pupils each. Leave a pupil out, and the best prediction of their score is their classmate's.
// Multiply the error of that prediction by the score itself.

// %%
const school = [..."AABBCCDD"];
const score = [1, 3, 2, 6, 5, 7, 5, 11];
const classmate = [3, 1, 6, 2, 7, 5, 11, 5];
const products = score.map((own, i) => own * (own - classmate[i]));
Table.from({ school, score, classmate, "score × (score − classmate)": products });

// %% [markdown]
// Why this product? A score is its school's true level plus noise. In the difference the level cancels, which leaves the
// pupil's noise less the classmate's. Of all that, only the pupil's own noise goes with the score. So the product's mean,
// over repeated tests, is that one pupil's noise variance. It is a wild guess, often negative, but it is *unbiased*: right
// on average.
//
// The school means are 2, 4, 6 and 8, so the plug-in variance is (9 + 1 + 1 + 9) / 4 = 5. Each pupil's noise variance
// enters it with a weight of (1/2 − 1/8) / 8 = 3/64, for schools of 2 among 8 pupils. The products add to 60. So the
// corrected variance is 5 − 60 × 3/64 = 2.1875.

// %%
const pupils = await leaveOutVariance({ school, score }, { standardErrors: "none" });
const { plugIn, leaveOut } = pupils.variances.school;
check(Math.abs(leaveOut - (5 - sum(products) * 3 / 64)) < 1e-12, "the library agrees with the sum by hand");
Table.from([{ plugIn, leaveOut }]);

// %% [markdown]
// More than half of the apparent variance is put down to luck.
//
// ## The idea
//
// Take any linear model $y_i = x_i'\beta + \text{noise}_i$. A variance or covariance of its effects is a *quadratic form*
// $\beta' A \beta$, for a known matrix $A$. At the least-squares estimate $\hat\beta$ it is too large by
// $\sum_i B_{ii} \sigma_i^2$, on average. Here $\sigma_i^2$ is the noise variance of row $i$, and the weight
// $B_{ii} = x_i' S^{-1} A S^{-1} x_i$, with $S = X'X$, was our 3/64. Put the product in place of $\sigma_i^2$:
// $$\hat\theta = \hat\beta' A \hat\beta - \sum_i B_{ii}\; y_i\, \frac{y_i - x_i'\hat\beta}{1 - P_{ii}}.$$
// The fraction is the error of predicting row $i$ from the others. It needs no refit, only the *leverage*
// $P_{ii} = x_i' S^{-1} x_i$, which is the weight of a row in its own fitted value: 1/2 for our pupils.
//
// Is it really unbiased? Let the true levels be 2, 4, 6 and 8, with variance 5. Give each pupil a noise of their own size,
// up or down by the toss of a coin, and go through all 256 outcomes.

// %%
const levels = [2, 2, 4, 4, 6, 6, 8, 8];
const noise = [1, 2, 3, 1, 2, 4, 1, 5];
const outcomes = [];
for (const signs of everySign(8)) {
  outcomes.push((await pupils.withTarget(levels.map((level, i) => level + signs[i] * noise[i]))).variances.school);
}
const estimates = { "Plug-in": outcomes.map((one) => one.plugIn), "Leave-out": outcomes.map((one) => one.leaveOut) };
check(Math.abs(mean(estimates["Leave-out"]) - 5) < 1e-10, "the leave-out estimates average to the truth");
check(Math.abs(mean(estimates["Plug-in"]) - 5 - 61 * 3 / 64) < 1e-10, "the plug-in ones are too large by Σ B σ²");
histograms("All 256 outcomes", estimates, 5);

// %% [markdown]
// The dashed lines are the means. The leave-out estimates average exactly 5. The plug-in ones are too large by 3/64 of
// the summed noise variances, which are 61. Both are widely spread: the correction removes the bias, and not the noise.
// It can even give a negative variance.
//
// ## Students and lecturers
//
// The paper splits wages into an effect of the worker and one of the firm. The two can be told apart only through
// *movers*, workers who are seen at more than one firm. Its records, from the Italian region of Veneto, are restricted to those who apply to
// their owner. We
// take the ratings, from 1 to 5, that students at ETH Zurich gave their lecturers. Students play the workers, some kinder
// than others, and lecturers the firms.

// %%
const lectures = await loadTable("lectures");
lectures;

// %%
const roles = { target: "rating", effects: ["student", "lecturer"] };
const ratings = await leaveOutVariance(lectures, roles);
ratings;

// %% [markdown]
// Read the second table first. A row can be left out only if the others still determine every effect, so the library
// *prunes* the data to the part that stays connected without any one student. That costs over half of the lecturers, and
// the answer is about those who remain. (A *match* is all the rows of one student with one lecturer.)
//
// In the first table, nearly half of the plug-in variance of students is noise, as each gave only a dozen or so ratings.
// Lecturers have many more, and lose under a tenth. The *homoskedastic* estimate is the classical correction, which takes
// all rows to be equally noisy. On a five-point scale that is not far wrong, and it agrees with leave-out. We come to the
// notes on weak identification below.

// %%
const { student, lecturer } = ratings.variances;
check(student.leaveOut / student.plugIn < 0.6 && lecturer.leaveOut / lecturer.plugIn > 0.9, "students are noisier");
ratings.plot();

// %% [markdown]
// Lecturers differ far more than students do. For students, the plug-in estimate lies well outside the interval.
//
// ### What it costs
//
// The slow way would fit the model again for every row. We time one further fit, with all the algebra of the first at
// hand, so the total below flatters it. For very many firms even one exact set of leverages is too dear, and *random
// projections* estimate them all from a few hundred regressions of random signs.

// %%
const quick = { ...roles, standardErrors: "none" } as const;
const projecting = { ...quick, method: "random-projection" } as const;
const exact = await timed(() => leaveOutVariance(lectures, quick));
const [, oneFit] = await timed(() => exact[0].withTarget("rating"));
const runs = {
  "Exact": exact,
  "Projections": await timed(() => leaveOutVariance(lectures, projecting)),
  "Projections, as in the paper": await timed(() =>
    leaveOutVariance(lectures, { ...projecting, normalizeLeverages: false })
  ),
};
const costs = Object.entries(runs).map(([way, [{ variances }, seconds]]) => {
  const { leaveOut, projectionError = 0 } = variances.lecturer;
  check(Math.abs(leaveOut - lecturer.leaveOut) <= 4 * projectionError, "projections are within their error");
  return { way, seconds, "var(lecturer)": leaveOut, projectionError };
});
Table.from([...costs, { way: "Refitting (not run)", seconds: Math.round(oneFit * ratings.rows.length) }]);

// %% [markdown]
// The error that projections add is small beside the standard error above. With so few lecturers they save no time; the
// library turns to them beyond 3,000. The two forms agree here. But where a leverage is near 1, the paper's can put it
// above 1, and the formula breaks down. The default rescales the estimates so that this cannot happen.
//
// ### Using the effects
//
// Do the courses held for another department (`service`) get the less popular lecturers? Regress the lecturers' effects on
// that column.

// %%
await ratings.regress(["service"]);

// %% [markdown]
// There is no sign of it. The naive standard error is too small, as it forgets that all of a lecturer's rows share one
// estimated effect, and so one error.
//
// Here is a test to which we know the answer. Students with odd and even numbers surely see the same lecturers alike, so
// the effects from one half should rise with those from the other at a slope of 1.

// %%
const halves = lectures.derive({ group: ({ student }) => Number(student) % 2 ? "odd" : "even" });
const placebo = await compareEffects(halves, roles);
check(Math.abs(placebo.slope.leaveOut! - 1) < (1 - placebo.slope.plugIn!) / 2, "leave-out brings the slope nearer 1");
placebo.plot();

// %% [markdown]
// Noise spreads the points sideways, and so flattens the plug-in line. The leave-out slope is close to 1.
//
// ## The paper's experiments
//
// ### Bias on a thin network (Table 6)
//
// The paper keeps the Veneto network of movers, and draws new wages 1,000 times. We must invent a network: 900 movers
// among 400 firms, with more noise for movers of high leverage. Whatever depends on the network cannot be expected to
// match, so this is a test of the pattern alone, and such rows are left unchecked.

// %%
const thin = await drawNetwork({ firms: 400, within: 600, bridges: 300, gap: 0, heteroskedastic: true });
const onThin = await simulate(thin, 1000);
histograms("The variance of firm effects, in 1,000 draws", {
  "Plug-in": onThin.estimates.map((one) => one.plugIn),
  "Leave-out": onThin.estimates.map((one) => one.leaveOut),
  "Homoskedastic": onThin.estimates.map((one) => one.homoskedastic),
}, onThin.truth);

// %% [markdown]
// Now the noisiest rows are also those that weigh most, so the homoskedastic correction falls short. In the next table, the
// means are exact. *Coverage* is the share of draws in which a 95% interval holds the truth. We allow three standard
// errors of simulation, and the paper's rounding. The *control*, a wrong method that the check must catch, is the
// homoskedastic estimate.

// %%
const means = await exactMeans(thin);
const strong = summarize(onThin);
check(Math.abs(means.leaveOut - 1) < 1e-10, "the leave-out estimate is exactly unbiased");
check(means.plugIn > means.homoskedastic && means.homoskedastic > 1.01, "both baselines are too large");
compare([
  { ...biasRow({ estimate: 0.0239, truth: 0.0240, deviation: 0.00037 }, means.leaveOut), control: means.homoskedastic },
  { quantity: "homoskedastic / truth", paper: 0.0336 / 0.0240, ours: means.homoskedastic },
  { quantity: "plug-in / truth", paper: 0.0352 / 0.0240, ours: means.plugIn },
  { quantity: "mean standard error / true one", paper: 0.00050 / 0.00037, ours: strong.errorRatio },
  coverageRow("± 1.96 standard errors", 0.989, strong.normalCoverage),
], { control: "homoskedastic" });

// %% [markdown]
// The order is the paper's, though its homoskedastic estimate does much worse than ours. Coverage is above 95% in both.
// The standard error needs two separate predictions of each mover's change of wage, and where a thin network offers only
// one, it errs on the safe side.
//
// ### A bottleneck (Tables 5 and 6)
//
// Suppose that only a few movers join two parts of the network. The gap in pay between the parts is then one noisy
// number, and its square is a large part of the variance. This is *weak identification*.

// %%
const bottleneck = await drawNetwork({ firms: 160, within: 1180, bridges: 20, gap: 0.15, heteroskedastic: false });
const onBottleneck = await simulate(bottleneck, 1000);
const skewed = { "Leave-out": onBottleneck.estimates.map((one) => one.leaveOut) };
Chart.grid([
  networkChart(bottleneck),
  histograms("Unbiased, but skewed", skewed, onBottleneck.truth, { width: 320, height: 200 }),
]);

// %% [markdown]
// A square is not normally distributed, so the estimate ± 1.96 standard errors misses too often. The library sees the
// danger when one *eigenvalue* of $B$ dominates, that is, when one direction carries much of the noise. Its interval then
// treats that direction apart. The *curvature* says how far from normal the estimate is, with 0 for normal. We sized this
// network to have the curvature of the paper's older workers, so agreement here is no independent confirmation.

// %%
const weak = summarize(onBottleneck);
const { eigenvalueShares, largestWeight } = onBottleneck.estimates[0].identification;
compare([
  { quantity: "share of the top eigenvalue", paper: 0.588, ours: eigenvalueShares[0] },
  { quantity: "largest squared weight of a mover in it", paper: 0.050, ours: largestWeight },
  { quantity: "median curvature", paper: 0.78, ours: weak.curvature },
  biasRow({ estimate: 0.0198, truth: 0.0199, deviation: 0.00276 }, (await exactMeans(bottleneck)).leaveOut),
  coverageRow("± 1.96 standard errors", 0.882, weak.normalCoverage),
  { ...coverageRow("the library's interval", 0.959, weak.coverage), control: weak.normalCoverage },
], { control: "± 1.96 standard errors" });

// %% [markdown]
// The usual interval covers about nine times in ten, and the library's, which is the paper's, brings that back to 95%.
//
// ### Why not a jackknife? (Appendix C.1.3)
//
// A *jackknife* also leaves data out. It sees how the plug-in estimate grows when there are fewer data, and extrapolates
// the other way. For data over time, the *panel* jackknife drops one period at a time, and the *split-panel* jackknife
// drops half of them. `leaveOutForm` gives both if the data have a `time`.
//
// Both take all periods to be alike. The paper breaks them with the squared slope on $x = (-1, 2, 0, \dots, 0, -1)$, where
// three periods hold all the information. This example needs no data and no simulation: with noise of variance 1, the
// bias of a quadratic estimate is the sum of its values at the outcomes that are 1 in one period and 0 in the rest.

// %%
const squaredSlope = (x: number[], y: number[], time: number[]) =>
  leaveOutForm(Dataset.fromArrays(x, y, { time }), { form: [[0, 0], [0, 1]], center: false });
const periods = [6, 10, 20, 50, 200, 2000];
const biases = await Promise.all(periods.map((count) => exactBiases(count, squaredSlope)));
Chart.xy({
  title: "A longer panel does not cure the jackknives",
  x: { title: "Periods", scale: "log" },
  y: { title: "Bias" },
  layers: (["Plug-in", "Leave-out", "Panel jackknife", "Split-panel jackknife"] as const)
    .map((name) => ({ mark: "line", name, x: periods, y: biases.map((bias) => bias[name]) })),
});

// %% [markdown]
// Both jackknives overshoot, to a bias larger than the one that they set out to remove. The paper prints the limits 1/6,
// 0, −7/30 and −8/30, the last two up to a term of order 1 / periods, for which we allow 2 / 2,000. As a control, each
// estimator stands in for its neighbour.

// %%
const { "Plug-in": plain, "Leave-out": leftOut, "Panel jackknife": panel, "Split-panel jackknife": split } = biases[5];
compare([
  { quantity: "plug-in", paper: 1 / 6, ours: plain, allowed: 1e-10, control: leftOut },
  { quantity: "leave-out", paper: 0, ours: leftOut, allowed: 1e-10, control: plain },
  { quantity: "panel jackknife", paper: -7 / 30, ours: panel, allowed: 2 / 2000, control: split },
  { quantity: "split-panel jackknife", paper: -8 / 30, ours: split, allowed: 2 / 2000, control: panel },
], { control: "its neighbour" });

// %% [markdown]
// All four agree, and no estimator passes for another.
//
// ## When to use it
//
// - Use `leaveOutVariance` whenever you would report a variance or correlation of estimated effects, each from few rows.
//   For any other linear model, use `leaveOutForm`.
// - The noise of what is left out must be independent of the rest. If a worker's good years come in runs, leaving out one
//   row removes little of the bias. The default leaves out a match, and `leaveOut: "worker"` is safer still.
// - Report the pruning with the result: it drops the small and isolated firms.
// - Quote `lower` and `upper`, not the estimate ± 2 standard errors.
// - It corrects the variance, and not each effect. To rank the lecturers you need effects that are shrunk towards the
//   mean, as in the notebook on cross-validated BLUP.
//
// Try next: give the bottleneck 200 bridges in place of 20. What becomes of the skew, and of the two coverages?
//
// ## What was reproduced
//
// - **Data:** ratings of lecturers and simulated networks; the paper's Veneto records are restricted.
// - **Reproduced:** Appendix C.1.3's biases of the plug-in, leave-out, panel jackknife and split-panel jackknife estimates.
// - **In pattern:** Table 6: no bias, cautious standard errors on a thin network, and coverage restored at a bottleneck sized to the paper's.
// - **Differs:** the homoskedastic estimate is far less biased on our network.
// - **Not run:** the estimates for Veneto in Tables 1 to 5; the timings of Figures B.1 and B.2.
