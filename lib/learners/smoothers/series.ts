import type { Dataset } from "../../data/dataset.ts";
import { type Matrix, multiply, multiplyTransposed, multiplyVector, rowOf, zeros } from "../../numeric/matrix.ts";
import { crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { dot } from "../../numeric/vector.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { counted } from "../../runtime/text.ts";
import { defineLearner, type Members } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import type { DensityPairs, LeavePOutFormula } from "../shortcuts.ts";
import { checkInside, RANGE_RULE, rangesOf } from "./bins.ts";
import { edgeSlack } from "./edge_slack.ts";
import { l2Losses, linesOf, subsetMeanLoss } from "./held_out.ts";

/** Options of {@linkcode seriesDensity} and {@linkcode seriesRegressor}. */
export interface SeriesOptions {
  /**
   * The orthonormal functions: a constant, then cosines and sines of rising frequency, or Haar wavelets from coarse to fine.
   * @default {"trigonometric"}
   */
  readonly basis?: "trigonometric" | "haar";
  /**
   * How many functions, the constant included.
   * @default {9}
   */
  readonly terms?: number;
  /** The interval that the functions live on. By default the range of all the data, the same in every split. */
  readonly range?: readonly [number, number];
}

interface SeriesSettings extends SeriesOptions {
  readonly terms: number;
  readonly isDensity: boolean;
}

/** Where the functions live. */
interface Support {
  readonly range: readonly [number, number];
  /** How near an end, or a step of a wavelet, a value counts as on it. A saved model may lack it. */
  readonly slack?: number;
}

interface SeriesState extends Support {
  readonly coefficients: Float64Array;
}

/** Writes the constant, then a cosine and a sine for each frequency. Each pair is the one before it, rotated. */
function writeWaves(u: number, scale: number, terms: number, into: Float64Array, start: number): void {
  const stepCos = Math.cos(2 * Math.PI * u);
  const stepSin = Math.sin(2 * Math.PI * u);
  let cos = Math.SQRT2 * scale;
  let sin = 0;
  into[start] = scale;
  for (let term = 1; term < terms; term += 2) {
    const rotated = cos * stepCos - sin * stepSin;
    sin = sin * stepCos + cos * stepSin;
    cos = rotated;
    into[start + term] = cos;
    if (term + 1 < terms) into[start + term + 1] = sin;
  }
}

function wavelet(term: number, u: number): number {
  if (term === 0) return 1;
  // The wavelets of one level cut the range into `pieces`; each is positive on the first half of its own piece.
  const pieces = 2 ** (31 - Math.clz32(term));
  const half = Math.min(2 * pieces - 1, Math.floor(2 * pieces * u));
  if (half >> 1 !== term - pieces) return 0;
  return Math.sqrt(pieces) * (half % 2 ? -1 : 1);
}

function idOf(isDensity: boolean): string {
  return isDensity ? "seriesDensity" : "seriesRegressor";
}

function rangeOf(settings: SeriesSettings, data: Dataset): readonly [number, number] {
  if (data.featureCount === 1) return rangesOf(settings.range, data)[0];
  throw new RangeError(
    `Cannot fit ${idOf(settings.isDensity)} to ${
      counted(data.featureCount, "feature")
    }: it takes one; choose it with "features"`,
  );
}

function supportOf(settings: SeriesSettings, data: Dataset): Support {
  const range = rangeOf(settings, data);
  return { range, slack: edgeSlack(data, 0, range, (range[1] - range[0]) / settings.terms) };
}

function isOutside({ range: [low, high], slack = 0 }: Support, x: number): boolean {
  return x < low - slack || x > high + slack;
}

/**
 * The functions at each row. A density's are orthonormal on the range and zero outside it; a regression's are
 * orthonormal under the uniform law, and level beyond the range.
 */
function expand(
  { basis, terms, isDensity }: SeriesSettings,
  support: Support,
  data: Dataset,
): Matrix {
  const [low, high] = support.range;
  const stepSlack = basis === "haar" ? support.slack ?? 0 : 0;
  const functions = zeros(data.rowCount, terms);
  const scale = isDensity ? (high - low) ** -0.5 : 1;
  const column = data.column(0);
  for (let i = 0; i < column.length; i++) {
    if (isDensity && isOutside(support, column[i])) continue;
    const u = Math.min(1, Math.max(0, (column[i] + stepSlack - low) / (high - low)));
    if (basis !== "haar") writeWaves(u, scale, terms, functions.values, i * terms);
    else for (let term = 0; term < terms; term++) functions.values[i * terms + term] = scale * wavelet(term, u);
  }
  return functions;
}

function expandTraining(settings: SeriesSettings, data: Dataset): Matrix {
  const support = supportOf(settings, data);
  checkInside(idOf(settings.isDensity), data, data.column(0).findIndex((x) => isOutside(support, x)));
  return expand(settings, support, data);
}

/** Both estimates are a mean over training rows j of weight(j) φ(j) · φ(x), with weight 1 or the target. */
function weightsOf({ isDensity }: SeriesSettings, data: Dataset): Float64Array {
  return isDensity ? new Float64Array(data.rowCount).fill(1) : data.y;
}

const leavePOut: LeavePOutFormula<SeriesSettings> = (grid, data, ps) =>
  grid.map((settings) => {
    const functions = expandTraining(settings, data);
    const weights = weightsOf(settings, data);
    const n = data.rowCount;
    const own = weights.map((weight, i) => weight * dot(rowOf(functions, i), rowOf(functions, i)));
    const others = multiplyVector(functions, multiplyTransposed(functions, weights)).map((all, i) => all - own[i]);
    if (settings.isDensity) return ps.map((p) => l2Losses({ own, overlaps: others, heights: others }, n - p));
    const images = multiply(functions, crossProducts(rowsOfMatrix(functions), { weights: weights.map((y) => y * y) }));
    const squares = own.map((self, i) => dot(rowOf(images, i), rowOf(functions, i)) - self * self);
    return ps.map((p) =>
      weights.map((y, i) => subsetMeanLoss(y, { count: n - 1, sum: others[i], squares: squares[i] }, 1 / (n - p)))
    );
  });

const lines = linesOf(leavePOut, "");

function seriesMembers(settings: SeriesSettings): Members<SeriesSettings, SeriesState, Model<number>> {
  const { isDensity } = settings;
  const pairs = (data: Dataset): DensityPairs => {
    const functions = expandTraining(settings, data);
    const overlap = (i: number, j: number): number => dot(rowOf(functions, i), rowOf(functions, j));
    return { overlap, height: overlap };
  };
  return {
    fit(data) {
      const totals = multiplyTransposed(expandTraining(settings, data), weightsOf(settings, data));
      return { ...supportOf(settings, data), coefficients: totals.map((total) => total / data.rowCount) };
    },
    predict: (state, data) => multiplyVector(expand(settings, state, data), state.coefficients),
    defaultGrid: ({ rowCount }) => ({
      terms: [1, 2, 3, 4, 5, 7, 9, 12, 16, 23, 32, 45, 64].filter((terms) => terms === 1 || 2 * terms <= rowCount),
    }),
    squaredNorm: isDensity ? ({ coefficients }) => dot(coefficients, coefficients) : undefined,
    closedForm: {
      exact: true,
      losses: () => [isDensity ? "l2" : "squared"],
      leavePOut,
      lines,
      pairs: isDensity ? pairs : undefined,
    },
  };
}

function defineSeries(isDensity: boolean): (options: SeriesOptions) => Learner<unknown, Model<number>> {
  const rules: Rules<SeriesOptions> = {
    basis: is.oneOf("trigonometric", "haar"),
    terms: is.integer(1, 4096),
    range: RANGE_RULE,
  };
  return defineLearner<SeriesSettings, SeriesState, Model<number>>({
    id: idOf(isDensity),
    module: import.meta.url,
    rules: rules as Rules<SeriesSettings>,
    defaults: { terms: 9, isDensity },
    alwaysShown: ["terms"],
    accepts: [],
    predicts: isDensity ? "density" : "value",
    fromAllRows: (settings) => ({ range: (data) => rangeOf(settings, data) }),
    members: seriesMembers,
  });
}

const makeDensity = defineSeries(true);

/**
 * The projection of one feature's density on an orthonormal basis. It may dip below zero. Its leave-p-out L2 loss has
 * a closed form for every p.
 *
 * @param options The basis and its size.
 * @returns A learner.
 */
export function seriesDensity(options: SeriesOptions = {}): Learner<unknown, Model<number>> {
  return makeDensity(options);
}

const makeRegressor = defineSeries(false);

/**
 * Projection regression on one feature: each coefficient is the mean of the target times a basis function. This is
 * not least squares; it presumes that the feature is uniform on its range. Its leave-p-out squared error has a closed
 * form for every p.
 *
 * @param options The basis and its size.
 * @returns A learner.
 */
export function seriesRegressor(options: SeriesOptions = {}): Learner<unknown, Model<number>> {
  return makeRegressor(options);
}
