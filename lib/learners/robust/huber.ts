import type { Dataset } from "../../data/dataset.ts";
import { choleskyInPlace, lowerTriangle } from "../../numeric/cholesky.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { selectQuantile } from "../../numeric/selection.ts";
import { addScaled, quantile, roundedLogSpace, standardDeviation } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { defineLearner, type WithDefaults } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { LinearModel } from "../linear/linear_model.ts";
import { inOwnTerms, minimizeOrthonormal, orthonormalIfNeeded } from "../linear/orthonormal.ts";
import {
  type Centering,
  type LinearState,
  linearState,
  predictLinear,
  uncenterCoefficients,
} from "../linear/single_index.ts";
import { weightedRows } from "../objective.ts";
import { type PackedDesign, withPackedDesign } from "../packed_design.ts";
import { summedLoss, TruncatedNewton } from "../truncated_newton.ts";
import { adaptiveThreshold, huberLoss } from "./huber_loss.ts";

/** Options of {@linkcode huberRegressor}. */
export interface HuberOptions {
  /**
   * The size of residual, in the target's units, at which the loss turns from squared to straight. Found from the data
   * by default.
   */
  readonly threshold?: number;
  /**
   * Whether to fit an intercept.
   * @default {true}
   */
  readonly intercept?: boolean;
}

type HuberSettings = WithDefaults<HuberOptions, "intercept">;

export interface HuberState extends LinearState {
  readonly threshold: number;
}

const MOST_ROUNDS = 200;
const TOLERANCE = 1e-7;
const SEARCH = { maxSteps: 500 };

/** Where a fit at one threshold ended. */
interface Fitted {
  readonly theta: Float64Array;
  readonly eta: Float64Array;
  readonly converged: boolean;
  readonly aliased: readonly number[];
}

type Fitter = (threshold: number, start: Float64Array) => Promise<Fitted>;

/** Fits at any threshold, in orthonormal terms if the features are too nearly collinear for their sums of products. */
async function fitterOf(design: PackedDesign, centering: Centering, data: Dataset, job: Job): Promise<Fitter> {
  const { y, weights } = data;
  const newton = new TruncatedNewton({ design }, job);
  const sums = await runStages(design.gram(weights ?? new Float64Array(y.length).fill(1)), job);
  const factor = await runStages(choleskyInPlace(lowerTriangle(sums)), job);
  const orthonormal = orthonormalIfNeeded({ ...centering, rowLoss: huberLoss(Infinity) }, data, {
    factor,
    startInformation: sums,
  });
  newton.factor = factor;
  return async (threshold, start) => {
    const rowLoss = huberLoss(threshold);
    if (!orthonormal) {
      return { ...await newton.minimize(summedLoss(rowLoss, y, weights), start, SEARCH), aliased: factor.aliased };
    }
    const fit = await minimizeOrthonormal({ ...orthonormal, rowLoss }, start, job, SEARCH);
    const { theta } = inOwnTerms(orthonormal, fit);
    return { theta, eta: design.multiply(theta), converged: fit.converged, aliased: fit.factor.aliased };
  };
}

/** From least squares, alternates a fit at the threshold with the threshold of its residuals. */
async function alternate(
  fitAt: Fitter,
  data: Dataset,
  settings: HuberSettings,
  job: Job,
): Promise<{ theta: Float64Array; threshold: number }> {
  const { rowCount, featureCount, y, weights } = data;
  const clipped = featureCount + Math.log(rowCount * Math.max(1, featureCount));
  let theta: Float64Array = new Float64Array(featureCount + +settings.intercept);
  let threshold = Infinity;
  let floor = 0;
  for (let round = 0;; round++) {
    const fit = await fitAt(threshold, theta);
    theta = fit.theta;
    const next = settings.threshold ?? adaptiveThreshold(addScaled(y.slice(), fit.eta, -1), clipped, weights);
    // When most rows are fitted exactly, the threshold falls without end.
    floor ||= Math.max(1e-12 * next, 1e-14 * Math.abs(selectQuantile(y.slice(), 0.5)));
    const settled = next <= floor || Math.abs(next - threshold) <= TOLERANCE * next;
    if (settled || round === MOST_ROUNDS) {
      if (!settled || (!fit.converged && next > floor)) {
        job.warn(`The Huber fit did not converge; set a larger "threshold"`);
      }
      if (fit.aliased.length) job.warn("Some Huber slopes were set to 0, as their features are constant or collinear");
      return { theta, threshold: next };
    }
    threshold = next;
  }
}

async function fitHuber(data: Dataset, settings: HuberSettings, job: Job): Promise<HuberState> {
  const { intercept } = settings;
  const centering = { intercept, center: intercept ? columnMeans(data, data.weights) : undefined };
  const { theta, threshold } = await withPackedDesign(
    { ...centering, rows: data },
    async (design) => alternate(await fitterOf(design, centering, data, job), data, settings, job),
  );
  return { ...linearState(uncenterCoefficients(centering, theta), intercept), threshold };
}

const makeHuberRegressor = defineLearner<HuberSettings, HuberState, LinearModel<number>>({
  id: "huberRegressor",
  module: import.meta.url,
  rules: { threshold: is.positive, intercept: is.boolean },
  defaults: { intercept: true },
  accepts: ["weights"],
  predicts: "value",
  members: (settings) => ({
    fit: (data, job) => fitHuber(weightedRows(data), settings, job),
    predict: predictLinear,
    defaultGrid: ({ y }) => {
      const spread = quantile(y, 0.75) - quantile(y, 0.25) || standardDeviation(y) || 1;
      return { threshold: roundedLogSpace(spread / 100, 10 * spread, 7) };
    },
    model: (parts) => new LinearModel(parts, settings.intercept),
  }),
});

/**
 * Linear regression for heavy-tailed noise. By default the threshold of the Huber loss adapts to the data, so that at
 * most d + log(n d) residuals lie beyond it. It resists wild targets, not wild features.
 *
 * @param options The threshold, and whether to fit an intercept.
 * @returns A learner.
 */
export function huberRegressor(options: HuberOptions = {}): Learner<unknown, LinearModel<number>> {
  return makeHuberRegressor(options);
}
