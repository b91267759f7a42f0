// %% [markdown]
// # Borrowing from published studies
//
// Miaomiao Yu, Zhongfeng Jiang, Jiaxuan Li and Yong Zhou, *Communication-efficient Distributed Statistical Inference
// for Massive Data with Heterogeneous Auxiliary Information*.
//
// **Can other studies sharpen our fit when all that they published is a table of coefficients?** Study $k$ reports an
// estimate $g_k$, with covariance $S_k$, of some function $\xi_k(\theta)$ of the parameters: it may have its own
// intercept, have held a covariate fixed, or list only some terms. With $L$ the negative log-likelihood of our rows,
// minimise
// $$L(\theta) + \tfrac12 \sum_k (\xi_k(\theta) - g_k)^\top S_k^{-1} (\xi_k(\theta) - g_k).$$
// The sum needs no rows, so it stays at the centre while our own rows stay on their shards. The result is nearly as
// precise as if everyone's rows were pooled.

// %%
import { Chart, Dataset, distributedFit, fit, glm, Shards, Table } from "../../mod.ts";
import { cox } from "../../lib/distributed/mod.ts";
import {
  combineSummaries,
  linearTrials,
  logisticTrials,
  poolRows,
  publish,
  published,
} from "./support/auxiliary-information.ts";
import { Samples } from "./support/samples.ts";
import { check, compare, loadTable, Random, sum } from "./support/tools.ts";

// %% [markdown]
// ## Two trials on Wilms' tumour
//
// The paper's three data sets are not available, so these stand in. We hold the 1,857 children of the third National
// Wilms Tumor Study, on four shards. Of the fourth study we have only a logistic fit for relapse. Treatment changed
// between the two, so it gets its own intercept.

// %%
const children = (await loadTable("wilms")).toRecords(), features = ["unfavourable", "advanced", "age"];
const [third, fourth] = [3, 4].map((trial) => children.filter((child) => child.trial === trial));
const logistic = glm({ family: "binomial" }), relapse = { target: "relapse", features };
const report = published(await fit(logistic, Dataset.from(fourth, relapse)));
const joined = await distributedFit(logistic, await Shards.split(Dataset.from(third, relapse)), {
  auxiliary: [{ ...report, name: "fourth trial", own: ["(intercept)"] }],
});
joined;

// %%
joined.plot();

// %% [markdown]
// We do have the fourth study's rows, so we can see how close its summary comes to them.

// %%
const everyone = await fit(logistic, Dataset.from(children, { ...relapse, features: [...features, "trial"] }));
const slopes = features.map((name, j) => ({
  name,
  joined: joined.coefficients[j + 1],
  "all rows": everyone.coefficients[j + 1],
  "error, own rows": joined.auxiliary!.internal[j + 1].standardError,
  "error, joined": joined.standardErrors[j + 1],
  "error, all rows": everyone.standardErrors[j + 1],
}));
check(
  slopes.every((row) => Math.abs(row.joined - row["all rows"]) < 0.1 * row["error, all rows"]),
  "a summary is worth its rows",
);
Table.from(slopes);

// %% [markdown]
// But heed the warning above: the trials disagree, most of all on the effect of an advanced stage, and pooling their rows
// would have hidden that. We let the fourth trial have its own effect of stage, and borrow only the rest.

// %%
const careful = await distributedFit(logistic, await Shards.split(Dataset.from(third, relapse)), {
  auxiliary: [{ ...report, name: "fourth trial", own: ["(intercept)", "advanced"] }],
});
check(careful.auxiliary!.conflict!.pValue > joined.auxiliary!.conflict!.pValue, "the conflict shrinks");
careful;

// %% [markdown]
// The same works for the time to relapse. A Cox model has no intercept, and over shards it is stratified by shard.

// %%
const hazards = cox({ event: "relapse" }), timed = { target: "days", features: [...features, "relapse"] };
await distributedFit(hazards, await Shards.split(Dataset.from(third, timed)), {
  auxiliary: [{
    ...published(await fit(hazards, Dataset.from(fourth, timed))),
    name: "fourth trial",
    own: ["advanced"],
  }],
});

// %% [markdown]
// ## Table 1: four linear studies
//
// Studies 2 and 3 have their own intercepts, and study 4 held $x_1$ at 1. The paper's N(3, 2) for study 3 matches its
// table only if 2 is the standard deviation, so we read it so. 400 runs, where the paper has 1,000. Mean standard
// errors must agree within 2%, and standard deviations over runs within 13%, which is three Monte-Carlo errors.

// %%
const NAMES = ["a1", "a2", "a3", "b1", "b2", "b3"], linear = new Samples(), random = new Random(0);
for (let run = 0; run < 400; run++) {
  const [own, ...others] = linearTrials(random);
  const model = await distributedFit(glm(), own.data, { auxiliary: await publish(others, "gaussian") });
  const [a1, ...b] = model.coefficients.map((estimate, j) => ({ estimate, standardError: model.standardErrors[j] }));
  [a1, ...model.auxiliary!.parameters, ...b].forEach(({ estimate, standardError }, j) => {
    linear.add(NAMES[j], estimate);
    linear.add(`${NAMES[j]} error`, standardError);
  });
  model.auxiliary!.internal.forEach(({ standardError }, j) => linear.add(`alone ${j}`, standardError));
}
check(
  [1, 2, -1, 1, 2, -1].every((truth, j) =>
    Math.abs(linear.mean(NAMES[j]) - truth) < 4 * linear.sd(NAMES[j]) / Math.sqrt(400)
  ),
  "no bias",
);
compare([
  ...[0.1354, 0.1215, 0.1632, 0.0843, 0.1476, 0.0326].map((paper, j) => (
    {
      quantity: `${NAMES[j]}: standard error, joined`,
      paper,
      ours: linear.mean(`${NAMES[j]} error`),
      allowed: 0.02 * paper,
    }
  )),
  ...[0.1395, 0.1257, 0.1675, 0.086, 0.1509, 0.0328].map((paper, j) => (
    { quantity: `${NAMES[j]}: sd over runs, joined`, paper, ours: linear.sd(NAMES[j]), allowed: 0.13 * paper }
  )),
  ...[0.2994, 0.1992, 0.3457, 0.0999].map((paper, j) => (
    {
      quantity: `${["a1", "b1", "b2", "b3"][j]}: standard error, own rows`,
      paper,
      ours: linear.mean(`alone ${j}`),
      allowed: 0.02 * paper,
    }
  )),
]);

