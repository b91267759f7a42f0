import { cholesky } from "../../numeric/cholesky.ts";
import { isIllConditioned } from "../../numeric/conditioning.ts";
import { diagonal, scaled } from "../../numeric/matrix.ts";
import { newtonAsync, type NewtonFit } from "../../numeric/newton.ts";
import { uniformAt } from "../../numeric/random.ts";
import { addScaled, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chordMethod } from "./chord_method.ts";
import { centeredOn, evaluator, type IndexProblem, isSeparated } from "./index_passes.ts";
import { type SingleIndex, singleIndexObjective } from "./single_index.ts";

const SMALL_SAMPLE = { leastRows: 4096, rowsPerSlope: 40 };
const LARGE_SAMPLE = { share: 1 / 20, rowsPerSlope: 500 };
const MOST_SHARE = 1 / 4;
// Rows are drawn in short runs, which are read far faster than single ones.
const RUN_ROWS = 8;
export const SAMPLE_SEARCH = { maxSteps: 12, tolerance: 1e-6 };
// From this least eigenvalue up, an information summed in single precision leaves standard errors five digits or more.
const LEAST_FOR_SINGLES = 0.01;

type PenalizedRows = Pick<IndexProblem, "data" | "penalty">;

/** A problem on a sample, which has this `share` of the weight and so of the penalty. */
type Sample<Problem> = Problem & { readonly share: number };

/** One run of rows from each of many equal stretches. The draw is fixed, so that a fit does not depend on the seed. */
export function sampleOf<Problem extends PenalizedRows>(problem: Problem, size: number): Sample<Problem> {
  const { data, penalty } = problem;
  const runs = Math.ceil(size / RUN_ROWS);
  const stretch = data.rowCount / runs;
  const startOf = (run: number): number => Math.floor(run * stretch + uniformAt(0, run) * (stretch - RUN_ROWS));
  const rows = data.subset(range(runs * RUN_ROWS).map((i) => startOf(Math.floor(i / RUN_ROWS)) + i % RUN_ROWS));
  const share = data.weights && rows.weights ? sum(rows.weights) / sum(data.weights) : rows.rowCount / data.rowCount;
  return { ...problem, data: rows, penalty: penalty && scaled(penalty, share), share };
}

export function hasFullRank({ factor }: Pick<NewtonFit, "factor">): boolean {
  return factor.aliased.length === 0 && !isIllConditioned(factor);
}

/** The minimum on a sample, if it is finite and well conditioned. That proves that all the rows are not separated. */
async function properFit(
  sample: Sample<IndexProblem>,
  job: Job,
): Promise<{ index: SingleIndex; fit: NewtonFit } | undefined> {
  if (sample.share === 0) return undefined;
  const index = centeredOn(sample.data, sample.index);
  const centered = { ...sample, index };
  const fit = await newtonAsync(
    evaluator(centered, job),
    singleIndexObjective(index).start(sample.data),
    SAMPLE_SEARCH,
  );
  return fit.converged && hasFullRank(fit) && !isSeparated(centered, fit) ? { index, fit } : undefined;
}

function sizesForSingles({ factor, information }: NewtonFit): Float64Array | undefined {
  return isIllConditioned(factor, LEAST_FOR_SINGLES) ? undefined : diagonal(information);
}

/** The rows of the two samples; nothing if the data are too few to gain from them. */
export function sampleSizes(rowCount: number, slopeCount: number): { small: number; large: number } | undefined {
  const most = MOST_SHARE * rowCount;
  const small = Math.max(SMALL_SAMPLE.leastRows, SMALL_SAMPLE.rowsPerSlope * slopeCount);
  const large = Math.max(small, LARGE_SAMPLE.share * rowCount, LARGE_SAMPLE.rowsPerSlope * slopeCount);
  return small <= most ? { small, large: Math.min(large, most) } : undefined;
}

/**
 * Fits many rows in a few passes: Newton's method on a small sample, one step on a large one, and the chord method on
 * all rows with the large one's Hessian. Gives nothing if neither sample has a proper minimum.
 */
export async function fitFromSamples(
  problem: IndexProblem,
  job: Job,
): Promise<Pick<NewtonFit, "theta" | "factor" | "loss"> & { index: SingleIndex } | undefined> {
  const rows = sampleSizes(problem.data.rowCount, problem.data.featureCount);
  if (!rows) return undefined;
  // A target out of range must be named by its place among all rows.
  problem.index.rowLoss.start(problem.data);
  const large = sampleOf(problem, rows.large);
  const ofSmall = rows.small < rows.large ? await properFit(sampleOf(problem, rows.small), job) : undefined;
  const first = ofSmall ?? await properFit(large, job);
  if (!first || large.share === 0) return undefined;

  const { index } = first;
  let pilot = first.fit;
  if (ofSmall) {
    const evaluate = evaluator({ ...large, index, sizes: sizesForSingles(pilot) }, job);
    const { theta } = pilot;
    const there = await evaluate(theta);
    // A row far from the small sample's may overflow.
    if (!Number.isFinite(there.loss)) return undefined;
    pilot = await newtonAsync(async (at) => at === theta ? there : await evaluate(at), theta, { maxSteps: 1 });
  }
  const sizes = sizesForSingles(pilot);
  const start = {
    theta: addScaled(pilot.theta.slice(), pilot.step, 1),
    factor: cholesky(scaled(pilot.information, 1 / large.share)),
  };
  const fit = await chordMethod(evaluator({ ...problem, index, sizes }, job), start);
  if (!fit || fit.factor.aliased.length > 0) return undefined;
  return isIllConditioned(fit.factor, sizes && LEAST_FOR_SINGLES / 2) ? undefined : { ...fit, index };
}
