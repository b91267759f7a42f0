import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { uncenterCoefficients } from "../../learners/linear/single_index.ts";
import type { Objective } from "../../learners/objective.ts";
import { objectiveOf, traitsOf } from "../../learners/traits.ts";
import { type Matrix, scaled } from "../../numeric/matrix.ts";
import { type Evaluation, sumEvaluations } from "../../numeric/newton.ts";
import { argMin, dot, range, sum } from "../../numeric/vector.ts";
import type { Question, Talk } from "../link.ts";
import { pooledScales } from "../moments.ts";
import type { Prepared } from "../prepare.ts";
import type { Shards } from "../shards.ts";
import { unpackTriangle } from "../triangle.ts";
import { EVALUATE, LOCAL_FIT, SCORE_PRODUCTS } from "./evaluate_tasks.ts";
import { centeredObjective, familyIn, isCanonical, type ModelRequest } from "./site_model.ts";

/** The sum of the shards' evaluations. */
export interface Total extends Evaluation {
  readonly pearson: number;
}

/** The pooled likelihood as the centre sees it: through sums, in coordinates centred at the pooled means. */
export class Problem {
  readonly model: ModelRequest;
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
  readonly master: number;
  readonly #targetMean: number;
  #last?: { theta: Float64Array; order: number; total: Total };

  readonly template: Dataset;

  constructor(readonly learner: Learner, readonly shards: Shards, prepared: Prepared, readonly talk: Talk) {
    const { moments } = shards.parts;
    const { means, deviations } = pooledScales(moments);
    const { classes, template } = prepared;
    const center = traitsOf(learner).objective?.singleIndex?.intercept ? means.slice(0, -1) : undefined;
    this.template = template;
    this.model = { learner, classes, center };
    this.objective = centeredObjective(this.model);
    this.names = this.objective.names(template);
    this.penalty = objectiveOf(learner).penalty?.(template);
    this.scales = Float64Array.from(this.names, (name) => {
      const j = shards.featureNames.indexOf(name);
      return j < 0 ? 1 : Math.hypot(deviations[j], center || !this.objective.singleIndex ? 0 : means[j]) || 1;
    });
    this.weight = sum(moments.map(({ weight }) => weight));
    this.curvatureCounts = moments.map(({ rowCount, poolCount }) => isCanonical(learner) ? poolCount : rowCount);
    this.master = argMin(this.curvatureCounts.map((count) => -count));
    this.#targetMean = classes ? (means.at(-1)! - classes[0]) / (classes.at(-1)! - classes[0]) : means.at(-1)!;
  }

  get size(): number {
    return this.names.length;
  }

  get isDispersed(): boolean {
    return familyIn(traitsOf(this.learner))?.dispersed ?? false;
  }

  /** Whether the loss is known to be a likelihood, so that its curvature alone gives standard errors. */
  get isLikelihood(): boolean {
    return familyIn(traitsOf(this.learner)) !== undefined || !!this.objective.stratifies;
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
  #toAll<Request>(request: Request): Question<Request>[] {
    return [...range(this.shards.names.length)].filter((shard) => this.shards.rowCounts[shard] > 0)
      .map((shard) => ({ shard, request }));
  }

  /** The operations of one pass over `rows` rows that takes derivatives up to `order`. */
  cost(order: number, rows = this.shards.rowCount): number {
    return rows * (order === 2 ? (this.size + 10) ** 2 / 4 : 2 * this.size + 20);
  }

  /** One round, unless the last one already told. */
  async evaluate(theta: Float64Array, order: 1 | 2): Promise<Total> {
    const last = this.#last;
    if (last && last.order >= order && last.theta.every((value, j) => value === theta[j])) return last.total;
    theta = theta.slice(0, this.size);
    const replies = await this.talk.ask(EVALUATE, this.#toAll({ ...this.model, theta, order }), this.cost(order));
    const summed = sumEvaluations(replies.map(({ loss, score, information: values }) => (
      { loss, score, information: { rows: 1, columns: values.length, values } }
    )));
    const pearson = sum(replies.map((reply) => reply.pearson ?? 0));
    const total = { ...summed, information: unpackTriangle(summed.information.values), pearson };
    this.#last = { theta, order, total };
    return total;
  }

  /** The information of all rows, as the master's rows alone estimate it. */
  async masterInformation(theta: Float64Array): Promise<Matrix> {
    const request = { ...this.model, theta: theta.slice(0, this.size), order: 2 as const, pool: true };
    const [{ information, weight }] = await this.talk.ask(EVALUATE, [{ shard: this.master, request }], 0);
    return scaled(unpackTriangle(information), this.weight / weight!);
  }

  async scoreProducts(theta: Float64Array): Promise<Matrix> {
    const questions = this.#toAll({ ...this.model, theta: theta.slice(0, this.size) });
    const replies = await this.talk.ask(SCORE_PRODUCTS, questions, this.cost(2));
    return unpackTriangle(replies[0].map((_, at) => sum(replies.map((reply) => reply[at]))));
  }

  /** The fits of some shards to their own rows, where they have one. */
  async localFits(shards: readonly number[]): Promise<(Float64Array | undefined)[]> {
    const { moments } = this.shards.parts;
    const rows = sum(shards.map((shard) => moments[shard].rowCount));
    const questions = shards.map((shard) => ({
      shard,
      request: { ...this.model, share: moments[shard].weight / this.weight },
    }));
    return (await this.talk.ask(LOCAL_FIT, questions, 5 * this.cost(2, rows))).map(({ theta }) => theta);
  }
}
