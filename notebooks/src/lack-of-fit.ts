// %% [markdown]
// # Does this feature matter? A test with no model
//
// Adriano Zanin Zambom and Michael G. Akritas, *Nonparametric lack-of-fit testing and consistent variable selection*, 2014.
//
// Smooth the target on the *other* features and sort the residuals by the tested one. If it has an effect, neighbours
// agree. Treat each of the $N$ windows of $p$ consecutive residuals as a group in an analysis of variance:
// $$Z = \frac{\sqrt{N}\,(MST - MSE)}{\hat\tau\,\sqrt{2p(2p-1)/(3(p-1))}},$$
// where $\hat\tau^2$ estimates the mean fourth power of the noise level from differences of neighbours. $Z$ tends to a
// standard normal even if the feature changes the variance. Repeating the test under false-discovery control selects features.

// %%
import { Chart, Dataset, lackOfFitTest, selectFeatures, Table } from "../../mod.ts";
import {
  additive,
  heteroskedastic,
  likelihoodRatioTest,
  linearSelection,
  linearTest,
  sparse,
} from "./support/lack-of-fit.ts";
import { check, compare, type Comparison, loadDataset, mean, Random } from "./support/tools.ts";

// %% [markdown]
// ## Diabetes
//
// The paper's body-fat data may not be redistributed freely, so these 442 patients stand in. Does body mass index
// change the progression of the disease, given nine other measurements?

// %%
const diabetes = await loadDataset("diabetes", { target: "progression" });
const bmi = await lackOfFitTest(diabetes, { feature: "bmi" });
bmi;

// %%
bmi.plot();

// %%
const selection = await selectFeatures(diabetes);
selection;

// %%
selection.plot();

// %% [markdown]
// ## Table 1: power against lines and waves
//
// $y = -x_1 + x_1^3 + f(x_2) + 2\varepsilon$, with 100 rows, testing $x_2$ at 5%. We make 1,000 runs where the paper
// makes 2,000, with its settings: a locally constant fit, a box kernel and the normal tail. The allowances cover
// Monte-Carlo error and the bandwidth grid, which the paper does not state.

// %%
const asInPaper = { feature: "x2", degree: 0, kernel: "box", tail: "normal" } as const;

async function rejectionRate(runs: number, pValueOf: (random: Random) => Promise<number> | number): Promise<number> {
  let rejected = 0;
  for (let run = 0; run < runs; run++) rejected += +(await pValueOf(new Random(1, run)) <= 0.05);
  return rejected / runs;
}

const effects: [string, (x: number) => number, number][] = [
  ["0", () => 0, 0.056],
  ["0.5 x", (x) => x / 2, 0.244],
  ["x", (x) => x, 0.78],
  ["2 x", (x) => 2 * x, 0.999],
  ["sin(2πx)", (x) => Math.sin(2 * Math.PI * x), 0.432],
  ["sin(πx)", (x) => Math.sin(Math.PI * x), 0.527],
  ["sin(2πx/3)", (x) => Math.sin(2 * Math.PI * x / 3), 0.551],
];
const power: Comparison[] = [], linearPower = [];
for (const [name, effect, paper] of effects) {
  const ours = await rejectionRate(
    1000,
    async (random) => (await lackOfFitTest(additive(random, 100, effect), asInPaper)).pValue,
  );
  power.push({ quantity: `f = ${name}`, paper, ours, allowed: name === "0" ? 0.025 : 0.07 });
  linearPower.push(await rejectionRate(300, (random) => linearTest(additive(random, 100, effect))));
}
compare(power);

// %%
check(linearPower[4] < 0.1 && linearPower[5] < 0.1, "the F test is blind to fast waves");
const shapes = effects.map(([name]) => name);
Chart.xy({
  title: "The F test wins on lines and misses waves",
  x: { title: "Share of runs rejected at 5%", domain: [0, 1.03] },
  y: { title: "Effect of x2" },
  layers: [
    { mark: "point", name: "Window test", x: power.map(({ ours }) => ours), y: shapes, size: 90 },
    { mark: "ring", name: "Linear F test", x: linearPower, y: shapes, size: 130 },
    { mark: "rule", x: [0.05], dashed: true, muted: true },
  ],
});

// %% [markdown]
// ## Table 3: a feature that changes the variance
//
// $y = x_1^2 + \theta\cos(\pi x_2) + s\,x_2\,\varepsilon$, with 200 rows and 400 runs. The paper writes the noise as
// $N(0, 0.5)$; its powers fit $s = 0.25$ and not $s = 0.5$, so both are shown. The generalised likelihood ratio (GLR)
// test takes the changing variance for an effect. The paper gives no settings for it; ours has 50 runs.

