import type { Dataset } from "../data/dataset.ts";
import type { Summary } from "../display/summary.ts";
import { inputFloat64 } from "../numeric/shared_memory.ts";
import { sum, toArray } from "../numeric/vector.ts";
import { register } from "../runtime/built_ins.ts";
import type { Job } from "../runtime/job.ts";
import { quote } from "../runtime/text.ts";
import { describeLearner } from "./describe.ts";
import { Estimate } from "./estimate.ts";
import { fitEach, fitToPredict, predictEach } from "./fit_each.ts";
import { checkLearner, type Learner, nameOf } from "./learner.ts";
import { Model, modelOf, type ModelParts } from "./model.ts";
import type { Extra, Predictions } from "./predictions.ts";
import { traitsOf } from "./traits.ts";
import { predictThrough, tuneThrough, wrap } from "./wrapping.ts";

interface BalancedState {
  readonly classWeights: Float64Array;
  readonly state: unknown;
}

/** A classifier that was fitted as if its classes were equally common. */
export class BalancedModel<Final extends Model = Model> extends Model {
  /** What the weight of each row was multiplied by, for each of `classes`. */
  readonly classWeights: readonly number[];
  /** The learner's own model. */
  readonly final: Final;

  /** @internal */
  constructor(parts: ModelParts<BalancedState>, learner: Learner) {
    super(parts);
    this.classWeights = toArray(parts.state.classWeights);
    const own = { ...parts, learner, state: parts.state.state };
    const final = modelOf(own);
    const countsWeights = final instanceof Estimate && learner.settings?.standardErrors !== "robust";
    const doubt = `The standard errors take the class weights for counts of rows; set "standardErrors" to "robust"`;
    this.final = (countsWeights ? modelOf({ ...own, warnings: [...parts.warnings, doubt] }) : final) as Final;
  }

  /** @internal */
  protected override summary(): Summary {
    const records = this.classWeights.map((weight, code) => ({ class: this.classes![code], weight }));
    return {
      ...super.summary(),
      tables: [{ records }],
      notes: ["Its probabilities are those of equally common classes, so they are too high for a rare one"],
    };
  }
}

/** Factors that give each class that is present an equal part of the same total weight. */
function classWeightsOf({ y, weights, classes, targetName }: Dataset): Float64Array {
  if (!classes) throw new TypeError(`Cannot balance ${quote(targetName)}: it holds numbers; pass a classifier`);
  const totals = new Float64Array(classes.length);
  for (let row = 0; row < y.length; row++) totals[y[row]] += weights?.[row] ?? 1;
  const part = sum(totals) / totals.filter((total) => total > 0).length;
  return totals.map((total) => total && part / total);
}

function reweighted(data: Dataset, classWeights: Float64Array = classWeightsOf(data)): Dataset {
  const weights = inputFloat64(data.rowCount);
  for (let row = 0; row < weights.length; row++) weights[row] = classWeights[data.y[row]] * (data.weights?.[row] ?? 1);
  return data.with({ weights });
}

async function fitAll(learners: readonly Learner[], data: Dataset, job: Job): Promise<BalancedState[]> {
  const classWeights = classWeightsOf(data);
  const states = await fitEach(learners, reweighted(data, classWeights), job);
  return states.map((state) => ({ classWeights, state }));
}

function predictAll(
  learners: readonly Learner[],
  fitted: readonly BalancedState[],
  data: Dataset,
  extras: readonly Extra[],
): Predictions[] {
  return predictEach(learners, fitted.map(({ state }) => state), data, extras);
}

/** Why the learner cannot be balanced, with the cure. */
function obstacleOf(learner: Learner): string | undefined {
  const { choiceOf, cutoffOf } = traitsOf(learner);
  if ((learner.task ?? "classification") !== "classification") return "it predicts no classes; pass a classifier";
  if (learner.takesWeights === false) return "it takes no weights; use another classifier, or thresholded";
  const cause = "the weights would also count in the held-out scores that it chooses by; balance the learner within";
  if (cutoffOf) return `${cause}, as in thresholded(balanced(learner))`;
  return choiceOf && `${cause}, as in tuned((settings) => balanced(glm(settings)), { grid })`;
}

/**
 * A classifier that weighs its training rows so that every class counts equally: by n / (K m) for a class with m of n
 * rows, among K. The weights come from each fit's own rows and serve only to fit, so held-out scores stay unweighted.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { balanced, Dataset, fit, glm } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6], ["no", "no", "no", "yes", "no", "yes"]);
 * assert.deepEqual((await fit(balanced(glm({ family: "binomial" })), data)).classWeights, [0.75, 1.5]);
 * ```
 * @param learner A classifier that takes weights.
 * @returns A learner.
 */
export function balanced<Final extends Model = Model>(
  learner: Learner<unknown, Final>,
): Learner<unknown, BalancedModel<Final>> {
  checkLearner("balanced", learner);
  const obstacle = obstacleOf(learner);
  if (obstacle) throw new TypeError(`Cannot balance the classes for ${nameOf(learner)}: ${obstacle}`);
  const { fitAll: sharesFits, pathSlopes, doubts } = traitsOf(learner);
  return wrap<Learner, BalancedState, BalancedModel<Final>>({
    id: "balanced",
    args: [learner],
    name: `balanced(${describeLearner(learner)})`,
    inner: [learner],
    settings: learner,
    members: {
      ...predictThrough<BalancedState>([learner], ({ state }) => ({ learner, state })),
      fit: async (data, job) => (await fitAll([learner], data, job))[0],
      fitAll: sharesFits && fitAll,
      fitToPredict: async (_, data, job) => ({ state: await fitToPredict(learner, reweighted(data), job) }),
      predictAll,
      ...tuneThrough(learner, balanced, reweighted),
      pathSlopes: pathSlopes && (({ state }) => pathSlopes(state)),
      doubts: doubts && (({ state, classWeights }, data) => doubts(state, reweighted(data, classWeights))),
      model: (parts) => new BalancedModel(parts, learner),
    },
  });
}

register(import.meta.url, { balanced });
