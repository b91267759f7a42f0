// %% [markdown]
// # Among equally accurate classifiers, take the steadiest
//
// Will Wei Sun, Guang Cheng and Yufeng Liu, *Stability enhanced large-margin classifier selection*, Statistica Sinica, 2018.
//
// Linear classifiers often tie in cross-validation, yet differ in how far their boundary would move with other data.
// Refit each under random row weights $G_i \sim \text{Exp}(1)$. The refits give an interval for each one's gap in error
// to the best, and a covariance $C$ of its intercept $b$ and slopes $w$. **Stage 1** drops the significantly less
// accurate. **Stage 2** takes the least *decision boundary instability*,
// $$\text{DBI} = \frac{1}{n\,|w|^2}\sum_i z_i^\top C\, z_i, \qquad z_i = (1,\ \text{the projection of } x_i \text{ onto the boundary}),$$
// the variance of the boundary's sideways position.
//
// **Three corrections.** The paper's estimate is off by a factor $n$ as worded. It also projects onto a plane through the
// origin, so it changes when the data are shifted; `projection: "origin"` gives that form, which we use for its tables.
// And its intervals are not centred on the observed gap, so a leader that collapses under reweighting can push out all
// its rivals in stage 1; ours are centred.

// %%
import { Chart, type Dataset, fit, selectStableClassifier, Table } from "../../mod.ts";
import { marginClassifier, type MarginClassifierOptions } from "../../lib/selection/mod.ts";
import { clouds, flippedDisc, leaveOneOutChange } from "./support/stable-classifier.ts";
import { argMin, check, compare, type Comparison, loadDataset, mean, quantile, Random } from "./support/tools.ts";

const losses: Record<string, MarginClassifierOptions> = {
  squared: { loss: "squared" },
  exponential: { loss: "exponential" },
  logistic: { loss: "logistic" },
  "LUM 0": { gamma: 0 },
  "LUM 0.5": { gamma: 0.5 },
  hinge: { loss: "hinge" },
};
const candidates = Object.fromEntries(Object.entries(losses).map(([name, loss]) => [name, marginClassifier(loss)]));

// %% [markdown]
// ## Breast tumours
//
// These are the diagnostic Wisconsin data, not the older set that the paper uses. With two measurements the boundary can be drawn.

// %%
const tumours = await loadDataset("breast_cancer", { target: "diagnosis", features: ["mean_radius", "mean_texture"] });
const selection = await selectStableClassifier(candidates, tumours);
selection;

// %%
selection.plot();

// %% [markdown]
// The selected boundary and the least stable one, each over its 100 perturbed fits.

// %%
const shakiest = selection.candidates[argMin(selection.candidates.map(({ instability }) => -instability))].name;
Chart.grid([selection.plotBoundary(), selection.plotBoundary(shakiest)]);

// %% [markdown]
// ## A case with a known answer
//
// For least squares on two normal clouds, $n \times \text{DBI}$ tends to 3.563. These are 60 runs at each size.

// %%
const asInPaper = { standardize: false, projection: "origin", workers: 1 } as const, known: Comparison[] = [];
for (const rows of [50, 500]) {
  const estimates = [];
  for (let seed = 0; seed < 60; seed++) {
    const learner = marginClassifier({ loss: "squared", lambda: 0 });
    const found = await selectStableClassifier({ learner }, clouds(new Random(1, seed), rows), { ...asInPaper, seed });
    estimates.push(rows * found.candidates[0].instability);
  }
  known.push({
    quantity: `n × DBI, n = ${rows}`,
    paper: 3.563,
    ours: mean(estimates),
    allowed: rows < 500 ? 0.45 : 0.2,
  });
}
compare(known);

// %% [markdown]
// ## Table 1: three rules for stage 2
//
// Points lie in a disc, labelled by their upper or lower half, with 15% of the labels flipped (Simulation 1). We train on
// 100 rows and test on 1,000, in 50 runs where the paper makes 100. The rival rules take the least variable error
// (`varcv`) and the least leave-one-out change (`be`). The paper does not define its "test DBI". We refit and perturb the
// selected classifier on the test rows, which matches its scale, and multiply by 100 as it does.

// %%
async function judge(settings: MarginClassifierOptions, train: Dataset, test: Dataset, seed: number) {
  const learner = marginClassifier(settings), predicted = (await fit(learner, train)).predict(test);
  const refitted = await selectStableClassifier({ learner }, test, { ...asInPaper, folds: 2, replicates: 25, seed });
  return {
    error: mean(predicted.map((label, i) => +(label !== test.y[i]))),
    dbi: 100 * refitted.candidates[0].instability,
  };
}

const outcomes: Record<string, { error: number; dbi: number }[]> = { varcv: [], be: [], dbi: [] };
for (let seed = 0; seed < 50; seed++) {
  const random = new Random(2, seed), train = flippedDisc(random, 100, 0.15), test = flippedDisc(random, 1000, 0.15);
  const kept = (await selectStableClassifier(candidates, train, { ...asInPaper, seed })).candidates.filter(({ kept }) =>
    kept
  );
  const settings = kept.map(({ name, lambda }) => ({ ...losses[name], lambda }));
  const measures = {
    varcv: kept.map(({ standardError }) => standardError),
    be: await Promise.all(settings.map((setting) => leaveOneOutChange(marginClassifier(setting), train))),
    dbi: kept.map(({ instability }) => instability),
  };
  const judged: ReturnType<typeof judge>[] = [];
  for (const [rule, measure] of Object.entries(measures)) {
    const choice = argMin(measure);
    outcomes[rule].push(await (judged[choice] ??= judge(settings[choice], train, test, seed)));
  }
}

const printed = { varcv: [0.191, 0.139], be: [0.194, 0.135], dbi: [0.19, 0.081] };
compare(
  Object.entries(printed).flatMap(([rule, [error, dbi]]): Comparison[] => [
    {
      quantity: `cv+${rule}: mean test error`,
      paper: error,
      ours: mean(outcomes[rule].map((run) => run.error)),
      allowed: 0.02,
    },
    {
      quantity: `cv+${rule}: mean test DBI`,
      paper: dbi,
      ours: mean(outcomes[rule].map((run) => run.dbi)),
      allowed: rule === "dbi" ? 0.2 * dbi : undefined,
    },
  ]),
);

// %% [markdown]
// The rival rules' means rest on a few runs. In one, a heavily penalised hinge has the least variable error, but its
// slopes are near zero, and DBI divides by them. Choosing by DBI avoids such fits. The medians show the typical run.

// %%
const spread = Object.entries(printed).map(([rule, [, paper]]) => {
  const values = outcomes[rule].map((run) => run.dbi);
  return {
    rule,
    "paper's mean": paper,
    median: quantile(values, 0.5),
    "runs above 1": values.filter((dbi) => dbi > 1).length,
  };
});
check(spread[2].median < spread[1].median, "choosing by DBI gives a steadier boundary than the leave-one-out rule");
Table.from(spread);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the known instability of least squares, the test errors of all three rules in Simulation 1, and the mean test DBI of the proposed rule, within 20%.
// - **In pattern only:** the gain in test DBI over the leave-one-out rule; the fans of perturbed boundaries, on other data.
// - **Not reproduced:** the rival rules' mean test DBI, which extreme runs dominate, and a gain in the typical run over the rule of least variable error. Simulations 2 to 4 and Table 2 were not run.
