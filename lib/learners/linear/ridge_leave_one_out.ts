import type { Dataset } from "../../data/dataset.ts";
import { diagonal, fromRows, multiplyTransposed, multiplyVector, transpose } from "../../numeric/matrix.ts";
import { mergeMoments, type Moments, momentsOf } from "../../numeric/moments.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { shiftedInverses } from "../../numeric/shifted_solve.ts";
import { complement, mean, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import type { Predictions } from "../predictions.ts";
import type { LeaveOneOutError } from "../shortcuts.ts";
import {
  chunkCount,
  dualEquations,
  isWide,
  normalEquations,
  type Penalty,
  pooledMoments,
  solveMoments,
  solveRidges,
} from "./ridge_solve.ts";
import { type Sweep, SWEEP_MODULE, sweepChunk } from "./ridge_sweep.ts";
import { type LinearState, predictLinear } from "./single_index.ts";

/** One penalty, and what has been found of its leave-one-out errors. */
interface Tally extends Penalty {
  squares: number;
  fourths: number;
  readonly predictions?: Float64Array;
  fitted?: () => LinearState;
}

function record(tally: Tally, data: Dataset, row: number, prediction: number): void {
  const loss = (data.y[row] - prediction) ** 2;
  tally.squares += loss;
  tally.fourths += loss * loss;
  if (tally.predictions) tally.predictions[row] = prediction;
}

/** Leaves out each of `rows` by refitting. Leverages sum to at most d + 1, so few rows of tall data come here. */
async function refitRows(tallies: Tally[], data: Dataset, rows: number[], job: Job): Promise<void> {
  if (rows.length === 0) return;
  const others = isWide(data) ? undefined : await pooledMoments(data.subset(complement(rows, data.rowCount)), job);
  const without = (row: number): LinearState[] | Promise<LinearState[]> => {
    if (!others) return solveRidges(tallies, data.subset(complement([row], data.rowCount)), job);
    const rest = data.subset(rows.filter((other) => other !== row));
    const moments = mergeMoments(others, momentsOf(rest, rest.y, rest.weights));
    return tallies.map((tally) => solveMoments(moments, tally));
  };
  for (const row of rows) {
    await job.checkpoint();
    const states = await without(row);
    const held = data.slice(row, row + 1);
    tallies.forEach((tally, g) => record(tally, data, row, predictLinear(states[g], held)[0]));
  }
}

/** A row of weight 0 may lie outside the span of the others, where only the shortest solution gives what `fit` does. */
function placeWeightless(tally: Tally, data: Dataset, moments: Moments): void {
  predictLinear(solveMoments(moments, tally), data).forEach((value, row) => {
    if (data.weights![row] === 0 && tally.predictions) tally.predictions[row] = value;
  });
}

/** The error without row i is its residual over 1 − its leverage. */
async function sweepTall(tallies: Tally[], intercept: boolean, data: Dataset, job: Job): Promise<void> {
  const moments = await pooledMoments(data, job);
  const { gram, right, center, level } = normalEquations(moments, intercept);
  for (const { members, basis, scales, singular } of shiftedInverses(gram, tallies.map(({ lambda }) => lambda))) {
    const family = members.map((g) => tallies[g]);
    const projected = multiplyVector(basis, right);
    const sweep: Sweep = {
      data,
      center,
      level,
      baseLeverage: intercept ? 1 / moments.weight : 0,
      basis: transpose(basis),
      slopes: transpose(fromRows(scales.map((scale) => scale.map((value, j) => value * projected[j])))),
      scales: transpose(fromRows(scales)),
      predictions: family[0].predictions && family.map(({ predictions }) => predictions!),
    };
    const cost = data.rowCount * gram.rows * (gram.rows + 2 * family.length) / 4;
    const workload = { count: chunkCount(data), cost, stage: "leverages" };
    const parts = await parallelMap({ module: SWEEP_MODULE, run: sweepChunk }, sweep, workload, job);
    family.forEach((tally, g) => {
      tally.fitted = () => solveMoments(moments, tally);
      tally.squares = sum(parts.map(({ squares }) => squares[g]));
      tally.fourths = sum(parts.map(({ fourths }) => fourths[g]));
    });
    await refitRows(family, data, parts.flatMap(({ unsure }) => unsure), job);
    if (singular && data.weights) { for (const tally of family) placeWeightless(tally, data, moments); }
  }
}

/** With G the inverse of the penalised Gram matrix of the rows, the error without row i is (G y)ᵢ / Gᵢᵢ. */
async function sweepWide(tallies: Tally[], intercept: boolean, data: Dataset, job: Job): Promise<void> {
  const { gram, right } = dualEquations(data, intercept);
  const { rowCount: n, y } = data;
  const rows = [...range(n)];
  const weights = data.weights ?? y.map(() => 1);
  const total = sum(weights);
  // Centring leaves the Gram matrix singular along `flat`. It is lifted there, and that part of G taken off again.
  const flat = weights.map((weight) => intercept ? Math.sqrt(weight / total) : 0);
  const lift = mean(diagonal(gram));
  gram.values.forEach((_, at) => gram.values[at] += lift * flat[at % n] * flat[at / n | 0]);
  for (const { members, basis, scales, singular } of shiftedInverses(gram, tallies.map(({ lambda }) => lambda))) {
    const family = members.map((g) => tallies[g]);
    const projected = multiplyVector(basis, right);
    const squared = { ...basis, values: basis.values.map((value) => value * value) };
    const sure = (row: number): boolean => !singular && weights[row] > 0 && flat[row] < 0.999;
    family.forEach((tally, g) => {
      const duals = multiplyTransposed(basis, scales[g].map((value, j) => value * projected[j]));
      const pivots = multiplyTransposed(squared, scales[g]);
      for (const row of rows.filter(sure)) {
        const pivot = pivots[row] - flat[row] ** 2 / (lift + tally.lambda);
        record(tally, data, row, y[row] - duals[row] / pivot / Math.sqrt(weights[row]));
      }
    });
    await refitRows(family, data, rows.filter((row) => !sure(row)), job);
  }
}

async function tallyErrors(penalties: readonly Penalty[], data: Dataset, keep: boolean, job: Job): Promise<Tally[]> {
  const tallies = penalties.map((penalty): Tally => ({
    ...penalty,
    squares: 0,
    fourths: 0,
    predictions: keep ? sharedFloat64(data.rowCount) : undefined,
  }));
  for (const [intercept, alike] of Map.groupBy(tallies, (tally) => tally.intercept)) {
    await (isWide(data) ? sweepWide : sweepTall)(alike, intercept, data, job);
  }
  return tallies;
}

/** Exact leave-one-out predictions of ridge learners, from one decomposition for all their penalties. */
export async function leaveOneOut(penalties: readonly Penalty[], data: Dataset, job: Job): Promise<Predictions[]> {
  return (await tallyErrors(penalties, data, true, job)).map(({ predictions }) => ({ values: predictions! }));
}

/** As {@linkcode leaveOneOut}, keeping only the mean squared error and its standard error. */
export async function leaveOneOutErrors(
  penalties: readonly Penalty[],
  data: Dataset,
  job: Job,
): Promise<LeaveOneOutError[]> {
  const n = data.rowCount;
  return (await tallyErrors(penalties, data, false, job)).map(({ squares, fourths, fitted }) => ({
    fitted,
    risk: squares / n,
    standardError: Math.sqrt(Math.max(0, fourths / n - (squares / n) ** 2) / (n - 1)),
  }));
}
