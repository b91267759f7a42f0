import { rescaledCoding } from "../../data/coding.ts";
import type { Dataset } from "../../data/dataset.ts";
import { describeLearner } from "../../learners/describe.ts";
import type { Learner } from "../../learners/learner.ts";
import { objectiveOf } from "../../learners/traits.ts";
import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { checkValue, is, type Rules } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, formatNumber, quote } from "../../runtime/text.ts";
import { errorsAskedBy, isLeastSquares } from "../fit/site_model.ts";
import type { ShardConnection } from "../link.ts";
import { pooledScales } from "../moments.ts";
import { prepareShards, shardModelParts } from "../prepare.ts";
import { asShards, refuseWeightsAndGroups, type Shards } from "../shards.ts";
import { shardsWithRows } from "../site.ts";
import { type Merged, mergeReplies } from "./merge.ts";
import { type Recruitment, SequentialEstimate } from "./sequential_estimate.ts";
import { RECRUIT, type RecruitReply, type RecruitRequest } from "./task.ts";

/** Options of {@linkcode sequentialFit}. */
export interface SequentialFitOptions extends SharedOptions {
  /**
   * The longest semi-axis that the confidence ellipsoid may have, in the units of the coefficients. By default a tenth
   * of the target's standard deviation, which suits standardised features.
   */
  readonly precision?: number;
  /**
   * The confidence level of the ellipsoid.
   * @default {0.95}
   */
  readonly level?: number;
  /**
   * Takes rows at random, or the most informative first. The choice never looks at the target.
   * @default {"random"}
   */
  readonly recruit?: "random" | "d-optimal";
  /** The random rows that each shard starts from; by default five more than the coefficients. */
  readonly pilotSize?: number;
  /**
   * Gives the features mean 0 and standard deviation 1 over all shards. The coefficients are then on that scale.
   * @default {false}
   */
  readonly standardize?: boolean;
  /**
   * Sets small coefficients to 0, and asks for precision only in the rest.
   * @default {false}
   */
  readonly select?: boolean;
  /**
   * With `select`, a shard keeps a coefficient whose size is above `threshold` × rows^−`decay`.
   * @default {1}
   */
  readonly threshold?: number;
  /**
   * See `threshold`. Below 0.5.
   * @default {0.25}
   */
  readonly decay?: number;
  /** With `select`, coefficients to keep whatever their size; by default the intercept. */
  readonly keep?: readonly string[];
  /**
   * "weighted" is the mean of the shards' fits, weighted by rows, with its own ellipsoid. "summed" has that centre
   * and the smaller ellipsoid of the summed Gram matrix, which covers too rarely when shards stop early. "pooled"
   * centres that ellipsoid on the fit to all the rows that were read.
   * @default {"weighted"}
   */
  readonly region?: "weighted" | "summed" | "pooled";
  /**
   * Whether shards share the work in proportion to their rows, or equally.
   * @default {"rows"}
   */
  readonly shares?: "rows" | "equal";
  /**
   * Whether each shard reports the positions of the rows that it read.
   * @default {false}
   */
  readonly listRows?: boolean;
}

const RULES: Rules<Omit<SequentialFitOptions, keyof SharedOptions>> = {
  precision: is.positive,
  level: is.fraction,
  recruit: is.oneOf("random", "d-optimal"),
  pilotSize: is.integer(2),
  standardize: is.boolean,
  select: is.boolean,
  threshold: is.nonNegative,
  decay: is.between(0, 0.5),
  keep: is.listOf(is.string, 0),
  region: is.oneOf("weighted", "summed", "pooled"),
  shares: is.oneOf("rows", "equal"),
  listRows: is.boolean,
};

type Plan = Omit<RecruitRequest, "share">;

function selectionOf(options: SequentialFitOptions, names: readonly string[], intercept: boolean): Partial<Plan> {
  const { select, threshold = 1, decay = 0.25, keep = names.slice(0, +intercept) } = options;
  const unused = (["threshold", "decay", "keep"] as const).find((name) => options[name] !== undefined);
  if (!select && unused) throw new TypeError(`Cannot use "${unused}" without selection: set "select" to true`);
  for (const name of keep) checkValue("sequentialFit", "keep", name, is.oneOf(...names));
  return select ? { threshold, decay, forced: keep.map((name) => names.indexOf(name)) } : {};
}

function planOf(intercept: boolean, names: readonly string[], shards: Shards, options: SequentialFitOptions): Plan {
  const { means, deviations } = pooledScales(shards.parts.moments);
  const { precision = deviations.at(-1)! / 10 || 1, level = 0.95, recruit = "random", listRows = false } = options;
  const { pilotSize = names.length + 5 } = options;
  checkValue("sequentialFit", "pilotSize", pilotSize, is.integer(names.length + 1));
  const center = means.slice(0, -1).map((mean) => intercept ? mean : 0);
  const scale = deviations.slice(0, -1).map((deviation) => deviation || 1);
  const scaling = options.standardize && { center, scale };
  return {
    precision,
    level,
    intercept,
    recruit,
    pilotSize,
    listRows,
    ...scaling,
    ...selectionOf(options, names, intercept),
  };
}

