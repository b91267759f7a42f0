import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { SOLVE_WIDTH } from "../../numeric/laplacian.ts";
import { addScaled } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { addOuterBlocks, blockProducts, blocksDiagonal, blocksLength, forEachCluster } from "./cluster_blocks.ts";
import { costOf, type Design, PROBE_TOLERANCE, regressAll, solveAll, toUnits } from "./design.ts";
import { drawFactors, type Moments, pairsOf, randomSigns, type Restriction } from "./forms.ts";
import { formLeverages, invertBlocks, type Leverages, type Problem } from "./leverages.ts";

/** The draws come in this many batches. Leaving out one at a time gives the error and the bias of using few draws. */
const BATCHES = 10;

interface Draws {
  readonly design: Design;
  readonly forms: Moments | Restriction;
  readonly replicates: number;
}

/** Over one batch of draws, the sums that estimate the blocks of P, of M, and of each form's B. */
export async function projectBatch(
  { design, forms, replicates }: Draws,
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
    regressAll(design, signs, PROBE_TOLERANCE).forEach((coefficients, c) => {
      const fitted = toUnits(design, coefficients);
      const residuals = addScaled(signs[c], fitted, -1);
      addOuterBlocks(design, sums[0], fitted, fitted);
      addOuterBlocks(design, sums[1], residuals, residuals);
    });
    await job.checkpoint();
    // Fresh signs keep the estimates of B independent of those of M.
    const factors = signs.map(() => drawFactors(design, forms, random));
    const solved = factors[0].map((_, side) => solveAll(design.solver, factors.map((f) => f[side]), PROBE_TOLERANCE));
    await job.checkpoint();
    factors.forEach((_, c) => {
      const images = solved.map((side) => toUnits(design, side[c]));
      pairs.forEach(([left, right], f) => addOuterBlocks(design, sums[2 + f], images[left], images[right]));
    });
  }
  return sums;
}

/** Rescales estimates of P and M so that they add to the identity, which keeps every leverage between 0 and 1. */
function normalized(design: Design, fitted: Float64Array, residual: Float64Array): Float64Array {
  const blocks = new Float64Array(fitted.length);
  forEachCluster(design, (_, size, at) => {
    if (size === 1) return void (blocks[at] = residual[at] / (fitted[at] + residual[at]));
    const own = (all: Float64Array): Float64Array => all.subarray(at, at + size * size);
    const total = { rows: size, columns: size, values: addScaled(own(fitted).slice(), own(residual), 1) };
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

/** M, M⁻¹, B and D from the sums over `count` draws. */
function fromSums(problem: Problem, [fitted, left, ...forms]: Float64Array[], count: number) {
  const residual = normalized(problem.design, fitted, left);
  const inverted = invertBlocks(problem, residual);
  const blocks = forms.map((sums) => addScaled(new Float64Array(sums.length), sums, 1 / count));
  return { residual, inverted, blocks, weights: blocks.map((own) => blockProducts(problem.design, own, inverted)) };
}

function checkClusterSizes(design: Design, replicates: number): void {
  let largest = 1;
  forEachCluster(design, (_, size) => largest = Math.max(largest, size));
  if (10 * largest <= replicates) return;
  throw new RangeError(
    `Cannot estimate the leverages of a cluster of ${largest + 1} matches from ${replicates} random projections: set ` +
      `"replicates" to at least ${10 * largest}, or "method" to "exact"`,
  );
}

/** Leverages by random projections, with the bias of order 1 / `replicates` removed by a jackknife over the batches. */
export async function projectedLeverages(problem: Problem, replicates: number, job: Job): Promise<Leverages> {
  const { design } = problem;
  const forms = problem.forms as Draws["forms"];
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
  const all = fromSums(problem, totals, replicates);
  const share = (BATCHES - 1) / BATCHES;
  const inverted = all.inverted.slice();
  const weights = all.weights.map((own) => own.slice());
  for (const [batch, sums] of batches.entries()) {
    await job.checkpoint();
    const [from, to] = chunkBounds(replicates, BATCHES, batch);
    const rest = fromSums(
      problem,
      totals.map((total, k) => addScaled(total.slice(), sums[k], -1)),
      replicates - to + from,
    );
    addScaled(inverted, addScaled(rest.inverted, all.inverted, -1), -share);
    rest.weights.forEach((own, f) => {
      addScaled(weights[f], addScaled(own, all.weights[f], -1), -share);
      sums[2 + f].set(own);
    });
  }
  return {
    residual: blocksDiagonal(design, all.residual),
    inverse: inverted,
    forms: all.blocks.map((blocks, f) => ({
      ...formLeverages(design, blocks, weights[f]),
      deviations: batches.map((sums) => sums[2 + f]),
    })),
  };
}
