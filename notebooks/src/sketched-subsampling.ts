// %% [markdown]
// # Optimal subsampling for wide data
//
// Lee, Schifano and Wang, *Fast Optimal Subsampling Probability Approximation for Generalized Linear Models*.
//
// The probabilities that give the least total variance are $\pi_i \propto |r_i|\,\|M^{-1} x_i\|$, with $r_i$ a row's
// residual and $M$ the information matrix. With $p$ columns they cost $O(Np^2)$, as much as a Newton step on all the
// rows. Lee, Schifano and Wang cut that to $O(Npk)$ in two moves:
//
// - $M$ comes from a **sketch**: a sample of rows, or a randomised Hadamard transform that mixes all of them.
// - The norm is taken in $k \approx 10$ random directions: $\|T M^{-1} x_i\|$, with $T$ a $k \times p$ matrix of signs.
//
// For a linear model the probabilities can aim at the error scale $\sigma$ too.

// %%
import { Chart, Dataset, fit, glm, subsampleFit, type SubsampleOptions, Table } from "../../mod.ts";
import { meanSquaredError, regressionData, repeat } from "./support/subsampling.ts";
import { check, compare, loadDataset, mean, sum } from "./support/tools.ts";

// %% [markdown]
// ## A wide model of visits to the doctor
//
// In place of the paper's news and forest data, which are not bundled: log visits in the RAND Health Insurance
// Experiment, on nine features and the products of each plan feature with each health feature.

// %%
const visits = await loadDataset("doctor_visits", { target: "visits" }), standard = visits.standardize();
const columns = Object.fromEntries(standard.featureNames.map((name) => [name, standard.column(name)]));
for (const plan of standard.featureNames.slice(0, 4)) {
  for (const health of standard.featureNames.slice(4)) {
    columns[`${plan} × ${health}`] = columns[plan].map((value, i) => value * columns[health][i]);
  }
}
const wide = Dataset.from({ ...columns, log_visits: visits.y.map(Math.log1p) }, { target: "log_visits" });
const sketched = await subsampleFit(glm(), wide, { size: 3000, pilotSize: 1000, sketch: "rows", errorScale: true });
sketched.plot();

// %%
const choices: Record<string, SubsampleOptions> = {
  "Hadamard sketch": { sketch: "hadamard" },
  "Row sketch": { sketch: "rows" },
  "SVD sketch": { sketch: "svd" },
  Exact: { sketch: "exact" },
  Uniform: { criterion: "uniform" },
};
const wideFit = (await fit(glm(), wide)).coefficients, realErrors = [];
for (const [scores, options] of Object.entries(choices)) {
  const fits = await repeat(10, (seed) => subsampleFit(glm(), wide, { ...options, size: 3000, pilotSize: 1000, seed }));
  realErrors.push({
    scores,
    "squared distance from the full fit": meanSquaredError(fits.map((own) => own.coefficients), wideFit),
  });
}
Table.from(realErrors);

// %% [markdown]
// ## The paper's simulation (Tables A.1 and A.2)
//
// $2^{17}$ rows, 50 coefficients, a pilot of 1,000 and 2,000 draws with replacement, stacked. The error is the squared
// distance from the full fit, over $(\beta, \sigma)$ for the linear model. The paper has 300 repeats; we have 20, which
// with a fresh data set leaves about 5% of noise, and allow 15%.
//
// As printed, the score for $\sigma$ divides by the subsample size where the row count belongs, and is then worse than
// uniform. The library uses the row count, which makes the score exactly a row's influence on $(\beta, \sigma)$.

