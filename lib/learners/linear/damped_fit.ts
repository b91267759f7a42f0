import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { type Evaluation, type NewtonFit, penalized } from "../../numeric/newton.ts";
import { norm } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { minimize } from "../objective.ts";
import { evaluateIndex, type SingleIndex } from "./single_index.ts";

const DAMPING = 0.01;

/**
 * Newton's method for a loss that is straight in places, where the Hessian alone can vanish. The diagonal is raised in
 * proportion to the gradient, so the last steps are Newton's own. `scales` holds the spread of each term of the index.
 */
export function dampedFit(
  index: SingleIndex,
  data: Dataset,
  start: Float64Array,
  settings: { readonly scales: Float64Array; readonly penalty?: Matrix; readonly tolerance?: number },
  job: Job,
): Promise<NewtonFit> {
  const { scales, penalty, tolerance } = settings;
  const size = start.length;
  const evaluate = (theta: Float64Array): Evaluation => {
    const at = penalized(evaluateIndex(index, theta, data, 2), theta, penalty);
    const damping = DAMPING * norm(at.score.map((score, j) => score / scales[j]));
    for (let j = 0; j < size; j++) at.information.values[j * size + j] += damping * scales[j] ** 2;
    return at;
  };
  return minimize(evaluate, start, job, { tolerance, maxSteps: 200 });
}
