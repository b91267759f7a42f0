import type { Dataset } from "../../data/dataset.ts";
import { inputFloat64, sharedBuffer, sharedFloat64 } from "../../numeric/shared_memory.ts";
import type { Staged } from "../../numeric/stages.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { fitEach } from "../fit_each.ts";
import type { Learner } from "../learner.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { dualEquations } from "../linear/ridge_dual.ts";
import { respond } from "../penalized/predict_path.ts";
import type { NetState } from "../penalized/settings.ts";
import { type Extra, type Predictions, toNumbers } from "../predictions.ts";
import { traitsOf } from "../traits.ts";
import { hasAbsolutePenalty, type SteppedLoss } from "./full_fit.ts";
import { stepAlongPath } from "./path_steps.ts";
import { linearStatesOf, repair } from "./repair.ts";
import type { HeldOutSets, Stepped } from "./sets.ts";
import { fitTallPath } from "./tall_path.ts";

/** One learner's held-out predictions, and how many splits and tests had to be refitted for them. */
export interface SteppedPredictions {
  readonly predictions: Predictions;
  readonly refittedSplits: number;
  readonly refittedRows: number;
  /** The state that the steps started from, unless it was fitted to other features. */
  readonly state?: unknown;
}

/** Why a learner's refits cannot be replaced by Newton steps, if they cannot. */
export function stepObstacle(learner: Learner): string | undefined {
  const { linearLoss, stages } = traitsOf(learner);
  if (stages) return "a pipeline's steps would have to be refitted (elasticNet scales the features within each split)";
  if (!linearLoss) return "it needs a glm, ridge, lasso or elasticNet, unchanged and not within another learner";
  const { family, theta } = linearLoss;
  if (family === "cox") return "the cox family compares rows with each other, so no row has a loss of its own";
  if (family === "negative-binomial" && theta === undefined) {
    return `the negative binomial's theta would have to be refitted (set "theta", as from a fit to all rows)`;
  }
}

function lossOf(learner: Learner): SteppedLoss {
  return traitsOf(learner).linearLoss as SteppedLoss;
}

/**
 * A ridge penalty that is alike for all features sees them only through the rows' inner products. So wide data can be
 * replaced, once for every lambda and every refit, by a square factor of those.
 */
function* narrowed(data: Dataset, loss: SteppedLoss): Staged<Dataset> {
  const isRidge = loss.lambda > 0 && !hasAbsolutePenalty(loss) && !loss.standardize;
  if (!isRidge || data.featureCount <= data.rowCount) return data;
  const equations = yield* dualEquations(data.with({ weights: undefined }), loss.intercept);
  const { lower } = (yield* equations.factorAt(0)).factor;
  const values = inputFloat64(lower.values.length);
  values.set(lower.values);
  return data.withFeatures({ ...lower, values });
}

async function stepPath(
  learners: Learner[],
  rows: Dataset,
  sets: HeldOutSets,
  wantsClasses: boolean,
  job: Job,
): Promise<(Stepped & { state?: NetState })[]> {
  const losses = learners.map(lossOf);
  const data = await runStages(narrowed(rows, losses[0]), job);
  const states = await fitTallPath(losses, data, job) ?? await fitEach(learners, data, job) as NetState[];
  const fits = states.map((state, at) => ({ loss: losses[at], data, states: linearStatesOf(state), wantsClasses }));
  const stepped = fits.map(({ states }): Stepped => ({
    predictors: states.map(() => sharedFloat64(sets.order.length)),
    repairs: new Uint8Array(sharedBuffer(sets.starts.length - 1)),
  }));
  await stepAlongPath({ fits, sets, stepped }, job);
  await repair({ learners, fits, stepped, sets }, job);
  return stepped.map((own, at) => ({ ...own, state: data === rows ? states[at] : undefined }));
}

/**
 * Each learner's predictions for the tests of `sets`, by one Newton step a split from its fit to all rows (Rahnama Rad
 * and Maleki, "A scalable estimate of the out-of-sample prediction error via approximate leave-one-out
 * cross-validation", 2020). The splits where a step cannot be trusted are refitted. No learner may have a
 * {@linkcode stepObstacle}.
 */
export async function stepPredictions(
  learners: readonly Learner[],
  data: Dataset,
  sets: HeldOutSets,
  { extras, wantsClasses }: { readonly extras: readonly Extra[]; readonly wantsClasses: boolean },
  job: Job,
): Promise<SteppedPredictions[]> {
  const pathOf = (learner: Learner): string =>
    JSON.stringify({ ...lossOf(learner), lambda: lossOf(learner).lambda > 0 });
  const found = await mapGroups(learners, pathOf, (path) => stepPath(path, data, sets, wantsClasses, job));
  return found.map(({ predictors, repairs, state }, at) => {
    const learner = learners[at];
    const predictions = respond(lossOf(learner), [...predictors], extras.includes("probabilities"));
    toNumbers(learner, predictions.values, sets.order.length);
    let refittedSplits = 0;
    let refittedRows = 0;
    for (let split = 0; split < repairs.length; split++) {
      if (repairs[split] === 0) continue;
      refittedSplits++;
      refittedRows += sets.starts[split + 1] - sets.starts[split];
    }
    return { predictions, refittedSplits, refittedRows, state };
  });
}
