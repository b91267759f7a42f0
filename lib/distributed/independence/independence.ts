import type { Dataset } from "../../data/dataset.ts";
import { normalTail } from "../../numeric/distributions.ts";
import { rowOf, transpose } from "../../numeric/matrix.ts";
import { norm, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import { allocateBlocks, blockDeviations, type BlockValue, fewestBlocks, meanOfBlocks } from "../blocks.ts";
import { columnNamed } from "../columns.ts";
import { templateOf } from "../prepare.ts";
import { asShards, refuseWeightsAndGroups, type Shards } from "../shards.ts";
import { type Dependence, IndependenceResult } from "./independence_result.ts";
import { DISTANCE_COVARIANCE, LEAST_BLOCK_ROWS } from "./task.ts";

/** Options of {@linkcode independenceTest}. */
export interface IndependenceTestOptions extends SharedOptions {
  /** The columns to test; by default all features. The indicators of a text column are tested as one. */
  readonly features?: readonly string[];
  /** The columns, as one vector, that they are tested against; by default the target. */
  readonly against?: readonly string[];
  /**
   * Tests the features as one vector, and not one by one. Distances add up the columns, so standardise them first.
   * @default {false}
   */
  readonly jointly?: boolean;
  /** The blocks over all shards: by default 100, or more if vectors need them to be quick. More blocks lose power. */
  readonly blocks?: number;
  /**
   * The variance under independence. "plug-in" comes from the distance variances, corrected for small blocks, and
   * "asymptotic" is that without the correction. "pseudo" is the spread of the blocks, which also holds under
   * dependence, so its z ranks variables.
   * @default {"plug-in"}
   */
  readonly method?: "plug-in" | "asymptotic" | "pseudo";
}

const RULES: Rules<Omit<IndependenceTestOptions, keyof SharedOptions>> = {
  features: is.listOf(is.string),
  against: is.listOf(is.string),
  jointly: is.boolean,
  blocks: is.integer(2),
  method: is.oneOf("plug-in", "asymptotic", "pseudo"),
};

const DEFAULT_BLOCKS = 100;
const LEAST_DEFAULT_BLOCK_ROWS = 20;
const LEAST_BLOCKS_FOR_NORMALITY = 30;

interface Variables {
  readonly names: readonly string[];
  readonly variables: readonly string[][];
  readonly against: string[];
}

function variablesOf({ parts: { coding } }: Shards, options: IndependenceTestOptions): Variables {
  const template = templateOf(coding);
  const { against = coding.target === undefined ? undefined : [coding.target] } = options;
  if (!against) throw new RangeError(`Cannot test independence of nothing: give the data a target, or set "against"`);
  const expand = (column: string): string[] => {
    const indicators = coding.features.filter((feature) => feature.column === column).map(({ name }) => name);
    if (indicators.length) return indicators;
    columnNamed(template, column); // Refuses an unknown column.
    return [column];
  };
  const columns = new Set(coding.features.map(({ column }) => column));
  const { features = [...columns].filter((column) => !against.includes(column)) } = options;
  if (features.length === 0) {
    throw new RangeError(`Cannot test independence: there is no column besides ${against.map(quote).join(", ")}`);
  }
  const sets = options.jointly ? [features] : features.map((feature) => [feature]);
  return {
    names: sets.map((set) => set.join(", ")),
    variables: sets.map((set) => set.flatMap(expand)),
    against: against.flatMap(expand),
  };
}

function testsOf(blocks: readonly BlockValue[], names: readonly string[], method: string, job: Job): Dependence[] {
  const means = meanOfBlocks(blocks);
  const deviations = transpose(blockDeviations(blocks));
  const total = sum(blocks.map(({ rows }) => rows));
  const effective = method === "asymptotic" ? blocks.length : sum(blocks.map(({ rows }) => rows / (rows - 3)));
  return names.map((name, v) => {
    const distanceCovariance = means[2 * v];
    const product = Math.max(0, means[2 * v + 1]) * Math.max(0, means[2 * names.length]);
    const error = method === "pseudo"
      ? norm(rowOf(deviations, 2 * v)) / blocks.length
      : Math.sqrt(2 * product * effective) / total;
    if (!(product > 0 && error > 0)) {
      job.warn(`${quote(name)} has no test: it, or what it is tested against, is constant within the blocks`);
      return { name, distanceCovariance, distanceCorrelation: null, z: null, pValue: null };
    }
    const z = distanceCovariance / error;
    const distanceCorrelation = Math.sqrt(Math.max(0, distanceCovariance) / Math.sqrt(product));
    return { name, distanceCovariance, distanceCorrelation, z, pValue: normalTail(z) };
  });
}

/**
 * Tests each feature for any kind of dependence on the target, by the mean of distance covariances over blocks, in one
 * round and with no permutations. Single columns cost O(n log n) time; vectors cost the pairs within each block. Only
 * dependence within shards is seen.
 *
 * After Chen and Peng, "Distributed Statistical Inference for Massive Data".
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, Shards } from "@foldwise/foldwise";
 * import { independenceTest } from "@foldwise/foldwise/distributed";
 *
 * const x = Array.from({ length: 2000 }, (_, i) => Math.sin(i));
 * const parabola = Dataset.fromArrays(x, x.map((value) => value * value));
 * assert((await independenceTest(await Shards.split(parabola))).tests[0].pValue! < 1e-6);
 * ```
 * @param shards Local or remote shards. A dataset counts as one.
 * @param options The columns, blocks and variance.
 * @returns A z and a p-value for each feature.
 */
export function independenceTest(
  shards: Shards | Dataset,
  options: IndependenceTestOptions = {},
): Promise<IndependenceResult> {
  return runJob("independenceTest", options, RULES, (job) => {
    const parts = asShards("independenceTest", shards);
    const { rowCount } = parts;
    const { method = "plug-in" } = options;
    refuseWeightsAndGroups("independenceTest", parts);
    const { names, variables, against } = variablesOf(parts, options);
    const hasVectors = [...variables, against].some((columns) => columns.length > 1);
    const wanted = Math.min(DEFAULT_BLOCKS, Math.floor(rowCount / LEAST_DEFAULT_BLOCK_ROWS));
    const { blocks = Math.max(2, fewestBlocks(parts, hasVectors), wanted) } = options;
    const requests = allocateBlocks(parts, blocks, LEAST_BLOCK_ROWS)
      .flatMap((count, shard) => count ? [{ shard, request: { blocks: count, variables, against } }] : []);
    if (blocks < LEAST_BLOCKS_FOR_NORMALITY) {
      job.warn(`With ${blocks} blocks the normal approximation is rough, and small p-values are too small`);
    }
    return parts.withConnection(job, async (connection) => {
      const cost = variables.length * rowCount * (hasVectors ? 10 * rowCount / blocks : 200);
      const tests = testsOf((await connection.ask(DISTANCE_COVARIANCE, requests, cost)).flat(), names, method, job);

      return new IndependenceResult({
        tests,
        against: options.against ?? against,
        blocks,
        method,
        exact: false,
        ...connection.traffic,
        warnings: job.warnings,
      });
    });
  });
}
