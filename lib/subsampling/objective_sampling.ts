import type { Dataset } from "../data/dataset.ts";
import { influenceMap, leverageNorm } from "../learners/criterion.ts";
import type { Inference } from "../learners/estimate.ts";
import type { Learner } from "../learners/learner.ts";
import { evaluateOnKernel } from "../learners/linear/index_kernel.ts";
import {
  indexOf,
  reportedOf as reportedOfIndex,
  rowTerms,
  type SingleIndex,
  singleIndexObjective,
  uncentering,
} from "../learners/linear/single_index.ts";
import type { Objective } from "../learners/objective.ts";
import { classSizes } from "../learners/rare_classes.ts";
import type { Sampling, WeightedFit } from "../learners/sampling.ts";
import { checkObjectiveSettings, traitsOf } from "../learners/traits.ts";
import { UNBOUNDED_STEP, unboundedTerms } from "../learners/unbounded.ts";
import { type Matrix, sandwich } from "../numeric/matrix.ts";
import { type Evaluation, newtonAsync, penalized } from "../numeric/newton.ts";
import { squaredNorms } from "../numeric/row_norms.ts";
import { columnMeans, crossProducts } from "../numeric/rows.ts";
import { argMin, extent, mean } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { counted, quote } from "../runtime/text.ts";

/** The minimum of an objective. A single-index θ is about `index.center`. */
export interface ObjectiveFit extends WeightedFit {
  readonly index?: SingleIndex;
}

/** The objective in the coordinates of a fit. */
export function objectiveAbout(objective: Objective, index?: SingleIndex): Objective {
  return index ? singleIndexObjective(index) : objective;
}

/** A single-index objective's loss about the mean of `rows`. */
export function centeredIndex({ singleIndex }: Objective, rows: Dataset): SingleIndex | undefined {
  return singleIndex && { ...singleIndex, center: singleIndex.intercept ? columnMeans(rows, rows.weights) : undefined };
}

/** The coefficients that a θ about `index.center` stands for. */
export function reportedOf(theta: Float64Array, index?: SingleIndex): WeightedFit["reported"] {
  return index && reportedOfIndex(index, theta);
}

/** The learner's state at coefficients that a verb worked out, with their errors. */
export function stateAt(objective: Objective, inference: Inference, rows: Dataset): unknown {
  return { ...objective.state(inference.coefficients, rows) as object, inference };
}

/** The rows of the rarest class, and that fact in words. */
function rarestClass(rows: Dataset): { count: number; scarce: string } {
  const { classes } = rows;
  if (!classes) return { count: Infinity, scarce: "" };
  const sizes = classSizes(rows);
  const rarest = argMin(sizes);
  const name = classes.length > 2 ? `class ${quote(classes[rarest])}` : "rarer class";
  return { count: sizes[rarest], scarce: `has ${counted(sizes[rarest], "row")} of the ${name}` };
}

