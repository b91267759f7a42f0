import type { Dataset } from "../data/dataset.ts";
import type { Learner } from "../learners/learner.ts";
import {
  checkExtras,
  emptyPredictions,
  type Extra,
  placePredictions,
  type Predictions,
} from "../learners/predictions.ts";
import { range } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { type Route, routeOf } from "./routes/choose.ts";
import { refitPredictions } from "./routes/refit.ts";
import { partitionsOf, type SplitPlan } from "./splitter.ts";
import { type Tested, testedBy } from "./tested.ts";
import { mergePredictions, treePredictions } from "./tree/walk.ts";

/** How a learner's held-out results were got. */
export interface Provenance {
  readonly method: Route;
  /** Whether they equal, to rounding, those of refitting on every split. */
  readonly exact: boolean;
  /** The rows that the learner had to learn, each counted as often as it was learned. */
  readonly rowsFed: number;
}

/** One learner's prediction for each test. */
export interface OutOfFold extends Provenance {
  readonly predictions: Predictions;
}

export interface OutOfFoldOptions {
  readonly extras?: readonly Extra[];
  readonly method?: Route | "auto";
  /** Shuffles the rows of every update of the tree route. */
  readonly reshuffle?: boolean;
  /** `testedBy(plan, data)`, if the caller has it already. */
  readonly tested?: Tested;
}

type Outcome = { predictions: Predictions[]; rowsFed: number };

async function walkRepeats(
  walk: typeof treePredictions,
  learners: Learner[],
  data: Dataset,
  plan: SplitPlan,
  options: Required<Pick<OutOfFoldOptions, "extras" | "tested">>,
  job: Job,
): Promise<Outcome> {
  if (plan.partition) return await walk(learners, data, plan.partition, options, job);
  const predictions = learners.map(() => emptyPredictions(options.tested.data, options.extras));
  const n = data.rowCount;
  let rowsFed = 0;
  for (const [repeat, partition] of partitionsOf(plan)!.entries()) {
    const part = await walk(learners, data, partition, options, job.fork("repeat", repeat));
    const tests = range(n).map((row) => repeat * n + row);
    part.predictions.forEach((one, i) => placePredictions(predictions[i], tests, one));
    rowsFed += part.rowsFed;
    job.progress(repeat + 1, plan.repeats!.length);
  }
  return { predictions, rowsFed };
}

async function leaveOneOut(learners: Learner[], data: Dataset, extras: readonly Extra[], job: Job): Promise<Outcome> {
  for (const { closedForm } of learners) closedForm!.checkTrainingSize?.(data.rowCount - 1, data);
  const predictions = await learners[0].closedForm!.leaveOneOut!(learners, data, job);
  const lacking = extras.find((extra) => !predictions[0][extra]);
  if (!lacking) return { predictions, rowsFed: data.rowCount };
  throw new TypeError(`Cannot get ${lacking} from the closed form of ${learners[0].name}: set "method" to "refit"`);
}

/**
 * The held-out predictions of each prepared learner on one plan, each by the cheapest route that it allows. Learners on
 * the same route share work. For a plan with a `partition` the predictions are in row order; else see {@linkcode Tested}.
 */
export async function outOfFold(
  learners: readonly Learner[],
  data: Dataset,
  plan: SplitPlan,
  options: OutOfFoldOptions,
  job: Job,
): Promise<OutOfFold[]> {
  const { extras = [], tested = testedBy(plan, data) } = options;
  const given = { ...options, extras, tested };
  for (const learner of learners) checkExtras(learner, extras);
  const routes = learners.map((learner) => routeOf(learner, plan, data, options.method));
  const results: OutOfFold[] = [];
  const sharing = (i: number): unknown =>
    routes[i] === "closed-form"
      ? learners[i].closedForm!.leaveOneOut
      : routes[i] === "tree" && learners[i].incremental!.kernel || routes[i];
  for (const members of Map.groupBy(learners.keys(), sharing).values()) {
    const route = routes[members[0]];
    const group = members.map((i) => learners[i]);
    const { predictions, rowsFed } = await (route === "closed-form"
      ? leaveOneOut(group, data, extras, job)
      : route === "refit"
      ? refitPredictions(group, data, plan, given, job)
      : walkRepeats(route === "merge" ? mergePredictions : treePredictions, group, data, plan, given, job));
    // Merging hands over to the tree when the folds are too many to keep a summary of each.
    const method = route === "merge" && rowsFed > tested.data.rowCount ? "tree" : route;
    group.forEach(({ incremental }, place) => {
      const exact = method !== "tree" || Boolean(incremental!.orderFree || incremental!.merge);
      results[members[place]] = { predictions: predictions[place], method, exact, rowsFed };
    });
  }
  return results;
}
