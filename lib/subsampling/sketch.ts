import type { Dataset } from "../data/dataset.ts";
import { influenceMap } from "../learners/criterion.ts";
import type { Learner } from "../learners/learner.ts";
import { rowTerms } from "../learners/linear/single_index.ts";
import { objectiveOf } from "../learners/traits.ts";
import { cholesky } from "../numeric/cholesky.ts";
import { symmetricEigen } from "../numeric/eigen.ts";
import { hadamardRows } from "../numeric/hadamard.ts";
import { copyMatrix, type Matrix, multiply, sandwich, scaled, zeros } from "../numeric/matrix.ts";
import { type Random, uniformAt } from "../numeric/random.ts";
import { type Norm, normOfMap } from "../numeric/row_norms.ts";
import { crossProducts, rowsOfMatrix } from "../numeric/rows.ts";
import { addScaled, range } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { chunkBounds, parallelMap } from "../runtime/parallel.ts";
import { uniformSample } from "./draw.ts";
import type { ObjectiveFit } from "./objective_sampling.ts";
import { type Population, weighRows } from "./population.ts";

/**
 * Where the information matrix of A-optimal scores comes from:
 * - `"rows"`: a uniform sample, by default the pilot. The fastest.
 * - `"hadamard"`: a randomised Hadamard transform of all rows. Safer with heavy tails; it costs a pass.
 * - `"svd"`: as `"hadamard"`, projected in the basis of its singular vectors.
 * - `"exact"`: all rows, in O(n d²) time and a pass.
 */
export type SketchMethod = "rows" | "hadamard" | "svd" | "exact";

/** A sketch with its sizes. */
export interface SketchOptions {
  /** Where the information matrix comes from. */
  readonly method: SketchMethod;
  /** The height of the sketch, at least twice the coefficients. By default the pilot, or the larger of 1,000 and 10 d. */
  readonly rows?: number;
  /** The random directions in which a row's influence is measured. By default 10, and all of them for `"exact"`. */
  readonly dimensions?: number;
}

interface SketchInput {
  readonly learner: Learner;
  readonly theta: Float64Array;
  readonly center?: Float64Array;
  readonly data: Dataset;
  readonly firstRow: number;
  readonly count: number;
  /** The rows of the Hadamard matrix; without them the information itself is summed. */
  readonly chosen?: Int32Array;
}

export function sketchChunk(input: SketchInput, chunk: number, job: Job): Matrix {
  const { learner, theta, center, data, count, chosen } = input;
  const index = { ...objectiveOf(learner).singleIndex!, center };
  const [from, to] = chunkBounds(data.rowCount, count, chunk);
  const rows = data.slice(from, to);
  const weights = rowTerms(index, theta, rows).curvatures.map((v, i) =>
    v < Infinity ? v * (rows.weights?.[i] ?? 1) : 0
  );
  if (!chosen) return crossProducts(rows, { ...index, weights });
  const firstRow = input.firstRow + from;
  const key = job.random("signs").bits() | 0;
  const factors = weights.map((v, i) => uniformAt(key, firstRow + i) < 0.5 ? -Math.sqrt(v) : Math.sqrt(v));
  return hadamardRows(rows, { ...index, firstRow, factors }, chosen);
}

const CHUNK_ROWS = 32_768;
const MOST_CHUNKS = 32;

async function sumOverRows(
  population: Population,
  pilot: ObjectiveFit,
  job: Job,
  chosen?: Int32Array,
): Promise<Matrix> {
  const { learner, data: all } = population;
  const { theta } = pilot;
  const total = zeros(chosen?.length ?? theta.length, theta.length);
  for await (const { data, firstRow } of all ? [{ data: all, firstRow: 0 }] : population.blocks()) {
    const count = Math.min(MOST_CHUNKS, Math.ceil(data.rowCount / CHUNK_ROWS));
    const input = { learner, theta, center: pilot.index?.center, data, firstRow, count, chosen };
    const workload = { count, cost: 12 * data.rowCount * theta.length, stage: "sketching" };
    const own = all ? job : job.with({ onProgress: undefined });
    for (const part of await parallelMap({ module: import.meta.url, run: sketchChunk }, input, workload, own)) {
      addScaled(total.values, part.values, 1);
    }
  }
  return total;
}

/** An estimate of the information summed over all rows, at the pilot's θ. */
async function sketchInformation(
  population: Population,
  pilot: ObjectiveFit,
  { method, rows }: SketchOptions,
  job: Job,
): Promise<Matrix> {
  const { learner, rowCount } = population;
  const size = pilot.theta.length;
  if (rows !== undefined && rows < 2 * size) {
    throw new RangeError(`Cannot sketch ${size} coefficients with ${rows} rows: set "rows" to at least ${2 * size}`);
  }
  if (method === "exact") return await sumOverRows(population, pilot, job);
  if (method === "rows") {
    if (rows === undefined) return copyMatrix(pilot.information);
    const sample = uniformSample(rowCount, rows, "fixed", job);
    const data = weighRows(sample, await population.take(sample.units)).rows;
    const input = { learner, theta: pilot.theta, center: pilot.index?.center };
    return sketchChunk({ ...input, data, firstRow: 0, count: 1 }, 0, job);
  }
  const height = 2 ** Math.ceil(Math.log2(rowCount));
  const wanted = rows ?? Math.max(1000, 10 * size);
  const chosen = wanted >= height ? range(height) : job.random("rows").sample(height, wanted);
  return scaled(crossProducts(rowsOfMatrix(await sumOverRows(population, pilot, job, chosen))), 1 / chosen.length);
}

/** Random signs scaled so that lengths are kept in expectation. They are dense, so that no direction can vanish. */
function signProjection(dimensions: number, size: number, random: Random): Matrix {
  const projection = zeros(dimensions, size);
  for (let at = 0; at < projection.values.length; at++) {
    projection.values[at] = (random.uniform() < 0.5 ? -1 : 1) / Math.sqrt(dimensions);
  }
  return projection;
}

const RIDGE_SHARE = 1e-3;

/** An approximation of the A-optimal norm that costs O(d × dimensions) a row, in place of O(d²). */
export async function sketchedNorm(
  population: Population,
  pilot: ObjectiveFit,
  sketch: SketchOptions,
  job: Job,
): Promise<Norm> {
  const size = pilot.theta.length;
  const { method, dimensions = method === "exact" ? size : 10 } = sketch;
  const information = await sketchInformation(population, pilot, sketch, job);
  if (cholesky(information).aliased.length > cholesky(pilot.information).aliased.length) {
    job.warn(`The sketch lacks a rare level, so a small ridge was added to it; raise its "rows"`);
    for (let j = 0; j < size; j++) {
      information.values[j * size + j] += RIDGE_SHARE * pilot.information.values[j * size + j];
    }
  }
  const influence = influenceMap({ ...pilot, information });
  if (dimensions >= size) return normOfMap(influence);
  const basis = method === "svd"
    ? multiply(symmetricEigen(sandwich(influence, information)).vectors, influence)
    : influence;
  return normOfMap(multiply(signProjection(dimensions, size, job.random("projection")), basis));
}
