import type { Dataset } from "../../data/dataset.ts";
import { cholesky, solve } from "../../numeric/cholesky.ts";
import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { type Evaluation, newtonAsync, penalized } from "../../numeric/newton.ts";
import { addScaled, dot } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { checkLength, optional, type ShardTask, type Site, VECTOR } from "../site.ts";
import { triangleLength, unpackTriangle } from "../triangle.ts";
import {
  curvatureRows,
  evaluateRows,
  isLeastSquares,
  MODEL_RULES,
  type ModelRequest,
  rowsFor,
  weightOf,
} from "./site_model.ts";

/** A shard's surrogate problem. Every term is per row. */
export interface SolveRequest extends ModelRequest {
  readonly theta: Float64Array;
  /** The score of the whole problem. It is longer than `theta` if other studies have parameters of their own. */
  readonly score: Float64Array;
  /** The loss of the whole problem, which sets the scale of rounding. */
  readonly loss: number;
  /** The packed curvature of the penalty and of other studies. */
  readonly curvature?: Float64Array;
  /** The diagonal of the proximal term. */
  readonly proximal: Float64Array;
}

/** An evaluation times `factor`, with zeros for the parameters beyond its own. */
export function embed({ loss, score, information }: Evaluation, size: number, factor = 1): Evaluation {
  const own = information.rows;
  const wide = { loss: loss * factor, score: new Float64Array(size), information: zeros(own && size) };
  score.forEach((value, j) => wide.score[j] = value * factor);
  for (let i = 0; i < own; i++) {
    for (let j = 0; j < own; j++) wide.information.values[i * size + j] = information.values[i * own + j] * factor;
  }
  return wide;
}

async function meanEvaluation(
  request: SolveRequest,
  rows: readonly Dataset[],
  theta: Float64Array,
  job: Job,
): Promise<Evaluation> {
  return embed(await evaluateRows(request, theta, rows, 2, job), request.score.length, 1 / weightOf(rows));
}

const grams = new WeakMap<Dataset, { key: string; gram: Matrix }>();

/** The curvature of least squares is the same everywhere, so a shard reads its rows for it once. */
async function gramOf(site: Site, request: SolveRequest, job: Job): Promise<Matrix> {
  const key = `${request.theta.length} ${request.score.length} ${request.center} ${site.pool?.length}`;
  const known = grams.get(site.data);
  if (known?.key === key) return known.gram;
  const rows = curvatureRows(site, request, request.theta);
  const { information: gram } = await meanEvaluation(request, rows, request.theta, job);
  grams.set(site.data, { key, gram });
  return gram;
}

/**
 * Minimises the shard's own loss, plus a linear term that gives it the whole problem's score at `theta`, plus a
 * quadratic term. Gives the step to the minimum, or none if there is no single minimum.
 */
export const SOLVE: ShardTask<SolveRequest, { step?: Float64Array }> = {
  name: "solve",
  rules: {
    ...MODEL_RULES,
    theta: VECTOR,
    score: VECTOR,
    loss: is.number,
    curvature: optional(VECTOR),
    proximal: VECTOR,
  },
  async run(site, request, job) {
    const { theta, score, curvature, proximal } = request;
    const size = Math.max(score.length, theta.length);
    rowsFor(site, request);
    checkLength("score", score, size);
    checkLength("proximal", proximal, size);
    checkLength("curvature", curvature, triangleLength(size));
    const quadratic = curvature ? unpackTriangle(curvature) : zeros(size);
    proximal.forEach((amount, j) => quadratic.values[j * size + j] += amount);
    if (isLeastSquares(request.learner)) {
      addScaled(quadratic.values, (await gramOf(site, request, job)).values, 1);
      const factor = cholesky(quadratic);
      return factor.aliased.length ? {} : { step: solve(factor, score) };
    }
    const rows = curvatureRows(site, request, theta);
    let origin: Evaluation | undefined;
    const fit = await newtonAsync(
      async (step) => {
        const there = await meanEvaluation(request, rows, addScaled(theta.slice(), step, 1), job);
        origin ??= there;
        const correction = addScaled(score.slice(), origin.score, -1);
        const loss = Math.abs(request.loss) + (there.loss - origin.loss) - dot(correction, step);
        return penalized({ ...there, loss, score: addScaled(correction, there.score, 1) }, step, quadratic);
      },
      new Float64Array(size),
      { maxSteps: 25 },
    );
    return fit.converged && fit.factor.aliased.length === 0 ? { step: fit.theta } : {};
  },
};
