import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { SOLVE_WIDTH } from "../../numeric/laplacian.ts";
import { addScaled } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { addOuterBlocks, blockProducts, blocksDiagonal, blocksLength, forEachCluster } from "./cluster_blocks.ts";
import { costOf, type LeaveOutDesign, multiplyDesign, PROBE_TOLERANCE, regressAll, solveAll } from "./design.ts";
import { drawFactors, type MomentForms, pairsOf, randomSigns, type RestrictionForm } from "./forms.ts";
import { formLeverages, invertBlocks, LEAST_RESIDUAL, type Leverages, type QuadraticProblem } from "./leverages.ts";

/** The draws come in this many batches. Leaving out one at a time gives the error and the bias of using few draws. */
const BATCHES = 10;
/** The draws needed for each unit of the largest cluster. */
const DRAWS_PER_UNIT = 10;

interface ProjectionInput {
  readonly design: LeaveOutDesign;
  readonly forms: MomentForms | RestrictionForm;
  readonly replicates: number;
}

/** Over one batch of draws, the sums that estimate the blocks of P, of M, and of each form's B. */
export async function projectBatch(
  { design, forms, replicates }: ProjectionInput,
  batch: number,
  job: Job,
): Promise<Float32Array[]> {
  const [from, to] = chunkBounds(replicates, BATCHES, batch);
  const pairs = pairsOf(forms);
  const length = blocksLength(design);
  const sums = Array.from({ length: 2 + pairs.length }, () => new Float32Array(length));
  const random = job.random("projections", batch);
  for (let draw = from; draw < to; draw += SOLVE_WIDTH) {
    await job.checkpoint();
    const signs = Array.from({ length: Math.min(SOLVE_WIDTH, to - draw) }, () => randomSigns(random, design.x.rows));
    for (const [c, coefficients] of regressAll(design, signs, PROBE_TOLERANCE).entries()) {
      const fitted = multiplyDesign(design, coefficients);
      const residuals = addScaled(signs[c], fitted, -1);
      addOuterBlocks(design, sums[0], fitted, fitted);
      addOuterBlocks(design, sums[1], residuals, residuals);
    }
    await job.checkpoint();
    // Fresh signs keep the estimates of B independent of those of M.
    const factors = signs.map(() => drawFactors(design, forms, random));
    const solved = factors[0].map((_, side) => solveAll(design.solver, factors.map((f) => f[side]), PROBE_TOLERANCE));
    await job.checkpoint();
    for (let c = 0; c < signs.length; c++) {
      const images = solved.map((side) => multiplyDesign(design, side[c]));
      for (const [f, [left, right]] of pairs.entries()) {
        addOuterBlocks(design, sums[2 + f], images[left], images[right]);
      }
    }
  }
  return sums;
}

/** Rescales estimates of P and M so that they add to the identity, which keeps every leverage between 0 and 1. */
function normalized(design: LeaveOutDesign, fitted: Float64Array, residual: Float64Array): Float64Array {
  const blocks = new Float64Array(fitted.length);
  forEachCluster(design, (_, size, at) => {
    if (size === 1) {
      blocks[at] = residual[at] / (fitted[at] + residual[at]);
      return;
    }
    const values = addScaled(fitted.slice(at, at + size * size), residual.subarray(at), 1);
    const total = { rows: size, columns: size, values };
    const scale = inverse(cholesky(total)).values;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        let half = 0;
        for (let k = 0; k < size; k++) half += scale[i * size + k] * residual[at + k * size + j] / 2;
        blocks[at + i * size + j] += half;
        blocks[at + j * size + i] += half;
      }
    }
  });
  return blocks;
}

/** Estimates of the blocks of M, and of their inverses. */
interface ResidualBlocks {
  readonly residual: Float64Array;
  readonly inverted: Float64Array;
}

function normalizedBlocks(problem: QuadraticProblem, [fitted, unexplained]: Float64Array[]): ResidualBlocks {
  const residual = normalized(problem.design, fitted, unexplained);
  return { residual, inverted: invertBlocks(problem, residual) };
}

/**
 * The paper's estimate from P alone: 1 / (1 − P) times 1 − (3 P³ + P²) / (count (1 − P)), a factor that offsets the
 * convexity of the reciprocal. It is written so as to serve pooled rows too, and is 1 for a stayer, whose P has no noise.
 */
