import { type Learner, nameOf } from "../../learners/learner.ts";
import { checkExtras } from "../../learners/predictions.ts";
import { NoClosedForm } from "../../learners/shortcuts.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { extrasOf } from "../metric.ts";
import { needsAllRows } from "../metrics/held_out_hazards.ts";
import {
  checkTrainingSize,
  LEAVE_ONE_OUT_ERRORS,
  LEAVE_ONE_OUT_PREDICTIONS,
  LEAVE_P_OUT_LOSSES,
} from "./closed_form.ts";
import { incrementalOf } from "./folds.ts";
import { hasTooManyFolds, MERGED_PREDICTIONS, MERGED_RISKS, mergeObstacle, STORED_MERGE } from "./merge.ts";
import { adviseNewtonStep, NEWTON_STEP } from "./newton_step.ts";
import type { HeldOut, MemoryProblem, Problem, StoredProblem, Strategy } from "./problem.ts";
import { REFIT } from "./refit.ts";
import { SHARED_BINS } from "./shared_bins.ts";
import { checkAddsUp, type StoredFolds, storedRefusal } from "./stored_folds.ts";
import { STORED_TREE, TREE } from "./tree.ts";

/** The cheapest first. Refitting always serves, so what follows it is taken only by name. */
const IN_MEMORY: readonly Strategy<MemoryProblem>[] = [
  LEAVE_P_OUT_LOSSES,
  LEAVE_ONE_OUT_ERRORS,
  LEAVE_ONE_OUT_PREDICTIONS,
  MERGED_RISKS,
  MERGED_PREDICTIONS,
  TREE,
  SHARED_BINS,
  REFIT,
  NEWTON_STEP,
];

function storedStrategies({ walk }: StoredFolds): readonly Strategy<StoredProblem>[] {
  return walk ? [STORED_MERGE, STORED_TREE] : [STORED_MERGE];
}

function strategiesFor(learner: Learner, problem: Problem): readonly Strategy<Problem>[] {
  const { method = "auto" } = problem;
  const all = "stored" in problem ? storedStrategies(problem.stored) : IN_MEMORY;
  if (method === "auto") return "plan" in problem && problem.extras.some(needsAllRows) ? [REFIT] : all;
  // Merging hands over to the tree when the folds are too many to keep a summary of each.
  const handsOver = method === "merge" && "plan" in problem && hasTooManyFolds(problem) && !mergeObstacle(learner);
  return all.filter(({ route }) => route === (handsOver ? "tree" : method));
}

function refusal(learner: Learner, problem: Problem, obstacle: string | undefined): Error {
  if ("stored" in problem) {
    const { place } = problem.stored;
    if (obstacle) return storedRefusal(place, obstacle);
    return storedRefusal(place, `the ${quote(problem.method)} route needs the rows in memory`, `leave out "method"`);
  }
  return new TypeError(
    `Cannot take the ${quote(problem.method)} route with ${nameOf(learner)}: ${obstacle}; ` +
      `call crossValidate with no "method", and it finds a route`,
  );
}

/** The strategy that `method` asks for, or else the cheapest that suits the learner, the splits and the losses. */
export function chooseStrategy(
  learner: Learner,
  problem: Problem,
  failed: readonly Strategy<Problem>[] = [],
): Strategy<Problem> {
  const strategies = strategiesFor(learner, problem).filter((strategy) => !failed.includes(strategy));
  const isOpen = (strategy: Strategy<Problem>): boolean => !strategy.obstacle(learner, problem);
  const suits = (strategy: Strategy<Problem>): boolean => strategy.suits?.(learner, problem) !== false;
  const chosen = strategies.find((strategy) => isOpen(strategy) && suits(strategy)) ?? strategies.find(isOpen);
  if (chosen) return chosen;
  throw refusal(learner, problem, strategies.at(-1)?.obstacle(learner, problem));
}

function warnOfLostDigits(learner: Learner, job: Job): void {
  job.warn(
    `Some features are collinear or nearly so, and ${nameOf(learner)} was fitted from their sums alone, ` +
      `so its risk may be inaccurate; drop one of them, or raise "lambda"`,
  );
}

