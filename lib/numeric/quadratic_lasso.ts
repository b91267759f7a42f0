import { cholesky, solve } from "./cholesky.ts";
import { type Matrix, submatrix } from "./matrix.ts";
import { range } from "./vector.ts";

/** Minimise −score·δ + ½ δ' information δ + Σ penaltiesⱼ |θⱼ + δⱼ|. Solving moves `theta` and `score` in place. */
export interface QuadraticLasso {
  readonly information: Matrix;
  readonly penalties: Float64Array;
  readonly theta: Float64Array;
  readonly score: Float64Array;
}

const MOST_SWEEPS = 20_000;
const MOST_SOLVES = 3;

function move({ information: { values }, theta, score }: QuadraticLasso, j: number, to: number): void {
  const step = to - theta[j];
  const start = j * theta.length;
  theta[j] = to;
  for (let k = 0; k < score.length; k++) score[k] -= step * values[start + k];
}

/** One round of coordinate descent. Returns the largest curvature × step². */
function sweep(problem: QuadraticLasso): number {
  const { information, penalties, theta, score } = problem;
  let largest = 0;
  for (let j = 0; j < theta.length; j++) {
    const curvature = information.values[j * theta.length + j];
    const target = score[j] + curvature * theta[j];
    if (!(curvature > 0)) continue;
    const to = Math.abs(target) > penalties[j] ? (target - Math.sign(target) * penalties[j]) / curvature : 0;
    if (to === theta[j]) continue;
    largest = Math.max(largest, curvature * (to - theta[j]) ** 2);
    move(problem, j, to);
  }
  return largest;
}

/** Moves towards the exact minimum among the present signs, as far as the first zero. Returns whether it got there. */
function solveActiveSet(problem: QuadraticLasso): boolean {
  const { information, penalties, theta, score } = problem;
  const active = [...range(theta.length)].filter((j) => theta[j] !== 0 || penalties[j] === 0);
  const step = solve(
    cholesky(submatrix(information, active)),
    active.map((j) => score[j] - Math.sign(theta[j]) * penalties[j]),
  );
  const limits = active.map((j, i) => penalties[j] > 0 && theta[j] * step[i] < 0 ? -theta[j] / step[i] : Infinity);
  const length = limits.reduce((a, b) => Math.min(a, b), 1);
  for (const [i, j] of active.entries()) move(problem, j, limits[i] === length ? 0 : theta[j] + length * step[i]);
  return length === 1;
}

/**
 * Coordinate descent finds the signs, and a linear solve then finishes, so correlated features cost few sweeps.
 * Returns whether the steps fell below `tolerance`, in units of the loss.
 */
export function solveQuadraticLasso(problem: QuadraticLasso, tolerance: number): boolean {
  // A solve costs about as much as a sixth as many sweeps as there are coordinates.
  const sweepsPerSolve = 4 + (problem.theta.length >> 3);
  for (let sweeps = 1; sweeps <= MOST_SWEEPS; sweeps++) {
    if (sweep(problem) <= tolerance) return true;
    if (sweeps % sweepsPerSolve !== 0) continue;
    for (let tries = 0; tries < MOST_SOLVES; tries++) {
      if (solveActiveSet(problem)) break;
    }
  }
  return false;
}
