// %% [markdown]
// # Which subjects to measure
//
// Shan, Wang and Wang, *Optimal response-free cluster subsampling for longitudinal data under measurement constraints*.
//
// Covariates are on file for everyone, but following a subject over several visits is costly. Shan, Wang and Wang
// measure a small uniform pilot, and then draw subject $i$ in proportion to the size that its pull on the estimate is
// **expected** to have,
//
// $$h_i = \sqrt{\operatorname{tr}\left(\Phi^{-1} B_i' R^{-1} \Pi R^{-1} B_i \Phi^{-1}\right)},$$
//
// where $B_i$ holds its covariates times the standard deviation of each response, $R$ is the working correlation, $\Pi$
// the real one and $\Phi$ the information. No response of the subject appears. So the final GEE may be weighted by the
// inverse probabilities, or, if the model of the mean is right, not weighted at all.

// %%
import {
  Chart,
  Dataset,
  type Estimate,
  fit,
  planSubsample,
  resumePlan,
  subsampleFit,
  type SubsamplePlan,
  Table,
} from "../../mod.ts";
import { gee } from "../../lib/subsampling/mod.ts";
import { binary, covariates, linear, measuredInFull, measurer } from "./support/cluster-subsampling.ts";
import { meanSquaredError, repeat } from "./support/subsampling.ts";
import { check, compare, loadTable, mean, standardDeviation } from "./support/tools.ts";

// %% [markdown]
// ## A study in two stages
//
// The paper's air-quality data are not bundled. In their place: 537 children in Ohio, examined for wheeze at four ages.
// We pretend that only their ages and their mothers' smoking are known, and that we can afford to examine half of them.

// %%
const table = await loadTable("wheeze"), learner = gee({ family: "binomial", correlation: "exchangeable" });
const known = Dataset.from(table, { features: ["age", "smoking"], groups: "child" });
const examined = Dataset.from(table, { target: "wheeze", groups: "child" });
const examine = (plan: SubsamplePlan): Dataset => examined.subset(plan.rows.flat());
const pilot = await planSubsample(learner, known, { pilotSize: 70, size: 200 });
pilot;

// %% [markdown]
// The examinations take weeks, so the plan is saved as JSON and taken up again. Children of smokers are the smaller
// group and say more about the effect of smoking, so they get the higher probability.

// %%
const saved = JSON.stringify(pilot);
const main = await (await resumePlan(saved, known)).record(examine(pilot));
main.plot();

// %%
const estimate = await main.fit(examine(main)), full = await fit(learner, examined);
check(
  full.coefficients.every((value, j) => Math.abs(estimate.coefficients[j] - value) < 3 * estimate.standardErrors[j]),
  "the planned fit is within its error of the fit to all the children",
);
Table.from({
  term: full.names,
  planned: estimate.coefficients,
  "its error": estimate.standardErrors,
  "all children": full.coefficients,
  "their error": full.standardErrors,
});

// %% [markdown]
// ## Logistic responses (Table 2)
//
// Three visits, four multivariate t covariates, binary responses with correlation 0.4, a pilot of 400 subjects and a main
// sample of 400. As in the paper, the pilot's responses are not reused. It has a million subjects and 500 repeats; we have
// 10,000 and 80. The baseline that sees the responses is `subsampleFit`. Errors are means over the four slopes.

// %%
const truth = [0.1, 0.5, -0.5, 0.4, -0.4], population = covariates(10_000, 4, 10, 1), respond = binary(truth);
const sizes = { pilotSize: 400, size: 400, uniformShare: 0 }, alone = { pool: "none" } as const;

async function planned(
  model: typeof learner,
  criterion: "A" | "L" | "uniform",
  seed: number,
  size = 400,
): Promise<Estimate[]> {
  const measure = measurer(population, respond, seed),
    first = await planSubsample(model, population, { ...sizes, size, criterion, seed });
  const second = await first.record(measure(first)), responses = measure(second);
  return [await second.fit(responses, alone), await second.fit(responses, { ...alone, weighted: false })];
}

const seen = measuredInFull(population, respond, 0);
const runs = await repeat(80, async (seed) => {
  const [[uniform], byA, byL] = [
    await planned(learner, "uniform", seed),
    await planned(learner, "A", seed),
    await planned(learner, "L", seed),
  ];
  const response = await subsampleFit(learner, seen, { ...sizes, ...alone, criterion: "A", seed });
  return [uniform, byA[0], byL[0], byA[1], byL[1], response];
});
const names = ["uniform", "weighted A", "weighted L", "unweighted A", "unweighted L", "response A"];
const columns = names.map((_, kind) => runs.map((run) => run[kind])), slopes = [1, 2, 3, 4];
const meanError = (estimates: Estimate[]): number =>
  mean(estimates.flatMap(({ standardErrors }) => standardErrors.slice(1)));
const spread = (estimates: Estimate[]): number =>
  mean(slopes.map((j) => standardDeviation(estimates.map(({ coefficients }) => coefficients[j]))));
const covered = (estimates: Estimate[], values: number[], first: number): number =>
  mean(
    estimates.flatMap((own) =>
      own.intervals().slice(first).map(({ lower, upper }, j) => +(lower <= values[j] && values[j] <= upper))
    ),
  );
