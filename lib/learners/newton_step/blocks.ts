import type { Dataset } from "../../data/dataset.ts";
import { type Cholesky, cholesky, solve } from "../../numeric/cholesky.ts";
import { type Matrix, multiply, multiplyVector, rowOf, rowProducts, zeros } from "../../numeric/matrix.ts";
import type { Penalties } from "../../numeric/quadratic_lasso.ts";
import { rowStart } from "../../numeric/rows.ts";
import { addScaled, dot, gather } from "../../numeric/vector.ts";
import { type Expansion, informationOf, lossSums } from "./expansion.ts";
import { movesOf, pullOf, type RowDerivatives } from "./full_fit.ts";

/** The rows of some splits. Split s holds out those from `starts[s]` to `starts[s + 1]` − 1. */
export interface Batch extends RowDerivatives {
  readonly rows: Dataset;
  readonly starts: Int32Array;
  /** Those of each split's training rows. */
  readonly penalties: readonly Penalties[];
}

/** The training rows' Hessian of one split. */
export interface SplitSystem {
  /** The largest z' H⁻¹ z of a held-out row; infinite if the rows are too many to ask. */
  readonly variance: number;
  /** The largest share of some direction's curvature that the held-out rows had. */
  readonly leverage: number;
  /** H⁻¹ z and the curvature of the held-out row, if there is only one and it has one linear predictor. */
  readonly lone?: { readonly solved: Float64Array; readonly curvature: number };
  solve(pull: Float64Array): Float64Array;
}

/** The Newton steps of a batch's splits. */
export interface BatchSteps {
  /** A row for each split: the change in the active coordinates. */
  readonly steps: Matrix;
  /** A row for each held-out row: the change in its linear predictors. */
  readonly moves: Matrix;
  readonly systems: readonly SplitSystem[];
}

/** Z, with a row for each predictor of each of `rows` and a column for each active coordinate. */
function designOf({ active: { predictors, features }, center, states }: Expansion, rows: Dataset): Matrix {
  const { values } = rows;
  const size = features.length;
  const design = zeros(rows.rowCount * states.length, size);
  for (let i = 0; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    for (let c = 0; c < size; c++) {
      const j = features[c];
      design.values[(i * states.length + predictors[c]) * size + c] = j < 0 ? 1 : values[start + j] - center[j];
    }
  }
  return design;
}

/** For each row in turn, a lower triangular R such that R R' holds the curvatures of its predictors. */
function rootCurvatures({ curvatures, rows }: Batch): Float64Array {
  const count = curvatures.length;
  if (count === 1) return curvatures[0][0].map(Math.sqrt);
  const roots = new Float64Array(rows.rowCount * count * count);
  const own = zeros(count);
  for (let i = 0; i < rows.rowCount; i++) {
    curvatures.forEach((pairs, a) => pairs.forEach((pair, b) => own.values[a * count + b] = pair[i]));
    roots.set(cholesky(own).lower.values, i * count * count);
  }
  return roots;
}

/** R' M, for a matrix with `count` rows for each of the lower triangles in `roots`. */
function timesRoots(roots: Float64Array, count: number, { rows, columns, values }: Matrix): Matrix {
  const product = zeros(rows, columns);
  const out = product.values;
  for (let row = 0; row < rows; row++) {
    const first = row - row % count;
    for (let target = first; target <= row; target++) {
      const root = roots[row * count + target - first];
      for (let c = 0; c < columns; c++) out[target * columns + c] += root * values[row * columns + c];
    }
  }
  return product;
}

function rowsBetween({ columns, values }: Matrix, from: number, to: number): Matrix {
  return { rows: to - from, columns, values: values.subarray(from * columns, to * columns) };
}

/** The largest share of any pivot of `whole` that `part` has lost. Without `whole`, the pivots were 1. */
function leverageOf({ lower }: Cholesky, whole?: Cholesky): number {
  let leverage = 0;
  for (let at = 0; at < lower.values.length; at += lower.rows + 1) {
    const pivot = whole ? whole.lower.values[at] : 1;
    if (pivot > 0) leverage = Math.max(leverage, 1 - (lower.values[at] / pivot) ** 2);
  }
  return leverage;
}

