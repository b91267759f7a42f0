// %% [markdown]
// # A regression without reading the file
//
// Wang, Huang, Gao, Wu and Wang, *Sequential one-step estimator by sub-sampling for customer churn analysis with
// massive data sets*, 2022.
//
// If a file's rows are in random order, any $n$ consecutive rows are a random sample, and cost one seek. Wang, Huang,
// Gao, Wu and Wang read $K$ such runs. The first is fitted in full. Each later one takes a single Newton step from the
// mean so far:
//
// $$\hat\beta_k = \bar\beta_{k-1} + H_k^{-1} g_k, \qquad \bar\beta_k = \frac{1}{k} \sum_{j \le k} \hat\beta_j.$$
//
// Averaging fully converged fits keeps the $O(1/n)$ bias of a small sample for ever. One step from a good start does not.
// The spread of the $\hat\beta_k$ gives the standard errors.

// %%
import {
  Chart,
  Dataset,
  fit,
  glm,
  type OneStepEstimate,
  scanCsv,
  sequentialOneStep,
  subsampleFit,
  Table,
} from "../../mod.ts";
import { shuffleFile } from "../../lib/subsampling/mod.ts";
import {
  aggregatedFit,
  meanSquaredError,
  miniBatchFit,
  ranking,
  regressionData,
  repeat,
  VISITS_FILE,
} from "./support/subsampling.ts";
import { check, compare, loadDataset, mean, Random, standardDeviation } from "./support/tools.ts";

// %% [markdown]
// ## Shuffle first
//
// The paper's customer data are confidential. In their place: visits to the doctor in the RAND Health Insurance
// Experiment. The file is in the order of the study, not a random one, and the fit says so.

// %%
const counts = glm({ family: "poisson" });
const model = { target: "visits", features: ["log_coinsurance", "log_incentive", "limitation", "diseases"] };
const unshuffled = await sequentialOneStep(counts, scanCsv(VISITS_FILE, model), { size: 500, runs: 20 });
check(unshuffled.warnings.some((warning) => warning.includes("sorted")), "the order is noticed");
unshuffled.warnings;

// %% [markdown]
// `shuffleFile` writes a new file. A first look reads ten runs; `resume` then goes on until every standard error is small
// enough.

// %%
const folder = await Deno.makeTempDir(), shuffled = `${folder}/visits.csv`;
await shuffleFile(VISITS_FILE, shuffled);
const first = await sequentialOneStep(counts, scanCsv(shuffled, model), { size: 300, runs: 10 });
const estimate = await sequentialOneStep(counts, scanCsv(shuffled, model), { resume: first, precision: 0.06 });
await Deno.remove(folder, { recursive: true });
estimate;

// %%
estimate.plot();

// %% [markdown]
// ## The paper's workflow
//
// Who will not see a doctor at all this year? As in the paper: split 70/30 in the order of the file, keep the feature of
// each group with the best AUC on its own, fit, and look at the event rate by decile of predicted risk. These features
// say far less than the paper's, whose AUC is 0.946.

