import { type Learner, nameOf, ORIGINAL } from "../../learners/learner.ts";
import type { IncrementalFit } from "../../learners/shortcuts.ts";
import { traitsOf } from "../../learners/traits.ts";
import { range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type Loss, metricsOf } from "../../validation/metric.ts";
import { incrementalOf, updateObstacle } from "../../validation/routes/folds.ts";
import { mergeSummaries } from "../../validation/routes/merge.ts";
import {
  addSizes,
  addTotals,
  checkTakesPieces,
  findingsOfTotals,
  type FoldOptions,
  type FoldSummary,
  type FoldTotal,
  type StoredFolds,
  storedRefusal,
} from "../../validation/routes/stored_folds.ts";
import { copyState, middleFold } from "../../validation/routes/subtree.ts";
import type { ShardConnection } from "../link.ts";
import { prepareShards } from "../prepare.ts";
import type { ShardSet } from "../shard_set.ts";
import { type Layout, layoutOf } from "./layout.ts";
import { LEARN, SCORE } from "./tasks.ts";

interface Run extends Layout {
  readonly incremental: IncrementalFit;
  readonly connection: ShardConnection;
  /** The operations of one pass over all rows. */
  readonly cost: number;
}

/** Joins the shards' replies, each with a part for every fold that the shard holds, into one value a fold. */
function joinByFold<Part>(
  { count, assignments }: Layout,
  replies: Part[][],
  join: (a: Part | undefined, b: Part) => Part,
): Part[] {
  const joined = new Array<Part>(count);
  for (const [i, { first }] of assignments.entries()) {
    for (const [own, part] of replies[i].entries()) joined[first + own] = join(joined[first + own], part);
  }
  return joined;
}

/** One round: every shard summarises each of its folds. */
async function summarize(run: Run): Promise<FoldSummary[]> {
  const requests = run.assignments.map(({ shard, request }) => {
    const lessons = Array.from(range(request.folds), (from) => ({ from, to: from + 1 }));
    return { shard, request: { ...request, lessons } };
  });
  return joinByFold(run, await run.connection.ask(LEARN, requests, run.cost), (a, b) => ({
    running: mergeSummaries(run.incremental, a?.running, b.running),
    ...addSizes(a, b),
  }));
}

/** A model that will be tested on folds `low` to `high` − 1, and has still to learn folds `from` to `to` − 1. */
interface PartialModel {
  running: unknown;
  readonly low: number;
  readonly high: number;
  readonly from: number;
  readonly to: number;
}

/** Updates every model on the shards that hold its folds, one shard a round. Gives the rows that they learned. */
async function updateOnShards(
  models: readonly PartialModel[],
  { connection, cost, assignments }: Run,
): Promise<number> {
  let pending = models.map((model, i) => {
    const own = assignments.filter(({ first, request }) => first < model.to && first + request.folds > model.from);
    // Models start on different shards, so that those work at once.
    const start = i % own.length;
    return { model, order: [...own.slice(start), ...own.slice(0, start)] };
  });
  let rowsFed = 0;
  for (let round = 0; pending.length > 0; round++) {
    const batches = [...Map.groupBy(pending, ({ order }) => order[round])];
    const requests = batches.map(([{ shard, first, request }, batch]) => {
      const lessons = batch.map(({ model: { running, from, to } }) => ({
        running,
        from: Math.max(0, from - first),
        to: Math.min(request.folds, to - first),
      }));
      return { shard, request: { ...request, lessons } };
    });
    const learned = (await connection.ask(LEARN, requests, cost / assignments.length)).flat();
    for (const [i, { model }] of batches.flatMap(([, batch]) => batch).entries()) {
      model.running = learned[i].running;
      rowsFed += learned[i].rows;
    }
    pending = pending.filter(({ order }) => order.length > round + 1);
  }
  return rowsFed;
}

/** TreeCV, a level of the tree at a time. */
async function walkTree(run: Run, root: unknown): Promise<{ leaves: unknown[]; rowsFed: number }> {
  const leaves = new Array<unknown>(run.count);
  let level = [{ running: root, low: 0, high: run.count }];
  let rowsFed = 0;
  while (level.length) {
    const children: PartialModel[] = [];
    for (const { running, low, high } of level) {
      if (high - low === 1) {
        leaves[low] = running;
        continue;
      }
      const middle = middleFold(low, high);
      children.push(
        { running: copyState(run.incremental, running), low, high: middle, from: middle, to: high },
        { running, low: middle, high, from: low, to: middle },
      );
    }
    rowsFed += await updateOnShards(children, run);
    level = children;
  }
  return { leaves, rowsFed };
}

/** One round: every shard scores each of its folds with the model that has not seen it. */
async function score(run: Run, states: readonly unknown[], loss: readonly Loss[]): Promise<FoldTotal[]> {
  const requests = run.assignments.map(({ shard, first, request }) => (
    { shard, request: { ...request, states: states.slice(first, first + request.folds), loss } }
  ));
  return joinByFold(run, await run.connection.ask(SCORE, requests, run.cost), addTotals);
}

/** Calls `use` with the folds of shards, which summarise and score their own rows. */
export function withShardFolds<Value>(
  learner: Learner,
  shards: ShardSet,
  options: FoldOptions,
  job: Job,
  use: (folds: StoredFolds) => Promise<Value>,
): Promise<Value> {
  const place = "shards";
  const { classes, template } = prepareShards("crossValidate", learner, shards, job);
  const metrics = metricsOf("crossValidate", options.loss, learner, template);
  checkTakesPieces(place, learner);
  const obstacle = updateObstacle(learner);
  if (obstacle) throw storedRefusal(place, obstacle);
  // A changed copy that keeps the original's updates needs the original's settings too.
  const original = learner[ORIGINAL]?.().learner;
  const trained = original && original.incremental === learner.incremental ? original : learner;
  const [unset] = traitsOf(trained).settle?.(template).names ?? [];
  if (unset) {
    throw new TypeError(
      `Cannot cross-validate on shards: ${nameOf(learner)} would choose its "${unset}" from all rows at once; set it`,
    );
  }

  const loss = [options.loss ?? metrics[0].name].flat();
  const layout = layoutOf(options.folds, shards, { learner, classes });
  const incremental = incrementalOf(learner);
  const cost = shards.rowCount * (template.featureCount + 10) ** 2 / 4;
  return shards.withConnection(job, (connection) => {
    const run = { ...layout, incremental, connection, cost };
    return use({
      place,
      design: layout.design,
      metrics,
      repeats: 1,
      isForOneLearner: true,
      summarize: () => summarize(run),
      walk: () => walkTree(run, incremental.init(template.with({ rowCount: shards.rowCount }))),
      score: async (_, states) => findingsOfTotals(await score(run, states, loss), metrics),
    });
  });
}
