// %% [markdown]
// # A confidence set of models, from ranks
//
// Zhanrui Cai, *Robust model selection with application in single-cell multiomics data*, preprint.
//
// Cross-validation names one winner, even when the race is too close to call, and one wild loss can decide it. Ask
// instead: **which models cannot be shown worse than the best?** With held-out losses $L_{km}$, model $m$'s advantage over $j$ is
// $$\hat\mu_{mj} = \frac{1}{n^2}\sum_{k,l} \mathbf 1\{L_{km} < L_{lj}\} - \frac12 .$$
// A model stays in the set unless $\min_j \hat\mu_{mj}$ is lower than a Gaussian multiplier bootstrap allows. Then take
// the simplest model in the set.
//
// **A correction.** A row influences $\hat\mu_{mj}$ through both of its losses. The paper's bootstrap, as printed, has
// only one of the two terms, so its variance ignores how the losses are correlated. We use both, as the paper's theory does.

// %%
import { Chart, compareModels, fit, Table } from "../../mod.ts";
import { huberLasso, selectPenalty } from "../../lib/selection/mod.ts";
import {
  cauchyRegression,
  lassoLoss,
  regressionLoss,
  sparseRegression,
  subsetModels,
  SUPPORT,
} from "./support/rank-sum-selection.ts";
import { check, compare, type Comparison, loadDataset, mean, Random } from "./support/tools.ts";

// %% [markdown]
// ## A heavy-tailed target
//
// The paper's single-cell data are not at hand. As a stand-in we predict how much the area of a tumour's nuclei varies,
// which has a long tail, from every subset of three average measurements.

// %%
const features = ["mean_area", "mean_concavity", "mean_texture"];
const tumours = await loadDataset("breast_cancer", { target: "area_error", features });
const comparison = await compareModels(subsetModels(features), tumours);
comparison;

// %%
comparison.plot();

// %% [markdown]
// ## Tuning a Huber lasso
//
// The paper's design has 200 rows and 200 features, of which four matter, and noise from Student's t. `selectPenalty`
// takes the largest penalty in the set. The least mean loss lies well to its left, among models with many false features.

// %%
(await selectPenalty(huberLasso, sparseRegression(new Random(0), 3, 0.25))).plot();

// %% [markdown]
// Now the first setting of Tables 1 and 3: three degrees of freedom and correlation 0.25. We make 50 runs where the paper
// makes 100. The rivals are ordinary cross-validation (CV), the set from mean losses (CVC) and the set from paired signs (PCV).

// %%
const runs = 50;
const supports: Record<string, number[][]> = { RSR: [], PCV: [], CVC: [], CV: [] };
const supportOf = ({ coefficients }: { coefficients: readonly number[] }) =>
  coefficients.slice(1).flatMap((slope, j) => slope === 0 ? [] : j);

for (let seed = 0; seed < runs; seed++) {
  const data = sparseRegression(new Random(1, seed), 3, 0.25), shared = { screening: false, seed, workers: 1 };
  const path = await selectPenalty(huberLasso, data, { ...shared, method: "rank-sum", loss: lassoLoss(data) });
  const losses = path.losses();
  const choices = {
    PCV: (await compareModels(losses, { ...shared, method: "sign" })).preferred,
    CVC: (await compareModels(losses, { ...shared, method: "mean" })).preferred,
    CV: path.lowestRisk,
  };
  supports.RSR.push(supportOf(path.model));
  for (const [method, choice] of Object.entries(choices)) {
    const lambda = path.lambdas[path.candidates.findIndex(({ name }) => name === choice)] * Math.sqrt(0.8);
    supports[method].push(supportOf(await fit(huberLasso({ lambda }), data)));
  }
}

const size = (name: string) => mean(supports[name].map((support) => support.length));
const exactShare = (name: string) => mean(supports[name].map((support) => +(`${support}` === `${SUPPORT}`)));
const printed: [string, number, number, number | undefined][] = [["RSR", 4.35, 0.77, 0.45], ["PCV", 7.68, 0.11, 2.5], [
  "CVC",
  8.92,
  0.01,
  2.5,
], ["CV", 10.13, 0, undefined]];
check(printed.every(([name]) => size(name) <= size("CV")), "cross-validation keeps the most features");
compare(printed.flatMap(([name, kept, share, allowed]): Comparison[] => [
  { quantity: `${name}: features kept`, paper: kept, ours: size(name), allowed },
  { quantity: `${name}: exactly the true four`, paper: share, ours: exactShare(name), allowed: 0.22 },
]));

// %%
const sizes = Array.from({ length: 31 }, (_, count) => count);
Chart.xy({
  title: "The size of the selected model",
  subtitle: "The true model has four features",
  x: { title: "Features kept" },
  y: { title: "Share of runs with at most this many" },
  layers: Object.entries(supports).map(([name, found]) => ({
    mark: "step",
    name,
    x: sizes,
    y: sizes.map((count) => mean(found.map(({ length }) => +(length <= count)))),
  })),
});

// %% [markdown]
// ## Subsets under Cauchy noise
//
// $y = 1 + 3x_2 + 4x_3 + \varepsilon$, where noise and features are Cauchy. The candidates are all 16 subsets of four
// features, and four of them contain the true one. The paper shows only a figure, in which the rank-sum set is small and
// holds the true model. These are 30 runs of 160 rows.

// %%
const models = subsetModels(["x1", "x2", "x3", "x4"]),
  sets: Record<string, (readonly string[])[]> = { RSR: [], PCV: [], CVC: [], CV: [] };
for (let seed = 0; seed < 30; seed++) {
  const data = cauchyRegression(new Random(2, seed), 160, 1), loss = await regressionLoss(data);
  const shared = { screening: false, seed, workers: 1 };
  const found = await compareModels(models, data, { ...shared, method: "rank-sum", loss });
  sets.RSR.push(found.confidenceSet);
  sets.PCV.push((await compareModels(found.losses(), { ...shared, method: "sign" })).confidenceSet);
  sets.CVC.push((await compareModels(found.losses(), { ...shared, method: "mean" })).confidenceSet);
  sets.CV.push([found.lowestRisk]);
}
const coverage = Object.entries(sets).map(([method, found]) => ({
  method,
  size: mean(found.map(({ length }) => length)),
  "holds the true model": mean(found.map((set) => +set.includes("x2 + x3"))),
}));
const [rankSum, , meanLoss, winner] = coverage;
check(
  rankSum["holds the true model"] >= 0.9 && Math.abs(rankSum.size - 4) <= 0.5,
  "the rank-sum set is small and right",
);
check(
  meanLoss.size > rankSum.size && winner["holds the true model"] < 0.6,
  "means give a larger set and an unreliable winner",
);
Table.from(coverage);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** model sizes and rates of exact recovery for RSR, PCV and CVC in the first setting of Tables 1 and 3, with the corrected bootstrap.
// - **In pattern only:** subset selection under Cauchy noise, which the paper shows as a figure.
// - **Not reproduced:** the size of ordinary cross-validation's model, which is larger here. The other settings, Table 4 and the single-cell data were not run.