function recruitmentOf(shard: string, reply: RecruitReply, names: readonly string[]): Recruitment {
  const { rowCount: rowsUsed, reached, kept, trace, rows } = reply;
  return {
    shard,
    rowsUsed,
    reached,
    selected: kept.map((j) => names[j]),
    trace: Array.from({ length: trace.length / 2 }, (_, i) => ({ rows: trace[2 * i], precision: trace[2 * i + 1] })),
    ...rows && { rows: Array.from(rows) },
  };
}

function warnOf(recruitments: readonly Recruitment[], names: readonly string[], merged: Merged, job: Job): void {
  const exhausted = recruitments.filter(({ reached }) => !reached);
  if (exhausted.length) {
    job.warn(
      `${counted(exhausted.length, "shard")} ran out of rows, such as ${
        quote(exhausted[0].shard)
      }; the ellipsoid has the ` +
        `semi-axis that the rows allow, ${formatNumber(merged.semiAxis)}`,
    );
  }
  if (recruitments.some(({ rowsUsed }) => rowsUsed < 10 * names.length)) {
    job.warn(
      `A shard stopped at under ten rows a coefficient, so the ellipsoid covers less often than stated; lower "precision"`,
    );
  }
  const disputed = names.filter((name, j) =>
    !merged.kept.includes(j) && recruitments.some((r) => r.selected.includes(name))
  );
  if (disputed.length) {
    job.warn(`Set to 0, though some shards kept them: ${disputed.slice(0, 5).map(quote).join(", ")}`);
  }
}

async function recruit(
  learner: Learner,
  shards: Shards,
  template: Dataset,
  options: SequentialFitOptions,
  connection: ShardConnection,
): Promise<SequentialEstimate> {
  const objective = objectiveOf(learner);
  const names = objective.names(template);
  const { job } = connection;
  const plan = planOf(objective.singleIndex!.intercept, names, shards, options);
  const { precision, level, center, scale } = plan;
  const nonEmpty = shardsWithRows(shards.rowCounts);
  const requests = nonEmpty.map((shard) => {
    const share = options.shares === "equal" ? 1 / nonEmpty.length : shards.rowCounts[shard] / shards.rowCount;
    return { shard, request: { ...plan, share } };
  });
  const cost = plan.recruit === "random" ? 0 : shards.rowCount * (names.length + 10) ** 2;
  const replies = await connection.ask(RECRUIT, requests, cost);

  const { region = "weighted", select: selects = false } = options;
  const merged = mergeReplies(replies, { region, precision, level, selects });
  const recruitments = replies.map((reply, i) => recruitmentOf(shards.names[nonEmpty[i]], reply, names));
  warnOf(recruitments, names, merged, job);
  const method = `${plan.recruit === "random" ? "random" : "D-optimal"} recruiting on ${
    counted(nonEmpty.length, "shard")
  }`;
  const inference = { names, coefficients: merged.coefficients, covariance: merged.covariance, method, exact: false };
  const state = { ...objective.state(merged.coefficients, template) as object, inference };
  const coding = center && scale ? rescaledCoding(template.coding, { center, scale }) : template.coding;
  return new SequentialEstimate(shardModelParts(learner, state, coding, shards, job), inference, merged, {
    ...connection.traffic,
    precision,
    level,
    rowsUsed: sum(replies.map(({ rowCount }) => rowCount)),
    reached: replies.every(({ reached }) => reached),
    shards: recruitments,
  });
}

/**
 * Estimates a linear model to a stated precision from as few rows as possible. Each shard reads rows one at a time,
 * stops by its own rule and reports once. All shards must follow one model. A row costs O(d²) time; D-optimal
 * recruiting also scores every row once.
 *
 * After Wang and Chang, "Distributed sequential method for analyzing massive data", 2018.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, glm, sequentialFit, Shards } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 20_000 }, (_, i) => Math.sin(i));
 * const data = Dataset.fromArrays(x, x.map((value, i) => 2 * value + Math.cos(7.3 * i)));
 * const model = await sequentialFit(glm(), await Shards.split(data), { precision: 0.1 });
 * assert(model.semiAxis <= 0.1 && model.rowsUsed < 1000);
 * ```
 * @param learner `glm()`, with or without an intercept.
 * @param shards Local or remote shards. A dataset counts as one.
 * @param options The precision, how rows are recruited, and selection.
 * @returns An estimate with its confidence ellipsoid and the rows that each shard read.
 */
export function sequentialFit(
  learner: Learner,
  shards: Shards | Dataset,
  options: SequentialFitOptions = {},
): Promise<SequentialEstimate> {
  return runJob("sequentialFit", options, RULES, (job) => {
    const parts = asShards("sequentialFit", shards);
    const { template } = prepareShards("sequentialFit", learner, parts, job);
    refuseWeightsAndGroups("sequentialFit", parts);
    if (errorsAskedBy(learner) === "robust") {
      throw new TypeError(
        `Cannot run sequentialFit with robust errors: it stops by the model's own; leave out "standardErrors"`,
      );
    }
    if (!isLeastSquares(learner) || objectiveOf(learner).penalty) {
      throw new TypeError(
        `Cannot run sequentialFit with ${describeLearner(learner)}: its stopping rule is for least squares; use glm()`,
      );
    }
    return parts.withConnection(job, (connection) => recruit(learner, parts, template, options, connection));
  });
}
