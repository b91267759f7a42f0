import { type Learner, nameOf } from "../../learners/learner.ts";
import { emptyPredictions } from "../../learners/predictions.ts";
import { inputCopy, sharedFloat64 } from "../../numeric/shared_memory.ts";
import { gather, runsInStreaks, sum } from "../../numeric/vector.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { canUseThreads, parallelMap, threadsFor } from "../../runtime/parallel.ts";
import { partitionsOf } from "../splitter.ts";
import { anyLostDigits, finishedState, foldsObstacle, incrementalOf, inFold, updateObstacle } from "./folds.ts";
import type { Findings } from "./findings.ts";
import { findingsOf, type MemoryProblem, type StoredProblem, type Strategy } from "./problem.ts";
import { middleFold, WALK_SUBTREE } from "./subtree.ts";

/** Every fork feeds each of its rows once, to the other side. */
function rowsFedBelow(starts: Int32Array, from: number, to: number): number {
  const rows = starts[to] - starts[from];
  if (rows === to - from) {
    // With one row in each fold, all are fed at every level but the last, where some have been tested already.
    const levels = 32 - Math.clz32(rows - 1);
    return rows * (levels + 1) - 2 ** levels;
  }
  if (to - from === 1) return 0;
  const middle = middleFold(from, to);
  return rows + rowsFedBelow(starts, from, middle) + rowsFedBelow(starts, middle, to);
}

/**
 * TreeCV (Joulani, György and Szepesvári, "Fast Cross-Validation for Incremental Learning", 2015): folds that share
 * training rows share the work of learning them, so k folds cost about log2 k passes. One walk serves a whole grid.
 */
async function treeFindings(learners: Learner[], problem: MemoryProblem, job: Job): Promise<Findings[]> {
  const { data, plan, extras, reshuffle = false } = problem;
  const partitions = partitionsOf(plan) ?? [];
  const folds = plan.count / partitions.length;
  const rowsFed = sum(partitions.map(({ starts }) => rowsFedBelow(starts, 0, folds)));
  const cost = rowsFed / partitions.length * (data.featureCount + 10) * learners.length;
  const wantedDepth = Math.min(Math.ceil(Math.log2(threadsFor(cost, job))), Math.floor(Math.log2(folds)));
  // Each subtree repeats the path down to it, which only pays if they run side by side.
  const depth = wantedDepth > 0 && canUseThreads(learners, job) ? wantedDepth : 0;
  const tested = problem.tested();
  const predictions = learners.map(() => emptyPredictions(tested.data, extras, depth ? sharedFloat64 : undefined));
  const lostDigits = depth ? sharedFloat64(learners.length) : new Float64Array(learners.length);

  for (const [repeat, partition] of partitions.entries()) {
    const order = inputCopy(tested.order.subarray(repeat * data.rowCount, (repeat + 1) * data.rowCount));
    const ordered = data.subset(partition.order);
    const walk = {
      learners,
      ordered,
      order,
      starts: inputCopy(partition.starts),
      extras,
      predictions,
      lostDigits,
      reshuffle,
      depth,
    };
    const workload = { count: 2 ** depth, cost, itemsReport: true };
    await parallelMap(WALK_SUBTREE, walk, workload, plan.repeats ? job.fork("repeat", repeat) : job);
    if (plan.repeats) job.progress(repeat + 1, partitions.length);
  }
  return predictions.map((own, i) => ({ ...findingsOf(own, rowsFed, problem), lostDigits: lostDigits[i] === 1 }));
}

/** Whether the tree would feed the rows in another kind of order than the learner's own `fit` does. */
function ignoresOrder(learner: Learner, { data, plan }: MemoryProblem): boolean {
  const { needsOwnOrder } = incrementalOf(learner);
  if (!needsOwnOrder) return false;
  // Shuffling cannot mix rows whose groups hold runs of one target.
  const keepsStreaks = data.groups && partitionsOf(plan)?.some(({ order }) => runsInStreaks(gather(data.y, order)));
  return needsOwnOrder(data, Boolean(plan.isShuffled) && !keepsStreaks);
}

export const TREE: Strategy<MemoryProblem> = {
  route: "tree",
  holdsPredictions: true,
  obstacle: (learner, { plan }) => updateObstacle(learner) ?? foldsObstacle(plan),
  suits: (learner, problem) =>
    incrementalOf(learner).suits?.(problem.data) !== false && !ignoresOrder(learner, problem),
  isExact: (learner) => incrementalOf(learner).orderFree,
  run(learners, problem, job) {
    const misled = problem.method === "tree" && learners.find((learner) => ignoresOrder(learner, problem));
    if (misled) {
      job.warn(
        `TreeCV feeds the rows in the order of the folds, not as the "shuffle" of ${
          nameOf(misled)
        } asks, so refitting ` +
          `may differ much; use shuffled folds, or crossValidate with no "method"`,
      );
    }
    return mapGroups(
      learners,
      (learner) => incrementalOf(learner).kernel,
      (alike) => treeFindings(alike, problem, job),
    );
  },
};

/** TreeCV on shards: the model travels, and the rows stay. */
export const STORED_TREE: Strategy<StoredProblem> = {
  route: "tree",
  obstacle: updateObstacle,
  isExact: (learner) => incrementalOf(learner).orderFree,
  async run(learners, { stored }, job) {
    const findings: Findings[] = [];
    for (const learner of learners) {
      const { leaves, rowsFed } = await stored.walk!(learner);
      const states = leaves.map((running, fold) => inFold(fold, () => finishedState(learner, running)));
      findings.push({
        ...await stored.score(learner, states, job),
        rowsFed,
        lostDigits: anyLostDigits(learner, states),
      });
    }
    return findings;
  },
};