const printed = {
  error: [0.178, 0.172, 0.177, 0.165, 0.170, 0.151],
  spread: [0.177, 0.169, 0.174, 0.162, 0.166, 0.148],
  coverage: [0.950, 0.955, 0.957, 0.954, 0.961],
};
const errors = columns.map(meanError);
check(errors[3] < errors[1] && errors[1] < errors[0], "unweighted beats weighted, which beats uniform");
compare([
  ...names.map((name, k) => ({
    quantity: `standard error, ${name}`,
    paper: printed.error[k],
    ours: errors[k],
    allowed: name === "unweighted L" ? undefined : 0.03 * printed.error[k],
  })),
  ...names.map((name, k) => ({
    quantity: `spread, ${name}`,
    paper: printed.spread[k],
    ours: spread(columns[k]),
    allowed: 0.15 * printed.spread[k],
  })),
  ...printed.coverage.map((paper, k) => ({
    quantity: `coverage, ${names[k]}`,
    paper,
    ours: covered(columns[k], truth.slice(1), 1),
    allowed: 0.04,
  })),
]);

// %% [markdown]
// A spread from 80 repeats of four correlated slopes has an error of about 5%, and a coverage one of 0.013; we allow three
// of each. The paper's L column appears to leave the intercept out of the score, and ours keeps it. The gain over a uniform
// draw is modest here, about 7%, because these subjects differ little.
//
// ## Budget and working correlation
//
// With 10 repeats a point, the mean squared standard error is a far steadier measure of the mean squared error than the
// errors themselves, and the table above shows that the two agree.

// %%
const budgets = [400, 700, 1000], structures = ["independent", "autoregressive", "exchangeable"] as const, curves = [];
for (const correlation of structures) {
  const model = gee({ family: "binomial", correlation }), byBudget = [];
  for (const size of budgets) byBudget.push(await repeat(10, (seed) => planned(model, "A", seed, size)));
  curves.push(byBudget.map((pairs) => [0, 1].map((kind) => meanError(pairs.map((pair) => pair[kind])))));
}
const [independent, autoregressive] = curves.map(([first]) => first);
compare([
  { quantity: "independent, weighted A", paper: 0.193, ours: independent[0], allowed: 0.006 },
  { quantity: "independent, unweighted A", paper: 0.189, ours: independent[1], allowed: 0.006 },
  { quantity: "autoregressive, weighted A", paper: 0.178, ours: autoregressive[0], allowed: 0.006 },
  { quantity: "autoregressive, unweighted A", paper: 0.171, ours: autoregressive[1], allowed: 0.006 },
]);

// %%
Chart.xy({
  title: "Squared error of a slope against the budget",
  subtitle: "A-optimal plans; solid lines are weighted fits, dashed ones unweighted",
  x: { title: "Subjects measured after the pilot" },
  y: { title: "Squared standard error" },
  layers: curves.flatMap((curve, k) =>
    [0, 1].map((kind) => ({
      mark: "line" as const,
      name: structures[k],
      x: budgets,
      y: curve.map((pair) => pair[kind] ** 2),
      dashed: kind === 1,
    }))
  ),
});

// %% [markdown]
// ## Three coefficients among 603 covariates
//
// With a `focus`, lassos on the pilot choose the covariates that predict the response or the focus. The paper then solves
// a **decorrelated score** for the focus alone, with the other coefficients held at the pilot's. Our default estimates the
// chosen ones again beside the focus. The design is linear, with five slopes of 1 and errors of correlation 0.8, cut to 1,600
// subjects and 30 repeats. The paper gives no penalties and prints no numbers, but claims a coverage near 0.95.

// %%
const wide = covariates(1600, 603, 5, 2), respondLinearly = linear([0, 1, 1, 1, 1, 1]);
const variants = (["refit", "decorrelated"] as const).flatMap((method) =>
  [true, false].map((weighted) => ({ method, weighted }))
);
const focused = await repeat(30, async (seed) => {
  const measure = measurer(wide, respondLinearly, seed), estimates = [];
  const first = await planSubsample(gee(), wide, { ...sizes, focus: ["x1", "x2", "x3"], seed });
  const second = await first.record(measure(first));
  for (const variant of variants) estimates.push(await second.fit(measure(second), { ...alone, ...variant }));
  return estimates;
});
const byVariant = variants.map((variant, k) => {
  const estimates = focused.map((run) => run[k]);
  return {
    ...variant,
    "root mean squared error": Math.sqrt(
      meanSquaredError(estimates.map(({ coefficients }) => coefficients), [1, 1, 1]) / 3,
    ),
    "standard error": mean(estimates.flatMap(({ standardErrors }) => standardErrors)),
    coverage: covered(estimates, [1, 1, 1], 0),
  };
});
check(byVariant.every(({ coverage }) => coverage > 0.87), "each coverage is within three errors of 0.95");
Table.from(byVariant);

// %%
focused[0][0].plot();

// %% [markdown]
// The unweighted decorrelated score does worst here, where the paper has it do best.
//
// Two corrections are built in. The paper's probabilities lack the factor that makes them add up to the budget, and its
// covariance estimates are scaled inconsistently; every estimate here carries the usual robust sandwich.
//
// ## What was reproduced
//
// - **Reproduced:** Table 2 at 400 subjects: standard errors under three working correlations, spreads and coverage.
// - **In pattern only:** the fall of the error with the budget; coverage with 600 nuisance covariates, at 30 repeats.
// - **Not reproduced:** the unweighted L error, and the unweighted decorrelated gain; Table 1 and the air-quality data were not run.
