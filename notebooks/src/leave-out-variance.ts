// %% [markdown]
// # Leave-out estimation of variance components
//
// Patrick Kline, Raffaele Saggio and Mikkel Sølvsten, *Leave-out estimation of variance components*, 2019.
//
// **How much do firms, teachers or hospitals really differ?** Their estimated effects $\hat\beta$ are noisy, so a
// variance $\hat\beta' A \hat\beta$ computed from them is too large, by $\sum_i B_{ii} \sigma_i^2$, where
// $B = X S^{-1} A S^{-1} X'$ and $S = X'X$. One row cannot reveal its own $\sigma_i^2$, but it gives an unbiased guess:
// $y_i$ times the error of predicting it from all the other rows. So
// $$\hat\theta = \hat\beta' A \hat\beta - \sum_i B_{ii}\, y_i \frac{y_i - x_i'\hat\beta}{1 - P_{ii}}$$
// is unbiased whatever the error variances, and however many the effects.

// %%
import { Chart, Dataset, leaveOutVariance, Table } from "../../mod.ts";
import { compareEffects, leaveOutForm } from "../../lib/leave_out/mod.ts";
import {
  drawNetwork,
  exactMeans,
  jackknifeBiases,
  networkChart,
  simulate,
  summarize,
} from "./support/leave-out-variance.ts";
import { check, compare, densityBars, loadTable, quantile, sum } from "./support/tools.ts";

// %% [markdown]
// ## Students and lecturers
//
// The paper's wage records from Veneto are not public. As a stand-in, take the ratings, from 1 to 5, that students in
// their first year at ETH Zurich gave their lecturers. Students take the part of workers, and lecturers that of firms.

// %%
const lectures = await loadTable("lectures"), roles = { target: "rating", effects: ["student", "lecturer"] };
const ratings = await leaveOutVariance(lectures, roles);
ratings;

// %%
ratings.plot();

// %% [markdown]
// With more than 3,000 lecturers the leverages would come from random projections. The result then states the error
// that they add.

// %%
const projected = await leaveOutVariance(lectures, { ...roles, method: "random-projection", standardErrors: "none" });
const [exact, near] = [ratings, projected].map(({ variances }) => variances.lecturer);
check(Math.abs(near.leaveOut - exact.leaveOut) < 4 * near.projectionError!, "projections are within their error");
Table.from([{ exact: exact.leaveOut, projected: near.leaveOut, projectionError: near.projectionError }]);

// %% [markdown]
// Are lecturers who teach for another department (`service`) rated lower? A regression of the effects must allow for
// the noise that all of a lecturer's rows share; the usual robust standard error does not.

// %%
await ratings.regress(["service"]);

// %% [markdown]
// Do two groups of students agree about the lecturers? Odd and even student numbers make a placebo: the true slope is
// 1. Noise flattens the plug-in slope, and the leave-out one restores it.

// %%
const halves = lectures.toRecords().map((row) => ({ ...row, group: Number(row.student) % 2 ? "odd" : "even" }));
const placebo = await compareEffects(halves, roles);
placebo;

// %%
placebo.plot();

// %% [markdown]
// ## The paper's simulation: bias
//
// Table 6 redraws wages on the Veneto network. Ours is a stand-in: 900 movers among 400 firms over two periods, with
// more noise for movers of high leverage. The estimators' means are computed exactly, as multiples of the truth; the
// allowance is for the paper's rounding and Monte-Carlo error. For the rest we redraw the wages 1,000 times.

// %%
const allowance = (truth: number, spread: number): number => (0.0001 + 3 * spread / Math.sqrt(1000)) / truth;
const thin = await drawNetwork({ firms: 400, within: 600, bridges: 300, gap: 0, heteroskedastic: true });
const first = await simulate(thin, 1000), strong = summarize(first), bias = await exactMeans(thin);
check(Math.abs(bias.leaveOut - 1) < 1e-10, "the leave-out estimate is exactly unbiased");
check(bias.plugIn > bias.homoskedastic && bias.homoskedastic > 1.01, "both baselines are too large");
compare([
  { quantity: "leave-out / truth", paper: 0.0239 / 0.0240, ours: bias.leaveOut, allowed: allowance(0.0240, 0.00037) },
  { quantity: "homoskedastic / truth", paper: 0.0336 / 0.0240, ours: bias.homoskedastic },
  { quantity: "plug-in / truth", paper: 0.0352 / 0.0240, ours: bias.plugIn },
  { quantity: "mean standard error / true one", paper: 0.00050 / 0.00037, ours: strong.errorRatio },
  { quantity: "coverage of ± 1.96 standard errors", paper: 0.989, ours: strong.normalCoverage, allowed: 0.03 },
]);

