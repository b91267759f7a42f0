import type { Dataset } from "../../data/dataset.ts";
import { isLearner, type Learner } from "../../learners/learner.ts";
import { Model } from "../../learners/model.ts";
import { objectiveOf } from "../../learners/traits.ts";
import { diagonal, fromRows, type Matrix, rowOf, toRows, transpose } from "../../numeric/matrix.ts";

import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { allocateBlocks, fewestBlocks, meanOfBlocks } from "../blocks.ts";
import { columnNamed } from "../columns.ts";
import { prepareShards, shardModelParts, templateOf } from "../prepare.ts";
import { asShards, refuseWeightsAndGroups, type Shards } from "../shards.ts";
import { scatterOf, weightedSum } from "../sums.ts";
import { BootstrapEstimate } from "./bootstrap_estimate.ts";
import { type BootstrapRun, METHODS, type Resampled } from "./replicates.ts";
import type { Statistic } from "./protocol.ts";
import { checkStatistic, resolveStatistic, type StatisticRequest } from "./statistics.ts";
import { MAX_REPLICATES } from "./task.ts";

/** Options of {@linkcode distributedBootstrap}. */
export interface DistributedBootstrapOptions extends SharedOptions {
  /**
   * "bootstrap" resamples within each block, and holds for any number of blocks. "pseudo" resamples only the block
   * values, which costs almost nothing but needs 50 blocks; "student" is its t interval, for fewer. "jackknife" leaves
   * out each row. "little-bags" inflates single blocks to the size of the data. "double" (the subsampled double
   * bootstrap) and "full" draw from all rows at once, so they need local shards.
   * @default {"bootstrap"}
   */
  readonly method?: "bootstrap" | "pseudo" | "student" | "jackknife" | "little-bags" | "double" | "full";
  /** The blocks over all shards. By default one a shard, or more where the method or a kernel's cost needs them. */
  readonly blocks?: number;
  /** The number of resamples: by default 1000, or 100 for each little bag. */
  readonly replicates?: number;
  /** Stops making replicates after about this long. Their number, and so the answer, then varies from run to run. */
  readonly seconds?: number;
  /** How many blocks serve as little bags; by default up to 20. */
  readonly bags?: number;
  /**
   * The confidence level of the summary.
   * @default {0.95}
   */
  readonly level?: number;
  /** The columns of a built-in statistic or a kernel: by default the target, or every feature if there is none. */
  readonly columns?: readonly string[];
  /**
   * Declares that a kernel statistic has no linear part, as under many null hypotheses. The plain bootstrap fails then.
   * @default {false}
   */
  readonly degenerate?: boolean;
}

type Options = DistributedBootstrapOptions;
type Method = NonNullable<Options["method"]>;

const RULES: Rules<Omit<Options, keyof SharedOptions>> = {
  method: is.oneOf(...Object.keys(METHODS)),
  blocks: is.integer(1),
  replicates: is.integer(2, MAX_REPLICATES),
  seconds: is.positive,
  bags: is.integer(1),
  level: is.fraction,
  columns: is.listOf(is.string),
  degenerate: is.boolean,
};

const WANTED_BLOCKS: Partial<Record<Method, number>> = { pseudo: 100, student: 100, "little-bags": 20, double: 20 };
const LEAST_PSEUDO_BLOCKS = 50;

function checkMethod(method: Method, shards: Shards, options: Options): void {
  const methodsOf: Partial<Record<keyof Options, Method[]>> = {
    replicates: ["bootstrap", "pseudo", "little-bags", "double", "full"],
    seconds: ["bootstrap", "little-bags", "double", "full"],
    bags: ["little-bags"],
    degenerate: ["bootstrap", "pseudo", "student"],
  };
  for (const [name, methods] of Object.entries(methodsOf)) {
    if (!options[name as keyof Options] || methods.includes(method)) continue;
    throw new TypeError(`Cannot use "${name}" with the method "${method}": it is for ${methods.map(quote).join(", ")}`);
  }
  if ((method === "double" || method === "full") && !shards.parts.sites) {
    throw new RangeError(`Cannot use the method "${method}" on remote shards: it would move rows; use "bootstrap"`);
  }
}

