/**
 * A learner of one's own: the nearest-centroid classifier. `fit` and `predict` are all that it needs; `incremental`
 * opens the shortcuts. Run it with `deno run --allow-read examples/own_learner.ts`.
 */
import { crossValidate, Dataset, type Learner, parseModel, readCsv, stringifyModel, tune } from "../mod.ts";

/** For each class, its number of rows and the sum of each feature. Plain data, so the model can be saved. */
type Sums = { count: number; totals: number[] }[];

function init({ classes, featureCount }: Dataset): Sums {
  return classes!.map(() => ({ count: 0, totals: new Array(featureCount).fill(0) }));
}

function update(sums: Sums, rows: Dataset): Sums {
  // `y` holds each row's position in `classes`.
  rows.y.forEach((code, i) => {
    sums[code].count++;
    rows.row(i).forEach((value, j) => sums[code].totals[j] += value);
  });
  return sums;
}

function merge(a: Sums, b: Sums): Sums {
  return a.map(({ count, totals }, code) => ({
    count: count + b[code].count,
    totals: totals.map((total, j) => total + b[code].totals[j]),
  }));
}

/** Predicts the class whose mean is nearest, by the sum of |difference| to the `power`. */
function nearestCentroid({ power = 2 }: { power?: number } = {}): Learner<Sums> {
  const distance = (row: Float64Array, { count, totals }: Sums[number]): number =>
    count ? row.reduce((sum, value, j) => sum + Math.abs(value - totals[j] / count) ** power, 0) : Infinity;
  return {
    name: "nearestCentroid",
    task: "classification",
    settings: { power },
    takesWeights: false,
    fit: (data) => update(init(data), data),
    predict: (sums, data) =>
      Array.from({ length: data.rowCount }, (_, i) => {
        const distances = sums.map((sum) => distance(data.row(i), sum));
        return distances.indexOf(Math.min(...distances));
      }),
    incremental: { init, update, merge },
  };
}

const table = await readCsv(new URL("../data/breast_cancer.csv", import.meta.url));
// Scaled once on all rows, which leaks a little: a pipeline would scale inside each fold, but then could not merge.
const data = Dataset.from(table, { target: "diagnosis" }).standardize();

// Ten folds cost one pass over the rows in place of nine, and give the same risk.
const merged = await crossValidate(nearestCentroid(), data);
const refitted = await crossValidate(nearestCentroid(), data, { method: "refit" });
console.log(merged);
console.log(`Refitting took ${refitted.passes} passes, and found ${refitted.risk.toPrecision(5)}\n`);

const search = await tune(nearestCentroid, data, { grid: { power: [0.5, 1, 2, 4] }, folds: "loo" });
console.log(search);

// Code is never saved, so the learner is given again at loading.
const loaded = await parseModel(await stringifyModel(search.model), { learner: nearestCentroid(search.best) });
console.log(loaded.predict(table.toRecords().slice(0, 3)));
