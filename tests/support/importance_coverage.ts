// How often the intervals of featureImportance cover the true importance to the models that it fitted.
// Run it to print the coverages that docs/explaining.md sums up.
import { normalCdf } from "../../lib/numeric/distributions.ts";
import { Random } from "../../lib/numeric/random.ts";
import { Dataset, featureImportance, fit, glm, makeSplits, ridge, timeSeriesSplits } from "../../mod.ts";

const ROWS = 200;
const NAMES = ["strong", "weak", "noise"];
const SLOPES = [1, 0.3, 0];
const MEANS = [0.7, 0.3, 0];
const average = (values) => values.reduce((a, b) => a + b) / values.length;
const dot = (a, b) => a.reduce((total, value, j) => total + value * b[j], 0);

/** Independent standard normal columns and noise, of whose variance `shared` is common to each run of `size` rows. */
function regression(random, { size = 1, shared = 0, ...roles } = {}) {
  let common;
  const rows = Array.from({ length: ROWS }, (_, row) => {
    if (row % size === 0) common = [0, 1, 2, 3].map(() => random.normal());
    return common.map((value) => Math.sqrt(shared) * value + Math.sqrt(1 - shared) * random.normal());
  });
  const y = rows.map((row) => dot(SLOPES, row) + row[3]);
  return Dataset.fromArrays(rows.map((row) => row.slice(0, 3)), y, { features: NAMES, ...roles });
}

/** Two normal classes with the means ±MEANS. */
function classes(random, roles) {
  const y = Array.from({ length: ROWS }, () => random.uniform() < 0.5);
  const x = y.map((isPositive) => MEANS.map((mean) => (isPositive ? mean : -mean) + random.normal()));
  return Dataset.fromArrays(x, y, { features: NAMES, ...roles });
}

const squaredRise = ([, ...slopes], j) => 2 * slopes[j] * SLOPES[j];

function rootRise([intercept, ...slopes], j) {
  const risk = 1 + intercept ** 2 + slopes.reduce((total, slope, k) => total + (slope - SLOPES[k]) ** 2, 0);
  return Math.sqrt(risk + 2 * slopes[j] * SLOPES[j]) - Math.sqrt(risk);
}

/** The two rows of a pair take their values from rows of either class. */
function areaFall([, ...slopes], j) {
  const area = (sign) =>
    normalCdf(2 * (dot(slopes, MEANS) + (sign - 1) * slopes[j] * MEANS[j]) / Math.sqrt(2 * dot(slopes, slopes)));
  return area(1) - average([1, 0, 0, -1].map(area));
}

const weightsOf = (random) => Array.from({ length: ROWS }, () => 0.5 + random.uniform());
const groups = Array.from({ length: ROWS }, (_, row) => Math.floor(row / 5));
const linear = { learner: ridge(), truth: squaredRise, make: regression };
const logistic = { learner: glm({ family: "binomial" }), truth: areaFall, make: classes, loss: "auc" };

export const DESIGNS = {
  "Squared error": linear,
  "Root squared error": { ...linear, truth: rootRise, loss: "root-squared" },
  "AUC": logistic,
  "Weighted rows": { ...linear, make: (random) => regression(random, { weights: weightsOf(random) }) },
  "AUC of weighted rows": { ...logistic, make: (random) => classes(random, { weights: weightsOf(random) }) },
  "Groups of 5 correlated rows": { ...linear, make: (random) => regression(random, { size: 5, shared: 0.5, groups }) },
  "Five test periods": {
    ...linear,
    make: (random) => regression(random, { size: 4, shared: 0.5 }),
    folds: timeSeriesSplits(),
  },
};

/** For each column the share of runs that cover, and the share in which the noise is clearly above 0. */
export async function importanceCoverage({ learner, truth, make, loss, folds = 5 }, runs) {
  const shares = { strong: 0, weak: 0, noise: 0, falseAlarms: 0 };
  for (let seed = 0; seed < runs; seed++) {
    const data = make(new Random(seed, "importance coverage"));
    const { importances } = await featureImportance(learner, data, { loss, folds, seed, workers: 1 });
    const fits = [];
    for (const { train } of await makeSplits(data, { folds, seed })) {
      fits.push((await fit(learner, train)).coefficients);
    }
    for (const { feature, lower, upper } of importances) {
      const target = average(fits.map((coefficients) => truth(coefficients, NAMES.indexOf(feature))));
      shares[feature] += (lower <= target && target <= upper) / runs;
      if (feature === "noise") shares.falseAlarms += (lower > 0) / runs;
    }
  }
  return shares;
}

if (import.meta.main) {
  for (const [name, design] of Object.entries(DESIGNS)) {
    const shares = Object.values(await importanceCoverage(design, Number(Deno.args[0] ?? 1000)));
    console.log(`| ${name} | ${shares.map((share) => `${(100 * share).toFixed(1)}%`).join(" | ")} |`);
  }
}
