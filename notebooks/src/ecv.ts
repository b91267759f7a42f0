// %% [markdown]
// # Extrapolated cross-validation
//
// Jin-Hong Du, Pratik Patil, Kathryn Roeder and Arun Kumar Kuchibhotla, *Extrapolated cross-validation for randomized
// ensembles*, 2024.
//
// **How many trees does a forest need, and how many rows should each see?** Under squared error, the risk of an average
// of $M$ members is fixed by the risk $R_1$ of one member and the risk $R_2$ of a pair:
// $$R(M) = (2R_2 - R_1) + \frac{2(R_1 - R_2)}{M}.$$
// Both can be estimated on the rows that the members did not draw. So twenty trees tell the risk of five hundred, and
// no rows are held out.

// %%
import {
  bagging,
  Chart,
  ecv,
  type EcvResult,
  type Ensemble,
  fit,
  randomForestRegressor,
  ridge,
  Table,
} from "../../mod.ts";
import { Design, testRisk } from "./support/ecv.ts";
import { check, compare, loadDataset, mean, quantile, Random } from "./support/tools.ts";

// %% [markdown]
// ## Diabetes
//
// The progress of the disease in 442 patients. These data are noisy, so small subsamples do as well as large ones.

// %%
const patients = await ecv(randomForestRegressor(), await loadDataset("diabetes", { target: "progression" }));
patients;

// %%
patients.plot("subsample");

// %% [markdown]
// ## From 20 trees to 500 (Figure 4)
//
// The paper's quadratic model, with 500 rows and 50 features. Its printed quadratic term is not the one that its code
// ran; we use the code's, $|x|^2/p - 1$. The usual out-of-bag error judges each row by only some of the trees, and so
// runs high for a small forest.

// %%
const design = new Design(50, true), random = new Random(0), subsampleSize = 420;
const train = design.draw(500, random),
  test = design.draw(2000, random),
  sizes = [1, 2, 3, 5, 10, 20, 50, 100, 200, 500];
const pilot = await ecv(randomForestRegressor({ subsampleSize }), train);
const forests = await Promise.all(sizes.map((trees) => fit(randomForestRegressor({ trees, subsampleSize }), train)));
Chart.xy({
  title: "The risk of a forest, foreseen from 20 trees",
  x: { title: "Trees", scale: "log" },
  y: { title: "Mean squared error" },
  layers: [
    { mark: "line", name: "ECV", x: sizes, y: sizes.map((size) => pilot.riskAt(size)) },
    { mark: "point", name: "Test error", x: sizes, y: forests.map((forest) => testRisk(forest, test)) },
    {
      mark: "line",
      name: "Usual out-of-bag error",
      x: sizes,
      y: forests.map((forest) => forest.outOfBag!.risk),
      dashed: true,
    },
    { mark: "ring", name: `Chosen: ${pilot.ensembleSize}`, x: [pilot.ensembleSize], y: [pilot.risk] },
  ],
});

// %% [markdown]
// ## How large a pilot? (Table S3)
//
// The error of the extrapolation to 500 trees, as a share of the risk of predicting zero, over 20 data sets. To save
// time the 500-tree test risk is itself extrapolated on the test rows, from forests of 1 and 100 trees.

// %%
const pilotSizes = [5, 10, 15, 20, 25], printed = [0.0874, 0.0731, 0.0668, 0.0638, 0.0661];
const errors = pilotSizes.map(() => ({ pairs: [] as number[], rows: [] as number[] })), gaps: number[] = [];
for (let run = 0; run < 20; run++) {
  const data = design.draw(500, random), fresh = design.draw(2000, random), nullRisk = mean(fresh.y.map((y) => y * y));
  const riskOf = async (trees: number): Promise<number> =>
    testRisk(await fit(randomForestRegressor({ trees, subsampleSize }), data), fresh);
  const one = await riskOf(1), hundred = await riskOf(100), truth = hundred - (one - hundred) * 0.008 / 0.99;
  for (const [i, pilotSize] of pilotSizes.entries()) {
    for (const estimator of ["pairs", "rows"] as const) {
      const estimate = (await ecv(randomForestRegressor({ trees: 1, subsampleSize }), data, { pilotSize, estimator }))
        .riskAt(500);
      errors[i][estimator].push(Math.abs(estimate - truth) / nullRisk);
      if (pilotSize === 20 && estimator === "pairs") gaps.push(estimate - truth);
    }
  }
}
check(mean(errors[3].pairs) < 0.08 && Math.abs(mean(gaps)) < 0.025, "20 trees foresee the risk of 500, without bias");
Table.from(
  pilotSizes.map((trees, i) => ({
    trees,
    paper: printed[i],
    ours: mean(errors[i].pairs),
    "ours, row by row": mean(errors[i].rows),
  })),
);

// %% [markdown]
// Our errors are lower than the printed ones, which we do not match cell by cell. The paper itself gives 0.0916 for the
// same 20-tree setting in its Table S4.
//
// ## Taming least squares near interpolation (the claim of Figure 3)
//
// With as many rows as features, least squares explodes. Averaging fits to smaller subsamples acts like a penalty, and
// ECV finds the size. This is scaled down to 400 rows, 200 features and 6 data sets. Sizes at which single members
// explode are left out of the choice; the paper's algorithm as printed can pick them.

// %%
const linear = new Design(200, false), leastSquares = ridge({ lambda: 1e-8, intercept: false });
const outcomes: { tuned: EcvResult<Ensemble>; risks: number[] }[] = [];
const options = { subsampleSizes: [20, 40, 60, 80, 100, 120, 140, 160, 200, 240, 280, 320], pilotSize: 10, budget: 50 };
for (let run = 0; run < 6; run++) {
  const data = linear.draw(400, random);
  const tuned = await ecv(bagging(leastSquares, { replace: false }), data, {
    ...options,
    tolerance: 0.05,
    toleranceOf: "absolute",
  });
  const large = await fit(bagging(leastSquares, { replace: false, members: 50, subsampleSize: 120 }), data);
  outcomes.push({
    tuned,
    risks: [await fit(leastSquares, data), large, tuned.model].map((model) => linear.linearRisk(model)),
  });
}
outcomes[0].tuned.plot("subsample");

// %%
const [single, fifty, chosen] = [0, 1, 2].map((i) => mean(outcomes.map(({ risks }) => risks[i])));
check(
  chosen < single && chosen <= fifty + 0.05 + 0.02,
  "the tuned ensemble beats one fit, and is within its tolerance of 50 members",
);
Table.from([
  { model: "One fit to all rows", "true risk": single, members: 1 },
  { model: "50 members of 120 rows", "true risk": fifty, members: 50 },
  { model: "Tuned by ECV", "true risk": chosen, members: quantile(outcomes.map(({ tuned }) => tuned.model.size), 0.5) },
]);

// %%
compare([
  {
    quantity: "Risk of predicting zero (large p limit)",
    paper: 0.85,
    ours: mean(design.draw(20_000, random).y.map((y) => y * y)),
    allowed: 0.05,
  },
  { quantity: "Error of ECV from 20 trees", paper: 0.0638, ours: mean(errors[3].pairs) },
]);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the null risk of the quadratic model, once its printed formula is corrected.
// - **In pattern only:** Figure 4, where 20 trees foresee the risk of 500, and Figure 3, where tuned subsampling beats one least-squares fit.
// - **Not reproduced:** Table S3 cell by cell (our errors are lower); the settings with ten times more features than rows and the single-cell data were not run.
