import type { Dataset } from "../../data/dataset.ts";
import { familyOf } from "../linear/families.ts";
import type { RowLoss } from "../linear/single_index.ts";
import { BATCH_ROWS, takeExponentials, workspace } from "./row_workspace.ts";

/** The total loss of some rows as a function of their linear predictors. It remembers the last ones that it saw. */
export interface PathLoss {
  /** The intercept of each linear predictor in a good constant fit. Only the multinomial has more than one. */
  readonly start: Float64Array;
  readonly isQuadratic?: boolean;
  /** For each predictor, minus the loss's derivative in each row's η. */
  readonly residuals: readonly Float64Array[];
  /** The loss of rows `from` to `to` − 1. It also sets their residuals and curvatures. */
  evaluate(eta: readonly Float64Array[], from: number, to: number): number;
  /** Those rows' second derivatives in two of the predictors, or positive stand-ins such as Fisher's. */
  curvatures(a: number, b: number, from: number, to: number): Float64Array;
  /**
   * Present if each row is compared with those before it, so that all must be evaluated at once. The Hessian then also
   * has Σ weight × m m', where m is the running mean of the rows that gives each new one its `share`.
   */
  readonly runningMeans?: { readonly shares: Float64Array; readonly weights: Float64Array };
}

type Evaluate = (eta: Float64Array, from: number, to: number) => number;

interface RowTerms {
  readonly y: Float64Array;
  readonly weights: Float64Array;
  readonly residuals: Float64Array;
  readonly curvatures: Float64Array;
}

export function weightsOf({ weights, rowCount }: Dataset): Float64Array {
  return weights ?? new Float64Array(rowCount).fill(1);
}

function rowByRow(rowLoss: RowLoss, { y, weights, residuals, curvatures }: RowTerms): Evaluate {
  const terms = new Float64Array(3);
  return (eta, from, to) => {
    let loss = 0;
    for (let i = from; i < to; i++) {
      rowLoss.terms(eta[i], y[i], terms);
      loss += weights[i] * terms[0];
      residuals[i] = weights[i] * terms[1];
      curvatures[i] = weights[i] * terms[2];
    }
    return loss;
  };
}

/** The exponential and the logarithm would take as long as the pass over the features, were they not vectorised. */
function logisticOnKernel({ y, weights, residuals, curvatures }: RowTerms): Evaluate {
  return (eta, first, last) => {
    const { run, at, lists } = workspace();
    const { eta: ownEta, y: ownY, weights: ownWeights, residuals: ownResiduals, curvatures: ownCurvatures } = lists;
    let loss = 0;
    for (let from = first; from < last; from += BATCH_ROWS) {
      const count = Math.min(BATCH_ROWS, last - from);
      // The kernel takes rows in pairs.
      ownEta[count] = ownY[count] = ownWeights[count] = 0;
      for (let i = 0; i < count; i++) {
        ownEta[i] = eta[from + i];
        ownY[i] = y[from + i];
        ownWeights[i] = weights[from + i];
      }
      loss += run.logisticTerms(at.eta, at.y, at.weights, at.residuals, at.curvatures, 8 * count);
      for (let i = 0; i < count; i++) {
        residuals[from + i] = ownResiduals[i];
        curvatures[from + i] = ownCurvatures[i];
      }
    }
    return loss;
  };
}

function poissonOnKernel({ y, weights, residuals, curvatures }: RowTerms): Evaluate {
  const logarithms = y.map((count) => count > 0 ? Math.log(count) : 0);
  return (eta, from, to) => {
    takeExponentials(eta, curvatures, from, to);
    let loss = 0;
    for (let i = from; i < to; i++) {
      const residual = y[i] - curvatures[i];
      loss += weights[i] * (y[i] * (logarithms[i] - eta[i]) - residual);
      residuals[i] = weights[i] * residual;
      curvatures[i] *= weights[i];
    }
    return loss;
  };
}

function evaluatorOf(rowLoss: RowLoss, terms: RowTerms): Evaluate {
  if (rowLoss === familyOf("binomial")) return logisticOnKernel(terms);
  const isPoisson = rowLoss === familyOf("poisson") || rowLoss === familyOf("quasi-poisson");
  return isPoisson ? poissonOnKernel(terms) : rowByRow(rowLoss, terms);
}

