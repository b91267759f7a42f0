import { traitsOf } from "../../lib/learners/traits.ts";
import { fit } from "../../mod.ts";
import { datasetOf, learnerOf } from "../learners/contract/cases.ts";
import { answersOf, FREE_IDS, holdsForLearners, IDS } from "./support.ts";

/** The answers with each feature moved by its `shift` and then multiplied by its `factor`, and those without. */
const inUnits = (unitsOf, prepare = (data) => data) => (id, rows, random) => {
  const learner = learnerOf(id);
  const between = rows.x.slice(1).map((row, i) => row.map((value, j) => 0.7 * value + 0.3 * rows.x[i][j]));
  const changed = unitsOf(rows.x[0], random);
  return Array.fromAsync([changed, changed.map(() => ({ shift: 0, factor: 1 }))], async (units) => {
    const convert = (x) => x.map((row) => row.map((value, j) => (value + units[j].shift) * units[j].factor));
    const model = await fit(learner, prepare(datasetOf({ ...rows, x: convert(rows.x) })));
    const answers = answersOf(model, convert([...rows.x, ...between]));
    const volume = units.reduce((product, { factor }) => product * factor, 1);
    return learner.task === "density" ? answers.map((density) => density * volume) : answers;
  });
};

const anyFactor = (random) => 10 ** (12 * random.uniform() - 6);
const ids = FREE_IDS;

// Their intercept is one more feature.
const ONLINE = ["pegasos", "sgdRegressor"];
const LASSOS = ["huberLasso", "lasso", "truncatedLasso"];
const PENALISED = [...LASSOS, "marginClassifier", "ridge"];
const BY_DISTANCE = ["kernelDensity", "kernelRegressor", "kernelRidge", "kMeans", "knnClassifier", "knnRegressor"];

holdsForLearners(
  "on standardized data, the features' origins and units alter nothing",
  { ids },
  inUnits(
    (row, random) => row.map(() => ({ shift: 100 * random.normal(), factor: anyFactor(random) })),
    (data) => data.standardize(),
  ),
);

holdsForLearners(
  "the features' origins alter nothing",
  { ids, exceptions: ONLINE },
  inUnits((row, random) => row.map(() => ({ shift: 100 * random.normal(), factor: 1 }))),
);

holdsForLearners(
  "one unit for all features alters nothing",
  { ids, exceptions: [...ONLINE, ...PENALISED] },
  inUnits((row, random) => Array(row.length).fill({ shift: 0, factor: anyFactor(random) })),
);

holdsForLearners(
  "each feature's own unit alters nothing",
  { ids, exceptions: [...ONLINE, ...PENALISED, ...BY_DISTANCE, "functionalQuantileRegression"] },
  inUnits((row, random) => row.map(() => ({ shift: 0, factor: anyFactor(random) }))),
);

const predicts = (id) => traitsOf(learnerOf(id)).predicts;
const regressors = IDS.filter((id) => learnerOf(id).task === "regression");

/** The predictions for each of `changes` of the target, changed back, and those of the target as it is. */
const withTargets = (...changes) => async (id, rows) => {
  const answersIn = async ({ shift = 0, factor = 1 }) => {
    const model = await fit(learnerOf(id), datasetOf({ ...rows, y: rows.y.map((value) => (value + shift) * factor) }));
    const answers = answersOf(model, rows.x);
    return predicts(id) === "hazard" ? answers : answers.map((value) => value / factor - shift);
  };
  return [await Array.fromAsync(changes, answersIn), Array(changes.length).fill(await answersIn({}))];
};

holdsForLearners("predictions follow the target's origin", {
  ids: regressors,
  // Ages and counts start at 0, and a projection's coefficients are means of products with the target.
  exceptions: ["lifetime", "glm, negative binomial", "glm, robust quasi-Poisson", "seriesRegressor"],
}, withTargets({ shift: 1000 }));

holdsForLearners("predictions follow the target's unit", {
  ids: regressors,
  // Their penalty, or the loss that this case gives them, is in the target's units. A count has no unit.
  exceptions: [...LASSOS, "elasticNet", "glm, negative binomial", "mEstimator"],
}, withTargets({ factor: 1e-7 }, { factor: 1e7 }));