function unnormalizedBlocks(
  { withinDegrees }: QuadraticProblem,
  [fitted]: Float64Array[],
  count: number,
): ResidualBlocks {
  const residual = fitted.map((total) => 1 - total / count);
  const inverted = residual.map((complement, i) => {
    const leverage = 1 - complement;
    const degrees = complement + (withinDegrees?.[i] ?? 0);
    if (degrees < LEAST_RESIDUAL) {
      throw new RangeError(
        "Cannot use unnormalised random projections: they put a leverage at 1 or more; " +
          `raise "replicates", or set "normalizeLeverages" to true`,
      );
    }
    return (1 - leverage ** 2 * complement * (1 + 3 * leverage) / (count * degrees ** 2)) / degrees;
  });
  return { residual, inverted };
}

/** P² |B| / `replicates`, with P the leverage of one row. */
function biasWeightsOf(
  { withinDegrees }: QuadraticProblem,
  residual: Float64Array,
  form: Float64Array,
  replicates: number,
): Float64Array {
  return form.map((entry, i) =>
    ((1 - residual[i]) / (1 + (withinDegrees?.[i] ?? 0))) ** 2 * Math.abs(entry) / replicates
  );
}

/** M, M⁻¹, B and D from the sums over `count` draws. */
function fromSums(problem: QuadraticProblem, sums: Float64Array[], count: number, normalizeLeverages: boolean) {
  const { residual, inverted } = normalizeLeverages
    ? normalizedBlocks(problem, sums)
    : unnormalizedBlocks(problem, sums, count);
  const blocks = sums.slice(2).map((form) => addScaled(new Float64Array(form.length), form, 1 / count));
  return { residual, inverted, blocks, weights: blocks.map((form) => blockProducts(problem.design, form, inverted)) };
}

function checkClusterSizes(design: LeaveOutDesign, replicates: number): void {
  let largest = 1;
  forEachCluster(design, (_, size) => {
    largest = Math.max(largest, size);
  });
  const needed = DRAWS_PER_UNIT * largest;
  if (replicates >= needed) return;
  throw new RangeError(
    `Cannot estimate the leverages of a cluster of ${largest + 1} matches from ${replicates} random projections: set ` +
      `"replicates" to at least ${needed}, or "method" to "exact"`,
  );
}

/** How to project. */
export interface ProjectionOptions {
  readonly replicates?: number;
  readonly normalizeLeverages?: boolean;
}

/**
 * Leverages by random projections. A jackknife over the batches removes the bias of order 1 / `replicates` from the
 * normalised ones; the others have the paper's correction.
 */
export async function projectedLeverages(
  problem: QuadraticProblem,
  { replicates = 200, normalizeLeverages = true }: ProjectionOptions,
  job: Job,
): Promise<Leverages> {
  const { design } = problem;
  const forms = problem.forms as ProjectionInput["forms"];
  if (!normalizeLeverages && design.clusters) {
    throw new RangeError(
      "Cannot leave out a worker of three or more firms with unnormalised random projections: they give single " +
        `leverages, not blocks; set "normalizeLeverages" to true`,
    );
  }
  checkClusterSizes(design, replicates);
  const batches = await parallelMap(
    { module: import.meta.url, run: projectBatch },
    { design, forms, replicates },
    { count: BATCHES, cost: costOf(design, 3 * replicates), stage: "random projections" },
    job,
  );
  const totals = batches[0].map(({ length }, k) =>
    batches.reduce<Float64Array>((total, sums) => addScaled(total, sums[k], 1), new Float64Array(length))
  );
  const all = fromSums(problem, totals, replicates, normalizeLeverages);

  const share = normalizeLeverages ? (BATCHES - 1) / BATCHES : 0;
  const inverted = all.inverted.slice();
  const weights = all.weights.map((form) => form.slice());
  for (const [batch, sums] of batches.entries()) {
    await job.checkpoint();
    const [from, to] = chunkBounds(replicates, BATCHES, batch);
    const otherSums = totals.map((total, k) => addScaled(total.slice(), sums[k], -1));
    const rest = fromSums(problem, otherSums, replicates - to + from, normalizeLeverages);
    addScaled(inverted, addScaled(rest.inverted, all.inverted, -1), -share);
    for (const [f, restWeights] of rest.weights.entries()) {
      const deviation = addScaled(restWeights, all.weights[f], -1);
      addScaled(weights[f], deviation, -share);
      // The batch's sums have served, so their memory keeps its deviations.
      sums[2 + f].set(deviation);
    }
  }
  return {
    residual: blocksDiagonal(design, all.residual),
    inverse: inverted,
    forms: all.blocks.map((blocks, f) => ({
      ...formLeverages(design, blocks, weights[f]),
      deviations: batches.map((sums) => sums[2 + f]),
      ...!normalizeLeverages && { biasWeights: biasWeightsOf(problem, all.residual, blocks, replicates) },
    })),
  };
}