/** Woodbury's identity, given B and B H⁻¹: `complete` turns H⁻¹ v into (H − B'B)⁻¹ v, in place. */
function downdate(left: Matrix, right: Matrix): { leverage: number; complete(solved: Float64Array): Float64Array } {
  if (left.rows === 1) {
    const leverage = dot(left.values, right.values);
    return {
      leverage,
      complete: (solved) => addScaled(solved, right.values, dot(left.values, solved) / (1 - leverage)),
    };
  }
  const system = rowProducts(left, right);
  system.values.forEach((value, at) => system.values[at] = +(at % (left.rows + 1) === 0) - value);
  const factor = cholesky(system);
  return {
    leverage: leverageOf(factor),
    complete(solved) {
      solve(factor, multiplyVector(left, solved)).forEach((amount, at) => addScaled(solved, rowOf(right, at), amount));
      return solved;
    },
  };
}

/** For small splits, which share the products with the inverse Hessian and then each solve a system among their rows. */
export function stepAmongRows(expansion: Expansion, batch: Batch): BatchSteps {
  const { inverse, active } = expansion;
  const { rows, starts, residuals, penalties } = batch;
  const count = residuals.length;
  const design = designOf(expansion, rows);
  const solved = multiply(design, inverse);
  const roots = rootCurvatures(batch);
  const weighted = timesRoots(roots, count, design);
  const weightedSolved = timesRoots(roots, count, solved);
  const score = gather(expansion.score, active.coordinates);
  const pulls = zeros(penalties.length, design.columns);
  penalties.forEach((own, split) => pullOf(expansion, score, own, expansion.slopes, rowOf(pulls, split)));
  const steps = multiply(pulls, inverse);
  const moves = zeros(rows.rowCount, count);

  const systems = penalties.map((_, split): SplitSystem => {
    const from = starts[split] * count;
    const to = starts[split + 1] * count;
    const step = rowOf(steps, split);
    let variance = 0;
    for (let at = from; at < to; at++) {
      const own = rowOf(solved, at);
      addScaled(step, own, -residuals[at % count][Math.floor(at / count)]);
      variance = Math.max(variance, dot(own, rowOf(design, at)));
    }
    const { leverage, complete } = downdate(rowsBetween(weighted, from, to), rowsBetween(weightedSolved, from, to));
    complete(step);
    for (let at = from; at < to; at++) moves.values[at] = dot(rowOf(design, at), step);
    const lone = to - from === 1 ? { solved: rowOf(solved, from), curvature: roots[from] ** 2 } : undefined;
    return { variance, leverage, lone, solve: (pull) => complete(multiplyVector(inverse, pull)) };
  });
  return { steps, moves, systems };
}

/** For one split with more rows than there are coefficients, whose own Hessian is taken off that of all rows. */
export function stepAmongCoefficients(expansion: Expansion, batch: Batch): BatchSteps {
  const { rows, penalties: [penalties] } = batch;
  const gone = lossSums(expansion, rows, batch);
  const hessian = { ...gone.hessian, values: addScaled(expansion.hessian.values.slice(), gone.hessian.values, -1) };
  const factor = cholesky(informationOf(expansion, hessian, penalties.l2));
  const score = gather(addScaled(expansion.score.slice(), gone.score, -1), expansion.active.coordinates);
  const step = solve(factor, pullOf(expansion, score, penalties, expansion.slopes));
  const leverage = leverageOf(factor, expansion.factor);
  return {
    steps: { rows: 1, columns: step.length, values: step },
    moves: movesOf(expansion, step, rows),
    systems: [{ variance: Infinity, leverage, solve: (pull) => solve(factor, pull) }],
  };
}

/** A row for each split: its training rows' score after the step, by the quadratic model, in every coordinate. */
export function scoresAfter(expansion: Expansion, batch: Batch, { steps, moves }: BatchSteps): Matrix {
  const { center, score } = expansion;
  const { rows, starts, residuals, curvatures } = batch;
  const { values, featureCount } = rows;
  const count = residuals.length;
  const scores = rowProducts(steps, expansion.hessian);
  for (let split = 0; split < steps.rows; split++) {
    const own = rowOf(scores, split);
    for (let at = 0; at < own.length; at++) own[at] = score[at] - own[at];
    for (let i = starts[split]; i < starts[split + 1]; i++) {
      const start = rowStart(rows, i);
      for (let a = 0; a < count; a++) {
        const first = a * (featureCount + 1) + 1;
        let residual = residuals[a][i];
        for (let b = 0; b < count; b++) residual -= curvatures[a][b][i] * moves.values[i * count + b];
        for (let j = 0; j < featureCount; j++) own[first + j] -= residual * (values[start + j] - center[j]);
      }
    }
  }
  return scores;
}
