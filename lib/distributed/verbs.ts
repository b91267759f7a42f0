// Each verb loads its code on its first call, which keeps importing the library quick.
import type { Dataset } from "../data/dataset.ts";
import type { Learner } from "../learners/learner.ts";
import type { BootstrapEstimate } from "./bootstrap/bootstrap_estimate.ts";
import type { DistributedBootstrapOptions } from "./bootstrap/distributed_bootstrap.ts";
import type { Statistic } from "./bootstrap/statistics.ts";
import type { DistributedEstimate } from "./fit/distributed_estimate.ts";
import type { DistributedFitOptions } from "./fit/distributed_fit.ts";
import type { SequentialEstimate } from "./sequential/sequential_estimate.ts";
import type { SequentialFitOptions } from "./sequential/sequential_fit.ts";
import type { Shards } from "./shards.ts";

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
export async function distributedBootstrap(
  statistic: string | Learner | Statistic | NonNullable<Statistic["value"]>,
  shards: Shards | Dataset,
  options: DistributedBootstrapOptions = {},
): Promise<BootstrapEstimate> {
  return (await import("./bootstrap/distributed_bootstrap.ts")).distributedBootstrap(statistic, shards, options);
}

/**
 * Fits a model to the rows of all shards, which send only sums. By default it gives the coefficients and standard
 * errors of the pooled fit, whatever the shards' sizes and order; a Cox model is stratified by shard. What is sent
 * does not grow with the rows.
 *
 * Surrogate steps follow Tu, Liu and Mao, "Distributed Estimation on Semi-Supervised Generalized Linear Model". Other
 * studies are joined as in Yu, Jiang, Li and Zhou, "Communication-efficient Distributed Statistical Inference for
 * Massive Data with Heterogeneous Auxiliary Information".
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, distributedFit, fit, glm, Shards } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6, 7, 8], [0, 1, 1, 3, 2, 6, 7, 12]);
 * const model = await distributedFit(glm({ family: "poisson" }), await Shards.split(data, { count: 4 }));
 * const pooled = await fit(glm({ family: "poisson" }), data);
 * assert(Math.abs(model.standardErrors[1] - pooled.standardErrors[1]) < 1e-9);
 * ```
 * @param learner A model with a likelihood, such as `glm` or `cox`; on local shards also a loss of your own.
 * @param shards Local or remote shards. A dataset counts as one.
 * @param options The method, other studies and the kind of standard errors.
 * @returns An estimate, with the rounds that it took.
 */
export async function distributedFit(
  learner: Learner,
  shards: Shards | Dataset,
  options: DistributedFitOptions = {},
): Promise<DistributedEstimate> {
  return (await import("./fit/distributed_fit.ts")).distributedFit(learner, shards, options);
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
export async function sequentialFit(
  learner: Learner,
  shards: Shards | Dataset,
  options: SequentialFitOptions = {},
): Promise<SequentialEstimate> {
  return (await import("./sequential/sequential_fit.ts")).sequentialFit(learner, shards, options);
}
