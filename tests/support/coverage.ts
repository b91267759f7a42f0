import {
  crossValidate,
  Dataset,
  gaussianNaiveBayes,
  holdOut,
  kFold,
  monteCarloSplits,
  ridge,
  timeSeriesSplits,
} from "../../mod.ts";
import { normalCdf } from "../../lib/numeric/distributions.ts";
import { Random } from "../../lib/numeric/random.ts";
import { average, upTo } from "./linear_data.ts";

// Each design knows the true risk of any fitted state, so an interval is checked against what it claims to cover.
const SLOPES = [1, -1, 0.5, 0, 0];

const squaredRisk = ({ intercept, slopes }) =>
  SLOPES.reduce((risk, b, j) => risk + (b - slopes[j]) ** 2, 1 + intercept ** 2);

function regression(random, { groupSize = 1, persistence = 0, weighted = false } = {}) {
  const x = upTo(200).map(() => SLOPES.map(() => random.normal())), shared = upTo(200).map(() => random.normal());
  let last = random.normal();
  const noise = upTo(200).map((row) =>
    groupSize > 1
      ? (shared[Math.floor(row / groupSize)] + random.normal()) / Math.SQRT2
      : last = persistence * last + Math.sqrt(1 - persistence ** 2) * random.normal()
  );
  return Dataset.fromArrays(x, x.map((row, i) => row.reduce((y, value, j) => y + value * SLOPES[j], noise[i])), {
    groups: groupSize > 1 ? upTo(200).map((row) => Math.floor(row / groupSize)) : undefined,
    weights: weighted ? upTo(200).map(() => random.exponential()) : undefined,
  });
}

/** Two equally likely classes, with one unit-normal feature about −0.75 or 0.75. */
function classification(random) {
  const y = upTo(200).map(() => random.integer(2));
  return Dataset.fromArrays(y.map((label) => 1.5 * label - 0.75 + random.normal()), y);
}

function errorRate([no, yes]) {
  const score = ({ offset, means, sharpness }, x) => offset - sharpness[0] * (x - means[0]) ** 2;
  return average(
    upTo(600).map((step) => {
      const x = (step - 299.5) / 50, center = score(yes, x) > score(no, x) ? -0.75 : 0.75;
      return 300 * (normalCdf(x + 0.01 - center) - normalCdf(x - 0.01 - center));
    }),
  );
}

/** Cross-validates, and gives the mean true risk of the models that were fitted. */
async function run(learner, data, options, riskOf) {
  const risks = [],
    fit = async (rows, job) => {
      const state = await learner.fit(rows, job);
      risks.push(riskOf(state));
      return state;
    };
  const result = await crossValidate({ ...learner, fit }, data, { ...options, method: "refit" });
  return { result, truth: average(risks) };
}

const single = (learner, draw, options, riskOf) => async (random, seed) => {
  const { result, truth } = await run(learner, draw(random), { folds: 5, seed, ...options }, riskOf);
  return { ...result.interval(), truth };
};

const paired = (lambda) => async (random, seed) => {
  const data = regression(random), options = { folds: 5, seed };
  const [a, b] = [
    await run(ridge({ lambda }), data, options, squaredRisk),
    await run(ridge(), data, options, squaredRisk),
  ];
  return { ...a.result.difference(b.result), truth: a.truth - b.truth };
};

export const DESIGNS = {
  "5-fold, squared error": single(ridge(), regression, {}, squaredRisk),
  "groups of 5 correlated rows": single(ridge(), (random) => regression(random, { groupSize: 5 }), {}, squaredRisk),
  "weighted rows": single(ridge(), (random) => regression(random, { weighted: true }), {}, squaredRisk),
  "5-fold, repeated 3 times": single(ridge(), regression, { folds: kFold({ folds: 5, repeats: 3 }) }, squaredRisk),
  "10 random splits": single(ridge(), regression, { folds: monteCarloSplits({ splits: 10 }) }, squaredRisk),
  "hold-out": single(ridge(), regression, { folds: holdOut() }, squaredRisk),
  "time series, autocorrelation 0.5": single(ridge(), (random) => regression(random, { persistence: 0.5 }), {
    folds: timeSeriesSplits(),
  }, squaredRisk),
  "error rate": single(gaussianNaiveBayes(), classification, {}, errorRate),
  // The probability is monotone in the feature but for the far tails, so every fitted model has this AUC.
  "AUC": single(gaussianNaiveBayes(), classification, { loss: "auc" }, () => normalCdf(1.5 / Math.SQRT2)),
  "R²": single(ridge(), regression, { loss: "r-squared" }, (state) => 1 - squaredRisk(state) / 3.25),
  "difference, lambda 100 against 1": paired(100),
  "difference, lambda 2 against 1": paired(2),
};

/** The share of `runs` 95% intervals that cover the truth. */
export async function coverage(name, runs) {
  const random = new Random(0, name);
  let covered = 0, method;
  for (let seed = 0; seed < runs; seed++) {
    const interval = await DESIGNS[name](random, seed);
    covered += +(interval.lower <= interval.truth && interval.truth <= interval.upper);
    method = interval.method;
  }
  return { share: covered / runs, method };
}

if (import.meta.main) {
  for (const name in DESIGNS) {
    const { share, method } = await coverage(name, Number(Deno.args[0] ?? 2000));
    console.log(`| ${name} | ${method} | ${(100 * share).toFixed(1)}% |`);
  }
}