/**
 * Runs a strategy. A learner that loses digits runs again in its stable form, or else is refitted; where neither can
 * be done, it gets a warning.
 */
async function stableResults(
  strategy: Strategy<Problem>,
  learners: Learner[],
  problem: Problem,
  job: Job,
): Promise<HeldOut[]> {
  const resultsBy = async (used: Strategy<Problem>, some: Learner[]): Promise<HeldOut[]> =>
    (await used.run(some, problem, job)).map((findings, i) => (
      { ...findings, method: used.route, exact: used.isExact(some[i], problem) && !findings.lostDigits }
    ));
  const results = await resultsBy(strategy, learners);
  const takesOthers = !("stored" in problem && problem.stored.isForOneLearner);
  const canRefit = "plan" in problem && (problem.method ?? "auto") === "auto";
  const again: { at: number; learner: Learner; used: Strategy<Problem> }[] = [];
  for (const [at, learner] of learners.entries()) {
    if (!results[at].lostDigits) continue;
    const stable = takesOthers && incrementalOf(learner).stable?.();
    if (stable) again.push({ at, learner: stable, used: strategy });
    else if (canRefit) again.push({ at, learner, used: REFIT });
    else warnOfLostDigits(learner, job);
  }
  for (const [used, alike] of Map.groupBy(again, ({ used }) => used)) {
    const redone = await resultsBy(used, alike.map(({ learner }) => learner));
    alike.forEach(({ at }, i) => results[at] = { ...redone[i], rowsFed: results[at].rowsFed + redone[i].rowsFed });
  }
  return results;
}

// The predictions that are held at once, over all the learners of a batch.
export const MOST_HELD = 2.5e7;

async function runStrategy<Kept>(
  strategy: Strategy<Problem>,
  learners: Learner[],
  problem: Problem,
  keep: (heldOut: HeldOut) => Kept,
  job: Job,
): Promise<Kept[]> {
  const inBatches = strategy.holdsPredictions && problem.needs === "risks" && "plan" in problem;
  const batchSize = inBatches ? Math.ceil(MOST_HELD / problem.tested().order.length) : learners.length;
  const kept: Kept[] = [];
  for (let from = 0; from < learners.length; from += batchSize) {
    const batch = learners.slice(from, from + batchSize);
    for (const result of await stableResults(strategy, batch, problem, job)) kept.push(keep(result));
  }
  return kept;
}

/**
 * What `keep` makes of each prepared learner's held-out results. Each gets the cheapest route that it allows, and
 * learners on the same route share work.
 */
export function mapHeldOut<Kept>(
  learners: readonly Learner[],
  problem: Problem,
  keep: (heldOut: HeldOut) => Kept,
  job: Job,
): Promise<Kept[]> {
  const { heldOutCount, data, extras = extrasOf(problem.metrics) } = problem as Partial<MemoryProblem>;
  if ("stored" in problem) checkAddsUp(problem.stored);
  for (const learner of learners) checkExtras(learner, extras);
  if (heldOutCount && data && !data.groups) checkTrainingSize(learners, data, heldOutCount);

  const runAll = (some: readonly Learner[], failed: readonly Strategy<Problem>[]): Promise<Kept[]> =>
    mapGroups(some, (learner) => chooseStrategy(learner, problem, failed), async (group) => {
      const strategy = chooseStrategy(group[0], problem, failed);
      try {
        const own = strategy === REFIT ? adviseNewtonStep(group, problem as MemoryProblem, job) : job;
        return await runStrategy(strategy, group, problem, keep, own);
      } catch (error) {
        if (strategy.route !== "closed-form" || !NoClosedForm.caused(error)) throw error;
        if (problem.method === "closed-form") throw refusal(group[0], problem, error.message);
        if (heldOutCount !== 1) job.warn(`${error.message}, so the splits were refitted`);
        return await runAll(group, [...failed, strategy]);
      }
    });
  return runAll(learners, []);
}

/** As {@linkcode mapHeldOut}, keeping everything. */
export function heldOutResults(learners: readonly Learner[], problem: Problem, job: Job): Promise<HeldOut[]> {
  return mapHeldOut(learners, problem, (heldOut) => heldOut, job);
}
