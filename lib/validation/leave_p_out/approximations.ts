import type { Dataset } from "../../data/dataset.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import { etaOf, type SingleIndex, singleIndexObjective } from "../../learners/linear/single_index.ts";
import { stepObstacle } from "../../learners/newton_step/held_out.ts";
import type { Objective } from "../../learners/objective.ts";
import { predictRows } from "../../learners/predictions.ts";
import { checkObjectiveSettings, traitsOf } from "../../learners/traits.ts";
import { inverse } from "../../numeric/cholesky.ts";
import { type Matrix, multiply, multiplyVector, rowOf, sandwich } from "../../numeric/matrix.ts";
import { newton, type NewtonFit, penalized } from "../../numeric/newton.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { dot, mean } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import type { Metric } from "../metric.ts";
import { type LeavePOutRisk, leavePOutRisk, type LeavePOutRun } from "./risks.ts";

interface FullFit extends NewtonFit {
  readonly objective: Objective;
  readonly index: SingleIndex;
  readonly penalty?: Matrix;
}

function fitOnce(learner: Learner, data: Dataset): FullFit {
  const given = traitsOf(learner).objective;
  checkObjectiveSettings(`the method "expansion"`, learner);
  if (!given?.singleIndex) {
    throw new TypeError(
      `Cannot use the method "expansion" with ${nameOf(learner)}: it needs a smooth linear model, such as glm or ridge`,
    );
  }
  const index = { ...given.singleIndex, center: given.singleIndex.intercept ? columnMeans(data) : undefined };
  const objective = singleIndexObjective(index);
  const penalty = given.penalty?.(data);
  const fit = newton((theta) => penalized(objective.evaluate(theta, data, 2), theta, penalty), objective.start(data));
  if (fit.converged && !fit.lostRank) return { ...fit, objective, index, penalty };
  throw new RangeError(
    `Cannot use the method "expansion": the fit to all rows has no minimum, as when classes are separated; ` +
      `set "lambda" above 0`,
  );
}

/** The risk by the planner's Newton steps, which for least squares are the refits themselves. */
export async function newtonStepRisk(run: LeavePOutRun, job: Job): Promise<LeavePOutRisk> {
  const { learner } = run;
  const { linearLoss, objective } = traitsOf(learner);
  const obstacle = stepObstacle(learner);
  if (obstacle) {
    const refusal = `Cannot use the method "newton-step" with ${nameOf(learner)}: ${obstacle}`;
    if (!objective?.singleIndex) throw new TypeError(`${refusal}; leave out "method"`);
    // Programs that ask this of a changed copy of a linear model still get their answer.
    job.warn(`${refusal}; the splits were refitted`);
    return await leavePOutRisk(run, job, "refit");
  }
  const found = await leavePOutRisk(run, job, "newton-step");
  const isLeastSquares = linearLoss?.family === "gaussian" && linearLoss.penalty === "ridge";
  return { ...found, exact: isLeastSquares && !found.sampledSplits };
}

/** How many times a row's own loss a metric is. The loss is half the unit deviance. */
function multipleOfLoss(metric: Metric, learner: Learner, { objective, theta }: FullFit, data: Dataset): number {
  const { loss } = objective.evaluate(theta, data, 0);
  const { extras = [] } = metric;
  const total = data.rowCount * metric.score(predictRows(learner, objective.state(theta, data), data, extras), data);
  const multiple = [2, 1].find((factor) => Math.abs(total - factor * loss) <= 1e-6 * total + 1e-20);
  if (multiple) return multiple;
  throw new RangeError(
    `Cannot expand the loss ${quote(metric.name)}: only the loss that the model minimises can be; ` +
      `set "loss" to "squared", "log-loss" or the family's deviance`,
  );
}

/**
 * Approximate leave-p-out from one fit, in O(n d²) time: the mean and covariance, over all splits, of the first-order
 * change in the coefficients, put into a second-order expansion of each row's loss.
 */
export function expansionRisk({ learner, data, metric, p }: LeavePOutRun): LeavePOutRisk {
  if (traitsOf(learner).objective?.multinomial) {
    throw new TypeError(`Cannot use the method "expansion" with a multinomial glm: use "newton-step"`);
  }
  if (data.groups || data.weights) {
    throw new RangeError(`Cannot use the method "expansion" with groups or weights: use "newton-step"`);
  }
  const fit = fitOnce(learner, data);
  const { objective, index, theta, penalty } = fit;
  const n = data.rowCount;
  const size = n - p;
  const multiple = multipleOfLoss(metric, learner, fit, data);

  const penaltyGradient = penalty ? multiplyVector(penalty, theta) : new Float64Array(theta.length);
  const bread = inverse(fit.factor);
  const scores = objective.scores(theta, data);
  const meat = crossProducts(rowsOfMatrix(scores), { center: penaltyGradient.map((value) => value / n) });

  // With a residual of 1 on every row, the scores are the rows of the model matrix.
  const rows = singleIndexObjective({
    ...index,
    rowLoss: { start: () => 0, terms: (_eta, _y, terms) => terms.fill(1) },
  }).scores(theta, data);
  const solvedRows = multiply(rows, bread);
  const covarianceRows = multiply(rows, sandwich(bread, meat));
  const varianceFactor = p > 1 ? (p - 1) * size / ((n - 1) * (n - 2)) * (n / size) ** 2 : 0;

  const terms = new Float64Array(3);
  const losses = etaOf(index, theta, data).map((eta, i) => {
    const shrink = dot(rowOf(solvedRows, i), penaltyGradient);
    const own = shrink / n - dot(rowOf(solvedRows, i), rowOf(scores, i));
    // The penalty does not shrink with the training set, so it counts for more on every split.
    const shift = own * n / (n - 1) - shrink * p / size;
    const variance = varianceFactor * (dot(rowOf(covarianceRows, i), rowOf(rows, i)) - own * own * n / (n - 1));
    index.rowLoss.terms(eta, data.y[i], terms);
    const [loss, residual, curvature] = terms;
    return multiple * (loss - residual * shift + curvature * (variance + shift * shift) / 2);
  });
  return { risk: mean(losses), method: "expansion", exact: false, losses };
}
