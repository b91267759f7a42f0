import { Dataset, holdOut, kFold, monteCarloSplits, ridge, timeSeriesSplits, tune } from "../../mod.ts";
import { normalCdf } from "../../lib/numeric/distributions.ts";
import { Random } from "../../lib/numeric/random.ts";
import { average, upTo } from "./linear_data.ts";

// Each candidate reads one feature and learns nothing, so its true risk is known, and is the same in every fold.
const ROWS = 200, CANDIDATES = 20;

export const columnValue = ({ column }) => ({
  task: "regression",
  fit: () => null,
  predict: (_, rows) => rows.column(column),
});

export const columnClass = ({ column }) => ({
  task: "classification",
  fit: () => null,
  predict: (_, rows) => rows.column(column).map((value) => +(value > 0)),
  probabilities: (_, rows) => Array.from(rows.column(column), (x) => [normalCdf(-x), normalCdf(x)]).flat(),
});

/** Unit normal noise, which groups may share half of, or which may persist in time. */
function noise(random, { groupSize = 1, persistence = 0 }) {
  const shared = upTo(ROWS).map(() => random.normal());
  let last = random.normal();
  return upTo(ROWS).map((row) =>
    groupSize > 1
      ? (shared[Math.floor(row / groupSize)] + random.normal()) / Math.SQRT2
      : last = persistence * last + Math.sqrt(1 - persistence ** 2) * random.normal()
  );
}

/** Feature j misses a target of variance 4 by noise of variance 1 + j `step`. */
const values = ({ step = 0.01, weighted = false, score = (error) => error, ...dependence } = {}) => (random) => {
  const y = upTo(ROWS).map(() => 2 * random.normal()), errors = upTo(CANDIDATES).map(() => noise(random, dependence));
  const x = y.map((truth, row) => errors.map((error, j) => truth + Math.sqrt(1 + j * step) * error[row]));
  const data = Dataset.fromArrays(x, y, {
    groups: dependence.groupSize && upTo(ROWS).map((row) => Math.floor(row / dependence.groupSize)),
    weights: weighted ? upTo(ROWS).map(() => random.exponential()) : undefined,
  });
  return { make: columnValue, data, truthOf: ({ column }) => score(1 + column * step) };
};

/** Feature j is unit normal about ± (`signal` − j `step`), by the class. */
const classes = ({ signal = 0, step = 0, share = 0.5, score }) => (random) => {
  const y = upTo(ROWS).map(() => +(random.uniform() < share));
  const x = y.map((label) => upTo(CANDIDATES).map((j) => (2 * label - 1) * (signal - j * step) + random.normal()));
  const truthOf = ({ column }) => score(signal - column * step);
  return { make: columnClass, data: Dataset.fromArrays(x, y), truthOf };
};

/** Ridge does learn. Its truth is the risk of the model that the tuning returns. */
function penalties(random) {
  const slopes = upTo(20).map((j) => 0.3 / (1 + j)), x = upTo(ROWS).map(() => slopes.map(() => random.normal()));
  const y = x.map((row) => row.reduce((total, value, j) => total + value * slopes[j], random.normal()));
  const truthOf = (_, model) => {
    const [level, ...ends] = model.predict(upTo(21).map((at) => slopes.map((_, j) => +(j === at - 1))));
    return slopes.reduce((risk, slope, j) => risk + (slope - ends[j] + level) ** 2, 1 + level ** 2);
  };
  return { make: ridge, data: Dataset.fromArrays(x, y), truthOf, grid: { lambda: upTo(12).map((i) => 3 ** (i - 2)) } };
}

const errorRate = (signal) => normalCdf(-signal), auc = (signal) => normalCdf(Math.SQRT2 * signal);

export const DESIGNS = {
  "Coin flips, error rate": [classes({ score: errorRate })],
  "Squared error": [values()],
  "Groups of 5 correlated rows": [values({ groupSize: 5 })],
  "Exponentially distributed weights": [values({ weighted: true })],
  "5-fold, repeated 3 times": [values(), { folds: kFold({ folds: 5, repeats: 3 }) }],
  "10 random splits": [values(), { folds: monteCarloSplits({ splits: 10 }) }],
  "Hold-out": [values(), { folds: holdOut() }],
  "Time series, autocorrelation 0.5": [values({ persistence: 0.5 }), { folds: timeSeriesSplits() }],
  "AUC": [classes({ signal: 0.4, step: 0.005, score: auc }), { loss: "auc" }],
  "AUC, one row in twenty positive": [classes({ signal: 0.4, step: 0.005, share: 0.05, score: auc }), { loss: "auc" }],
  "Balanced accuracy": [classes({ signal: 0.4, step: 0.005, score: normalCdf }), { loss: "balanced-accuracy" }],
  "Ridge, leave-one-out": [penalties, { folds: "loo" }],
  "Ridge, 10-fold": [penalties, { folds: 10 }],
  "Race, coin flips": [classes({ score: errorRate }), { folds: 10, race: true }],
  "Race, squared error": [values({ step: 0.03 }), { folds: 10, race: true }],
  "Race, AUC": [classes({ signal: 0.5, step: 0.015, score: auc }), { loss: "auc", race: true }],
};

/** Over `runs` datasets: the mean error of the winner's risk and of the corrected one, and how often 95% covers. */
export async function simulate(name, runs) {
  const [draw, options] = DESIGNS[name], random = new Random(0, name), outcomes = [];
  for (let seed = 0; seed < runs; seed++) {
    const { make, data, truthOf, grid = { column: upTo(CANDIDATES) } } = draw(random);
    const search = await tune(make, data, { grid, folds: 5, seed, ...options });
    const truth = truthOf(search.best, search.model), { lower, upper } = search.interval();
    outcomes.push([search.risk - truth, search.correctedRisk - truth, +(lower <= truth && truth <= upper)]);
  }
  const [plainBias, bias, coverage] = upTo(3).map((i) => average(outcomes.map((outcome) => outcome[i])));
  const standardError = Math.sqrt(average(outcomes.map(([, error]) => (error - bias) ** 2)) / (runs - 1));
  return { plainBias, bias, standardError, coverage };
}

if (import.meta.main) {
  for (const name of Object.keys(DESIGNS).filter((name) => name.includes(Deno.args[1] ?? ""))) {
    const { plainBias, bias, standardError, coverage } = await simulate(name, Number(Deno.args[0] ?? 400));
    const cells = [plainBias.toFixed(3), `${bias.toFixed(3)} ± ${standardError.toFixed(3)}`];
    console.log(`| ${name} | ${cells.join(" | ")} | ${(100 * coverage).toFixed(1)}% |`);
  }
}
