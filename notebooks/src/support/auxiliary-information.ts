/** The designs of Yu, Jiang, Li and Zhou, and the baselines that they compare with. */
import { cholesky, inverse, solve } from "../../../lib/numeric/cholesky.ts";
import { fromRows, multiply, multiplyVector, transpose, zeros } from "../../../lib/numeric/matrix.ts";
import { logistic } from "../../../lib/numeric/special.ts";
import { addScaled, dot } from "../../../lib/numeric/vector.ts";
import { type AuxiliaryStudy, Dataset, type Estimate, fit, glm } from "../../../mod.ts";
import type { Random } from "./tools.ts";

const OWN = ["(intercept)"];

/** What a paper would print of a fit. */
export function published({ names, coefficients, covariance }: Estimate): AuxiliaryStudy {
  return { estimates: Object.fromEntries(names.map((name, j) => [name, coefficients[j]])), covariance };
}

/** A study's rows, and how they depart from the internal model. */
export interface Trial {
  readonly data: Dataset;
  readonly departure: Pick<AuxiliaryStudy, "own" | "fixed">;
}

function trial(
  size: number,
  draw: () => number[],
  respond: (x: number[]) => number,
  departure: Trial["departure"],
): Trial {
  const x = Array.from({ length: size }, draw), data = Dataset.fromArrays(x, x.map(respond));
  const varying = data.featureNames.filter((name) => departure.fixed?.[name] === undefined);
  return { data: departure.fixed ? data.select(varying) : data, departure };
}

/** Table 1: the internal study, two with intercepts of their own, and one that held x1 at 1. */
export function linearTrials(random: Random): Trial[] {
  const coin = (): number => +(random.uniform() < 0.5),
    usual = (): number[] => [coin(), random.uniform(), 2 + random.normal()];
  const respond = (intercept: number, variance: number) => (x: number[]) =>
    intercept + dot(x, [1, 2, -1]) + Math.sqrt(variance) * random.normal();
  return [
    trial(300, usual, respond(1, 3), {}),
    trial(300, usual, respond(2, 1), { own: OWN }),
    trial(300, () => [coin(), (1 + random.uniform()) / 3, 3 + 2 * random.normal()], respond(-1, 3), { own: OWN }),
    trial(200, () => usual().with(0, 1), respond(1, 1.5), { fixed: { x1: 1 } }),
  ];
}

/** Table 2: the internal study and six others. `truth` is the internal intercept and the slopes. */
export function logisticTrials(random: Random): { truth: number[]; trials: Trial[] } {
  const five = [1, 2, 3, 4, 5], truth = [0, ...five].map(() => random.uniform()), slopes = truth.slice(1);
  const respond = (intercept: number) => (x: number[]) => +(random.uniform() < logistic(intercept + dot(x, slopes)));
  const internal = (size: number, fixed?: Record<string, number>): Trial =>
    trial(size, () => five.map((j) => fixed?.[`x${j}`] ?? Math.sqrt(j) * random.normal()), respond(truth[0]), {
      fixed,
    });
  const others = [1, 2, 3].map((k) =>
    trial(10_000, () => five.map(() => Math.sqrt(k) * random.normal()), respond(random.uniform()), { own: OWN })
  );
  return {
    truth,
    trials: [
      internal(10_000),
      ...others,
      internal(5000, { x1: 0.5 }),
      internal(5000, { x2: 0.2 }),
      internal(5000, { x1: 0.5, x2: 0.2 }),
    ],
  };
}

/** Fits each study by itself, and keeps only what it would publish. */
export async function publish(trials: readonly Trial[], family: "gaussian" | "binomial"): Promise<AuxiliaryStudy[]> {
  const studies = [];
  for (const { data, departure } of trials) {
    studies.push({ ...published(await fit(glm({ family }), data)), ...departure });
  }
  return studies;
}

/** What each study of Table 1 estimates, as rows over (a1, a2, a3, b1, b2, b3). */
function mapOf(study: number): number[][] {
  const unit = (...ones: number[]): number[] => [0, 1, 2, 3, 4, 5].map((j) => +ones.includes(j));
  return study < 3 ? [unit(study), unit(3), unit(4), unit(5)] : [unit(0, 3), unit(4), unit(5)];
}

/** The baseline that treats every study of Table 1, the internal one too, as a summary. */
export function combineSummaries(studies: readonly AuxiliaryStudy[]): number[] {
  const information = zeros(6), score = new Float64Array(6);
  studies.forEach(({ estimates, covariance }, study) => {
    const map = fromRows(mapOf(study)), pull = multiply(transpose(map), inverse(cholesky(fromRows(covariance!))));
    addScaled(information.values, multiply(pull, map).values, 1);
    addScaled(score, multiplyVector(pull, Object.values(estimates)), 1);
  });
  return Array.from(solve(cholesky(information), score));
}

/** The baseline that has every study's rows, each weighted by the inverse of its residual variance. */
export async function poolRows(trials: readonly Trial[]): Promise<readonly number[]> {
  const x: Float64Array[] = [], y: number[] = [], weights: number[] = [];
  for (const [study, { data }] of trials.entries()) {
    const fitted = (await fit(glm(), data)).predict(data) as number[], map = transpose(fromRows(mapOf(study)));
    const residuals = data.y.map((value, i) => value - fitted[i]);
    const precision = (data.rowCount - data.featureCount - 1) / dot(residuals, residuals);
    data.y.forEach((value, i) => {
      x.push(multiplyVector(map, [1, ...data.row(i)]));
      y.push(value);
      weights.push(precision);
    });
  }
  return (await fit(glm({ intercept: false }), Dataset.fromArrays(x, y, { weights }))).coefficients;
}