/** The weighted sum of a loss of each row's one predictor. `start` is the η of a good constant fit. */
export function summedLoss(rowLoss: RowLoss, start: number, data: Dataset): PathLoss {
  const residuals = new Float64Array(data.rowCount);
  const curvatures = new Float64Array(data.rowCount);
  const terms = { y: data.y, weights: weightsOf(data), residuals, curvatures };
  const evaluate = evaluatorOf(rowLoss, terms);
  return {
    start: Float64Array.of(start),
    isQuadratic: rowLoss === familyOf("gaussian"),
    residuals: [residuals],
    evaluate: ([eta], from, to) => evaluate(eta, from, to),
    curvatures: (_a, _b, from, to) => curvatures.subarray(from, to),
  };
}

/** Minus the multinomial log likelihood. `data.y` holds codes below `classCount`, and each occurs. */
export function multinomialLoss(data: Dataset, classCount: number): PathLoss {
  const { y, rowCount } = data;
  const weights = weightsOf(data);
  const totals = new Float64Array(classCount);
  y.forEach((code, i) => totals[code] += weights[i]);
  const chances = Array.from(totals, () => new Float64Array(rowCount));
  const residuals = Array.from(totals, () => new Float64Array(rowCount));
  const highest = new Float64Array(rowCount);
  const others = new Float64Array(rowCount);
  return {
    start: totals.map((total) => Math.log(total / totals[0])),
    residuals,
    evaluate(eta, from, to) {
      highest.fill(-Infinity, from, to);
      for (const own of eta) for (let i = from; i < to; i++) highest[i] = Math.max(highest[i], own[i]);
      let loss = 0;
      for (let i = from; i < to; i++) loss += weights[i] * (highest[i] - eta[y[i]][i]);

      // The odds of the other classes are summed apart from the row's own, as they may be far below its rounding.
      others.fill(0, from, to);
      chances.forEach((odds, c) => {
        const own = eta[c];
        for (let i = from; i < to; i++) odds[i] = own[i] - highest[i];
        takeExponentials(odds, odds, from, to);
        for (let i = from; i < to; i++) others[i] += odds[i] * +(y[i] !== c);
      });
      const shares = highest;
      for (let i = from; i < to; i++) {
        const odds = chances[y[i]][i];
        loss += weights[i] * Math.log1p(others[i] + (odds - 1));
        shares[i] = 1 / (others[i] + odds);
      }
      chances.forEach((own, c) => {
        const residual = residuals[c];
        for (let i = from; i < to; i++) residual[i] = -weights[i] * (own[i] *= shares[i]);
      });
      for (let i = from; i < to; i++) residuals[y[i]][i] = weights[i] * others[i] * shares[i];
      return loss;
    },
    curvatures(a, b, from, to) {
      const curvatures = new Float64Array(to - from);
      for (let i = from; i < to; i++) curvatures[i - from] = weights[i] * chances[a][i] * (+(a === b) - chances[b][i]);
      return curvatures;
    },
  };
}

/**
 * Minus the log partial likelihood with Breslow's rule for ties, of rows in order of time, the latest first. It works
 * with each row's share of the risk so far, so that no range of η can overflow.
 */
export function coxLoss(data: Dataset): PathLoss {
  const { y: times, rowCount } = data;
  const weights = weightsOf(data);
  const events = weights.map((weight, i) => weight * (data.event?.[i] ?? 1));
  // The events of one time count at its last row, where their risk set is whole.
  const failures = events.slice();
  for (let i = 1; i < rowCount; i++) {
    if (times[i] !== times[i - 1]) continue;
    failures[i] += failures[i - 1];
    failures[i - 1] = 0;
  }
  const shares = new Float64Array(rowCount);
  const expected = new Float64Array(rowCount);
  const residuals = new Float64Array(rowCount);
  return {
    start: new Float64Array(1),
    residuals: [residuals],
    evaluate([eta]) {
      let loss = 0;
      let highest = -Infinity;
      let total = 0;
      for (let i = 0; i < rowCount; i++) {
        if (eta[i] > highest) {
          total *= Math.exp(highest - eta[i]);
          highest = eta[i];
        }
        const risk = weights[i] * Math.exp(eta[i] - highest);
        total += risk;
        shares[i] = risk / total;
        loss -= events[i] * eta[i];
        if (failures[i] > 0) loss += failures[i] * (highest + Math.log(total));
      }
      for (let i = rowCount - 1, unassigned = 0; i >= 0; i--) {
        unassigned += failures[i];
        expected[i] = shares[i] * unassigned;
        residuals[i] = events[i] - expected[i];
        unassigned -= expected[i];
      }
      return loss;
    },
    curvatures: (_a, _b, from, to) => expected.subarray(from, to),
    runningMeans: { shares, weights: failures.map((weight) => -weight) },
  };
}
