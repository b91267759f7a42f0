import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { uncenterCoefficients } from "../../learners/linear/single_index.ts";
import type { Objective } from "../../learners/objective.ts";
import { objectiveOf, traitsOf } from "../../learners/traits.ts";
import { type Matrix, scaled } from "../../numeric/matrix.ts";
import type { Evaluation } from "../../numeric/newton.ts";
import { argMin, dot, sum } from "../../numeric/vector.ts";
import type { ShardConnection, ShardRequest } from "../link.ts";
import { pooledScales } from "../moments.ts";
import type { Prepared } from "../prepare.ts";
import type { Shards } from "../shards.ts";
import { shardsWithRows } from "../site.ts";
import { weightedSum } from "../sums.ts";
import { unpackTriangle } from "../triangle.ts";
import { EVALUATE, LOCAL_FIT, SCORE_PRODUCTS } from "./evaluate_tasks.ts";
import { centeredObjective, familyIn, isCanonical, type ModelRequest } from "./site_model.ts";

/** The sum of the shards' evaluations. */
export interface Total extends Evaluation {
  readonly pearson: number;
}

/** The pooled likelihood from the shards' sums, in coordinates centred at the pooled means. */
export class Problem {
  readonly model: ModelRequest;
  readonly template: Dataset;
  readonly objective: Objective;
  readonly names: readonly string[];
  readonly penalty?: Matrix;
  /** A typical size of what each coefficient multiplies. */
  readonly scales: Float64Array;
  /** The weight of all labelled rows. */
  readonly weight: number;
  /** The rows that each shard has for its curvature. */
  readonly curvatureCounts: readonly number[];
  /** The shard with most of those. */
  readonly largestShard: number;
  readonly #targetMean: number;
  #last?: { theta: Float64Array; order: number; total: Total };

  constructor(
    readonly learner: Learner,
    readonly shards: Shards,
    prepared: Prepared,
    readonly connection: ShardConnection,
  ) {
    const { moments } = shards.parts;
    const { means, deviations } = pooledScales(moments);
    const { classes, template } = prepared;
    const center = traitsOf(learner).objective?.singleIndex?.intercept ? means.slice(0, -1) : undefined;
    this.template = template;
    this.model = { learner, classes, center };
    this.objective = centeredObjective(this.model);
    this.names = this.objective.names(template);
    this.penalty = objectiveOf(learner).penalty?.(template);
    const { singleIndex, multinomial } = this.objective;
    const terms = template.featureCount + (multinomial?.intercept ? 1 : 0);
    this.scales = Float64Array.from(this.names, (name, at) => {
      const j = multinomial ? at % terms - +multinomial.intercept : shards.featureNames.indexOf(name);
      if (j < 0) return 1;
      const isUncentered = (singleIndex ?? multinomial) && !center;
      return Math.hypot(deviations[j], isUncentered ? means[j] : 0) || 1;
    });
    this.weight = sum(moments.map(({ weight }) => weight));
    this.curvatureCounts = moments.map(({ rowCount, poolCount }) => isCanonical(learner) ? poolCount : rowCount);
    this.largestShard = argMin(this.curvatureCounts.map((count) => -count));
    const mean = means[template.featureCount];
    this.#targetMean = classes ? (mean - classes[0]) / (classes[classes.length - 1] - classes[0]) : mean;
  }

  get size(): number {
    return this.names.length;
  }

  get isDispersed(): boolean {
    return familyIn(this.learner)?.dispersed ?? false;
  }

  /** Whether the target is continuous, and so cannot be separated. */
  get isContinuous(): boolean {
    return familyIn(this.learner)?.errorScale !== undefined;
  }

  /** Whether the loss is known to be a likelihood, so that its curvature alone gives standard errors. */
  get isLikelihood(): boolean {
    return familyIn(this.learner) !== undefined || !!this.objective.stratifies || !!this.objective.multinomial;
  }

  /** The residual degrees of freedom of a fit of this rank. */
  degrees(rank: number): number {
    return sum(this.shards.parts.moments.map(({ usedCount }) => usedCount)) - rank;
  }

  /** The best constant fit. If the mean is out of range, so is some shard's target, and that shard will say where. */
  constantFit(): Float64Array {
    const { template, objective } = this;
    const at = (y: number): Dataset => template.with({ y: template.y.map(() => y) });
    if (!objective.singleIndex) return objective.start(template.slice(0, 0));
    try {
      return objective.start(at(this.#targetMean));
    } catch {
      return objective.start(at(1));
    }
  }

  /** The coefficients of the features as they are. Entries beyond the model's own are kept. */
  uncenter(theta: Float64Array): Float64Array {
    const { singleIndex } = this.objective;
    return singleIndex ? uncenterCoefficients(singleIndex, theta) : theta;
  }

  center(coefficients: ArrayLike<number>): Float64Array {
    const theta = new Float64Array(coefficients);
    if (this.model.center) theta[0] += dot(this.model.center, theta.subarray(1));
    return theta;
  }

  /** The same request for every shard that has labelled rows. */
  #toAll<Request>(request: Request): ShardRequest<Request>[] {
    return shardsWithRows(this.shards.rowCounts).map((shard) => ({ shard, request }));
  }

  /** The operations of one pass over `rows` rows that takes derivatives up to `order`. */
  cost(order: number, rows = this.shards.rowCount): number {
    return rows * (order === 2 ? (this.size + 10) ** 2 / 4 : 2 * this.size + 20);
  }

  /** One round, unless the last one was at the same point. */
  async evaluate(theta: Float64Array, order: 1 | 2): Promise<Total> {
    const last = this.#last;
    if (last && last.order >= order && last.theta.every((value, j) => value === theta[j])) return last.total;
    theta = theta.slice(0, this.size);
    const replies = await this.connection.ask(EVALUATE, this.#toAll({ ...this.model, theta, order }), this.cost(order));
    const total = {
      loss: sum(replies.map(({ loss }) => loss)),
      score: weightedSum(replies.map(({ score }) => score)),
      information: unpackTriangle(weightedSum(replies.map(({ information }) => information))),
      pearson: sum(replies.map(({ pearson = 0 }) => pearson)),
    };
    this.#last = { theta, order, total };
    return total;
  }

  /** The information of all rows, as the largest shard alone estimates it. */
  async localInformation(theta: Float64Array): Promise<Matrix> {
    const request = { ...this.model, theta: theta.slice(0, this.size), order: 2 as const, pool: true };
    const [{ information, weight }] = await this.connection.ask(EVALUATE, [{ shard: this.largestShard, request }], 0);
    return scaled(unpackTriangle(information), this.weight / weight!);
  }

  async scoreProducts(theta: Float64Array): Promise<Matrix> {
    const requests = this.#toAll({ ...this.model, theta: theta.slice(0, this.size) });
    const replies = await this.connection.ask(SCORE_PRODUCTS, requests, this.cost(2));
    return unpackTriangle(weightedSum(replies));
  }

  /** The fits of some shards to their own rows, where they have one. */
  async localFits(shards: readonly number[]): Promise<(Float64Array | undefined)[]> {
    const { moments } = this.shards.parts;
    const rows = sum(shards.map((shard) => moments[shard].rowCount));
    const requests = shards.map((shard) => ({
      shard,
      request: { ...this.model, share: moments[shard].weight / this.weight },
    }));
    return (await this.connection.ask(LOCAL_FIT, requests, 5 * this.cost(2, rows))).map(({ theta }) => theta);
  }
}
