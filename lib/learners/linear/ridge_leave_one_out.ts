import type { Dataset } from "../../data/dataset.ts";
import type { Cholesky } from "../../numeric/cholesky.ts";
import { fromRows, multiplyTransposed, multiplyVector, sharedCopy, transpose } from "../../numeric/matrix.ts";
import { mergeMoments, momentsOf } from "../../numeric/moments.ts";
import { dealtPart } from "../../numeric/random.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { shiftedInverses } from "../../numeric/shifted_solve.ts";
import { runNow, type Staged } from "../../numeric/stages.ts";
import { tridiagonalCost } from "../../numeric/tridiagonal_basis.ts";
import { complement, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { runStages } from "../../runtime/run_stages.ts";
import type { Predictions } from "../predictions.ts";
import type { LeaveOneOutError } from "../shortcuts.ts";
import { dualEquations, statesOfDuals } from "./ridge_dual.ts";
import { solveRidges } from "./ridge_fit.ts";
import { factorOfTriangle, mergeTriangles, type Triangle, triangleOf } from "./ridge_qr.ts";
import { type DualSolution, isReducible, reduceEquations, solveReduced } from "./ridge_reduced.ts";
import {
  factorGram,
  isWide,
  normalEquations,
  type Penalty,
  pooledMoments,
  solveTall,
  trianglesOf,
} from "./ridge_solve.ts";
import { blockCount, type Sweep, SWEEP_MODULE, sweepChunk, sweepCount } from "./ridge_sweep.ts";
import { type LinearState, predictLinear } from "./single_index.ts";

/** One penalty, and what has been found of its leave-one-out errors. */
interface PenaltyErrors extends Penalty {
  /** For each block of rows. */
  readonly squares: Float64Array;
  fourths: number;
  readonly predictions?: Float64Array;
  fitted?: () => LinearState;
}

function record(errors: PenaltyErrors, data: Dataset, row: number, prediction: number): void {
  const loss = (data.y[row] - prediction) ** 2;
  errors.squares[dealtPart(row, errors.squares.length)] += loss;
  errors.fourths += loss * loss;
  if (errors.predictions) errors.predictions[row] = prediction;
}

/** Leaves out each of `rows` by refitting. Leverages sum to at most d + 1, so few rows of tall data come here. */
async function refitRows(grid: PenaltyErrors[], data: Dataset, rows: number[], job: Job): Promise<void> {
  if (rows.length === 0) return;
  const otherRows = data.subset(complement(rows, data.rowCount));
  const others = isWide(data) ? undefined : await pooledMoments(otherRows, job);
  const otherTriangles = trianglesOf(otherRows);
  const without = (row: number): LinearState[] | Promise<LinearState[]> => {
    if (!others) return solveRidges(grid, data.subset(complement([row], data.rowCount)), job);
    const rest = data.subset(rows.filter((other) => other !== row));
    const moments = mergeMoments(others, momentsOf(rest, rest.y, rest.weights));
    const triangles = (intercept: boolean): Triangle =>
      mergeTriangles(otherTriangles(intercept), triangleOf(rest, intercept));
    return grid.map((errors) => runNow(solveTall(moments, triangles, errors)));
  };
  for (const row of rows) {
    await job.checkpoint();
    const states = await without(row);
    const held = data.slice(row, row + 1);
    grid.forEach((errors, g) => record(errors, data, row, predictLinear(states[g], held)[0]));
  }
}

/** A row of weight 0 may lie outside the span of the others, where only the shortest solution gives what `fit` does. */
function predictZeroWeightRows({ predictions, fitted }: PenaltyErrors, data: Dataset): void {
  if (!predictions || !fitted || !data.weights) return;
  predictLinear(fitted(), data).forEach((value, row) => {
    if (data.weights?.[row] === 0) predictions[row] = value;
  });
}

/** The error without row i is its residual over 1 − its leverage. */
async function sweepTall(grid: PenaltyErrors[], intercept: boolean, data: Dataset, job: Job): Promise<void> {
  const moments = await pooledMoments(data, job);
  const { gram, right, center, level } = normalEquations(moments, intercept);
  const triangles = trianglesOf(data);
  function* factorAt(lambda: number): Staged<Cholesky> {
    const { factor, lostDigits } = yield* factorGram(gram, lambda);
    return lostDigits ? factorOfTriangle(triangles(intercept), lambda) : factor;
  }
  const lambdas = grid.map(({ lambda }) => lambda);
  const families = await runStages(shiftedInverses(gram, lambdas, factorAt), job);
  for (const { members, basis, scales, singular } of families) {
    const group = members.map((g) => grid[g]);
    const projected = multiplyVector(basis, right);
    const sweep: Sweep = {
      data,
      center,
      level,
      baseLeverage: intercept ? 1 / moments.weight : 0,
      basis: sharedCopy(transpose(basis)),
      slopes: transpose(fromRows(scales.map((scale) => scale.map((value, j) => value * projected[j])))),
      scales: transpose(fromRows(scales)),
      predictions: group[0].predictions && group.map(({ predictions }) => predictions!),
    };
    const cost = data.rowCount * gram.rows * (gram.rows + 2 * group.length) / 4;
    const workload = { count: sweepCount(data), cost, stage: "leverages" };
    const parts = await parallelMap({ module: SWEEP_MODULE, run: sweepChunk }, sweep, workload, job);
    group.forEach((errors, g) => {
      errors.fitted = () => runNow(solveTall(moments, triangles, errors));
      for (const { squares } of parts) {
        for (let block = 0; block < blockCount(data); block++) {
          errors.squares[block] += squares[block * group.length + g];
        }
      }
      errors.fourths = sum(parts.map(({ fourths }) => fourths[g]));
    });
    await refitRows(group, data, parts.flatMap(({ toRefit }) => toRefit), job);
    if (singular) group.forEach((errors) => predictZeroWeightRows(errors, data));
  }
}

// A row that holds nearly all the weight leaves too few digits in the formula.
const LARGEST_NULL_ENTRY = 0.999;

/** The error without row i is (G y)ᵢ / Gᵢᵢ. */
async function sweepWide(grid: PenaltyErrors[], intercept: boolean, data: Dataset, job: Job): Promise<void> {
  const { rowCount: n, y } = data;
  const progress = { stage: "products of rows", cost: n * n * data.featureCount / 2 };
  const equations = await runStages(dualEquations(data, intercept), job, progress);
  const { gram, right, nullVector, shift } = equations;
  const weights = data.weights ?? y.map(() => 1);
  const hasFormula = (row: number): boolean => weights[row] > 0 && nullVector[row] < LARGEST_NULL_ENTRY;
  const rows = [...range(n)];
  const withFormula = rows.filter(hasFormula);
  const solved: PenaltyErrors[] = [];
  const recordSolution = (errors: PenaltyErrors, { duals, pivots }: DualSolution): void => {
    solved.push(errors);
    for (const row of withFormula) {
      // The part of G along `nullVector` belongs to the raised eigenvalue, not to the rows.
      const pivot = pivots[row] - nullVector[row] ** 2 / (shift + errors.lambda);
      record(errors, data, row, y[row] - duals[row] / pivot / Math.sqrt(weights[row]));
    }
  };

  // One penalty needs only its own factor.
  if (grid.length > 1) {
    const reduced = await runStages(reduceEquations(equations), job, {
      stage: "decomposing",
      cost: tridiagonalCost(n),
    });
    const reducible = grid.filter(({ lambda }) => isReducible(reduced, lambda));
    const solutions = await runStages(solveReduced(reduced, reducible.map(({ lambda }) => lambda)), job);
    reducible.forEach((errors, g) => {
      recordSolution(errors, solutions[g]);
      errors.fitted = () => runNow(statesOfDuals(equations, fromRows([solutions[g].duals])))[0];
    });
  }

  const rest = grid.filter((errors) => !solved.includes(errors));
  function* factorAt(lambda: number): Staged<Cholesky> {
    return (yield* equations.factorAt(lambda)).factor;
  }
  const families = await runStages(shiftedInverses(gram, rest.map(({ lambda }) => lambda), factorAt), job);
  for (const { members, basis, scales, singular } of families) {
    const group = members.map((g) => rest[g]);
    if (singular) {
      await refitRows(group, data, rows, job);
      continue;
    }
    const projected = multiplyVector(basis, right);
    const squared = { ...basis, values: basis.values.map((value) => value * value) };
    group.forEach((errors, g) => {
      const duals = multiplyTransposed(basis, scales[g].map((value, j) => value * projected[j]));
      recordSolution(errors, { duals, pivots: multiplyTransposed(squared, scales[g]) });
    });
  }
  if (solved.length > 0) await refitRows(solved, data, rows.filter((row) => !hasFormula(row)), job);
}

async function sumErrors(
  penalties: readonly Penalty[],
  data: Dataset,
  keep: boolean,
  job: Job,
): Promise<PenaltyErrors[]> {
  const grid = penalties.map((penalty): PenaltyErrors => ({
    ...penalty,
    squares: new Float64Array(blockCount(data)),
    fourths: 0,
    predictions: keep ? sharedFloat64(data.rowCount) : undefined,
  }));
  const sweep = isWide(data) ? sweepWide : sweepTall;
  for (const [intercept, alike] of Map.groupBy(grid, (errors) => errors.intercept)) {
    await sweep(alike, intercept, data, job);
  }
  return grid;
}

/** Exact leave-one-out predictions of ridge learners, from one decomposition for all their penalties. */
export async function leaveOneOut(penalties: readonly Penalty[], data: Dataset, job: Job): Promise<Predictions[]> {
  return (await sumErrors(penalties, data, true, job)).map(({ predictions }) => ({ values: predictions! }));
}

/** As {@linkcode leaveOneOut}, keeping only the mean squared error and its standard error. */
export async function leaveOneOutErrors(
  penalties: readonly Penalty[],
  data: Dataset,
  job: Job,
): Promise<LeaveOneOutError[]> {
  const n = data.rowCount;
  return (await sumErrors(penalties, data, false, job)).map(({ squares, fourths, fitted }) => ({
    fitted,
    blockLosses: squares,
    risk: sum(squares) / n,
    standardError: Math.sqrt(Math.max(0, fourths / n - (sum(squares) / n) ** 2) / (n - 1)),
  }));
}
