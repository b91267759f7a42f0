// %% [markdown]
// # Standard errors for any learner that takes weights
//
// Yao and Jin, *A perturbation subsampling for large scale data*, 2022.
//
// Optimal subsampling needs gradients and a Hessian. Yao and Jin need only a fit that accepts weights. Keep each row
// with probability $q = r / n$, and refit the subsample $m$ times under random weights of mean $1 / q$ and squared
// coefficient of variation $c$. If $S$ is the covariance of those refits, one of them varies about the full fit with
// covariance
//
// $$\frac{a}{c}\, S, \qquad a = 1 - q + c,$$
//
// and the mean over $M$ independent subsamples with $1 / M$ of that.

// %%
import { Chart, decisionTreeRegressor, fit, glm, perturbationFit, Table } from "../../mod.ts";
import { meanSquaredError, regressionData, repeat } from "./support/subsampling.ts";
import { check, compare, loadDataset, mean } from "./support/tools.ts";

// %% [markdown]
// ## Visits to the doctor
//
// In place of the paper's ocean and particle data, which are not bundled: 20,190 yearly counts from the RAND Health
// Insurance Experiment, by five subsamples of a tenth each.

// %%
const visits = await loadDataset("doctor_visits", { target: "visits" }), counts = glm({ family: "poisson" });
const estimate = await perturbationFit(counts, visits, { size: 2000, subsamples: 5 }), full = await fit(counts, visits);
check(
  full.coefficients.every((value, j) =>
    Math.abs(estimate.coefficients[j] - value) < 3.5 * estimate.subsamplingErrors[j]
  ),
  "the estimate is within its own error of the full fit",
);
estimate;

// %% [markdown]
// A tree has no coefficients, so `statistic` says what to estimate: here the mean prediction for people with and without
// a physical limitation. The theory covers smooth convex losses, so for a tree the intervals are a guide only.

// %%
const limitation = visits.column("limitation"), everyTenth = [...limitation.keys()].filter((i) => i % 10 === 0);
const [limited, others] = [1, 0].map((value) => visits.subset(everyTenth.filter((i) => limitation[i] === value)));
await perturbationFit(decisionTreeRegressor({ minSplit: 200 }), visits, {
  size: 3000,
  replicates: 50,
  statistic: (model) => ({
    limited: mean(model.predict(limited) as number[]),
    others: mean(model.predict(others) as number[]),
  }),
});

// %% [markdown]
// ## Coverage by weight law (Table 1)
//
// A linear model on 10,000 rows with three correlated normal features; the interval is centred on a single perturbed
// fit, and should hold the full fit. The paper finds that geometric weights cover only 85%, and blames the law. The cause
// is its variance formula, which leaves out $a$. Dividing our variance by $a$ gives its table back; with $a$, every law
// covers 95%.
//
// We use 200 data sets, all three coefficients and 40 one-step replicates, where the paper has 1,000 data sets and 500
// refits. We allow three standard errors of the difference.

// %%
const design = { family: "gaussian", slopes: [1, 1, 1], correlation: 0.5, chained: true } as const;
const line = glm({ intercept: false }), rows = 10_000;
const cells = [
  { size: 1000, weightLaw: "gamma", c: 0.1, paper: 0.945 },
  { size: 1000, weightLaw: "uniform", c: 1 / 3, paper: 0.915 },
  { size: 1000, weightLaw: "geometric", c: 0.9, paper: 0.85 },
  { size: 3000, weightLaw: "gamma", c: 0.3, paper: 0.939 },
  { size: 3000, weightLaw: "uniform", c: 1 / 3, paper: 0.943 },
  { size: 3000, weightLaw: "geometric", c: 0.7, paper: 0.885 },
] as const;
const gaps = await repeat(200, async (seed) => {
  const data = regressionData(rows, design, seed), { coefficients } = await fit(line, data);
  return repeat(cells.length, async (k) => {
    const { size, weightLaw } = cells[k];
    const own = await perturbationFit(line, data, {
      size,
      weightLaw,
      replicates: 40,
      estimate: "single",
      method: "one-step",
      seed,
    });
    return coefficients.map((value, j) => Math.abs(own.coefficients[j] - value) / own.subsamplingErrors[j]);
  });
});
const T_39 = 2.023;
const coverage = (k: number, shrink: number) =>
  mean(gaps.flatMap((own) => own[k].map((gap) => +(gap < T_39 / shrink))));