// %%
Chart.xy({
  title: "Three estimates of the variance of firm effects",
  subtitle: "1,000 draws",
  x: { title: "Estimate" },
  y: { title: "Density" },
  layers: [
    ...([["Leave-out", "leaveOut"], ["Homoskedastic", "homoskedastic"], ["Plug-in", "plugIn"]] as const)
      .map(([name, key]) => ({ name, ...densityBars(first.estimates.map((estimate) => estimate[key]), 24) })),
    { mark: "rule", name: "Truth", x: [first.truth] },
  ],
});

// %% [markdown]
// ## The paper's simulation: a bottleneck
//
// When few movers join two parts of the network, the gap between them is one noisy number, and its square makes the
// estimate skewed. The eigenvalues of $B$ show it, and the interval then treats that direction apart. This stand-in
// was sized to have the curvature of the paper's sample of older workers, so it illustrates the claim and does not
// confirm it independently.

// %%
const bottleneck = await drawNetwork({ firms: 160, within: 1180, bridges: 20, gap: 0.15, heteroskedastic: false });
const second = await simulate(bottleneck, 1000), weak = summarize(second);
const { eigenvalueShares, largestWeight } = second.estimates[0].identification;
const curvature = quantile(second.estimates.map(({ identification }) => identification.curvature!), 0.5);
compare([
  { quantity: "share of the top eigenvalue", paper: 0.588, ours: eigenvalueShares[0] },
  { quantity: "largest squared weight", paper: 0.050, ours: largestWeight },
  { quantity: "median curvature", paper: 0.78, ours: curvature },
  {
    quantity: "leave-out / truth",
    paper: 0.0198 / 0.0199,
    ours: (await exactMeans(bottleneck)).leaveOut,
    allowed: allowance(0.0199, 0.00276),
  },
  { quantity: "coverage of ± 1.96 standard errors", paper: 0.882, ours: weak.normalCoverage, allowed: 0.03 },
  { quantity: "coverage of the interval", paper: 0.959, ours: weak.coverage, allowed: 0.02 },
]);

// %%
Chart.grid([
  networkChart(bottleneck),
  Chart.xy({
    title: "The estimate is unbiased, but skewed",
    x: { title: "Leave-out estimate" },
    y: { title: "Density" },
    layers: [
      { name: "Estimates", ...densityBars(second.estimates.map(({ leaveOut }) => leaveOut)) },
      { name: "Truth", mark: "rule", x: [second.truth] },
    ],
    width: 320,
    height: 200,
  }),
]);

// %% [markdown]
// ## Why not a jackknife?
//
// The paper's appendix squares the slope on $x = (-1, 2, 0, \dots, 0, -1)$. The plug-in bias is $\sigma^2 / 6$, and
// the panel jackknives overshoot to a larger one however long the panel. The bias of a quadratic estimator is the sum
// of its values at the unit vectors, so these figures are exact.

// %%
const regressor = (periods: number): number[] => [-1, 2, ...new Array(periods - 3).fill(0), -1];
const jackknives = jackknifeBiases(regressor(2000)), short = regressor(50);
const atUnits = await Promise.all(
  short.map((_, t) =>
    leaveOutForm(Dataset.fromArrays(short, short.map((_, s) => +(s === t))), { form: [[0, 0], [0, 1]], center: false })
  ),
);
compare([
  { quantity: "plug-in, 50 periods", paper: 1 / 6, ours: sum(atUnits.map((one) => one.plugIn)), allowed: 1e-10 },
  { quantity: "leave-out, 50 periods", paper: 0, ours: sum(atUnits.map((one) => one.leaveOut)), allowed: 1e-10 },
  { quantity: "panel jackknife, 2,000 periods", paper: -7 / 30, ours: jackknives.panel, allowed: 2 / 2000 },
  { quantity: "split-panel jackknife, 2,000 periods", paper: -8 / 30, ours: jackknives.splitPanel, allowed: 2 / 2000 },
]);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the biases of the plug-in, leave-out and panel jackknife estimators in the appendix's example.
// - **In pattern only:** Table 6, on stand-in networks: no bias, conservative standard errors on a thin network, and
//   coverage restored at a bottleneck. The homoskedastic estimate is far less biased on ours.
// - **Not reproduced:** the estimates for Veneto in Tables 1 to 5, as the data are not public.
