import type { Dataset } from "../data/dataset.ts";
import type { Learner } from "../learners/learner.ts";
import { familyOf } from "../learners/linear/families.ts";
import { takeExponentials } from "../learners/penalized/row_workspace.ts";
import { objectiveOf } from "../learners/traits.ts";
import type { Matrix } from "../numeric/matrix.ts";
import { type Norm, squaredNorms, visitNorms } from "../numeric/row_norms.ts";
import { rowsOfMatrix } from "../numeric/rows.ts";
import { sharedFloat64 } from "../numeric/shared_memory.ts";
import { addScaled } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { chunkBounds, parallelMap, type Workload } from "../runtime/parallel.ts";

/** The length of each row of a matrix of scores. */
export function scoreNorms(scores: Matrix, norm: Norm): Float64Array {
  return squaredNorms(rowsOfMatrix(scores), { norm }).map(Math.sqrt);
}

/** How to score the rows of a learner with an objective. Plain data, so that it passes to workers. */
export interface Scorer {
  readonly learner: Learner;
  readonly theta: Float64Array;
  readonly norm: Norm;
  /** The centre of a single-index θ. */
  readonly center?: Float64Array;
  /** Adds a row's pull on the error scale, `slope` × (loss − `meanLoss`), to its pull on the coefficients. */
  readonly errorScale?: { readonly slope: number; readonly meanLoss: number };
  /** Scores by (|residual| + this) × squared norm, which seeks out rows unlike the pilot's. */
  readonly residualFloor?: number;
}

function scoreIndexRows(scorer: Scorer, data: Dataset, into: Float64Array): void {
  const { rowLoss, intercept } = objectiveOf(scorer.learner).singleIndex!;
  const { errorScale, residualFloor } = scorer;
  const { y, offset } = data;
  const terms = new Float64Array(3);
  const isLogistic = rowLoss === familyOf("binomial");
  visitNorms(data, { ...scorer, intercept }, (from, count, index, norms) => {
    if (offset) addScaled(index.subarray(0, count), offset.subarray(from, from + count), 1);
    if (isLogistic && residualFloor === undefined) {
      // The odds against, from the SIMD kernel, as Math.exp would cost as much as all the features.
      for (let i = 0; i < count; i++) index[i] = -index[i];
      takeExponentials(index, index, 0, count);
      for (let i = 0; i < count; i++) into[from + i] = Math.abs(y[from + i] - 1 / (1 + index[i])) * Math.sqrt(norms[i]);
      return;
    }
    for (let i = 0; i < count; i++) {
      rowLoss.terms(index[i], y[from + i], terms);
      const size = Math.abs(terms[1]);
      const pull = errorScale ? errorScale.slope * (terms[0] - errorScale.meanLoss) : 0;
      into[from + i] = residualFloor === undefined
        ? Math.sqrt(size * size * norms[i] + pull * pull)
        : (size + residualFloor) * norms[i];
    }
  });
}

// A row whose score overflows at the pilot is the most informative of all, not a reason to stop.
const LARGEST_SCORE = 1e150;

/** Multiplies scores by the user's weights, and bounds them, in place. */
export function weighScores(scores: Float64Array, weights?: Float64Array): Float64Array {
  for (let i = 0; i < scores.length; i++) {
    if (!(scores[i] < LARGEST_SCORE)) scores[i] = LARGEST_SCORE;
    if (weights) scores[i] *= weights[i];
  }
  return scores;
}

/** Writes what each row is drawn in proportion to, in this thread. */
export function scoreInto(scorer: Scorer, rows: Dataset, into: Float64Array): Float64Array {
  const objective = objectiveOf(scorer.learner);
  if (objective.singleIndex) scoreIndexRows(scorer, rows, into);
  else into.set(scoreNorms(objective.scores(scorer.theta, rows), scorer.norm));
  return weighScores(into, rows.weights);
}

const CHUNK_ROWS = 32_768;

export function scoringWorkload({ norm }: Scorer, { rowCount, featureCount }: Dataset): Workload {
  const perCell = "map" in norm ? 2 + norm.map.columns / 4 : 2;
  return { count: Math.ceil(rowCount / CHUNK_ROWS), cost: rowCount * (30 + perCell * featureCount), stage: "scoring" };
}

interface ScoringInput {
  readonly scorer: Scorer;
  readonly data: Dataset;
  readonly scores: Float64Array;
  readonly count: number;
}

export function scoreChunk({ scorer, data, scores, count }: ScoringInput, chunk: number): void {
  const [from, to] = chunkBounds(data.rowCount, count, chunk);
  scoreInto(scorer, data.slice(from, to), scores.subarray(from, to));
}

/** What each row is drawn in proportion to, from one read of the rows on the SIMD kernel and the worker pool. */
export async function scoreRows(scorer: Scorer, data: Dataset, job: Job): Promise<Float64Array> {
  const workload = scoringWorkload(scorer, data);
  const { count } = workload;
  const scores = count > 1 ? sharedFloat64(data.rowCount) : new Float64Array(data.rowCount);
  await parallelMap({ module: import.meta.url, run: scoreChunk }, { scorer, data, scores, count }, workload, job);
  return scores;
}
