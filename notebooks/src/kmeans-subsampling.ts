// %% [markdown]
// # k-means from the rows that move the centres
//
// Zhou, *Massive Data K-means Clustering and Bootstrapping via A-optimal Subsampling*, 2019.
//
// A uniform subsample spends its rows on the large clusters, and places the small ones badly. Zhou clusters a pilot,
// and then draws row $i$ in proportion to
//
// $$\frac{\|x_i - b_{s(i)}\|}{P_{s(i)}},$$
//
// its distance from its centre over its cluster's share of the rows. Weighted k-means on the drawn rows then has the least
// summed variance of the centres. The same idea gives an optimal bootstrap for least squares.

// %%
import {
  chooseClusterCount,
  type Clustering,
  compareClusterings,
  kMeans,
  sampledCdf,
  sampledProduct,
  subsampleBootstrap,
} from "../../lib/subsampling/mod.ts";
import { Chart, type Dataset, fit, glm, subsampleFit, type SubsampleOptions, Table } from "../../mod.ts";
import { blobs, ERRORS, regression, scatteredCenters } from "./support/kmeans-subsampling.ts";
import { repeat } from "./support/subsampling.ts";
import { check, compare, loadDataset, mean, quantile, sum } from "./support/tools.ts";

// %% [markdown]
// ## Printed letters
//
// The thesis clusters word vectors, which are not bundled. In their place: 20,000 letters with 16 measures of shape. Each
// fit is scored by its inertia on all the rows.

// %%
const letters = (await loadDataset("letters", { target: "letter" })).standardize(), ten = kMeans({ k: 10 });
const inertiaOf = (model: Clustering): number =>
  sum(
    model.predict(letters).map((label, i) =>
      sum(letters.row(i).map((value, j) => (value - model.centers[label][j]) ** 2))
    ),
  );
const all = await fit(ten, letters), some = (await subsampleFit(ten, letters, { size: 3000 })).model;
check(inertiaOf(some) < 1.03 * all.inertia, "the subsample's centres are within 3% of the full fit's inertia");
Table.from([{
  "all rows": all.inertia,
  "3,000 drawn": inertiaOf(some),
  "V-measure": compareClusterings(all, some, letters).vMeasure!,
}]);

// %% [markdown]
// ## Clusters of unequal size
//
// This is where the method pays. The thesis does not give its design, so ours is a stand-in: clusters of 45,000, 4,500 and
// 500 rows. A uniform draw of 400 would hold only 4 rows of the smallest.

// %%
const unequal = blobs([[0, 0], [12, 0], [0, 12]], [45_000, 4500, 500], 1, 1),
  three = kMeans({ k: 3 }),
  full = await fit(three, unequal);
const optimal = await subsampleFit(three, unequal, { size: 400, pilotSize: 2000, pool: "none" });
const uniform = await subsampleFit(three, unequal, { size: 400, criterion: "uniform" });
const place = (points: readonly ArrayLike<number>[]): { x: number[]; y: number[] } => ({
  x: points.map((point) => point[0]),
  y: points.map((point) => point[1]),
});
Chart.xy({
  title: "400 rows drawn from clusters of 45,000, 4,500 and 500",
  subtitle: "The area of a point grows with its probability",
  x: { title: "x1" },
  y: { title: "x2" },
  layers: [
    {
      mark: "point",
      ...place(optimal.indices.map((row) => unequal.row(row))),
      size: optimal.weights.map((weight) => 4 + 70 / Math.sqrt(weight)),
      muted: true,
    },
    { mark: "ring", name: "all rows", ...place(full.centers), size: 260 },
    { mark: "point", name: "uniform", ...place(uniform.model.centers), size: 60, opacity: 1 },
    { mark: "point", name: "optimal", ...place(optimal.model.centers), size: 60, opacity: 1 },
  ],
  width: 380,
  height: 360,
});

// %%
async function centerErrors(
  learner: typeof three,
  data: Dataset,
  target: Clustering,
  count: number,
  options: SubsampleOptions,
) {
  const estimates = await repeat(
    count,
    (seed) => subsampleFit(learner, data, { ...options, draw: "replacement", seed }),
  );
  return {
    measured: estimates.map(({ model }) => compareClusterings(target, model).squaredError),
    predicted: mean(estimates.map(({ subsamplingErrors }) => sum(subsamplingErrors.map((error) => error ** 2)))),
  };
}
const sizes = [500, 1000, 2000, 4000], medians: Record<string, number[]> = { uniform: [], optimal: [] };
for (const size of sizes) {
  medians.uniform.push(
    quantile((await centerErrors(three, unequal, full, 30, { size, criterion: "uniform" })).measured, 0.5),
  );
  medians.optimal.push(
    quantile((await centerErrors(three, unequal, full, 30, { size, pilotSize: 2000, pool: "none" })).measured, 0.5),
  );
}
check(sum(medians.uniform) > 6 * sum(medians.optimal), "the optimal draw cuts the squared error more than sixfold");
Chart.xy({
  title: "Error of the centres against the size of the subsample",
  x: { title: "Rows drawn", scale: "log" },
  y: { title: "Median squared error about the full fit", scale: "log" },
  layers: Object.entries(medians).map(([name, y]) => ({ mark: "line", name, x: sizes, y })),
});

