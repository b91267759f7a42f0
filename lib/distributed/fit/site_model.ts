import type { Dataset } from "../../data/dataset.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import { type Family, FAMILY_NAMES, familyOf } from "../../learners/linear/families.ts";
import { indexOf, singleIndexObjective } from "../../learners/linear/single_index.ts";
import type { Objective } from "../../learners/objective.ts";
import { traitsOf } from "../../learners/traits.ts";
import { type Evaluation, sumEvaluations } from "../../numeric/newton.ts";
import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { shareable } from "../shareable.ts";
import { checkLength, chunksOf, CLASSES, LEARNER, optional, type Site, VECTOR, withAgreedClasses } from "../site.ts";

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
  throw shareable(
    new TypeError(
      `Cannot fit ${nameOf(learner)} over shards: it has no likelihood to add up; use glm, ridge or cox`,
    ),
  );
}

/** The family of a generalised linear model. */
export function familyOfObjective(objective?: Objective): Family | undefined {
  const rowLoss = objective?.singleIndex?.rowLoss;
  return rowLoss && "dispersed" in rowLoss ? rowLoss as Family : undefined;
}

export function familyIn(learner: Learner): Family | undefined {
  return familyOfObjective(traitsOf(learner).objective);
}

export function isLeastSquares(learner: Learner): boolean {
  return familyIn(learner) === familyOf("gaussian");
}

/** Whether it is a plain Poisson model, whose standard errors rest on a dispersion of 1. */
export function isPoisson(learner: Learner): boolean {
  return familyIn(learner) === familyOf("poisson") && !traitsOf(learner).objective?.penalty;
}

/** The standard errors that a built-in learner's own settings ask for. */
export function errorsAskedBy(learner: Learner): "model" | "robust" | undefined {
  return Object(traitsOf(learner).settings).standardErrors;
}

/** Whether the curvature of the loss is free of the target, so that unlabelled rows can tell it. */
export function isCanonical(learner: Learner): boolean {
  const links = FAMILY_NAMES.map((name) => familyOf(name, name === "gamma" ? "inverse" : undefined));
  return links.some((family) => family === familyIn(learner));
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
  const family = familyIn(model.learner);
  const index = centeredObjective(model).singleIndex;
  if (!site.pool || !family || !index || !isCanonical(model.learner)) return [rowsFor(site, model)];
  return site.pool.map((rows) => rows.with({ y: indexOf(index, theta, rows).map((eta) => family.mean(eta)) }));
}

export function weightOf(parts: readonly Dataset[]): number {
  return sum(parts.map(({ weights, rowCount }) => weights ? sum(weights) : rowCount));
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
const LEAST_CHUNK_ROWS = 2048;
const CHUNKS_PER_TASK = 16;

export function chunkCount(data: Dataset): number {
  return Math.ceil(data.rowCount / Math.max(LEAST_CHUNK_ROWS, CHUNK_CELLS / (data.featureCount + 1)));
}

export function evaluateChunk({ model, theta, order, data, count }: Chunks, chunk: number): Evaluation {
  const rows = data.slice(...chunkBounds(data.rowCount, count, chunk));
  const objective = centeredObjective(model);
  return sumEvaluations(chunksOf(rows, chunkCount(rows)).map((piece) => objective.evaluate(theta, piece, order)));
}

/** Evaluates in chunks, which uses the shard's cores and lets it renew its lock on the job meanwhile. */
export async function evaluateRows(
  { learner, center }: ModelRequest,
  theta: Float64Array,
  parts: readonly Dataset[],
  order: 1 | 2,
  job: Job,
): Promise<Evaluation> {
  const model = { learner, center };
  const objective = centeredObjective(model);
  const evaluations = [];
  for (const data of parts) {
    const pieces = chunkCount(data);
    if (pieces < 2 || !(objective.singleIndex ?? objective.multinomial)) {
      evaluations.push(objective.evaluate(theta, data, order));
      continue;
    }
    const count = Math.ceil(pieces / CHUNKS_PER_TASK);
    const cost = data.rowCount * (theta.length + 10) ** order;
    const task = { module: import.meta.url, run: evaluateChunk };
    const chunks = await parallelMap(task, { model, theta, order, data, count }, { count, cost }, job);
    evaluations.push(sumEvaluations(chunks));
  }
  return sumEvaluations(evaluations);
}