// %%
const visits = await loadDataset("doctor_visits", { target: "visits" }), logit = glm({ family: "binomial" });
const columns = Object.fromEntries(visits.featureNames.map((name) => [name, visits.column(name)]));
const absent = Dataset.from({ ...columns, absent: visits.y.map((count) => +(count === 0)) }, { target: "absent" });
const positions = [...visits.y.keys()], cut = Math.round(0.7 * positions.length);
const train = absent.subset(new Random(1).shuffle(positions.slice(0, cut))), test = absent.subset(positions.slice(cut));
const groups = [["log_coinsurance", "deductible"], ["log_incentive", "log_spending_cap"], ["limitation", "diseases"], [
  "health_good",
  "health_fair",
]];
const chosen = await repeat(groups.length, async (g) => {
  const areas = await repeat(groups[g].length, async (k) => {
    const alone = train.select([groups[g][k]]);
    return ranking(await fit(logit, alone), alone).auc;
  });
  return groups[g][areas.indexOf(Math.max(...areas))];
});
const risk = await sequentialOneStep(logit, train.select(chosen), { size: 300, runs: 20 }), roc = ranking(risk, test);
const fullAuc = ranking(await fit(logit, train.select(chosen)), test).auc;
check(Math.abs(roc.auc - fullAuc) < 0.02, "the runs rank as well as the full fit");
const byRisk = [...roc.chances.keys()].sort((a, b) => roc.chances[b] - roc.chances[a]), tenth = byRisk.length / 10;
const deciles = Array.from(
  { length: 10 },
  (_, d) => mean(byRisk.slice(d * tenth, (d + 1) * tenth).map((i) => test.y[i])),
);
const small = { width: 260, height: 200 };
Chart.grid([
  Chart.xy({
    title: `AUC ${roc.auc.toFixed(3)} (all rows: ${fullAuc.toFixed(3)})`,
    x: { title: "False positive rate" },
    y: { title: "True positive rate" },
    layers: [{ mark: "line", x: [0, 1], y: [0, 1], muted: true }, { mark: "line", x: roc.x, y: roc.y }],
    ...small,
  }),
  Chart.xy({
    title: "Share with no visit",
    x: { title: "Decile of predicted risk, highest first" },
    y: { title: "Share" },
    layers: [{ mark: "bar", x: deciles.map((_, d) => String(d + 1)), y: deciles }],
    ...small,
  }),
], { title: `From ${chosen.join(", ")}` });

// %% [markdown]
// ## Bias and standard errors (Table 1)
//
// Logistic regression with five coefficients on 150,000 fresh rows, runs of 100, and 120 repeats where the paper has
// 1,000. Figures are means over the coefficients, times 100. A standard error then has about 3% of noise, and we allow
// 10%; a bias has a noise of its own of one standard error over $\sqrt{120}$, and we allow two.
//
// The paper's variance formula contains the true coefficients. We use the sample covariance of the $\hat\beta_k$, with t
// quantiles.

// %%
const truth = [0, -0.2, -0.1, 0.1, 0.2], design = { family: "binomial", slopes: truth } as const;
const plain = glm({ family: "binomial", intercept: false }), stops = [10, 50, 100], REPEATS = 120;
const studies = await repeat(REPEATS, async (seed) => {
  const data = regressionData(150_000, design, seed), steps: OneStepEstimate[] = [];
  for (const runs of stops) {
    steps.push(
      await sequentialOneStep(plain, data, {
        size: 100,
        runs: runs - (steps.at(-1)?.runs ?? 0),
        resume: steps.at(-1),
        seed,
      }),
    );
  }
  return { steps, shot: await sequentialOneStep(plain, data, { size: 100, runs: 100, method: "one-shot", seed }) };
});
const paths = { step: studies.map(({ steps }) => steps[2].path), shot: studies.map(({ shot }) => shot.path) };
const across = (method: "step" | "shot", runs: number, measure: (errors: number[]) => number) =>
  100 * mean(truth.map((value, j) => measure(paths[method].map((path) => path[runs - 1][j] - value))));
const bias = (errors: number[]) => Math.abs(mean(errors));
const printed = { step: [6.598, 2.997, 2.124], shot: [7.237, 3.247, 2.293], estimated: [6.545, 3.015, 2.162] };
const covered = (fits: OneStepEstimate[]) =>
  mean(fits.flatMap((own) => own.intervals().map(({ lower, upper }, j) => +(lower < truth[j] && truth[j] < upper))));