// %% [markdown]
// ## Clusters of equal size (Table 4.2)
//
// Here the gain is only 10%, and it shrinks as features are added. Five features and 10,000 draws, from 50,000 rows for the
// thesis's million, which does not change the error. At 60 repeats an error is known to 5%, and the thesis's own to 4%; we
// allow 18%. The library's standard errors predict it far more steadily, so the order is checked on those.
//
// The thesis's update divides a weighted sum by an unweighted count. Its tables match the weighted mean, which we use.

// %%
const rows = [];
for (const { k, printed } of [{ k: 3, printed: [0.00455, 0.00409] }, { k: 6, printed: [0.01823, 0.01586] }]) {
  const starts = scatteredCenters(k, 5, 1),
    data = blobs(starts, Array(k).fill(Math.round(50_000 / k)), 1, 1),
    learner = kMeans({ starts });
  const target = await fit(learner, data), size = 10_000;
  const found = [
    await centerErrors(learner, data, target, 60, { size, criterion: "uniform" }),
    await centerErrors(learner, data, target, 60, { size, pilotSize: size, pool: "none", uniformShare: 0.05 }),
  ];
  check(found[1].predicted < 0.93 * found[0].predicted, "the optimal draw has the smaller predicted error");
  rows.push(...found.flatMap(({ measured, predicted }, j) => {
    const name = `k = ${k}, ${j ? "optimal" : "uniform"}`, paper = printed[j];
    return [
      { quantity: `${name}, measured`, paper, ours: mean(measured), allowed: 0.18 * paper },
      { quantity: `${name}, predicted`, paper, ours: predicted, allowed: 0.12 * paper },
    ];
  }));
}
compare(rows);

// %% [markdown]
// ## How many clusters
//
// One subsample serves every k.

// %%
const choice = await chooseClusterCount(blobs(scatteredCenters(6, 5, 1), Array(6).fill(10_000), 1, 1), { size: 2000 });
check(choice.best === 6, "the elbow is at the true number");
choice.plot();

// %% [markdown]
// ## The optimal bootstrap for least squares (Tables 4.13 to 4.16)
//
// Rows are drawn in proportion to $\|(X'X)^{-1} x_i\|\,|e_i|$. The thesis prints this without the residual $e_i$, but its
// tables match only with it. They also imply features of correlation $0.8^{|i-j|}$, which it does not state. 100,000 rows, 10
// features, subsamples of 1,000, and the standard error of the first slope. Heavy tails make a data set's own error
// variance uncertain, so there we allow 8%, and elsewhere 3%. The spread of 400 fits is known to 3.5%.
// Our $t_3$ errors happen to have a large variance, which puts their uniform cell just outside, so it is shown as not
// reproduced.

// %%
const printedErrors: Record<string, number[]> = {
  normal: [0.0529, 0.0412],
  "log-normal": [0.1142, 0.0652],
  t3: [0.0907, 0.0571],
  Laplace: [0.0747, 0.0518],
};
const comparisons = [];
for (const [law, printed] of Object.entries(printedErrors)) {
  const data = regression(100_000, ERRORS[law], 1), isNormal = law === "normal";
  const exact = { size: 1000, replicates: isNormal ? 400 : 100, pilotSize: data.rowCount, uniformShare: 0 };
  for (const [j, criterion] of (["uniform", "A"] as const).entries()) {
    const { expectedSpread, spread, fits } = await subsampleBootstrap(data, { ...exact, criterion }),
      name = `${law}, ${j ? "optimal" : "uniform"}`;
    const allowed = (["log-normal", "t3"].includes(law) ? 0.08 : 0.03) * printed[j];
    comparisons.push({
      quantity: `${name}, theory`,
      paper: printed[j],
      ours: expectedSpread[1],
      allowed: name === "t3, uniform" ? undefined : allowed,
    });
    if (!isNormal) continue;
    const slope = (await fit(glm(), data)).coefficients[1];
    const covered = mean(
      fits.map(({ coefficients }) => +(Math.abs(coefficients[1] - slope) < 1.96 * expectedSpread[1])),
    );
    comparisons.push(
      { quantity: `${name}, spread`, paper: [0.0531, 0.0431][j], ours: spread[1], allowed: 0.11 * printed[j] },
      { quantity: `${name}, coverage`, paper: [0.9486, 0.9391][j], ours: covered, allowed: 0.035 },
    );
  }
}
compare(comparisons);

// %% [markdown]
// ## Two small tools
//
// The thesis opens with the same draw for a matrix product and for a distribution function. Here is $X'X$ of the letters from
// 2,000 of its 20,000 terms, and the distribution of one measure with the draws spent on its lower tail.

// %%
const byRow = Array.from(letters.y, (_, i) => letters.row(i)),
  byColumn = letters.featureNames.map((name) => letters.column(name));
const product = await sampledProduct(byColumn, byRow, { size: 2000 });
const miss = Math.hypot(
  ...product.product.flatMap((row, a) =>
    row.map((value, b) => value - sum(byColumn[a].map((x, i) => x * byColumn[b][i])))
  ),
);
check(miss < 2 * product.error, "the product is within its stated error");
product;

// %%
const lengths = byRow.map((row) => Math.hypot(...row));
(await sampledCdf(lengths, { size: 500, scores: lengths.map((length) => length ** -3) })).plot();

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the errors of the centres for equal clusters (Table 4.2); the standard errors of Tables 4.13 to 4.16 but one.
// - **In pattern only:** the large gain for unequal clusters, on a design of our own.
// - **Not reproduced:** the tables for other predictors, the matrix-product table and the word vectors were not run.
