import { type Dataset, withoutZeroWeights } from "../../data/dataset.ts";
import type { Penalties } from "../../numeric/quadratic_lasso.ts";
import { columnSums } from "../../numeric/rows.ts";
import type { Steps } from "../../numeric/steps.ts";
import { argSort, complement, extent, mean, range } from "../../numeric/vector.ts";
import { checkWeight, type LinearState, type RowLoss, startingIntercept } from "../linear/single_index.ts";
import { INTERCEPT } from "./column_tiles.ts";
import { NewtonSolver, THRESHOLD_MARGIN } from "./newton_solver.ts";
import { coxLoss, multinomialLoss, type PathLoss, summedLoss } from "./path_loss.ts";
import { rowSpaceOf } from "./row_space.ts";
import { expectedScores, largestThreshold, type Rounded, Screen, type Screened, thresholdsOf } from "./screening.ts";
import type { Membership } from "./working_columns.ts";

/**
 * Minimise Σ weightᵢ lossᵢ + lambda Σ (l1ⱼ |slopeⱼ| + ½ l2ⱼ slopeⱼ²), with a weight in `l1` and in `l2` for each
 * feature. The rows' weights, offsets and events are those of the dataset.
 */
export interface PenalizedProblem extends Penalties {
  /** Half a unit deviance; or a likelihood, of the dataset's classes or of its times. */
  readonly loss: RowLoss | "multinomial" | "cox";
  /** It is never penalised. It must be `false` for a Cox model. */
  readonly intercept: boolean;
}

/** The minimum at one lambda. */
export interface Solution {
  /** One linear predictor; for the multinomial, one for each class. */
  readonly states: readonly LinearState[];
  readonly converged: boolean;
  /** The loss without the penalty, a short step from the minimum. Fits from sums have none. */
  readonly loss?: number;
  /** Whether the features in use are too nearly collinear for their sums of products. */
  readonly lostDigits?: boolean;
}

/** Options of {@linkcode solvePath}. */
export interface PathOptions {
  /** A solution near that at the largest lambda, such as one under slightly different weights. */
  readonly start?: readonly LinearState[];
  /** The share of the objective that the last Newton step may lower it by. */
  readonly tolerance?: number;
  /** Present if it shares its passes with the paths of other rows. */
  readonly membership?: Membership;
  onSolved?(count: number): void;
}

// A lone fit and a small path are solved to rounding. A large path stops with each η within about 1e-6 of its spread.
const FINE_TOLERANCE = 1e-20;
export const PATH_TOLERANCE = 1e-8;
const MOST_FINE_CELLS = 2e4;
// For fits that only lead to the next one.
const ROUGH_TOLERANCE = 1e-4;
// A longer stride down the path would draw in many features that are not needed.
const LONGEST_STRIDE = 0.45;
const LEAST_LAMBDA_SHARE = 1e-6;
// Up to this many features are all worked on from the start, so that the dataset is read only once.
const FEW_FEATURES = 64;
// So many lambdas are checked against the other features in one read, if their residuals are not too many to hold.
const MOST_CHECKED = 8;
const MOST_HELD_RESIDUALS = 8e6;
// A feature is worked on if it is expected to come this near its threshold.
const NEAR_THRESHOLD = 0.88;
// The odds of a class that no training row has, against the commonest.
const ABSENT_ODDS = 1e-12;

/** The rows as a loss takes them, and the way back from its predictors to those of the problem. */
interface ReadyRows {
  readonly rows: Dataset;
  readonly loss: PathLoss;
  complete(states: LinearState[]): LinearState[];
}

/** Classes that no row has are left out, as their intercepts have no finite best value. */
function readyClasses(data: Dataset): ReadyRows {
  const present = [...new Set(data.y)].sort((a, b) => a - b);
  const rows = data.with({ y: data.y.map((code) => present.indexOf(code)) });
  const complete = (states: LinearState[]): LinearState[] => {
    const average = (of: (state: LinearState) => number): number =>
      states.reduce((total, state) => total + of(state), 0) / states.length;
    const level = average(({ intercept }) => intercept);
    return (data.classes ?? present).map((_, code) => {
      const own = states[present.indexOf(code)];
      if (own) return { ...own, intercept: own.intercept - level };
      // The mean of the predictors is never above the largest, so this class is improbable at every row.
      const slopes = states[0].slopes.map((_, j) => average((state) => state.slopes[j]));
      return { intercept: Math.log(ABSENT_ODDS), slopes };
    });
  };
  return { rows, loss: multinomialLoss(rows, present.length), complete };
}