// %%
const slopes = (first: number[]) => [...first, ...Array(49 - first.length).fill(0)];
const models = [
  { family: "gaussian", sigma: 3, slopes: slopes([0.25, 0.3, 0.35]), printed: [0.2371, 0.2365, 0.2465, 0.2280] },
  { family: "binomial", slopes: slopes([0.2, 0.25, 0.3]), printed: [0.1560, 0.1529, undefined, 0.1503] },
] as const;
const asInPaper = { size: 2000, pilotSize: 1000, draw: "replacement", pool: "stacked", uniformShare: 0 } as const;
const comparisons = [], powers = [];
for (const { printed, ...design } of models) {
  const data = regressionData(2 ** 17, { ...design, intercept: 1, correlation: 0.5 }, 1),
    learner = glm({ family: design.family });
  const linear = design.family === "gaussian", full = await subsampleFit(learner, data, { size: data.rowCount });
  const parameters = (own: typeof full) => [...own.coefficients, own.errorScale?.estimate ?? 0];
  const study = async (options: SubsampleOptions) => {
    const errorScale = linear && options.sketch !== undefined;
    const fits = await repeat(
      20,
      (seed) => subsampleFit(learner, data, { ...asInPaper, ...options, errorScale, seed }),
    );
    return { fits, error: meanSquaredError(fits.map(parameters), parameters(full)) };
  };
  const uniform = await study(choices.Uniform);
  for (const [k, [name, options]] of Object.entries(choices).entries()) {
    const paper = printed[k];
    if (paper === undefined) continue;
    const { fits, error } = await study(options);
    check(error < uniform.error, `${name} beats uniform, whose error is ${uniform.error}`);
    comparisons.push({ quantity: `${design.family}, ${name}`, paper, ours: error, allowed: 0.15 * paper });
    if (name !== "Exact" || !linear) continue;
    const rejects = (j: number) => mean(fits.map((own) => +(Number(own.toRecords()[j].pValue) < 0.05)));
    powers.push(
      {
        quantity: "Level of the tests of zero slopes",
        paper: 0.05,
        ours: mean(full.names.slice(4).map((_, j) => rejects(j + 4))),
        allowed: 0.025,
      },
      ...[0.38, 0.67, 0.9].map((power, j) => ({
        quantity: `Power for slope ${j + 1}`,
        paper: power,
        ours: rejects(j + 1),
      })),
    );
  }
}
compare(comparisons);

// %% [markdown]
// The Wald tests hold their level. The printed powers are far below what the stated slopes give, so the tables seem to
// come from smaller ones.

// %%
compare(powers);

// %% [markdown]
// ## Heavy tails, and width
//
// Optimal probabilities gain most when a few rows carry much of the information, as with $t_2$ features. Each point is
// the mean of four fits' own estimates of their error. The gaps between the sketches are within that noise.

// %%
const heavy = regressionData(2 ** 15, {
  family: "gaussian",
  sigma: 3,
  slopes: slopes([0.07, 0.1, 0.13]).slice(0, 29),
  correlation: 0.5,
  degrees: 2,
}, 1);
const sizes = [500, 1000, 2000, 4000], curves = [];
for (const [name, options] of Object.entries(choices)) {
  const y = await repeat(sizes.length, async (k) => {
    const fits = await repeat(
      4,
      (seed) => subsampleFit(glm(), heavy, { ...options, size: sizes[k], pilotSize: 400, seed }),
    );
    return mean(fits.map((own) => sum(own.subsamplingErrors.map((error) => error ** 2))));
  });
  curves.push({ mark: "line", name, x: sizes, y } as const);
}
Chart.xy({
  title: "Error against size, with heavy-tailed features",
  x: { title: "Rows drawn", scale: "log" },
  y: { title: "Estimated squared distance from the full fit", scale: "log" },
  layers: curves,
});

// %% [markdown]
// The exact scores grow with the square of the width, and the sketched ones with the width. These are single timings of
// a whole fit to 65,536 rows, from the run that made this page. At these widths the exact scores, which
// run on SIMD kernels, cost little more than the Hadamard sketch; the row sketch is the one that saves time.

// %%
const widths = [25, 50, 100, 200], timed = ["Hadamard sketch", "Row sketch", "Exact"];
const seconds = await repeat(widths.length, (k) => {
  const data = regressionData(2 ** 16, { family: "gaussian", slopes: Array(widths[k]).fill(0.1) }, 1);
  return repeat(timed.length, async (m) => {
    const started = performance.now();
    await subsampleFit(glm(), data, { ...choices[timed[m]], size: 2000, pilotSize: 1000 });
    return (performance.now() - started) / 1000;
  });
});
Chart.xy({
  title: "Time against width",
  x: { title: "Features" },
  y: { title: "Seconds" },
  layers: timed.map((name, m) => ({ mark: "line", name, x: widths, y: seconds.map((row) => row[m]) })),
});

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the errors of Tables A.1 and A.2 at 50 coefficients, and the level of the tests.
// - **In pattern only:** the gain under heavy tails, and the growth of time with width.
// - **Not reproduced:** the printed powers; the two real data sets were not run.
