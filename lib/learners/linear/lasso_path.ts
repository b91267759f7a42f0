import type { Dataset } from "../../data/dataset.ts";
import { type Evaluation, fallsEnough, halvedSteps } from "../../numeric/newton.ts";
import { solveQuadraticLasso } from "../../numeric/quadratic_lasso.ts";
import { columnMeans, columnSums } from "../../numeric/rows.ts";
import { addScaled, argSort, dot, gather, joined, type Numbers, range, sum } from "../../numeric/vector.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { formatNumber } from "../../runtime/text.ts";
import { familyOf } from "./families.ts";
import {
  checkWeight,
  evaluateIndex,
  type LinearState,
  type RowLoss,
  rowTerms,
  type SingleIndex,
} from "./single_index.ts";

/** What a lasso path minimises: the weighted mean of `rowLoss`, plus lambda Σ factorⱼ |slopeⱼ|. */
interface LassoProblem {
  /** Half the squared error by default. Its curvature may be any positive stand-in, such as IRLS weights. */
  readonly rowLoss?: RowLoss;
  /** True by default; never penalised. */
  readonly intercept?: boolean;
  /** One for each feature, 1 by default. A feature with 0 is not penalised. */
  readonly penaltyFactors?: Numbers;
}

const MOST_STEPS = 200;
const TOLERANCE = 1e-18;
// Up to this many features of tall data are all worked on at once, so that the rows are read only once.
const FEW_FEATURES = 256;
const NEAR_THRESHOLD = 0.7;

/** Proximal Newton steps on a working set of features, which grows until no other feature would leave zero. */
class LassoSolver {
  readonly #data: Dataset;
  readonly #index: SingleIndex;
  readonly #factors: Numbers;
  readonly #first: number;
  readonly #totalWeight: number;
  readonly #tolerance: number;
  #working: number[] = [];
  #theta: Float64Array;
  #rows!: Dataset;
  #workingIndex!: SingleIndex;
  #at!: Evaluation;