/** The order in which a Cox loss takes its rows. Ties keep theirs, so rows that are in this order stay so. */
export function latestFirst({ y }: Dataset): Int32Array {
  return argSort(y.map((time) => -time));
}

function readyRows(data: Dataset, { loss }: PenalizedProblem): ReadyRows {
  const weighted = withoutZeroWeights(data);
  checkWeight(weighted.rowCount);
  if (loss === "multinomial") return readyClasses(weighted);
  const complete = (states: LinearState[]): LinearState[] => states;
  if (loss !== "cox") {
    return { rows: weighted, loss: summedLoss(loss, startingIntercept(loss, data), weighted), complete };
  }
  const rows = weighted.subset(latestFirst(weighted));
  if (rows.event?.includes(1) === false) {
    throw new RangeError("Cannot fit a Cox model: every time is censored; pass some events");
  }
  return { rows, loss: coxLoss(rows), complete };
}

/** A lambda to solve at, and its position among those asked for, if it was. */
interface Stop {
  readonly lambda: number;
  readonly position?: number;
}

/** The lambdas from the largest down, with others between those that are far apart. */
function stopsOf(lambdas: readonly number[], largest: number): Stop[] {
  const stops: Stop[] = [];
  let reached = largest;
  for (const position of argSort(lambdas).reverse()) {
    const lambda = lambdas[position];
    const least = Math.max(lambda, LEAST_LAMBDA_SHARE * largest);
    for (reached *= LONGEST_STRIDE; reached > least; reached *= LONGEST_STRIDE) stops.push({ lambda: reached });
    stops.push({ lambda, position });
    reached = Math.min(largest, lambda);
  }
  return stops;
}

function startSolver(
  { rows, loss }: ReadyRows,
  problem: PenalizedProblem,
  { start, membership }: PathOptions,
): NewtonSolver {
  const solver = new NewtonSolver(rows, loss, problem, problem.intercept, membership);
  const takesAll = rows.featureCount <= FEW_FEATURES || membership && !membership.screen;
  const isNeeded = (j: number): boolean =>
    takesAll || problem.l1[j] === 0 || Boolean(start?.some(({ slopes }) => slopes[j] !== 0));
  solver.addFeatures([...range(rows.featureCount)].filter(isNeeded));
  if (start?.length === loss.start.length) solver.startFrom(start);
  return solver;
}

/** The score of each feature in each linear predictor, at the fit with every slope at zero. */
export function* startingScores(data: Dataset, problem: PenalizedProblem): Steps<Float64Array[]> {
  const { rows, loss } = readyRows(data, problem);
  const solver = new NewtonSolver(rows, loss, problem, problem.intercept);
  yield* solver.solve(Infinity, FINE_TOLERANCE);
  solver.release();
  return loss.residuals.map((residuals) => columnSums(rows, residuals, solver.centers));
}

/** Brings in the features whose `thresholds` are above `least`, but no more than double those in work. */
function addStrongest(solver: NewtonSolver, thresholds: Float64Array, least: number): void {
  for (const j of solver.features) if (j !== INTERCEPT) thresholds[j] = 0;
  const near: number[] = [];
  for (let j = 0; j < thresholds.length; j++) if (thresholds[j] > least) near.push(j);
  const room = 100 + solver.features.length;
  const strongest = near.length > room ? near.sort((a, b) => thresholds[b] - thresholds[a]).slice(0, room) : near;
  // With half of them in, working on all costs less than checking the rest.
  const takesAll = strongest.length > 0 && 2 * (solver.features.length + strongest.length) > thresholds.length;
  const added = takesAll ? complement(solver.features.filter((j) => j !== INTERCEPT), thresholds.length) : strongest;
  solver.addFeatures([...added].sort((a, b) => a - b));
}

/** Puts a copy of `latest` first among the last two screenings, in the memory of the one that it displaces. */
function remember(checked: Screened[], { lambda, scores }: Screened): void {
  const copies = checked[1]?.scores ?? scores.map(({ length }) => new Float64Array(length));
  copies.forEach((copy, predictor) => copy.set(scores[predictor]));
  checked.splice(0, 2, { lambda, scores: copies }, checked[0]);
}

/**
 * Goes down the lambdas. Several are solved on the features that are likely to matter; one read of the rows then checks
 * them all against the other features.
 */
