import { type Learner, nameOf } from "../../learners/learner.ts";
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
  findingsOfTotals,
  type FoldOptions,
  type FoldSummary,
  type FoldTotal,
  type StoredFolds,
  storedRefusal,
} from "../../validation/routes/stored_folds.ts";
import { copyState, middleFold } from "../../validation/routes/subtree.ts";
import type { Talk } from "../link.ts";
import { prepareShards } from "../prepare.ts";
import type { Shards } from "../shards.ts";
import { type Holding, type Layout, layoutOf } from "./layout.ts";
import { LEARN, SCORE } from "./tasks.ts";

interface Run extends Layout {
  readonly incremental: IncrementalFit;
  readonly talk: Talk;
  /** The operations of one pass over all rows. */
  readonly cost: number;
}

/** One round: every shard summarises each of its folds. */
async function summarize(
  { count, holdings, incremental, talk, cost }: Run,
): Promise<FoldSummary[]> {
  const questions = holdings.map(({ shard, request }) => (
    { shard, request: { ...request, lessons: Array.from(range(request.folds), (from) => ({ from, to: from + 1 })) } }
  ));
  const summaries = new Array<FoldSummary | undefined>(count);
  for (const [i, learned] of (await talk.ask(LEARN, questions, cost)).entries()) {
    for (const [own, part] of learned.entries()) {
      const fold = holdings[i].first + own;
      const running = mergeSummaries(incremental, summaries[fold]?.running, part.running);
      summaries[fold] = { running, ...addSizes(summaries[fold], part) };
    }
  }
  return summaries as FoldSummary[];
}

/** A model on its way to being tested on folds `low` to `high` − 1. It has still to learn `from` to `to` − 1 at `stops`. */
interface Traveller {
  running: unknown;
  readonly low: number;
  readonly high: number;
  readonly from: number;
  readonly to: number;
  readonly stops: Holding[];
}

/** Takes every model to its next shard, a round at a time, until all have arrived. Gives the rows that they learned. */
async function travel(travellers: readonly Traveller[], { talk, cost, holdings }: Run): Promise<number> {
  let rowsFed = 0;
  for (let moving; (moving = travellers.filter(({ stops }) => stops.length)).length;) {
    const visits = [...Map.groupBy(moving, ({ stops }) => stops.shift()!)];
    const questions = visits.map(([{ shard, first, request }, visitors]) => {
      const lessons = visitors.map(({ running, from, to }) => ({
        running,
        from: Math.max(0, from - first),
        to: Math.min(request.folds, to - first),
      }));
      return { shard, request: { ...request, lessons } };
    });
    (await talk.ask(LEARN, questions, cost / holdings.length)).forEach((learned, i) =>
      learned.forEach(({ running, rows }, at) => {
        visits[i][1][at].running = running;
        rowsFed += rows;
      })
    );
  }
  return rowsFed;
}

/** TreeCV a level at a time. The models of a level set out from different shards, so that those work at once. */
async function walkTree(run: Run, root: unknown): Promise<{ leaves: unknown[]; rowsFed: number }> {
  const { count, holdings, incremental } = run;
  const leaves = new Array<unknown>(count);
  let level = [{ running: root, low: 0, high: count }];
  let rowsFed = 0;
  while (level.length) {
    const travellers: Traveller[] = [];
    const send = (running: unknown, [low, high]: number[], [from, to]: number[]): void => {
      const stops = holdings.filter(({ first, request }) => first < to && first + request.folds > from);
      travellers.push({
        running,
        low,
        high,
        from,
        to,
        stops: [...stops.splice(travellers.length % stops.length), ...stops],
      });
    };
    for (const { running, low, high } of level) {
      const middle = middleFold(low, high);
      if (high - low === 1) leaves[low] = running;
      else {
        send(copyState(incremental, running), [low, middle], [middle, high]);
        send(running, [middle, high], [low, middle]);
      }
    }
    rowsFed += await travel(travellers, run);
    level = travellers;
  }
  return { leaves, rowsFed };
}

/** One round: every shard scores each of its folds with the model that has not seen it. */
async function score(
  { count, holdings, talk, cost }: Run,
  states: readonly unknown[],
  loss: readonly Loss[],
): Promise<FoldTotal[]> {
  const questions = holdings.map(({ shard, first, request }) => (
    { shard, request: { ...request, states: states.slice(first, first + request.folds), loss } }
  ));
  const totals = new Array<FoldTotal>(count);
  for (const [i, parts] of (await talk.ask(SCORE, questions, cost)).entries()) {
    for (const [own, part] of parts.entries()) {
      const fold = holdings[i].first + own;
      totals[fold] = addTotals(totals[fold], part);
    }
  }
  return totals;
}

/** Lends `use` the folds of shards, which summarise and score their own rows. */
export function withShardFolds<Value>(
  learner: Learner,
  shards: Shards,
  options: FoldOptions,
  job: Job,
  use: (folds: StoredFolds) => Promise<Value>,
): Promise<Value> {
  const place = "shards";
  const { classes, template } = prepareShards("crossValidate", learner, shards, job);
  const metrics = metricsOf("crossValidate", options.loss, learner, template);
  const obstacle = updateObstacle(learner);
  if (obstacle) throw storedRefusal(place, obstacle);
  const [unset] = traitsOf(learner).settle?.(template).names ?? [];
  if (unset) {
    throw new TypeError(
      `Cannot cross-validate on shards: ${nameOf(learner)} would choose its "${unset}" from all rows at once; set it`,
    );
  }

  const loss = [options.loss ?? metrics[0].name].flat();
  const layout = layoutOf(options.folds, shards, { learner, classes });
  const incremental = incrementalOf(learner);
  const cost = shards.rowCount * (template.featureCount + 10) ** 2 / 4;
  return shards.converse(job, (talk) => {
    const run = { ...layout, incremental, talk, cost };
    return use({
      place,
      design: layout.design,
      metrics,
      repeats: 1,
      summarize: () => summarize(run),
      walk: () => walkTree(run, incremental.init(template.with({ rowCount: shards.rowCount }))),
      score: async (_, states) => findingsOfTotals(await score(run, states, loss), metrics),
    });
  });
}