  constructor(data: Dataset, { rowLoss = familyOf("gaussian"), intercept = true, penaltyFactors }: LassoProblem) {
    this.#data = data;
    this.#index = { rowLoss, intercept, center: intercept ? columnMeans(data, data.weights) : undefined };
    this.#factors = penaltyFactors ?? new Float64Array(data.featureCount).fill(1);
    this.#first = +intercept;
    this.#totalWeight = data.weights ? sum(data.weights) : data.rowCount;
    checkWeight(this.#totalWeight);
    this.#theta = new Float64Array(this.#first).fill(rowLoss.start(data));
    const hasFewFeatures = data.featureCount <= Math.min(FEW_FEATURES, data.rowCount / 2);
    this.#addFeatures([...range(data.featureCount)].filter((j) => hasFewFeatures || this.#factors[j] === 0));
    this.#tolerance = TOLERANCE * Math.abs(this.#at.loss);
  }

  /** For each feature, the lambda below which it would leave zero, at the present fit. */
  thresholds(): Float64Array {
    const { residuals } = rowTerms(this.#workingIndex, this.#theta, this.#rows);
    const { weights } = this.#data;
    const weighted = weights ? residuals.map((residual, i) => residual * weights[i]) : residuals;
    const scores = columnSums(this.#data, weighted, this.#index.center);
    return scores.map((score, j) => this.#factors[j] > 0 ? Math.abs(score) / this.#factors[j] / this.#totalWeight : 0);
  }

  /** Moves to the minimum at `lambda`, and returns whether it converged. */
  solve(lambda: number): boolean {
    while (true) {
      const converged = this.#descend(lambda);
      if (this.#working.length === this.#data.featureCount) return converged;
      const thresholds = this.thresholds();
      for (const j of this.#working) thresholds[j] = -1;
      const strongest = [...argSort(thresholds).reverse()].slice(0, 10 + (this.#working.length >> 1));
      if (thresholds[strongest[0]] <= lambda * (1 + 1e-9)) return converged;
      // Features just below their threshold are added too, as the next lambda will need them.
      this.#addFeatures(strongest.filter((j) => thresholds[j] > NEAR_THRESHOLD * lambda));
    }
  }

  state(): LinearState {
    const slopes = new Float64Array(this.#data.featureCount);
    const { center } = this.#index;
    this.#working.forEach((j, place) => slopes[j] = this.#theta[this.#first + place]);
    return { intercept: center ? this.#theta[0] - dot(center, slopes) : 0, slopes };
  }

  #addFeatures(features: number[]): void {
    const { center } = this.#index;
    const working = [...this.#working, ...features];
    const isAll = working.length === this.#data.featureCount && working.every((j, place) => j === place);
    this.#working = working;
    this.#rows = isAll ? this.#data : this.#data.select(working);
    this.#workingIndex = { ...this.#index, center: center && gather(center, working) };
    this.#theta = joined(this.#theta, new Float64Array(features.length));
    this.#at = evaluateIndex(this.#workingIndex, this.#theta, this.#rows, 2);
  }

  #descend(lambda: number): boolean {
    const penalties = this.#theta.map((_, place) => {
      const factor = place < this.#first ? 0 : this.#factors[this.#working[place - this.#first]];
      return factor && factor * lambda * this.#totalWeight;
    });
    if (this.#index.rowLoss === familyOf("gaussian")) {
      return solveQuadraticLasso({ ...this.#at, penalties, theta: this.#theta }, this.#tolerance);
    }

    const penalty = (theta: Float64Array): number =>
      sum(theta.map((value, j) => value && Math.abs(value) * penalties[j]));
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      const from = this.#theta;
      const { loss, score, information } = this.#at;
      const goal = from.slice();
      solveQuadraticLasso({ information, penalties, theta: goal, score: score.slice() }, this.#tolerance);
      const step = addScaled(goal.slice(), from, -1);
      const before = loss + penalty(from);
      const fall = dot(step, score) + penalty(from) - penalty(goal);
      for (const { point, length } of halvedSteps(from, step, 1e-10)) {
        const there = evaluateIndex(this.#workingIndex, point, this.#rows, 2);
        if (!fallsEnough(before - there.loss - penalty(point), length * fall, Math.abs(before))) continue;
        this.#theta = point;
        this.#at = there;
        break;
      }
      if (this.#theta === from) return false;
      if (fall <= 1e5 * this.#tolerance) return true;
    }
    return false;
  }
}

function startPath(data: Dataset, problem: LassoProblem): { solver: LassoSolver; largest: number } {
  const solver = new LassoSolver(data, problem);
  solver.solve(Infinity);
  return { solver, largest: solver.thresholds().reduce((a, b) => Math.max(a, b), 0) };
}

/** The least lambda at which every penalised slope is zero: where a grid should start. */
export function largestLambda(data: Dataset, problem: LassoProblem = {}): number {
  return startPath(data, problem).largest;
}

/** The lasso fit at each of `lambdas`, in any order, each started from the one above. Honours `data.weights`. */
export async function lassoPath(
  data: Dataset,
  lambdas: readonly number[],
  problem: LassoProblem,
  job: Job,
): Promise<LinearState[]> {
  const { solver, largest } = startPath(data, problem);
  const states = new Array<LinearState>(lambdas.length);
  let reached = largest;
  for (const [done, at] of argSort(lambdas).reverse().entries()) {
    const lambda = lambdas[at];
    // Fits at penalties in between keep the working set close to the features that are really needed.
    for (reached /= 3; reached > Math.max(lambda, 1e-6 * largest); reached /= 3) {
      await job.checkpoint();
      solver.solve(reached);
    }
    await job.checkpoint();
    if (!solver.solve(lambda)) {
      job.warn(`The lasso did not converge at lambda ${formatNumber(lambda)}; raise it, or standardize the features`);
    }
    states[at] = solver.state();
    job.progress(done + 1, lambdas.length, "lasso path");
    reached = Math.min(largest, lambda);
  }
  return states;
}

/** Fits the settings of a grid that differ only in `lambda` as one path. */
export function mapPaths<Settings extends { readonly lambda: number }, State>(
  grid: readonly Settings[],
  fitPath: (settings: Settings, lambdas: number[]) => Promise<State[]>,
): Promise<State[]> {
  const otherSettings = (settings: Settings): string => JSON.stringify({ ...settings, lambda: 0 });
  return mapGroups(grid, otherSettings, (path) => fitPath(path[0], path.map(({ lambda }) => lambda)));
}
