import type { Dataset } from "../../data/dataset.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import { type Family, familyOf } from "../../learners/linear/families.ts";
import { indexOf, singleIndexObjective } from "../../learners/linear/single_index.ts";
import type { Objective } from "../../learners/objective.ts";
import { type Traits, traitsOf } from "../../learners/traits.ts";
import { type Evaluation, sumEvaluations } from "../../numeric/newton.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { checkLength, CLASSES, LEARNER, optional, type Site, VECTOR, withAgreedClasses } from "../site.ts";

/** The model that a request is about. */
export interface ModelRequest {
  readonly learner: Learner;
  readonly classes?: readonly number[];
  /** The means of all shards' features. Coefficients are then those of the centred features. */
  readonly center?: Float64Array;
}

export const MODEL_RULES = { learner: LEARNER, classes: CLASSES, center: optional(VECTOR) };

export function centeredObjective({ learner, center }: ModelRequest): Objective {
  const { objective } = traitsOf(learner);
  if (objective) {
    return center && objective.singleIndex ? singleIndexObjective({ ...objective.singleIndex, center }) : objective;
  }
  throw new TypeError(
    `Cannot fit ${nameOf(learner)} over shards: it has no likelihood to add up; use glm, ridge or cox`,
  );
}

/** The family of a generalised linear model. */
export function familyIn({ objective }: Pick<Traits, "objective">): Family | undefined {
  const rowLoss = objective?.singleIndex?.rowLoss;
  return rowLoss && "dispersed" in rowLoss ? rowLoss as Family : undefined;
}

export function isLeastSquares(learner: Learner): boolean {
  return familyIn(traitsOf(learner)) === familyOf("gaussian");
}

/** Whether the curvature of the loss is free of the target, so that unlabelled rows can tell it. */
export function isCanonical(learner: Learner): boolean {
  const links = [["gaussian", "identity"], ["binomial", "logit"], ["poisson", "log"], ["gamma", "inverse"]] as const;
  return links.some(([family, link]) => familyIn(traitsOf(learner)) === familyOf(family, link));
}

/** The shard's labelled rows as the model reads them, once the request is known to fit them. */
export function rowsFor(site: Site, request: ModelRequest & { readonly theta?: Float64Array }): Dataset {
  const data = withAgreedClasses(site.data, request.classes);
  checkLength("center", request.center, data.featureCount);
  checkLength("theta", request.theta, centeredObjective(request).names(data).length);
  return data;
}

/** The rows whose curvature stands for the whole. Where some have no target, all get their fitted means as one. */
export function curvatureRows(site: Site, model: ModelRequest, theta: Float64Array): readonly Dataset[] {
  if (!site.pool || !isCanonical(model.learner)) return [rowsFor(site, model)];
  const family = familyIn(traitsOf(model.learner))!;
  const index = centeredObjective(model).singleIndex!;
  return site.pool.map((rows) => rows.with({ y: indexOf(index, theta, rows).map((eta) => family.mean(eta)) }));
}

export function weightOf(parts: readonly Dataset[]): number {
  return parts.reduce((total, { weights, rowCount }) => total + (weights?.reduce((a, b) => a + b, 0) ?? rowCount), 0);
}

interface Chunks {
  readonly model: ModelRequest;
  readonly theta: Float64Array;
  readonly order: 1 | 2;
  readonly data: Dataset;
  readonly count: number;
}

// Small enough that the three passes of an evaluation find the rows in the cache.
const CHUNK_CELLS = 1 << 17;

export function chunkCount(data: Dataset): number {
  return Math.ceil(data.rowCount / Math.max(2048, CHUNK_CELLS / (data.featureCount + 1)));
}

export function evaluateChunk({ model, theta, order, data, count }: Chunks, chunk: number): Evaluation {
  const rows = data.slice(...chunkBounds(data.rowCount, count, chunk));
  const pieces = chunkCount(rows);
  const objective = centeredObjective(model);
  return sumEvaluations(
    Array.from(
      { length: pieces },
      (_, piece) => objective.evaluate(theta, rows.slice(...chunkBounds(rows.rowCount, pieces, piece)), order),
    ),
  );
}

/** Evaluates in chunks, which uses the shard's cores and lets it renew its hold on the job meanwhile. */
export async function evaluateRows(
  { learner, center }: ModelRequest,
  theta: Float64Array,
  data: Dataset,
  order: 1 | 2,
  job: Job,
): Promise<Evaluation> {
  const model = { learner, center };
  const objective = centeredObjective(model);
  const pieces = chunkCount(data);
  if (pieces < 2 || !objective.singleIndex) return objective.evaluate(theta, data, order);
  const count = Math.ceil(pieces / 16);
  const cost = data.rowCount * (theta.length + 10) ** order;
  const task = { module: import.meta.url, run: evaluateChunk };
  return sumEvaluations(await parallelMap(task, { model, theta, order, data, count }, { count, cost }, job));
}
