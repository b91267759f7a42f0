// %% [markdown]
// # Fit on the rows that matter
//
// Wang, Zou and Wang, *Sampling with replacement vs Poisson sampling: a comparative study in optimal subsampling*,
// 2022.
//
// Most rows of a large table only confirm what a rough fit already says. Wang, Zou and Wang fit a small uniform pilot,
// give each row the score $h_i = \|g_i\|$, the length of its gradient there, and keep it with probability
//
// $$p_i = \min(1, h_i / H), \qquad \sum_i p_i = s.$$
//
// The kept rows are fitted with weights $1 / p_i$. Such **Poisson** draws never take a row twice, and the rows above the
// cap $H$ are certain and add no noise. So they beat draws **with replacement** once $s$ is a fair share of the data.

// %%
import { inclusionProbabilities } from "../../lib/subsampling/mod.ts";
import { Chart, fit, glm, subsampleFit, type SubsampleOptions, Table } from "../../mod.ts";
import { leverageScores, meanSquaredError, regressionData, repeat } from "./support/subsampling.ts";
import { check, compare, loadDataset, mean, sum } from "./support/tools.ts";

// %% [markdown]
// ## Visits to the doctor
//
// The paper's real data sets have up to five million rows and are not bundled. In their place: a Poisson regression of
// 20,190 yearly counts from the RAND Health Insurance Experiment. The standard errors are sandwich ones, so they hold
// although the counts are overdispersed. They take the rows as independent, which the years of one person are not.

// %%
const visits = await loadDataset("doctor_visits", { target: "visits" }), counts = glm({ family: "poisson" });
const estimate = await subsampleFit(counts, visits, { size: 2000 });
estimate;

// %% [markdown]
// `standardErrors` are about the true coefficients. `subsamplingErrors` are about the fit to all the rows, which here we
// can afford to look at.

// %%
const full = await fit(counts, visits);
const gaps = full.coefficients.map((value, j) => (estimate.coefficients[j] - value) / estimate.subsamplingErrors[j]);
check(gaps.every((gap) => Math.abs(gap) < 3.5), "the subsample fit is within its own error of the full fit");
Table.from({
  term: full.names,
  "all rows": full.coefficients,
  subsample: estimate.coefficients,
  "subsampling error": estimate.subsamplingErrors,
  "gap in errors": gaps,
});

// %% [markdown]
// ## How many rows reach the cap (Table 1)
//
// A linear model with 100,000 rows and 50 features, normal or multivariate t, scored by $|e_i| \sqrt{\text{leverage}_i}$.
// The count is random: we allow 3% or four of its standard deviations, and 35% for $t_1$, where a few rows hold most of
// the score.

// %%
const fractions = [0.02, 0.1, 0.2, 0.5], rows = 100_000;
const printed = [
  { degrees: undefined, capped: [0, 0, 15, 14364] },
  { degrees: 5, capped: [0, 23, 584, 16569] },
  { degrees: 3, capped: [0, 154, 1216, 17954] },
  { degrees: 2, capped: [16, 492, 2242, 19038] },
  { degrees: 1, capped: [120, 756, 1734, 15481] },
];
const linear = { family: "gaussian", intercept: 1, slopes: Array(50).fill(1), correlation: 0.5 } as const;
const scores = printed.map(({ degrees }) => leverageScores(regressionData(rows, { ...linear, degrees }, 1)));
compare(printed.flatMap(({ degrees, capped }, k) =>
  fractions.map((fraction, f) => ({
    quantity: `${degrees ? `t${degrees}` : "normal"}, s/n = ${fraction}`,
    paper: capped[f],
    ours: inclusionProbabilities(scores[k], fraction * rows).filter((chance) => chance === 1).length,
    allowed: Math.max((degrees === 1 ? 0.35 : 0.03) * capped[f], 4 * Math.sqrt(capped[f]) + 3),
  }))
));

// %% [markdown]
// With replacement, a row with a large score is drawn again and again. The cap hands those draws to other rows.

// %%
const sorted = scores[2].toSorted(), total = sum(sorted), shown = (_: number, i: number) => i % 100 === 50;
const repeats = sorted.map((score) => score / total * rows / 2).filter(shown);
Chart.xy({
  title: "The cap, when half the rows are drawn",
  subtitle: "t3 features",
  x: { title: "Expected draws of a row, with replacement" },
  y: { title: "Expected draws", domain: [0, 2.5] },
  layers: [
    { mark: "line", name: "Poisson", x: repeats, y: inclusionProbabilities(sorted, rows / 2).filter(shown) },
    { mark: "line", name: "With replacement", x: repeats, y: repeats, dashed: true },
  ],
});

