import { logChoose } from "../../numeric/special.ts";
import { addScaled, argMin, dot, extent, linearSpace, norm } from "../../numeric/vector.ts";
import { type Autoregression, fitAutoregression } from "./autoregression.ts";
import type { Cut } from "./exact.ts";
import { type FeatureSums, meanBetween } from "./features.ts";

/** What explains a series better than breaks in independent noise do. */
export type Drift =
  | { readonly criterion: "trend"; readonly segments: 1 }
  | {
    readonly criterion: "autoregression";
    readonly segments: number;
    readonly autocorrelation: number;
    /** For each number of segments, the mean squared error of predicting a point from the last, times its penalty. */
    readonly scores: readonly number[];
  };

// Relative to the total, what subtraction leaves of the residuals of a noiseless series.
const ROUNDING = 1e-12;
const SAMPLED_STEPS = 1000;
const TREND_BLOCKS = 1000;
const MOST_TREND_DEGREE = 5;
// What a break costs beyond its placement, in units of twice the log-likelihood.
const BREAK_PENALTY = 3;

/** The residual sums of squares of polynomials in time, of degree 1, 2, ... A long series is fitted by blocks. */
export function trendSquares({ sums, squareSums }: FeatureSums, mostDegree: number): number[] {
  const rows = sums.rows - 1;
  const squares = squareSums[rows];
  const edges = linearSpace(0, rows, Math.min(rows, TREND_BLOCKS) + 1).map(Math.round);
  const starts = Array.from(edges).slice(0, -1);
  const times = starts.map((start, i) => (start + edges[i + 1]) / rows - 1);
  const means = starts.map((start, i) => meanBetween(sums, start, edges[i + 1]));
  const rootLengths = Float64Array.from(starts, (start, i) => Math.sqrt(edges[i + 1] - start));

  const basis = [rootLengths.map((root) => root / Math.sqrt(rows))];
  const residuals: number[] = [];
  let left = squares;
  for (let degree = 1; degree <= mostDegree; degree++) {
    const term = basis[degree - 1].map((value, i) => value * times[i]);
    for (const earlier of basis) addScaled(term, earlier, -dot(term, earlier));
    const length = norm(term);
    basis.push(term.map((value) => value / length));
    const projection = new Float64Array(sums.columns);
    means.forEach((center, i) => addScaled(projection, center, rootLengths[i] * basis[degree][i]));
    left -= dot(projection, projection);
    residuals.push(Math.max(ROUNDING * squares, left));
  }
  return residuals;
}

/**
 * The Frobenius norm of the noise's covariance over its trace: 1 for one feature, and 1 / √d for d equal ones. It is
 * read from the angles between nearby steps, as the noise's directions in feature space change with the level.
 */
function noiseConcentration({ sums, largestSquare }: FeatureSums): number {
  const places = sums.rows - 4;
  if (places < 2) return 1;
  const stepFrom = (row: number): Float64Array =>
    addScaled(meanBetween(sums, row + 1, row + 2), meanBetween(sums, row, row + 1), -1);
  let aligned = 0;
  let total = 0;
  for (const row of linearSpace(0, places - 1, Math.min(SAMPLED_STEPS, places)).map(Math.round)) {
    const step = stepFrom(row);
    const later = stepFrom(row + 2);
    // Fourth powers would overflow or vanish in extreme units.
    aligned += (dot(step, later) / largestSquare) ** 2;
    total += (dot(step, step) / largestSquare) * (dot(later, later) / largestSquare);
  }
  return total > 0 ? Math.sqrt(aligned / total) : 1;
}

/**
 * Weighs breaks against drift, as each can pass for the other. Three kinds of model compete by penalised Gaussian
 * likelihood: the cuts into at most `most` segments with independent noise, those cuts with first-order autoregressive
 * noise, and polynomial trends, which cost one break and a parameter for each degree. Gives nothing if the first kind wins.
 */
export function findDrift(features: FeatureSums, cuts: readonly Cut[], most: number): Drift | undefined {
  const rows = features.sums.rows - 1;
  // Noise that is spread over many features gains less from a well-placed break.
  const concentration = noiseConcentration(features);
  const scoreOf = (error: number, breaks: number, extraPenalty = 0): number => {
    const penalty = 2 * concentration * logChoose(rows - 1, breaks) + BREAK_PENALTY * breaks + extraPenalty;
    return error * Math.exp(penalty / rows);
  };
  // Drift is charged one more parameter, at Schwarz's rate, so that a close call goes to the breaks.
  const driftPenalty = Math.log(rows);
  const fitOf = (cut: Cut): Autoregression => fitAutoregression(features, cut.breakpoints);
  const scoreWithDependence = (fit: Autoregression, breaks: number): number => scoreOf(fit.error, breaks, driftPenalty);

  const fits = cuts.slice(0, most).map(fitOf);
  const [independent] = extent(fits.map((fit, breaks) => scoreOf(fit.independentError, breaks)));
  const best = argMin(fits.map(scoreWithDependence));
  const gainOfDependence = Math.max(1, independent / scoreWithDependence(fits[best], best));

  // A trend is fitted under noise of one level, so it is compared with the cuts under the same.
  const [steps] = extent(fits.map((fit, breaks) => scoreOf(fit.risk, breaks)));
  const trends = trendSquares(features, Math.min(MOST_TREND_DEGREE, most - 1));
  const [trend] = extent(
    trends.map((squares, i) => scoreOf(squares / rows, 1, (1 + concentration * i) * driftPenalty)),
  );
  if (steps / trend > gainOfDependence) return { criterion: "trend", segments: 1 };
  if (!(gainOfDependence > 1)) return undefined;
  const scores = [...fits, ...cuts.slice(most).map(fitOf)].map(scoreWithDependence);
  return { criterion: "autoregression", segments: best + 1, autocorrelation: fits[best].coefficient, scores };
}
