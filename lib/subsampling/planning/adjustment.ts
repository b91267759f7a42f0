import type { Dataset } from "../../data/dataset.ts";
import { whitener } from "../../learners/longitudinal/correlation.ts";
import { scanWhitened } from "../../learners/longitudinal/equations.ts";
import { type GeeFit, type GeeSetup, solveGee } from "../../learners/longitudinal/gee_fit.ts";
import { covariateIndices } from "../../learners/longitudinal/subjects.ts";
import { groupLasso } from "../../numeric/group_lasso.ts";
import { fromRows, type Matrix, rowOf, transpose, zeros } from "../../numeric/matrix.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { addScaled, norm } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";

/** A GEE on some of the features. */
export interface Adjusted {
  /** Their positions, those in focus first. */
  readonly features: readonly number[];
  readonly fit: GeeFit;
}

const MOST_ROUNDS = 5;

/** The rows with only these features, and the visit number. */
export function keepFeatures({ visit }: GeeSetup, rows: Dataset, features: readonly number[]): Dataset {
  return rows.select(visit === undefined ? features : [...features, visit]);
}

export async function fitFeatures(
  setup: GeeSetup,
  rows: Dataset,
  features: readonly number[],
  job: Job,
): Promise<Adjusted> {
  return { features, fit: await solveGee(setup, keepFeatures(setup, rows, features), job) };
}

/** The whitened intercept, features and residual at a fit, one to a row, each divided by its length. */
function whitenedColumns(
  { index: { intercept }, terms, correlation }: GeeFit,
  rows: Dataset,
): { columns: Matrix; lengths: Float64Array } {
  const design = { rows, intercept, center: intercept ? columnMeans(rows, rows.weights) : undefined };
  const whitened = zeros(terms.subjects.order.length, +intercept + rows.featureCount + 1);
  scanWhitened(design, { ...terms, weights: rows.weights }, whitener(correlation, terms.subjects), (tile, first) => {
    whitened.values.set(tile.values, terms.subjects.starts[first] * whitened.columns);
  });
  const columns = transpose(whitened);
  const lengths = new Float64Array(columns.rows).map((_, j) => norm(rowOf(columns, j)) || 1);
  for (let j = 0, at = 0; j < columns.rows; j++) {
    for (let i = 0; i < columns.columns; i++) columns.values[at++] /= lengths[j];
  }
  return { columns, lengths };
}

/** The `candidates` that a group lasso keeps, with the intercept and the `free` features not penalised. */
function chosenBy(
  columns: Matrix,
  responses: Matrix,
  first: number,
  candidates: readonly number[],
  free: readonly number[],
  penalty: number,
): number[] {
  const penalties = new Float64Array(columns.rows).fill(Infinity).fill(0, 0, first);
  for (const j of candidates) penalties[first + j] = penalty;
  for (const j of free) penalties[first + j] = 0;
  const coefficients = groupLasso(columns, responses, penalties);
  return candidates.filter((j) => norm(rowOf(coefficients, first + j)) > 0);
}

function othersThan(focus: readonly number[], { visit }: GeeSetup, rows: Dataset): number[] {
  return [...covariateIndices(rows, visit)].filter((j) => !focus.includes(j));
}

/** How large the greatest of `count` standard normal numbers is, at most. */
function noiseLevel(count: number): number {
  return Math.sqrt(2 * Math.log(count + 1));
}

/**
 * The features that predict the response. A lasso on the whitened rows alternates with an unpenalised refit, which
 * updates the mean, the correlation and the error scale, and keeps shrinkage out of the estimate.
 */
export async function chooseForResponse(
  setup: GeeSetup,
  rows: Dataset,
  focus: readonly number[],
  job: Job,
): Promise<Adjusted> {
  const candidates = othersThan(focus, setup, rows);
  let current = await fitFeatures(setup, rows, focus, job);
  for (let round = 0; round < MOST_ROUNDS && !current.fit.separated; round++) {
    const { fit, features } = current;
    const first = +fit.index.intercept;
    const { columns, lengths } = whitenedColumns(fit, rows);
    const residualLength = lengths[columns.rows - 1];
    const working = rowOf(columns, columns.rows - 1).map((value) => value * residualLength);
    features.forEach((feature, j) =>
      addScaled(working, rowOf(columns, first + feature), fit.theta[first + j] * lengths[first + feature])
    );
    const spread = residualLength / Math.sqrt(columns.columns);
    const penalty = spread * noiseLevel(candidates.length);
    const next = [...focus, ...chosenBy(columns, fromRows([working]), first, candidates, focus, penalty)];
    if (String(next) === String(features)) break;
    const refitted = await fitFeatures(setup, rows, next, job);
    if (refitted.fit.separated) break;
    current = refitted;
  }
  return current;
}

/** Adds the features that predict those in focus, under the weights of `rows`. Leaving one out would bias them. */
export function chooseForFocus(
  setup: GeeSetup,
  rows: Dataset,
  focus: readonly number[],
  { fit, features }: Adjusted,
): number[] {
  const candidates = othersThan(focus, setup, rows);
  const first = +fit.index.intercept;
  const { columns } = whitenedColumns(fit, rows);
  const penalty = (Math.sqrt(focus.length) + noiseLevel(candidates.length)) / Math.sqrt(columns.columns);
  const responses = fromRows(focus.map((j) => rowOf(columns, first + j)));
  return [...new Set([...features, ...chosenBy(columns, responses, first, candidates, [], penalty)])];
}