function requestOf(
  given: unknown,
  shards: Shards,
  options: Options,
  job: Job,
): { request: StatisticRequest; template: Dataset } {
  const { coding, sites } = shards.parts;
  if (isLearner(given)) {
    if (options.columns) {
      throw new TypeError(`Cannot use "columns" with a learner: choose its features when you make the shards`);
    }
    const { classes, template } = prepareShards("distributedBootstrap", given, shards, job);
    return { request: { statistic: given, columns: [], classes }, template };
  }
  const statistic = (typeof given === "function" ? { value: given } : given) as string | Statistic;
  const template = templateOf(coding);
  if (typeof statistic !== "string") {
    checkStatistic("the statistic", statistic);
    if (!sites) {
      throw new TypeError(
        "Cannot send code to remote shards: register the statistic where each is started, and pass its name",
      );
    }
  }
  for (const name of options.columns ?? []) columnNamed(template, name);
  const columns = options.columns ?? (coding.target === undefined ? shards.featureNames : [coding.target]);
  return { request: { statistic, columns }, template };
}

function allocationOf(
  method: Method,
  request: StatisticRequest,
  template: Dataset,
  shards: Shards,
  blocks?: number,
): number[] {
  // A name may be one that only the remote shards know.
  const isRemoteName = typeof request.statistic === "string" && !shards.parts.sites;
  const { minRows = 2, isQuadratic = false } = isRemoteName ? {} : resolveStatistic(request, { data: template });
  const affordable = Math.min(Math.sqrt(shards.rowCount), shards.rowCount / (10 * minRows));
  const wanted = Math.floor(Math.min(WANTED_BLOCKS[method] ?? 1, affordable));
  const count = blocks ?? Math.max(fewestBlocks(shards, isQuadratic), wanted);
  if ((method === "pseudo" || method === "student") && count < 2) {
    throw new RangeError(`Cannot compare blocks when there is one: set "blocks" to 2 or more`);
  }
  return allocateBlocks(shards, count, minRows + +(method === "jackknife"));
}

function warnOfBlocks(method: Method, { request: { statistic }, allocation, shards }: BootstrapRun, job: Job): void {
  const count = sum(allocation);
  if (method === "pseudo" && count < LEAST_PSEUDO_BLOCKS) {
    job.warn(
      `With ${count} blocks the intervals are too short; set "blocks" to ${LEAST_PSEUDO_BLOCKS} or more, or "method" to "student"`,
    );
  }
  const isUnbiased = typeof statistic === "string"
    ? ["mean", "variance", "gini"].includes(statistic)
    : "kernel" in statistic;
  if (!isUnbiased && count * count > shards.rowCount) {
    job.warn(
      `With ${count} blocks, above the root of the rows, the bias of the statistic may pass its standard error; lower "blocks"`,
    );
  }
}

function covarianceOf(bags: readonly Matrix[]): Matrix {
  const size = bags[0].columns;
  const values = weightedSum(bags.map((bag) => scatterOf(bag).values), (i) => 1 / (bags[i].rows * bags.length));
  return { rows: size, columns: size, values };
}