// %% [markdown]
// ## Five schemes (Figure 3, first case)
//
// Logistic regression on 100,000 rows, with a pilot of 1,000 that is pooled by its information. The error is the mean
// squared distance from the full fit. The paper has 1,000 repeats and prints no numbers; we use 20 to 80 and check its
// claims. `cap: 5` and `cap: "none"` are its two shortcuts to $H$, and the library's default solves for $H$ exactly.

// %%
const logit = glm({ family: "binomial" });
const data = regressionData(
  rows,
  { family: "binomial", intercept: 0.5, slopes: Array(9).fill(0.5), correlation: 0.5 },
  1,
);
const target = (await fit(logit, data)).coefficients, optimal = { criterion: "L", pool: "information" } as const;
const schemes: Record<string, SubsampleOptions> = {
  "Uniform, replacement": { criterion: "uniform", draw: "replacement" },
  "Uniform, Poisson": { criterion: "uniform" },
  "Optimal, replacement": { ...optimal, draw: "replacement" },
  "Optimal, Poisson, no cap": { ...optimal, cap: "none" },
  "Optimal, Poisson, pilot's cap": { ...optimal, cap: 5 },
  "Library default": {},
};
const shares = [0.02, 0.1, 0.5], results = [];
for (const [scheme, options] of Object.entries(schemes)) {
  for (const [k, share] of shares.entries()) {
    const fits = await repeat([80, 30, 20][k], async (seed) => {
      const own = await subsampleFit(logit, data, { ...options, size: share * rows - 1000, pilotSize: 1000, seed });
      return { coefficients: own.coefficients, claimed: sum(own.subsamplingErrors.map((error) => error ** 2)) };
    });
    const error = meanSquaredError(fits.map((own) => own.coefficients), target);
    results.push({ scheme, share, error, "own estimate of it": mean(fits.map((own) => own.claimed)) });
  }
}
const records = results,
  errorsOf = (name: string) => records.filter((row) => row.scheme === name).map((row) => row.error);
Chart.xy({
  title: "Distance from the full fit",
  x: { title: "Share of the rows", scale: "log" },
  y: { title: "Mean squared error", scale: "log" },
  layers: Object.keys(schemes).map((name) => ({ mark: "line", name, x: shares, y: errorsOf(name) })),
});

// %%
const [uniformR, uniformP, optimalR, , optimalP] = Object.keys(schemes).map(errorsOf);
check(shares.every((_, k) => optimalR[k] < uniformR[k] && optimalP[k] < uniformP[k]), "optimal beats uniform");
check(optimalR[2] > 3 * optimalP[2], "at half the rows, Poisson draws are over three times better");
check(
  records.every((row) => Math.abs(Math.log(row["own estimate of it"] / row.error)) < 0.4),
  "the fits know their error",
);
Table.from(records);

// %% [markdown]
// The paper's theory gives two ratios. An error from $m$ repeats of 10 coefficients has a relative standard deviation of
// about $\sqrt{2 / 10m}$; we allow three of those for a ratio.

// %%
const allowance = (ratio: number, count: number) => 3 * ratio * Math.sqrt(2 * 2 / (10 * count));
compare([
  {
    quantity: "Poisson / replacement, optimal, 2%",
    paper: 1,
    ours: optimalP[0] / optimalR[0],
    allowed: allowance(1, 80),
  },
  ...shares.map((share, k) => ({
    quantity: `Poisson / replacement, uniform, ${100 * share}%`,
    paper: 1 - share,
    ours: uniformP[k] / uniformR[k],
    allowed: allowance(1 - share, [80, 30, 20][k]),
  })),
]);

// %% [markdown]
// One correction is built in. The paper mixes its capped probabilities with uniform ones and bounds the loss by
// $1 / (1 - \alpha)$, but mixing makes certain rows uncertain, and the bound fails. With the exact cap the library puts
// the uniform share underneath as a floor, so those rows stay certain.
//
// ## What was reproduced
//
// - **Reproduced:** the capped counts of Table 1; the ratios of Poisson to with-replacement error.
// - **In pattern only:** the first case of Figure 3, which has no printed numbers, at fewer repeats.
// - **Not reproduced:** the other cases of Figure 3, Figure 4 and the three real data sets were not run.
