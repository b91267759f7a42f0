import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { indexOf } from "../../learners/linear/single_index.ts";
import type { Objective } from "../../learners/objective.ts";
import { scoreProducts } from "../../learners/robust_errors.ts";
import { objectiveOf } from "../../learners/traits.ts";
import { scaled } from "../../numeric/matrix.ts";
import { type Evaluation, newtonAsync, type NewtonFit, penalized } from "../../numeric/newton.ts";
import { extent } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { checkGroups } from "../min_rows.ts";
import { chunksOf, optional, type ShardTask, VECTOR } from "../site.ts";
import { packTriangle } from "../triangle.ts";
import {
  centeredObjective,
  chunkCount,
  curvatureRows,
  evaluateRows,
  familyIn,
  familyOfObjective,
  isLeastSquares,
  isPoisson,
  MODEL_RULES,
  type ModelRequest,
  rowsFor,
  weightOf,
} from "./site_model.ts";

interface AtTheta extends ModelRequest {
  readonly theta: Float64Array;
}

/** Sums over a shard's rows. */
export interface EvaluateReply {
  readonly loss: number;
  readonly score: Float64Array;
  /** A packed triangle; empty at order 1. */
  readonly information: Float64Array;
  /** Pearson's statistic, if the family has a dispersion or is the Poisson. */
  readonly pearson?: number;
  /** The weight of the rows, if they are the pool. */
  readonly weight?: number;
}

function pearsonOf(learner: Learner, { loss, pearson }: Evaluation): number | undefined {
  if (isLeastSquares(learner)) return 2 * loss;
  return familyIn(learner)?.dispersed || isPoisson(learner) ? pearson : undefined;
}

/** The loss and its derivatives at one point: on the labelled rows, or with `pool` on all rows. */
export const EVALUATE: ShardTask<AtTheta & { order: 1 | 2; pool?: boolean }, EvaluateReply> = {
  name: "evaluate",
  rules: { ...MODEL_RULES, theta: VECTOR, order: is.integer(1, 2), pool: optional(is.boolean) },
  async run(site, request, job) {
    const { theta, order, pool } = request;
    const data = rowsFor(site, request);

    // Refuses targets that the loss is not defined for.
    if (data.rowCount) centeredObjective(request).start(data);
    const parts = pool ? curvatureRows(site, request, theta) : [data];
    const total = await evaluateRows(request, theta, parts, order, job);
    const { loss, score, information } = total;
    const extra = pool ? { weight: weightOf(parts) } : { pearson: pearsonOf(request.learner, total) };
    return { loss, score, information: packTriangle(information), ...extra };
  },
};

/** The packed sum of outer products of the weighted scores, which are first added up within each group. */
export const SCORE_PRODUCTS: ShardTask<AtTheta, Float64Array> = {
  name: "score-products",
  rules: { ...MODEL_RULES, theta: VECTOR },
  check: (site) => checkGroups(site, site.data),
  async run(site, request, job) {
    const { theta } = request;
    const data = rowsFor(site, request);
    const objective = centeredObjective(request);
    const pieces = [...chunksOf(data, objective.singleIndex ?? objective.multinomial ? chunkCount(data) : 1)];
    return packTriangle(await scoreProducts(pieces, theta.length, (rows) => objective.scores(theta, rows), job));
  },
};

/** A last step that moves the linear predictor by more than this shows a fit that diverges. */
const DIVERGING_STEP = 0.02;

/** Whether a fit to `data` ended at a true minimum, and not on its way to infinity or with too few distinct rows. */
export function isProperMinimum(fit: NewtonFit, objective: Objective, data: Dataset): boolean {
  const [low, high] = extent(objective.singleIndex ? indexOf(objective.singleIndex, fit.step, data) : fit.step);
  const move = objective.multinomial?.largestMove(fit.step, data) ?? Math.max(-low, high);
  const diverges = move > DIVERGING_STEP && !familyOfObjective(objective)?.errorScale;
  return fit.converged && fit.factor.aliased.length === 0 && !diverges;
}

/** The fit to this shard alone, with `share` of the penalty; nothing if it has none. */
export const LOCAL_FIT: ShardTask<ModelRequest & { share: number }, { theta?: Float64Array }> = {
  name: "local-fit",
  rules: { ...MODEL_RULES, share: is.between(0, 1) },
  async run(site, request, job) {
    const data = rowsFor(site, request);
    const objective = centeredObjective(request);
    if (data.rowCount === 0) return {};
    const whole = objectiveOf(request.learner).penalty?.(data);
    const penalty = whole && scaled(whole, request.share);
    const fit = await newtonAsync(
      async (theta) => penalized(await evaluateRows(request, theta, [data], 2, job), theta, penalty),
      objective.start(data),
    );
    return isProperMinimum(fit, objective, data) ? { theta: fit.theta } : {};
  },
};
