// %% [markdown]
// # TreeCV
//
// Pooria Joulani, András György and Csaba Szepesvári, *Fast Cross-Validation for Incremental Learning*, 2015.
//
// **Must k-fold cross-validation train k times?** Any two training sets share all but two folds. If a learner can be
// updated, it need learn the shared part only once: learn the right half of the folds and go on to test the left half,
// then the other way round, and halve again until one fold is left. Every row is learned once on each level, so with
// $q = \lceil \log_2 k \rceil$ the whole tree costs
// $$q + 1 - 2^q / k \quad\text{passes in place of}\quad k - 1.$$
// The result is exact for a learner that ignores the order of its rows, and close for a stable one.

// %%
import { Chart, crossValidate, Dataset, pegasos, sgdRegressor, Table, treeCV, tune } from "../../mod.ts";
import { check, compare, loadDataset, loadTable, logSpace, mean, Random, standardDeviation } from "./support/tools.ts";

// %% [markdown]
// ## Leave-one-out on 20,000 rows
//
// The paper's Covertype data are too large to bundle. As a stand-in, tell the letters A to M from N to Z by 16 measures
// of their shape.

// %%
const table = await loadTable("letters"), features = table.columnNames.slice(1);
const records = table.toRecords().map((row) => ({ ...row, half: String(row.letter) < "N" ? "A-M" : "N-Z" }));
const letters = Dataset.from(records, { target: "half", features }).standardize();
const everyRow = await treeCV(pegasos({ lambda: 0.01 }), letters, { folds: "loo" });
check(everyRow.rowsFed === 20_000 * 16 - 2 ** 15, "the tree feeds k (q + 1) − 2^q folds");
everyRow;

// %%
everyRow.plotWork();

// %% [markdown]
// A whole grid shares one walk of the tree, so its candidates see the same rows in the same order.

// %%
(await tune(pegasos, letters, { grid: { lambda: logSpace(1e-5, 1, 11) }, folds: "loo" })).plot();

// %% [markdown]
// ## Table 2: the same mean, and less noise
//
// PEGASOS, with lambda set so that lambda × n is near the paper's 0.6, on 20 orders of the rows. Errors are in percent.
// Ordinary cross-validation in a fixed order ends nearly every fit on the same last rows, so its noise never averages
// out; the tree ends each leaf on different ones.

// %%
const settings = { lambda: 3e-5, intercept: false }, runs = 20, n = letters.rowCount;
const ways = {
  "tree, fixed": (data: Dataset, folds: number[]) => treeCV(pegasos(settings), data, { folds }),
  "tree, shuffled": (data: Dataset, folds: number[]) => treeCV(pegasos(settings), data, { folds, reshuffle: true }),
  "ordinary, fixed": (data: Dataset, folds: number[]) =>
    crossValidate(pegasos({ ...settings, shuffle: false }), data, { folds, method: "refit" }),
  "ordinary, shuffled": (data: Dataset, folds: number[]) =>
    crossValidate(pegasos({ ...settings, shuffle: true }), data, { folds, method: "refit" }),
};
// The folds, then the printed mean and standard deviation of each way.
const PAPER = [
  [5, 30.68, 1.21, 30.84, 0.99, 30.83, 1.92, 30.77, 1.12],
  [10, 30.67, 0.83, 30.55, 0.71, 30.77, 1.78, 30.54, 0.8],
  [100, 30.68, 0.3, 30.63, 0.21, 30.64, 2, 30.62, 0.23],
  [n, 30.64, 0.056, 30.64, 0.059],
];
const cells: { folds: number; way: string; paperMean: number; mean: number; paperSd: number; sd: number }[] = [];
for (const [k, ...printed] of PAPER) {
  const folds = Array.from({ length: n }, (_, row) => Math.floor(row * k / n));
  for (const [w, [way, run]] of Object.entries(ways).slice(0, printed.length / 2).entries()) {
    const errors: number[] = [];
    for (let r = 0; r < runs; r++) {
      errors.push(100 * (await run(letters.subset(new Random(r).permutation(n)), folds)).risk);
    }
    cells.push({
      folds: k,
      way,
      paperMean: printed[2 * w],
      mean: mean(errors),
      paperSd: printed[2 * w + 1],
      sd: standardDeviation(errors),
    });
  }
}
Table.from(cells);

// %%
const sdOf = (folds: number, way: string): number => cells.find((cell) => cell.folds === folds && cell.way === way)!.sd;
for (const a of cells) {
  for (const b of cells.filter(({ folds }) => folds === a.folds)) {
    check(
      Math.abs(a.mean - b.mean) <= 3 * Math.hypot(a.sd, b.sd) / Math.sqrt(runs),
      `${a.way} and ${b.way} agree at k = ${a.folds}`,
    );
  }
}
check(sdOf(100, "tree, fixed") < sdOf(5, "tree, fixed") / 2, "the tree's spread falls with k");
check(sdOf(100, "ordinary, fixed") > 3 * sdOf(100, "tree, fixed"), "in a fixed order, ordinary k-fold stays noisy");
Chart.xy({
  title: "Spread of the estimate over orders of the rows",
  x: { title: "Folds", scale: "log" },
  y: { title: "Standard deviation (percentage points)" },
  layers: Object.keys(ways).map((name) => {
    const own = cells.filter(({ way }) => way === name);
    return { mark: "line", name, x: own.map((cell) => cell.folds), y: own.map((cell) => cell.sd) };
  }),
});

// %%
compare([
  { quantity: "Error at k = 100 (other data)", paper: 30.68, ours: cells[8].mean },
  { quantity: "Tree's sd at k = 100 (other data)", paper: 0.3, ours: sdOf(100, "tree, fixed") },
]);

// %% [markdown]
// ## Least squares
//
// For averaged least-squares SGD the paper finds the tree and ordinary cross-validation all but equal. So do we, on the
// strength of concrete in place of its song years.

// %%
const concrete = (await loadDataset("concrete", { target: "compressive_strength" })).standardize();
const tree = await treeCV(sgdRegressor(), concrete),
  refit = await crossValidate(sgdRegressor(), concrete, { method: "refit" });
check(Math.abs(tree.risk / refit.risk - 1) < 0.03, "the two agree within 3%");
Table.from([tree, refit].map(({ method, risk, passes }) => ({ method, "mean squared error": risk, passes })));

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the count of updates behind Figure 2: 14.4 passes for leave-one-out on 20,000 rows, in place of 19,999.
// - **In pattern only:** Table 2, on stand-in data: equal means, a spread that falls with k for the tree, and none of that fall for ordinary k-fold in a fixed order.
// - **Not reproduced:** the printed errors and times, which are for Covertype and YearPredictionMSD.
