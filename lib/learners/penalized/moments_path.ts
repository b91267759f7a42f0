import type { Dataset } from "../../data/dataset.ts";
import { diagonal, rowOf } from "../../numeric/matrix.ts";
import { emptyMoments, mergeMoments, type Moments, momentsOf, rawScatter } from "../../numeric/moments.ts";
import { blockOf } from "../../numeric/block.ts";
import { type Penalties, QuadraticLasso } from "../../numeric/quadratic_lasso.ts";
import { runAtOnce, type Steps } from "../../numeric/steps.ts";
import { argSort, dot } from "../../numeric/vector.ts";
import { formatNumber } from "../../runtime/text.ts";
import { errorOnMoments, type StateOfSums } from "../linear/ridge_solve.ts";
import { checkWeight, lessOffset } from "../linear/single_index.ts";
import type { IncrementalFit } from "../shortcuts.ts";
import type { Solution } from "./path.ts";
import { type NetSettings, unitPenalties } from "./settings.ts";

// Beyond this, the sums of every fold take more memory than they are worth.
const MOST_FEATURES = 800;
// Smaller data are refitted in milliseconds, so their results keep the route that they have always reported.
const MOST_REFITTED_CELLS = 5000;
// Below this squared pivot, the rounding of the sums leaves the slopes fewer than about five digits.
const LEAST_ACCURATE_PIVOT = 1e-11;

/** Whether a Gaussian path is better solved from the sums of these rows than from the rows themselves. */
export function suitsMoments({ rowCount, featureCount }: Dataset): boolean {
  return featureCount <= MOST_FEATURES && featureCount < rowCount;
}

/** Penalised least squares on the rows that `moments` sums up. Each solution starts from the last. */
export class MomentsSolver {
  readonly #quadratic = new QuadraticLasso();
  readonly #moments: Moments;
  readonly #intercept: boolean;
  readonly #theta: Float64Array;
  readonly #score: Float64Array;
  /** The residual sum of squares with no slopes. */
  readonly #squares: number;

  /** The target is the last column of `moments`. */
  constructor(moments: Moments, intercept: boolean) {
    checkWeight(moments.weight);
    const width = moments.means.length - 1;
    const scatter = intercept ? moments.scatter : rawScatter(moments);
    this.#quadratic.setRows(0, blockOf(scatter, 0, width));
    this.#moments = moments;
    this.#intercept = intercept;
    this.#theta = new Float64Array(width);
    this.#score = rowOf(scatter, width).slice(0, width);
    this.#squares = rowOf(scatter, width)[width];
  }

  release(): void {
    this.#quadratic.release();
  }

  /** The penalties that `settings` mean on these rows. */
  penaltiesOf(settings: NetSettings): Penalties {
    const { weight, scatter } = this.#moments;
    const featureCount = this.#theta.length;
    const { l1, l2 } = unitPenalties(settings, {
      featureCount,
      totalWeight: weight,
      spreads: () => diagonal(scatter).slice(0, featureCount).map((squares) => Math.sqrt(squares / weight) || 1),
      targetSpread: () => Math.sqrt(this.#squares / weight),
    });
    for (let j = 0; j < featureCount; j++) {
      l1[j] *= settings.lambda;
      l2[j] *= settings.lambda;
    }
    return { l1, l2 };
  }

  /** Minimises half the weighted sum of squared residuals, plus `penalties`. */
  *solve(penalties: Penalties): Steps<Solution> {
    const point = { ...penalties, theta: this.#theta, score: this.#score };
    const converged = yield* this.#quadratic.solve(point, this.#squares);
    const { means } = this.#moments;
    const slopes = this.#theta.slice();
    const intercept = this.#intercept ? means[slopes.length] - dot(slopes, means) : 0;
    const lostDigits = this.#quadratic.leastPivot < LEAST_ACCURATE_PIVOT;
    return { states: [{ intercept, slopes }], converged, lostDigits };
  }
}

/** The solution for each of `grid`, which agree in `intercept`. They are solved from the largest lambda down. */
export function* solveOnMoments(moments: Moments, grid: readonly NetSettings[]): Steps<Solution[]> {
  const solver = new MomentsSolver(moments, grid[0].intercept);
  const solutions = new Array<Solution>(grid.length);
  for (const at of argSort(grid.map(({ lambda }) => lambda)).reverse()) {
    solutions[at] = yield* solver.solve(solver.penaltiesOf(grid[at]));
    yield;
  }
  solver.release();
  return solutions;
}

// A grid is finished one setting after another from the same sums, and so each starts from the last.
let latest: WeakRef<{ moments: Moments; intercept: boolean; solver: MomentsSolver }> | undefined;

/** The Gaussian elastic net of the rows that `moments` sums up. */
export function finishMoments(moments: Moments, settings: NetSettings): StateOfSums {
  const { intercept, lambda } = settings;
  let known = latest?.deref();
  if (known?.moments !== moments || known.intercept !== intercept) {
    known?.solver.release();
    latest = undefined;
    known = { moments, intercept, solver: new MomentsSolver(moments, intercept) };
    latest = new WeakRef(known);
  }
  const { states, converged, lostDigits } = runAtOnce(known.solver.solve(known.solver.penaltiesOf(settings)));
  if (lostDigits) return { ...states[0], lostDigits };
  if (converged) return states[0];
  throw new RangeError(
    `Cannot reach the minimum at lambda ${formatNumber(lambda)}: some features are nearly collinear; raise "lambda"`,
  );
}

/** Under squared loss, the sums of some rows give their whole path. */
export function incrementalNet(settings: NetSettings): IncrementalFit<StateOfSums, Moments> {
  return {
    init: (data) => emptyMoments(data.featureCount + 1),
    update: (moments, rows) => mergeMoments(moments, momentsOf(rows, lessOffset(rows).y, rows.weights)),
    // Moments are never changed in place.
    clone: (moments) => moments,
    merge: mergeMoments,
    finish: (moments) => finishMoments(moments, settings),
    finishCost: ({ means: { length } }, count) => length * length * (length / 6 + 2 * count),
    orderFree: true,
    sharedKey: "elasticNet",
    learnsMoments: true,
    suits: (data) => suitsMoments(data) && data.rowCount * data.featureCount > MOST_REFITTED_CELLS,
    squaredError: errorOnMoments,
    lostDigits: (state) => state.lostDigits === true,
  };
}
