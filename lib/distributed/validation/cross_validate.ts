import type { Dataset } from "../../data/dataset.ts";
import type { Incremental, Learner } from "../../learners/learner.ts";
import { checkExtras } from "../../learners/predictions.ts";
import { taskOf } from "../../learners/prepare.ts";
import { range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import type { CrossValidateOptions } from "../../validation/cross_validate.ts";
import type { CrossValidation } from "../../validation/cross_validation.ts";
import { extrasOf, type Loss, type Metric, metricsOf } from "../../validation/metric.ts";
import { type FoldTotal, validationOfTotals } from "../../validation/routes/stream.ts";
import { finishFold, otherFolds, scoresOnSummaries } from "../../validation/routes/summaries.ts";
import type { Talk } from "../link.ts";
import { prepareShards } from "../prepare.ts";
import type { Shards } from "../shards.ts";
import { type Holding, type Layout, layoutOf } from "./layout.ts";
import { LEARN, SCORE } from "./tasks.ts";

interface Run extends Layout {
  readonly learner: Learner;
  readonly incremental: Incremental;
  readonly talk: Talk;
  /** The operations of one pass over all rows. */
  readonly cost: number;
}

function routeOf(
  learner: Learner,
  template: Dataset,
  metrics: readonly Metric[],
  options: CrossValidateOptions,
  job: Job,
): "merge" | "tree" {
  const { incremental, name = "the learner" } = learner;
  const { method = "auto" } = options;
  const refuse = (reason: string): never => {
    throw new TypeError(`Cannot cross-validate on shards: ${reason}`);
  };
  if (!incremental) refuse(`${name} cannot learn in pieces; use one that can, such as ridge() or pegasos()`);
  const route = method === "auto" ? incremental!.merge ? "merge" : "tree" : method;
  if (route === "merge" && !incremental!.merge) refuse(`${name} cannot merge what it learns; leave out "method"`);
  if (route !== "merge" && route !== "tree" || options.biasCorrection) {
    refuse(`refitting needs the rows; leave out "method" and "biasCorrection"`);
  }
  const whole = metrics.find((metric) => !metric.rowLosses);
  if (whole) refuse(`${quote(whole.name)} needs all predictions at once; use a loss that is a mean over rows`);
  checkExtras(learner, extrasOf(metrics));
  const settled = learner.bind?.(template, job).settings ?? {};
  const open = Object.keys(settled).find((key) => settled[key] !== undefined && learner.settings?.[key] === undefined);
  if (open) refuse(`${name} would choose its "${open}" from all rows at once; set it`);
  return route as "merge" | "tree";
}

function emptyTotals(count: number, losses: number): FoldTotal[] {
  return Array.from({ length: count }, () => ({ rows: 0, weight: 0, losses: new Array(losses).fill(0) }));
}

/** One round: every shard summarises each of its folds. */
async function summarize(
  { count, holdings, incremental, talk, cost }: Run,
): Promise<{ summaries: unknown[]; totals: FoldTotal[] }> {
  const questions = holdings.map(({ shard, request }) => (
    { shard, request: { ...request, lessons: Array.from(range(request.folds), (from) => ({ from, to: from + 1 })) } }
  ));
  const summaries = new Array<unknown>(count);
  const totals = emptyTotals(count, 1);
  (await talk.ask(LEARN, questions, cost)).forEach((learned, i) =>
    learned.forEach(({ running, rows, weight }, own) => {
      const fold = holdings[i].first + own;
      summaries[fold] = summaries[fold] === undefined ? running : incremental.merge!(summaries[fold], running);
      totals[fold].rows += rows;
      totals[fold].weight += weight;
    })
  );
  return { summaries, totals };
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
      const middle = Math.ceil((low + high) / 2);
      if (high - low === 1) leaves[low] = running;
      else {
        send(incremental.clone ? incremental.clone(running) : structuredClone(running), [low, middle], [middle, high]);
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
  const totals = emptyTotals(count, loss.length);
  (await talk.ask(SCORE, questions, cost)).forEach((parts, i) =>
    parts.forEach(({ rows, weight, losses }, own) => {
      const total = totals[holdings[i].first + own];
      total.rows += rows;
      total.weight += weight;
      losses.forEach((value, m) => total.losses[m] += value);
    })
  );
  return totals;
}

/** `crossValidate` on shards: by merging summaries of the folds, or else by sending the model to the data. */
export function validateShards(
  learner: Learner,
  shards: Shards,
  options: CrossValidateOptions,
  job: Job,
): Promise<CrossValidation> {
  const { classes, template } = prepareShards("crossValidate", learner, shards, job);
  const metrics = metricsOf("crossValidate", options.loss, taskOf(learner, template));
  const loss = [options.loss ?? metrics[0].name].flat();
  const route = routeOf(learner, template, metrics, options, job);
  const layout = layoutOf(options.folds, shards, { learner, classes });
  const incremental = learner.incremental!;
  const cost = shards.rowCount * (template.featureCount + 10) ** 2 / 4;
  return shards.converse(job, async (talk) => {
    const run = { ...layout, learner, incremental, talk, cost };
    if (route === "tree") {
      const { leaves, rowsFed } = await walkTree(run, incremental.init(template.with({ rowCount: shards.rowCount })));
      const totals = await score(run, leaves.map((running, fold) => finishFold(learner, running, fold)), loss);
      const exact = !!(incremental.orderFree || incremental.merge);
      return validationOfTotals(learner, metrics, totals, layout.design, job, { method: "tree", exact, rowsFed });
    }
    const { summaries, totals } = await summarize(run);
    const states = Array.from(
      otherFolds(summaries, incremental),
      ([fold, others]) => finishFold(learner, others, fold),
    );
    if (!metrics.every((metric) => scoresOnSummaries(learner, metric))) {
      return validationOfTotals(learner, metrics, await score(run, states, loss), layout.design, job);
    }
    totals.forEach((total, fold) =>
      total.losses[0] = total.weight * incremental.squaredError!(states[fold], summaries[fold])
    );
    return validationOfTotals(learner, metrics, totals, layout.design, job);
  });
}