const labels = cells.map(({ size, weightLaw }) => `${weightLaw}, r = ${size}`);
const withoutFactor = cells.map(({ size, c }, k) => coverage(k, Math.sqrt(1 - size / rows + c)));
const corrected = cells.map((_, k) => coverage(k, 1));
check(corrected.every((share) => Math.abs(share - 0.95) < 0.035), "with the factor, every law covers about 95%");
compare(cells.map(({ paper }, k) => ({
  quantity: `Without the factor: ${labels[k]}`,
  paper,
  ours: withoutFactor[k],
  allowed: 3 * Math.sqrt(paper * (1 - paper) * (1 / 1000 + 1 / 400)),
})));

// %%
Chart.xy({
  title: "Coverage of 95% intervals",
  x: { title: "Coverage" },
  y: { title: "Weight law and size" },
  layers: [
    { mark: "rule", x: [0.95], muted: true },
    { mark: "ring", name: "Paper", x: cells.map(({ paper }) => paper), y: labels, size: 90 },
    { mark: "point", name: "Ours, without the factor", x: withoutFactor, y: labels, size: 60 },
    { mark: "point", name: "Ours", x: corrected, y: labels, size: 60 },
  ],
});

// %% [markdown]
// ## Many subsamples (Figure 4)
//
// The error about the full fit should be $a \cdot \mathrm{tr}(\Sigma_x^{-1}) / (rM)$, and the trace is 13/3 here. Random
// weights only add noise to a point estimate, so by default the library reports the unperturbed fits, for which
// $a = 1 - q$. Note that $M$ subsamples cost $M$ times the rows.

// %%
const data = regressionData(rows, design, 1), target = (await fit(line, data)).coefficients;
const sizes = [250, 500, 1000, 2000], averaged = [2, 8, 32];
const errors = await repeat(averaged.length, (m) =>
  repeat(sizes.length, async (k) => {
    const options = { size: sizes[k], subsamples: averaged[m], replicates: 0 };
    const fits = await repeat(
      40,
      async (seed) => (await perturbationFit(line, data, { ...options, seed })).coefficients,
    );
    return meanSquaredError(fits, target);
  }));
const theory = averaged.map((count) => sizes.map((size) => (1 - size / rows) * 13 / 3 / (size * count)));
const ratios = errors.map((row, m) => mean(row.map((error, k) => error / theory[m][k])));
check(ratios.every((ratio) => Math.abs(ratio - 1) < 0.3), "the errors follow the theory");
Chart.xy({
  title: "Distance from the full fit",
  subtitle: "Points are simulated, and lines are the theory",
  x: { title: "Rows in a subsample", scale: "log" },
  y: { title: "Mean squared error", scale: "log" },
  layers: averaged.flatMap((count, m) => [
    { mark: "line", name: `${count} subsamples`, x: sizes, y: theory[m] } as const,
    { mark: "point", name: `${count} subsamples`, x: sizes, y: errors[m], size: 50 } as const,
  ]),
});

// %% [markdown]
// The paper weights each subsample by the inverse of its estimated covariance. All of those estimate the same matrix, so
// the weights only add noise, and equal ones are the default.

// %%
const combined = await repeat(2, async (k) => {
  const combine = (["equal", "inverse-variance"] as const)[k];
  const options = { size: 500, subsamples: 20, replicates: 15, method: "one-step", combine } as const;
  const fits = await repeat(60, async (seed) => (await perturbationFit(line, data, { ...options, seed })).coefficients);
  return { weights: combine, "mean squared error": meanSquaredError(fits, target), theory: 0.95 * 13 / 3 / 10_000 };
});
Table.from(combined);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the first block of Table 1, by leaving out the factor that the paper leaves out.
// - **In pattern only:** Figure 4, against the theory's curve.
// - **Not reproduced:** the claim that some weight laws undercover; Tables 2 to 8 were not run.