const near = (quantity: string, paper: number, ours: number) => ({ quantity, paper, ours, allowed: 0.1 * paper });
const noise = 2 / Math.sqrt(REPEATS);
compare([
  ...stops.flatMap((runs, k) => [
    near(`One-step SE, K = ${runs}`, printed.step[k], across("step", runs, standardDeviation)),
    near(
      `Its estimate, K = ${runs}`,
      printed.estimated[k],
      100 * mean(studies.flatMap(({ steps }) => steps[k].standardErrors)),
    ),
    near(`One-shot SE, K = ${runs}`, printed.shot[k], across("shot", runs, standardDeviation)),
  ]),
  { quantity: "One-step bias, K = 100", paper: 0.058, ours: across("step", 100, bias), allowed: noise * 2.124 },
  { quantity: "One-shot bias, K = 100", paper: 0.921, ours: across("shot", 100, bias), allowed: noise * 2.293 },
  {
    quantity: "One-step coverage, K = 100",
    paper: 0.955,
    ours: covered(studies.map(({ steps }) => steps[2])),
    allowed: 0.03,
  },
  { quantity: "One-shot coverage, K = 100", paper: 0.755, ours: covered(studies.map(({ shot }) => shot)) },
]);

// %% [markdown]
// The printed one-shot coverage does not fit the paper's own figures: a bias of 0.92 beside a standard error of 2.29
// leaves about 93%. A small logistic fit leans away from zero, so the chart averages the error in that direction, which has less
// noise than its absolute value.

// %%
const along = [10, 15, 20, 30, 50, 70, 100];
const outward = (method: "step" | "shot") =>
  along.map((runs) =>
    mean(
      paths[method].flatMap((path) =>
        truth.slice(1).map((value, j) => Math.sign(value) * (path[runs - 1][j + 1] - value))
      ),
    )
  );
Chart.xy({
  title: "Averaging full fits keeps their bias",
  x: { title: "Runs", scale: "log" },
  y: { title: "Mean error away from zero" },
  layers: [
    { mark: "rule", y: [0], muted: true },
    { mark: "line", name: "One step", x: along, y: outward("step") },
    { mark: "line", name: "One shot", x: along, y: outward("shot") },
  ],
});

// %% [markdown]
// ## Against other methods (Table 3 and Figure 2)
//
// 100,000 rows and 40 repeats. The paper's error stalls at 0.04 as runs are added, against its own theorem and Table 1;
// ours follows the theory, $21 (1 / nK + 1 / N)$. Its ranking holds: optimal subsampling of 600 rows beats one run of 400
// and loses to five. In Figure 2's setting the two methods that read every row are the more accurate, as in the paper.

// %%
const lengths = [1, 5, 10, 20, 40];
const rivals = await repeat(40, async (seed) => {
  const data = regressionData(100_000, design, seed),
    { path } = await sequentialOneStep(plain, data, { size: 400, runs: 40, seed });
  const twoStep = { size: 400, pilotSize: 200, criterion: "A", draw: "replacement", pool: "stacked", seed } as const;
  return [
    (await subsampleFit(plain, data, twoStep)).coefficients,
    ...lengths.map((runs) => path[runs - 1]),
    (await sequentialOneStep(plain, data, { size: 1000, runs: 50, seed })).coefficients,
    miniBatchFit(plain, data, 100, 0.2),
    aggregatedFit(plain, data, 100),
  ];
});
const errors = rivals[0].map((_, k) => meanSquaredError(rivals.map((own) => own[k]), truth));
const theory = lengths.map((runs) => 21 * (1 / (400 * runs) + 1e-5));
check(theory.every((value, k) => Math.abs(errors[k + 1] / value - 1) < 0.3), "the errors follow the theory");
check(errors[1] > errors[0] && errors[0] > errors[2], "optimal subsampling lies between one run and five");
check(errors[8] < errors[6], "aggregating all rows beats reading half of them");
Table.from({
  method: [
    "Optimal subsample",
    ...lengths.map((runs) => `${runs} × 400 rows`),
    "50 × 1,000 rows",
    "Mini-batch descent",
    "Aggregated blocks",
  ],
  paper: [0.046, 0.2346, 0.0415, 0.041, 0.0404, 0.0401, null, null, null],
  ours: errors,
  theory: [null, ...theory, 21 * 3e-5, null, 21e-5],
});

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** Table 1's standard errors at runs of 100, and its biases and one-step coverage at 100 runs.
// - **In pattern only:** the rankings of Table 3 and Figure 2; the workflow, on other data.
// - **Not reproduced:** the one-shot coverage of 0.755, and Table 3's stalled errors; Table 2 was not run.
