import { cholesky, inverse } from "../../numeric/cholesky.ts";
import {
  copyMatrix,
  diagonal,
  type Matrix,
  multiply,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  sandwich,
  transpose,
  zeros,
} from "../../numeric/matrix.ts";
import { type Evaluation, penalized, sumEvaluations } from "../../numeric/newton.ts";
import { addScaled, dot } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";
import type { Studies, Study } from "./auxiliary.ts";
import type { Problem } from "./problem.ts";
import { embed } from "./solve_task.ts";

const NO_STUDIES: Studies = { studies: [], extras: new Map() };

/**
 * What a fit minimises: the shards' loss, plus the terms that need no rows. Those are the learner's
 * penalty and ½ (map(θ) − estimates)' W (map(θ) − estimates) for each other study, times the dispersion.
 */
export class FitCriterion {
  readonly names: readonly string[];
  readonly studies: readonly Study[];
  /** A typical size of what each parameter multiplies. */
  readonly scales: Float64Array;
  readonly #starts: readonly number[];

  constructor(readonly problem: Problem, { studies, extras }: Studies = NO_STUDIES, readonly dispersion = 1) {
    this.names = [...problem.names, ...extras.keys()];
    this.studies = studies;
    this.scales = Float64Array.from(this.names, (_, j) => problem.scales[j] ?? 1);
    this.#starts = [...extras.values()];
  }

  get size(): number {
    return this.names.length;
  }

  /** The full parameter that starts from the model's `theta`. */
  extend(theta: Float64Array): Float64Array {
    return Float64Array.of(...theta, ...this.#starts);
  }

  #jacobian(study: Study, theta: Float64Array): Matrix {
    const parameters = this.problem.uncenter(theta);
    const { center } = this.problem.model;
    const steps = parameters.map((value, j) => 1e-5 * Math.max(Math.abs(value), 1e-2 / this.scales[j]));
    const jacobian = copyMatrix(study.jacobian(parameters, steps));
    for (let i = 0; center && i < jacobian.rows; i++) {
      const row = rowOf(jacobian, i);
      addScaled(row.subarray(1, 1 + center.length), center, -row[0]);
    }
    return jacobian;
  }

  #studyTerm(study: Study, theta: Float64Array): Evaluation {
    const gap = addScaled(study.estimates.slice(), study.predict(this.problem.uncenter(theta)), -1);
    const jacobian = this.#jacobian(study, theta);
    const weighted = multiplyVector(study.weight, gap);
    const information = sandwich(transpose(jacobian), study.weight);
    const term = { loss: dot(gap, weighted) / 2, score: multiplyTransposed(jacobian, weighted), information };
    return embed(term, this.size, this.dispersion);
  }

  /** Throws if a study's map has no value at `theta`. */
  checkMaps(theta: Float64Array): void {
    const broken = this.studies.find((study) => !study.predict(this.problem.uncenter(theta)).every(Number.isFinite));
    if (!broken) return;
    throw new RangeError(
      `Cannot use ${quote(broken.name)}: its map gives a value that is not a number; ` +
        `it may read only ${this.names.map(quote).join(", ")}`,
    );
  }

  /** The terms that need no shard, if there are any. */
  centralTerms(theta: Float64Array): Evaluation | undefined {
    const { penalty, size } = this.problem;
    const terms = this.studies.map((study) => this.#studyTerm(study, theta));
    if (penalty) {
      const zero = { loss: 0, score: new Float64Array(size), information: zeros(size) };
      terms.push(embed(penalized(zero, theta.subarray(0, size), penalty), this.size));
    }
    return terms.length ? sumEvaluations(terms) : undefined;
  }

  /** The shards' `total` with the central terms. */
  complete(total: Evaluation, theta: Float64Array): Evaluation {
    const central = this.centralTerms(theta);
    return central ? sumEvaluations([embed(total, this.size), central]) : total;
  }

  async evaluate(theta: Float64Array, order: 1 | 2): Promise<Evaluation> {
    return this.complete(await this.problem.evaluate(theta, order), theta);
  }

  /**
   * The variance of the studies' part of the score. Unpublished correlations are taken to be those that the same map
   * gives to our own estimate, as if the study had our design. `information` is of our rows.
   */
  studyVariance(theta: Float64Array, information: Matrix): Matrix {
    const variance = zeros(this.size);
    const { size } = this.problem;
    const ours = embed({ loss: 0, score: theta, information: inverse(cholesky(information)) }, this.size).information;
    for (const study of this.studies) {
      const jacobian = this.#jacobian(study, theta);
      const weighted = multiply(transpose(jacobian), study.weight);
      const isShared = jacobian.values.every((entry, at) => entry === 0 || at % this.size < size);
      const covariance = study.lacksCorrelations
        ? withCorrelations(study.covariance, sandwich(isShared ? jacobian : this.#asOurs(jacobian), ours))
        : study.covariance;
      addScaled(variance.values, sandwich(weighted, covariance).values, this.dispersion ** 2);
    }
    return variance;
  }

  /** `jacobian` with each study's own coefficient read as ours of the same name. */
  #asOurs(jacobian: Matrix): Matrix {
    const { names, model: { center } } = this.problem;
    const result = copyMatrix(jacobian);
    this.names.slice(names.length).forEach((extra, e) => {
      const j = names.findIndex((name) => extra.endsWith(`: ${name}`));
      for (let i = 0; j >= 0 && i < result.rows; i++) {
        const row = rowOf(result, i);
        const entry = row[names.length + e];
        row[j] += entry;
        if (j === 0 && center) addScaled(row.subarray(1, 1 + center.length), center, -entry);
      }
    });
    return result;
  }
}

/** The variances of `variances` with the correlations of `like`. */
function withCorrelations(variances: Matrix, like: Matrix): Matrix {
  const size = like.rows;
  const wanted = diagonal(variances);
  const ratios = diagonal(like).map((v, j) => v > 0 ? Math.sqrt(wanted[j] / v) : 0);
  const values = like.values.map((entry, at) => {
    const i = Math.floor(at / size);
    const j = at % size;
    return i === j ? wanted[j] : entry * ratios[i] * ratios[j];
  });
  return { ...like, values };
}