// %% [markdown]
// For linear studies the paper's two baselines, all summaries and all rows, are not merely close: they are the same fit.

// %%
const trials = linearTrials(random), studies = await publish(trials, "gaussian");
const one = await distributedFit(glm(), await Shards.split(trials[0].data), { auxiliary: studies.slice(1) });
const ours = one.coefficients.toSpliced(1, 0, ...one.auxiliary!.parameters.map(({ estimate }) => estimate));
const summaries = combineSummaries(studies), rows = await poolRows(trials);
check(ours.every((value, j) => Math.abs(value - summaries[j]) + Math.abs(value - rows[j]) < 1e-8), "the three agree");
Table.from({ parameter: NAMES, joined: ours, "all summaries": summaries, "all rows": rows });

// %% [markdown]
// ## Table 2: many small shards
//
// 10,000 logistic rows lie on shards of $m$ rows, and six studies are joined. The paper's iteration sends no matrix:
// each shard minimises its own loss, tilted to the global gradient, plus $\frac{\alpha}{2}|\theta - \theta_s|^2$ with
// $\alpha = 1.35/m$, and the steps are averaged. Without the studies it is known as CEASE. We run 50 data sets at
// $m = 200$ and the first 3 of them at $m = 20$; the paper runs 100.

// %%
const errors = new Samples(), ITERATIONS = [1, 2, 3, 4, 5, 6];
for (let run = 0; run < 50; run++) {
  const { truth, trials: [own, ...others] } = logisticTrials(random), reports = await publish(others, "binomial");
  for (const m of run < 3 ? [200, 20] : [200]) {
    const shards = await Shards.split(own.data, { count: 10_000 / m });
    for (const [name, auxiliary] of [["joined", reports], ["CEASE", []]] as const) {
      const steps = { start: truth.map(() => 0), proximal: 1.35 / m, maxIterations: 6, safeguard: false, workers: 1 };
      const { trace } = await distributedFit(logistic, shards, { ...steps, auxiliary });
      for (const s of ITERATIONS) {
        const { coefficients } = trace[Math.min(s, trace.length - 1)];
        errors.add(`${name}, m = ${m} ${s}`, sum(coefficients.map((value, j) => (value - truth[j]) ** 2)));
      }
    }
  }
}
const CASES = ["joined, m = 200", "CEASE, m = 200", "joined, m = 20", "CEASE, m = 20"];
Chart.xy({
  title: "Error by iteration",
  subtitle: "50 runs at m = 200, and 3 at m = 20",
  x: { title: "Iteration" },
  y: { title: "Sum of squared errors", scale: "log" },
  layers: CASES.map((name) => ({
    mark: "line",
    name,
    x: ITERATIONS,
    y: ITERATIONS.map((s) => errors.mean(`${name} ${s}`)),
  })),
});

// %% [markdown]
// The information matrices of this design put the two limits at about 0.0007 and 0.0029. The paper's limit for CEASE
// agrees; its 0.00089 with the studies is higher, and its first CEASE step is worse than ours.

// %%
const limit = errors.mean("joined, m = 200 6"), plainLimit = errors.mean("CEASE, m = 200 6");
check(limit > 0.0004 && limit < 0.0011 && plainLimit > 2.5 * limit, "the studies cut the error by a factor above 2.5");
check(
  [20, 200].every((m) => Math.abs(errors.mean(`joined, m = ${m} 4`) / errors.mean(`joined, m = ${m} 6`) - 1) < 0.15),
  "four iterations suffice",
);
compare([
  { quantity: "CEASE, m = 200, iteration 6", paper: 0.00314, ours: plainLimit, allowed: 0.001 },
  { quantity: "CEASE, m = 200, iteration 2", paper: 0.00319, ours: errors.mean("CEASE, m = 200 2"), allowed: 0.001 },
  { quantity: "CEASE, m = 200, iteration 1", paper: 0.0162, ours: errors.mean("CEASE, m = 200 1") },
  { quantity: "CEASE, m = 20, iteration 1", paper: 0.14, ours: errors.mean("CEASE, m = 20 1") },
  { quantity: "joined, m = 200, iteration 6", paper: 0.00089, ours: limit },
  { quantity: "joined, m = 200, iteration 1", paper: 0.00129, ours: errors.mean("joined, m = 200 1") },
  { quantity: "joined, m = 20, iteration 1", paper: 0.026, ours: errors.mean("joined, m = 20 1") },
]);

// %% [markdown]
// One correction: the paper's Corollary 4 puts $\alpha$ into the covariance. The proximal term vanishes at the fixed
// point, so `distributedFit` leaves it out, and its standard errors do not depend on the method.
//
// ## What was reproduced
//
// - **Reproduced:** Table 1's standard errors and standard deviations; the limit of CEASE in Table 2.
// - **In pattern only:** the rest of Table 2: the studies cut the error severalfold, within four iterations.
// - **Not reproduced:** Table 2's limit with the studies and its first CEASE steps; the other tables were not run, and the real data are stand-ins.
