import { cholesky, solve } from "./cholesky.ts";
import { identity, type Matrix, multiplyVector, scaled, submatrix } from "./matrix.ts";
import { addScaled, dot, gather, norm, type Numbers, range } from "./vector.ts";

/** Where to search, and for how long. Bounds may be infinite; equal bounds fix a variable. */
export interface BoxSearch {
  readonly start: Numbers;
  readonly low: Numbers;
  readonly high: Numbers;
  /** The search ends when the value changes by less than this share of 1 + its size. */
  readonly tolerance?: number;
  readonly maxEvaluations?: number;
}

/** The best point that a search found. */
export interface Minimum {
  readonly point: Float64Array;
  readonly value: number;
  /** `false` if the search ran out of evaluations, or had no finite value to start from. */
  readonly converged: boolean;
}

/** A function's value and gradient at a point. A value that is not finite rules the point out. */
export interface Slope {
  readonly value: number;
  readonly gradient: Float64Array;
}

function clamped(point: Numbers, { low, high }: BoxSearch): Float64Array {
  return Float64Array.from(point, (x, j) => Math.min(high[j], Math.max(low[j], x)));
}

/** The Newton step in the variables that no bound blocks. */
function freeStep(hessian: Matrix, point: Float64Array, gradient: Float64Array, box: BoxSearch): Float64Array {
  const isBlocked = (j: number, direction: number): boolean =>
    (direction <= 0 && point[j] <= box.low[j]) || (direction >= 0 && point[j] >= box.high[j]);
  let free = range(point.length).filter((j) => !isBlocked(j, -gradient[j]));
  while (true) {
    const part = solve(cholesky(submatrix(hessian, free), 0), gather(gradient, free));
    const step = new Float64Array(point.length);
    for (const [at, j] of free.entries()) step[j] = -part[at];
    const stillFree = free.filter((j) => !isBlocked(j, step[j]));
    if (stillFree.length === free.length) return step;
    free = stillFree;
  }
}

/** The BFGS update, with Powell's damping so that the matrix stays positive definite. */
function updateHessian(hessian: Matrix, move: Float64Array, change: Float64Array): void {
  const image = multiplyVector(hessian, move);
  const expected = dot(move, image);
  const observed = dot(move, change);
  if (!(expected > 0)) return;
  const damping = observed >= 0.2 * expected ? 1 : 0.8 * expected / (expected - observed);
  const damped = change.map((value, j) => damping * value + (1 - damping) * image[j]);
  const dampedCurvature = dot(move, damped);
  for (let i = 0, at = 0; i < move.length; i++) {
    for (let j = 0; j < move.length; j++) {
      hessian.values[at++] += damped[i] * damped[j] / dampedCurvature - image[i] * image[j] / expected;
    }
  }
}

/** A local minimum of a smooth function of up to a few hundred variables within bounds, by projected BFGS. */
export async function minimizeInBox(
  evaluate: (point: Float64Array) => Slope | Promise<Slope>,
  box: BoxSearch,
): Promise<Minimum> {
  const { tolerance = 1e-9, maxEvaluations = 500 } = box;
  let point = clamped(box.start, box);
  let here = await evaluate(point);
  let evaluations = 1;
  let stalls = 0;
  const result = (converged: boolean): Minimum => ({ point, value: here.value, converged });
  if (!Number.isFinite(here.value)) return result(false);

  let hessian = scaled(identity(point.length), norm(here.gradient) || 1);
  for (let iteration = 0; stalls < 3; iteration++) {
    const step = freeStep(hessian, point, here.gradient, box);
    for (let length = 1;; length *= 0.3) {
      if (evaluations >= maxEvaluations) return result(false);
      evaluations++;
      const next = clamped(addScaled(point.slice(), step, length), box);
      const move = addScaled(next.slice(), point, -1);
      if (!(norm(move) > 1e-10 * (1 + norm(point)))) return result(true);
      const there = await evaluate(next);
      const gain = here.value - there.value;
      if (!(Number.isFinite(gain) && gain >= Math.max(0, -1e-4 * dot(here.gradient, move)))) continue;

      const change = addScaled(there.gradient.slice(), here.gradient, -1);
      const curvature = dot(move, change);
      if (iteration === 0 && curvature > 0) hessian = scaled(identity(point.length), curvature / dot(move, move));
      updateHessian(hessian, move, change);
      stalls = gain <= tolerance * (1 + Math.abs(there.value)) ? stalls + 1 : 0;
      [point, here] = [next, there];
      break;
    }
  }
  return result(true);
}

/**
 * As {@linkcode minimizeInBox} without a gradient, for a handful of variables, by Nelder and Mead's simplex.
 * `step` is the edge of the first simplex.
 */
export async function minimizeBySimplex(
  evaluate: (point: Float64Array) => number | Promise<number>,
  box: BoxSearch,
  step = 1,
): Promise<Minimum> {
  const { tolerance = 1e-9, maxEvaluations = 500 } = box;
  const start = clamped(box.start, box);
  let evaluations = 0;
  // A vertex may leave the box and takes the value at its mirror image. Clamping would flatten the simplex.
  const mirrored = (x: number, j: number): number => {
    if (x < box.low[j]) return 2 * box.low[j] - x;
    return x > box.high[j] ? 2 * box.high[j] - x : x;
  };
  const vertex = async (place: Float64Array) => {
    const point = clamped(place.map(mirrored), box);
    const value = await evaluate(point);
    evaluations++;
    return { place, point, value: Number.isFinite(value) ? value : Infinity };
  };
  const simplex = [await vertex(start)];
  const last = start.length;
  for (let j = 0; j < last; j++) simplex.push(await vertex(start.with(j, start[j] + step)));

  while (true) {
    simplex.sort((a, b) => a.value - b.value || 0);
    const best = simplex[0];
    const worst = simplex[last];
    const converged = worst.value - best.value <= tolerance * (1 + Math.abs(best.value));
    if (converged || evaluations >= maxEvaluations) return { point: best.point, value: best.value, converged };

    const center = new Float64Array(last);
    for (let i = 0; i < last; i++) addScaled(center, simplex[i].place, 1 / last);
    const beyond = (factor: number) => vertex(center.map((x, j) => x + factor * (x - worst.place[j])));
    const reflected = await beyond(1);
    if (reflected.value < simplex[last - 1].value) {
      const expanded = reflected.value < best.value ? await beyond(2) : reflected;
      simplex[last] = expanded.value < reflected.value ? expanded : reflected;
      continue;
    }
    const contracted = await beyond(reflected.value < worst.value ? 0.5 : -0.5);
    if (contracted.value < Math.min(reflected.value, worst.value)) {
      simplex[last] = contracted;
      continue;
    }
    for (let i = 1; i <= last; i++) simplex[i] = await vertex(simplex[i].place.map((x, j) => (x + best.place[j]) / 2));
  }
}