/** Minimises an objective over weighted rows, from `start` if the loss is finite there. */
export async function fitObjective(
  objective: Objective,
  rows: Dataset,
  job: Job,
  start?: Pick<ObjectiveFit, "theta" | "index">,
  penalty: Matrix | undefined = objective.penalty?.(rows),
): Promise<ObjectiveFit> {
  const index = start?.index ?? centeredIndex(objective, rows);
  const about = objectiveAbout(objective, index);
  const cold = about.start(rows);
  const evaluate = (theta: Float64Array, order: 0 | 2): Evaluation =>
    index ? evaluateOnKernel(index, theta, rows, order || 1) : about.evaluate(theta, rows, order);
  const lossAt = (theta: Float64Array): number => evaluate(theta, 0).loss;
  const initial = start && lossAt(start.theta) <= lossAt(cold) ? start.theta : cold;
  const { theta, information, step, lostRank, converged } = await newtonAsync(async (point) => {
    await job.checkpoint();
    return penalized(evaluate(point, 2), point, penalty);
  }, initial);

  const [low, high] = index && !index.rowLoss.errorScale ? extent(indexOf(index, step, rows)) : [0, 0];
  const move = objective.multinomial?.largestMove(step, rows) ?? Math.max(-low, high);
  const isLinear = index !== undefined || objective.multinomial !== undefined;
  const { count: rarer, scarce } = rarestClass(rows);
  let failure: string | undefined;
  let unbounded: readonly number[] | undefined;
  if (rarer === 0) failure = scarce;
  else if (lostRank || move > UNBOUNDED_STEP) {
    if (isLinear) {
      // A warm start may be separated already.
      const startInformation = penalized(evaluate(cold, 2), cold, penalty).information;
      unbounded = unboundedTerms({ information, startInformation, step }, uncentering(index ?? {}, theta.length)).terms;
    }
    failure = isLinear ? "is separated (the features predict some rows perfectly)" : "has no single best fit";
  } else if (!converged) failure = "gave no converged fit";
  const comparisons = (rows.classes?.length ?? 2) - 1;
  const enoughOfRarer = Math.min(Math.max(10, 1.5 * theta.length / comparisons), rows.rowCount / 10 / comparisons);
  const weakness = rarer < enoughOfRarer ? scarce : undefined;
  return {
    theta,
    information,
    index,
    reported: reportedOf(theta, index),
    failure,
    unboundedTerms: unbounded,
    weakness,
  };
}

const HIGH_LEVERAGE = 0.3;

/**
 * Each row's squared residual. A row that nearly fixes a coefficient by itself has a residual near zero whatever its
 * error, so it gets at least the variance that the model expects.
 */
function guardedSquares({ index, theta, information }: ObjectiveFit, rows: Dataset): Float64Array {
  const { residuals, curvatures } = rowTerms(index!, theta, rows);
  const squares = residuals.map((r) => r * r);
  const dispersion = mean(squares, rows.weights) / mean(curvatures, rows.weights);
  const norms = squaredNorms(rows, { ...index, norm: leverageNorm(information) });
  return squares.map((square, i) => {
    const leverage = norms[i] * curvatures[i] * (rows.weights?.[i] ?? 1);
    return leverage > HIGH_LEVERAGE ? Math.max(square, dispersion * curvatures[i]) : square;
  });
}

/** The variance that rows of high leverage hide from any method that looks only at residuals. */
export function hiddenVariance(fit: ObjectiveFit, rows: Dataset): Matrix {
  const { residuals } = rowTerms(fit.index!, fit.theta, rows);
  const weights = guardedSquares(fit, rows).map((square, i) => (square - residuals[i] ** 2) * rows.weights![i] ** 2);
  return sandwich(influenceMap(fit), crossProducts(rows, { ...fit.index, weights }));
}

/** The steps of a subsample fit that follow from a learner's objective. */
export function objectiveSampling(objective: Objective): Sampling<unknown, ObjectiveFit> {
  const squares = new WeakMap<ObjectiveFit, Float64Array>();
  return {
    names: (data) => objective.names(data),
    fit: (rows, job, pilot) => fitObjective(objective, rows, job, pilot),
    scores: (fit, rows) => objectiveAbout(objective, fit.index).scores(fit.theta, rows),
    state: (_fit, inference, rows) => stateAt(objective, inference, rows),
    scoreProducts: objective.singleIndex && ((fit, rows, factors) => {
      const own = squares.get(fit) ?? guardedSquares(fit, rows);
      squares.set(fit, own);
      return crossProducts(rows, { ...fit.index, weights: factors.map((factor, i) => factor * own[i]) });
    }),
  };
}

/** The steps by which `learner` is fitted to a subsample. */
export function samplingOf(verb: string, learner: Learner): Sampling {
  const { objective, sampling = objective && objectiveSampling(objective) } = traitsOf(learner);
  if (sampling) return sampling;
  checkObjectiveSettings(verb, learner);
  throw new TypeError(
    `Cannot run ${verb} on ${learner.name ?? "this learner"}: it gives no scores and information; use glm, ` +
      "nonlinearLeastSquares or mEstimator, or perturbationFit, which takes any learner with weights",
  );
}
