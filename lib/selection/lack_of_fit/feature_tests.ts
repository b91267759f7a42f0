import { addScaled, gather, isConstant, norm } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import type { WindowProblem } from "./problem.ts";
import { LocalPolynomial } from "./local_polynomial.ts";
import { slicedDirections } from "./sliced_inverse.ts";
import { orderWithRandomTies, type WindowAnova, windowAnova } from "./window_anova.ts";

/** The test of one feature, given the other active ones. */
export interface TestOutcome {
  readonly feature: number;
  /** Absent if no noise is left to test against. */
  readonly anova?: WindowAnova;
  readonly bandwidth?: number;
  readonly residuals: Float64Array;
  /** The rows in the order of the feature. */
  readonly order: Int32Array;
}

// Smaller residuals, relative to the target, are the smoother's own rounding and ridge.
const NOISE_FLOOR = 1e-6;

function combinationsOf(
  { columns, y, slices, directions }: WindowProblem,
  features: readonly number[],
): Float64Array[] {
  if (features.length >= y.length) {
    throw new RangeError(
      `Cannot run sliced inverse regression on ${features.length} features and ${y.length} rows: ` +
        `it needs more rows than features; pass fewer features, or lower the "screening" of selectFeatures`,
    );
  }
  return slicedDirections(features.map((j) => columns[j]), y, slices, directions).map((direction) => {
    const weights = new Float64Array(columns.length);
    for (const [at, j] of features.entries()) weights[j] = direction[at];
    return weights;
  });
}

/** The design with the combinations that all its tests will share, if its method has any. */
export function withCombinations(problem: WindowProblem): WindowProblem {
  const shares = problem.method === "sliced" && !problem.refitDirections && problem.active.length > 1;
  return shares ? { ...problem, combinations: combinationsOf(problem, problem.active) } : problem;
}

/** The columns to smooth on when testing `feature`. */
function columnsToSmoothOn(problem: WindowProblem, feature: number): Float64Array[] {
  const { columns, method, y } = problem;
  const others = problem.active.filter((j) => j !== feature);
  if (method === "marginal" || others.length === 0) return [];
  if (method === "marginal-integration") return [...others, feature].map((j) => columns[j]);
  const combinations = method === "sliced" ? problem.combinations ?? combinationsOf(problem, others) : undefined;
  if (!combinations || others.length <= combinations.length) return others.map((j) => columns[j]);

  const combined = combinations.map((weights) => {
    const column = new Float64Array(y.length);
    for (const j of others) addScaled(column, columns[j], weights[j]);
    return column;
  });
  return combined.filter((column) => !isConstant(column));
}

export async function testFeature(problem: WindowProblem, feature: number, job: Job): Promise<TestOutcome> {
  const { y, degree, window, tail, method } = problem;
  const columns = columnsToSmoothOn(problem, feature);
  if (columns.length >= 2 * (degree + 1)) {
    job.warn(
      `Smoothing on ${columns.length} dimensions with degree ${degree} is too biased for the p-values to be trusted; ` +
        `set "directions" to ${2 * degree + 1} or fewer`,
    );
  }

  let residuals = y;
  let bandwidth: number | undefined;
  if (columns.length) {
    const smoother = new LocalPolynomial(columns, y, problem);
    bandwidth = await smoother.chooseBandwidth(job);
    residuals = await smoother.residuals(bandwidth, method === "marginal-integration", job);
  }

  const order = orderWithRandomTies(problem.columns[feature], job.random("ties", feature));
  const anova = norm(residuals) < NOISE_FLOOR * norm(y)
    ? undefined
    : windowAnova(gather(residuals, order), window, tail);
  return { feature, anova, bandwidth, residuals, order };
}

/** A rough count of the operations in one test. */
export function costOfTest({ y, method }: WindowProblem): number {
  return method === "marginal" ? 100 * y.length : 20 * y.length * (y.length + 8 * Math.min(y.length, 1000));
}

export function testActive(problem: WindowProblem, place: number, job: Job): Promise<TestOutcome> {
  return testFeature(problem, problem.active[place], job);
}

/** Tests each active feature, given the others. */
export function testAll(problem: WindowProblem, job: Job): Promise<TestOutcome[]> {
  const count = problem.active.length;
  const workload = { count, cost: count * costOfTest(problem), stage: `${count} features` };
  return parallelMap({ module: import.meta.url, run: testActive }, problem, workload, job);
}

// Above minus the log of the smallest double.
const UNDERFLOW_STRENGTH = 1000;

/** Ranks tests by p-value, or by statistic where that underflows. An undefined test gives no evidence at all. */
export function strengthOf({ anova }: TestOutcome): number {
  if (!anova) return -Infinity;
  return anova.pValue > 0 ? -Math.log(anova.pValue) : UNDERFLOW_STRENGTH + anova.statistic;
}
