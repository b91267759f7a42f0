import { addScaled, gather, isConstant, norm } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import type { Design } from "./design.ts";
import { LocalPolynomial } from "./local_polynomial.ts";
import { slicedDirections } from "./sliced_inverse.ts";
import { orderWithRandomTies, type WindowAnova, windowAnova } from "./window_anova.ts";

/** The test of one feature, given the other active ones. */
export interface Tested {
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

function combinationsOf({ columns, y, slices, directions }: Design, features: readonly number[]): Float64Array[] {
  if (features.length >= y.length) {
    throw new RangeError(
      `Cannot run sliced inverse regression on ${features.length} features and ${y.length} rows: ` +
        `it needs more rows than features; pass fewer features, or lower the "screening" of selectFeatures`,
    );
  }
  return slicedDirections(features.map((j) => columns[j]), y, slices, directions).map((direction) => {
    const weights = new Float64Array(columns.length);
    features.forEach((j, at) => weights[j] = direction[at]);
    return weights;
  });
}

/** The design with the combinations that all its tests will share, if its method has any. */
export function withCombinations(design: Design): Design {
  const shares = design.method === "sliced" && !design.refitDirections && design.active.length > 1;
  return shares ? { ...design, combinations: combinationsOf(design, design.active) } : design;
}

/** The columns to smooth on when testing `feature`. */
function adjusters(design: Design, feature: number): Float64Array[] {
  const { columns, method, y } = design;
  const others = design.active.filter((j) => j !== feature);
  if (method === "marginal" || others.length === 0) return [];
  if (method === "marginal-integration") return [...others, feature].map((j) => columns[j]);
  const combinations = method === "sliced" ? design.combinations ?? combinationsOf(design, others) : undefined;
  if (!combinations || others.length <= combinations.length) return others.map((j) => columns[j]);
  return combinations
    .map((weights) => others.reduce<Float64Array>((sum, j) => addScaled(sum, columns[j], weights[j]), y.map(() => 0)))
    .filter((index) => !isConstant(index));
}

export async function testFeature(design: Design, feature: number, job: Job): Promise<Tested> {
  const { y, degree, window, tail, method } = design;
  const columns = adjusters(design, feature);
  if (columns.length >= 2 * (degree + 1)) {
    job.warn(
      `Smoothing on ${columns.length} dimensions with degree ${degree} is too biased for the p-values to be trusted; ` +
        `set "directions" to ${2 * degree + 1} or fewer`,
    );
  }
  const smoother = columns.length ? new LocalPolynomial(columns, y, design) : undefined;
  const bandwidth = await smoother?.chooseBandwidth(job);
  const residuals = await smoother?.residuals(bandwidth!, method === "marginal-integration", job) ?? y;
  const order = orderWithRandomTies(design.columns[feature], job.random("ties", feature));
  const anova = norm(residuals) < NOISE_FLOOR * norm(y)
    ? undefined
    : windowAnova(gather(residuals, order), window, tail);
  return { feature, anova, bandwidth, residuals, order };
}

/** A rough count of the operations in one test. */
export function costOfTest({ y, method }: Design): number {
  return method === "marginal" ? 100 * y.length : 20 * y.length * (y.length + 8 * Math.min(y.length, 1000));
}

export function testActive(design: Design, place: number, job: Job): Promise<Tested> {
  return testFeature(design, design.active[place], job);
}

/** Tests each active feature, given the others. */
export function testAll(design: Design, job: Job): Promise<Tested[]> {
  const count = design.active.length;
  const workload = { count, cost: count * costOfTest(design), stage: `${count} features` };
  return parallelMap({ module: import.meta.url, run: testActive }, design, workload, job);
}

/** Ranks tests by p-value, or by statistic where that underflows. An undefined test gives no evidence at all. */
export function strengthOf({ anova }: Tested): number {
  if (!anova) return -Infinity;
  return anova.pValue > 0 ? -Math.log(anova.pValue) : 1000 + anova.statistic;
}