function* descend(
  data: Dataset,
  problem: PenalizedProblem,
  lambdas: readonly number[],
  options: PathOptions,
): Steps<Solution[]> {
  const ready = readyRows(data, problem);
  const { rows, loss, complete } = ready;
  const { l1 } = problem;
  const isFine = lambdas.length === 1 || rows.rowCount * rows.featureCount <= MOST_FINE_CELLS;
  const { start, membership, tolerance = isFine ? FINE_TOLERANCE : PATH_TOLERANCE } = options;
  const solver = startSolver(ready, problem, options);
  const hasAll = (): boolean => solver.features.length - +problem.intercept === rows.featureCount;
  const predictors = loss.residuals.length;
  const mostChecked = Math.min(MOST_CHECKED, Math.ceil(MOST_HELD_RESIDUALS / (predictors * rows.rowCount)));

  yield* solver.solve(start ? extent(lambdas)[1] : Infinity, ROUGH_TOLERANCE);
  const screen = hasAll() ? undefined : membership?.screen ?? new Screen(rows, solver.centers);
  const roundedResiduals = (): Rounded[] => loss.residuals.map((own) => screen!.round(own, membership?.members));
  const scores = screen ? yield* screen.scores(roundedResiduals()) : solver.scores();
  const largest = start ? extent(lambdas)[1] : largestThreshold(scores, l1);
  const stops = stopsOf(lambdas, largest);
  const checked: Screened[] = [{ lambda: largest, scores: scores.map((score) => score.slice()) }];
  // Wide data would otherwise leave this much garbage for every lambda.
  const thresholds = new Float64Array(rows.featureCount);
  const solutions = new Array<Solution>(lambdas.length);
  let solved = 0;

  function* solveAt({ lambda, position }: Stop): Steps<Solution> {
    const converged = yield* solver.solve(lambda, position === undefined ? ROUGH_TOLERANCE : tolerance);
    return { states: complete(solver.states()), converged, loss: solver.loss, lostDigits: solver.lostDigits };
  }
  function accept(solution: Solution): void {
    const { position } = stops.shift()!;
    if (position === undefined) return;
    solutions[position] = solution;
    options.onSolved?.(++solved);
  }

  while (stops.length > 0) {
    if (!screen || hasAll()) {
      accept(yield* solveAt(stops[0]));
      continue;
    }
    const [last, earlier] = checked;
    const batch = stops.slice(0, mostChecked).filter(({ lambda }, i) => !i || lambda >= LONGEST_STRIDE * last.lambda);
    const { lambda: lowest } = batch[batch.length - 1];
    addStrongest(solver, thresholdsOf(expectedScores(lowest, last, earlier), l1, thresholds), NEAR_THRESHOLD * lowest);

    const found: Solution[] = [];
    const residuals: Rounded[] = [];
    for (const stop of batch) {
      found.push(yield* solveAt(stop));
      residuals.push(...roundedResiduals());
    }
    const allScores = yield* screen.scores(residuals);
    for (const [i, { lambda }] of batch.entries()) {
      const own = allScores.slice(i * predictors, (i + 1) * predictors);
      const count = solver.features.length;
      addStrongest(solver, thresholdsOf(own, l1, thresholds), THRESHOLD_MARGIN * lambda);
      if (lambda < checked[0].lambda) remember(checked, { lambda, scores: own });
      if (solver.features.length > count) break;
      accept(found[i]);
    }
  }
  solver.release();
  if (!membership) screen?.release();
  return solutions;
}

/** The solution at each of `lambdas`, in any order, each started from the one above. */
export function* solvePath(
  data: Dataset,
  problem: PenalizedProblem,
  lambdas: readonly number[],
  options: PathOptions = {},
): Steps<Solution[]> {
  const { intercept, loss } = problem;
  const space = options.start || options.membership
    ? undefined
    : yield* rowSpaceOf(data, problem, intercept || loss === "cox");
  if (!space) return yield* descend(data, problem, lambdas, options);

  const reduced = yield* descend(space.rows, { ...problem, ...space.penalties }, lambdas, options);
  const restored = yield* space.restore(reduced.flatMap(({ states }) => states));
  return reduced.map(({ states, converged, loss: reached }) => {
    const own = restored.splice(0, states.length);
    // Undoing the centring moved the intercepts, whose mean is 0 in a multinomial or Cox model.
    const level = typeof loss === "string" ? mean(own.map((state) => state.intercept)) : 0;
    const levelled = own.map((state) => ({ ...state, intercept: state.intercept - level }));
    return { states: levelled, converged, loss: reached };
  });
}