// %%
const table3: Comparison[] = [];
for (
  const [theta, spread, paper] of [[0, 0.25, 0.053], [0.05, 0.25, 0.124], [0.1, 0.25, 0.485], [0.2, 0.25, 0.998], [
    0.2,
    0.5,
    0.998,
  ]]
) {
  const ours = await rejectionRate(
    400,
    async (random) => (await lackOfFitTest(heteroskedastic(random, theta, spread), asInPaper)).pValue,
  );
  table3.push({
    quantity: `θ = ${theta}, s = ${spread}`,
    paper,
    ours,
    allowed: spread === 0.5 ? undefined : theta ? 0.1 : 0.035,
  });
}
const falseAlarms = await rejectionRate(50, (random) => likelihoodRatioTest(heteroskedastic(random, 0, 0.25), random));
check(falseAlarms > 0.3, "the GLR test loses its level");
compare([...table3, { quantity: "GLR test, θ = 0", paper: 0.465, ours: falseAlarms }]);

// %% [markdown]
// ## Beyond the paper: small p-values
//
// The statistic has a long right tail. At 5% the normal limit is good, but selection works with far smaller p-values,
// and those come too often. The default here, `tail: "skewed"`, also matches the statistic's third moment. These are
// 10,000 runs of pure noise, with 100 rows.

// %%
const index = Array.from({ length: 100 }, (_, i) => i), tails = [];
for (const tail of ["normal", "skewed"] as const) {
  const random = new Random(3), pValues: number[] = [];
  while (pValues.length < 10_000) {
    pValues.push((await lackOfFitTest(Dataset.fromArrays(index, index.map(() => random.normal())), { tail })).pValue);
  }
  const below = (level: number) => mean(pValues.map((p) => +(p < level)));
  tails.push({ tail, "below 0.05": below(0.05), "below 0.01": below(0.01), "below 0.001": below(0.001) });
}
check(tails[0]["below 0.001"] > 0.003 && tails[1]["below 0.001"] < 0.002, "only the skewed tail is calibrated");
Table.from(tails);

// %% [markdown]
// ## Table 5: selecting among eight features from 40 rows
//
// $g_1 = \sin(\pi x_1)$ and $g_2 = \sin(0.75\pi x_1) - 3\Phi(-|x_5|^3)$, with 200 runs where the paper has 1,000. We
// count the irrelevant features that were dropped (at most 7 and 6) and the real ones that were lost. Selection by
// least-squares p-values loses nearly all the real ones. Our backward search has a stricter stopping rule than the
// paper's, which exceeds its false discovery rate when few features matter.

// %%
const windowSearch = (search: "one-step" | "backward") => async (data: Dataset) =>
  (await selectFeatures(data, { search, tail: "normal" })).features;
const selectors: [string, (data: Dataset) => Promise<readonly string[]>, number[]][] = [
  ["One step", windowSearch("one-step"), [6.87, 0.001, 5.82, 0.23]],
  ["Backward", windowSearch("backward"), [6.39, 0.001, 5.71, 0.08]],
  ["Linear, one step", (data) => linearSelection(data, false), [6.99, 1, 5.99, 1.99]],
  ["Linear, backward", (data) => linearSelection(data, true), [6.65, 0.94, 5.7, 1.75]],
];
const table5: Comparison[] = [];
for (const [name, select, printed] of selectors) {
  for (const model of [1, 2]) {
    const real = ["x1", "x5"].slice(0, model), dropped = [], lost = [];
    for (let run = 0; run < 200; run++) {
      const kept = await select(sparse(new Random(2, run), model)), found = real.filter((x) => kept.includes(x)).length;
      dropped.push(8 - model - (kept.length - found));
      lost.push(model - found);
    }
    const allowed = name === "Backward" && model === 1 ? undefined : 0.25;
    table5.push(
      {
        quantity: `${name}, g${model}: irrelevant dropped`,
        paper: printed[2 * model - 2],
        ours: mean(dropped),
        allowed,
      },
      { quantity: `${name}, g${model}: real lost`, paper: printed[2 * model - 1], ours: mean(lost), allowed: 0.12 },
    );
  }
}
compare(table5);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** level and power in Table 1 (100 rows); Table 3 with a noise scale of 0.25; 15 of 16 selection counts in Table 5.
// - **In pattern only:** the F test's blindness to waves, and the GLR test's false alarms under changing variance.
// - **Not reproduced:** Table 3 with the noise as printed; the backward search's 6.39 for g1, where ours drops more. Tables 2 and 4 and the body-fat data were not run.
