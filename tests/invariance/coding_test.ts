import { crossValidate, Dataset, fit, Table } from "../../mod.ts";
import { CASES, datasetOf, learnerOf } from "../learners/contract/cases.ts";
import { answersOf, FREE_IDS, holdsForLearners, IDS } from "./support.ts";

const NAMES = [["z", "a"], [7, -2], [true, false]];

holdsForLearners("the names of the classes alter nothing", {
  ids: IDS.filter((id) => learnerOf(id).task === "classification"),
}, async (id, rows) => {
  const [expected, ...renamed] = await Array.fromAsync([["down", "up"], ...NAMES], async (classes) => {
    const data = datasetOf({ ...rows, y: rows.y.map((label) => classes[+(label === "up")]) });
    const { risk } = await crossValidate(learnerOf(id), data, { folds: rows.y.map((_, row) => row % 3) });
    return [risk, answersOf(await fit(learnerOf(id), data), rows.x, classes)];
  });
  return [renamed, renamed.map(() => expected)];
});

/** The features by column, with the first cut into two or three `levels`. */
function columnsOf({ x }, levels) {
  const kind = x.map(([first]) => first < -0.4 ? levels[0] : first < 0.4 ? levels[1] : levels.at(-1));
  return { kind, ...Object.fromEntries(x[0].slice(1).map((_, j) => [`v${j}`, x.map((row) => row[j + 1])])) };
}

function datasetWith(columns, { x: _x, y, ...others }, levels) {
  const roles = Object.entries({ target: y, ...others }).filter(([, values]) => values);
  const options = Object.fromEntries(roles.map(([role]) => [role, role]));
  return Dataset.from({ ...columns, ...Object.fromEntries(roles) }, { ...options, levels: { kind: levels } });
}

const TAKE_NO_CATEGORY = ["functionalQuantileRegression", "seriesDensity", "seriesRegressor"];
const TAKE_CATEGORIES = FREE_IDS.filter((id) => !TAKE_NO_CATEGORY.includes(id));

const isTree = (id) => /^(decisionTree|randomForest)/.test(id);

// The order of the indicators steers a random fit, and a user's own function reads them by position.
const ids = TAKE_CATEGORIES.filter((id) =>
  (isTree(id) || !CASES[id].isRandom) && !["mEstimator", "nonlinearLeastSquares"].includes(id)
);

const inOrders = (...orders) => (id, rows) => {
  const columns = columnsOf(rows, orders[0]);
  const swapped = { ...columns, kind: columns.kind.toReversed() };
  return Array.fromAsync(orders, async (levels) => {
    const model = await fit(learnerOf(id), datasetWith(columns, rows, levels));
    return [answersOf(model, columns), answersOf(model, swapped)];
  });
};

holdsForLearners("the order of two levels alters nothing", { ids }, inOrders(["a", "b"], ["b", "a"]));

holdsForLearners("the order of the levels after the first alters nothing", {
  ids,
}, inOrders(["a", "b", "c"], ["a", "c", "b"]));

// The first level has no indicator, so it has no penalty, and is nearer to the others than they are to each other.
const PENALISED = ["elasticNet", "huberLasso", "lasso", "marginClassifier", "ridge", "truncatedLasso"];
const BY_DISTANCE = ["kernelDensity", "kernelRegressor", "kernelRidge", "knnClassifier", "knnRegressor"];

holdsForLearners("which level is first alters nothing", {
  ids,
  exceptions: [...PENALISED, ...BY_DISTANCE, "gaussianNaiveBayes"],
}, inOrders(["a", "b", "c"], ["c", "a", "b"]));

holdsForLearners("records, arrays, tables and datasets predict alike", {
  ids: TAKE_CATEGORIES,
  tolerance: 1e-9,
}, async (id, rows) => {
  const levels = [20, 10, 30];
  const columns = columnsOf(rows, levels);
  const data = datasetWith(columns, rows, levels);
  const arrays = rows.x.map((_, row) => Object.values(columns).map((column) => column[row]));
  const records = arrays.map((cells) => Object.fromEntries(Object.keys(columns).map((name, j) => [name, cells[j]])));
  const forms = [
    arrays,
    arrays.map((_, row) => data.row(row)),
    Object.fromEntries(Object.entries(columns).reverse()),
    Table.from(records),
    data,
    data.standardize(),
    datasetWith(columns, rows, levels.toReversed()),
    Dataset.fromArrays(arrays),
  ];
  const models = await Array.fromAsync([data, data.standardize()], (one) => fit(learnerOf(id), one));
  return [
    models.map((model) => forms.map((form) => answersOf(model, form))),
    models.map((model) => Array(forms.length).fill(answersOf(model, records))),
  ];
});
