import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { uncenterCoefficients } from "../../learners/linear/single_index.ts";
import { objectiveOf } from "../../learners/traits.ts";
import { newton, penalized } from "../../numeric/newton.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { isProperMinimum } from "../fit/evaluate_tasks.ts";
import { centeredObjective } from "../fit/site_model.ts";
import { shareable } from "../shareable.ts";
import type { BlockStatistic, ResolvedStatistic } from "./protocol.ts";

function fitBlock(learner: Learner, block: Dataset): BlockStatistic {
  const center = objectiveOf(learner).singleIndex?.intercept ? columnMeans(block) : undefined;
  const objective = centeredObjective({ learner, center });
  const penalty = objectiveOf(learner).penalty?.(block);
  const fitFrom = (start: Float64Array, rows: Dataset): Float64Array | undefined => {
    const evaluate = (theta: Float64Array) => penalized(objective.evaluate(theta, rows, 2), theta, penalty);
    const fit = newton(evaluate, start, { maxSteps: 40, tolerance: 1e-9 });
    return isProperMinimum(fit, objective, rows) ? fit.theta : undefined;
  };
  const plain = (theta: Float64Array): Float64Array =>
    objective.singleIndex ? uncenterCoefficients(objective.singleIndex, theta) : theta;
  const theta = fitFrom(objective.start(block), block);
  if (!theta) {
    throw shareable(new RangeError(`Cannot fit it: its rows are too few, collinear or separated; lower "blocks"`));
  }
  return {
    value: plain(theta),
    plugIn: plain(theta),
    resample: (weights) => plain(fitFrom(theta, block.with({ weights })) ?? theta.map(() => NaN)),
  };
}

/** A learner's coefficients. Each resample is a weighted fit that starts from the block's own. */
export function fittedCoefficients(learner: Learner, data: Dataset): ResolvedStatistic {
  const names = centeredObjective({ learner }).names(data);
  return { names, minRows: names.length + 1, isQuadratic: false, open: (block) => fitBlock(learner, block) };
}