function report(
  found: Resampled,
  method: Method,
  run: BootstrapRun,
  template: Dataset,
  level: number,
): BootstrapEstimate {
  const { connection, request: { statistic }, shards } = run;
  const { job } = connection;
  const estimate = meanOfBlocks(found.blocks);
  const bags = found.roots.map((bag) => fromRows(bag.filter((root) => root.every(Number.isFinite))));
  const made = sum(found.roots.map((bag) => bag.length));
  const failedReplicates = made - sum(bags.map(({ rows }) => rows));
  if (bags.some(({ rows }) => rows < 2)) {
    throw new RangeError(
      `Cannot resample the statistic: it failed on ${failedReplicates} of ${made} replicates; lower "blocks"`,
    );
  }
  if (failedReplicates) {
    job.warn(`${counted(failedReplicates, "replicate")} of ${made} failed and were left out; lower "blocks"`);
  }
  const covariance = found.covariance ?? covarianceOf(bags);
  const stem = typeof statistic === "string" ? statistic : "statistic";
  let model: Model | undefined;
  if (isLearner(statistic)) {
    const state = objectiveOf(statistic).state(estimate, template);
    model = new Model(shardModelParts(statistic, state, template.coding, shards, job));
  }
  return new BootstrapEstimate(
    {
      names: Array.from(estimate, (_, j) => found.names?.[j] ?? (estimate.length > 1 ? `${stem} ${j + 1}` : stem)),
      coefficients: Array.from(estimate),
      standardErrors: Array.from(diagonal(covariance), Math.sqrt),
      covariance: toRows(covariance),
      level,
      blocks: found.blocks.map(({ rows, value }) => ({ rows, values: Array.from(value) })),
      replicates: bags.flatMap(toRows).map((root) => root.map((deviation, j) => estimate[j] + deviation)),
      failedReplicates,
      method: METHODS[method].label + (run.degenerate ? ", degenerate" : ""),
      exact: found.blocks.length === 1 || statistic === "mean",
      ...connection.traffic,
      warnings: job.warnings,
    },
    {
      roots: bags.map(transpose).map((bag) => Array.from(estimate, (_, j) => rowOf(bag, j))),
      degrees: found.degrees ?? Infinity,
    },
    model,
  );
}

/**
 * Computes a statistic on blocks of rows and averages it, with a standard error and interval, in one round. The
 * shards must be random samples of one population: no method here sees the bias of shards that differ.
 *
 * After Chen and Peng, "Distributed Statistical Inference for Massive Data".
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, distributedBootstrap, Shards } from "@foldwise/foldwise";
 *
 * const uniform = Dataset.fromArrays(Array.from({ length: 2000 }, (_, i) => i / 2000));
 * const [{ lower, upper }] = (await distributedBootstrap("gini", await Shards.split(uniform))).intervals(0.95);
 * assert(lower < 1 / 3 && 1 / 3 < upper);
 * ```
 * @param statistic "mean", "variance", "median" or "gini" (the mean absolute difference); a learner, for its
 * coefficients; your own function or {@linkcode Statistic}; or the name under which remote shards registered one.
 * @param shards Local or remote shards. A dataset counts as one.
 * @param options The method, blocks and replicates.
 * @returns The estimate, its intervals and the replicates.
 */
export function distributedBootstrap(
  statistic: string | Learner | Statistic | NonNullable<Statistic["value"]>,
  shards: Shards | Dataset,
  options: DistributedBootstrapOptions = {},
): Promise<BootstrapEstimate> {
  return runJob("distributedBootstrap", options, RULES, (job) => {
    const parts = asShards("distributedBootstrap", shards);
    const { method = "bootstrap", level = 0.95, degenerate = false, seconds } = options;
    refuseWeightsAndGroups("distributedBootstrap", parts);
    checkMethod(method, parts, options);
    const { request, template } = requestOf(statistic, parts, options, job);
    const allocation = allocationOf(method, request, template, parts, options.blocks);
    const usual = method === "little-bags" ? 100 : 1000;
    const { replicates = seconds ? MAX_REPLICATES : usual } = options;
    const bags = Math.min(options.bags ?? 20, sum(allocation));
    const deadline = seconds && performance.now() + 1000 * seconds;
    return parts.withConnection(job, async (connection) => {
      const run = { shards: parts, connection, request, allocation, replicates, deadline, degenerate, bags };
      warnOfBlocks(method, run, job);
      return report(await METHODS[method].run(run), method, run, template, level);
    });
  });
}
