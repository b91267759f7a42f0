import { diagonal, scaled } from "../../numeric/matrix.ts";
import { type Evaluation, fallsEnough, halvedSteps, newtonAsync } from "../../numeric/newton.ts";
import { addScaled, dot, sum } from "../../numeric/vector.ts";
import { nearestName } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { shardsWithRows } from "../site.ts";
import { weightedSum } from "../sums.ts";
import { packTriangle } from "../triangle.ts";
import type { FitCriterion } from "./criterion.ts";
import type { Problem } from "./problem.ts";
import { SOLVE } from "./solve_task.ts";

/** Where a fit stood after some rounds. */
export interface Iterate {
  /** The rounds used so far. */
  readonly rounds: number;
  /** The loss that is being minimised. */
  readonly loss: number;
  /** The model's coefficients. */
  readonly coefficients: readonly number[];
}

/** Where a search ended, and the way there. */
export interface Search {
  readonly theta: Float64Array;
  readonly converged: boolean;
  readonly lostRank?: boolean;
  /** Whether Newton's method took over from surrogate steps that stalled. */
  readonly handedOver?: boolean;
  readonly trace: readonly Iterate[];
}

export interface SearchOptions {
  readonly tolerance?: number;
  readonly maxIterations?: number;
  readonly solvers?: number | readonly string[];
  readonly proximal?: number;
  readonly safeguard?: boolean;
}

export function iterateAt({ problem }: FitCriterion, theta: Float64Array, loss: number): Iterate {
  const coefficients = Array.from(problem.uncenter(theta).subarray(0, problem.size));
  return { rounds: problem.connection.traffic.rounds, loss, coefficients };
}

/** Newton's method on the sums of all shards: the steps of the pooled fit, one round each. */
export async function newtonSearch(
  criterion: FitCriterion,
  start: Float64Array,
  options: SearchOptions = {},
): Promise<Search> {
  const trace: Iterate[] = [];
  const { tolerance, maxIterations: maxSteps } = options;
  const { theta, converged, lostRank } = await newtonAsync(
    async (theta) => {
      const at = await criterion.evaluate(theta, 2);
      const best = trace.at(-1)?.loss ?? Infinity;
      if (at.loss <= best + 1e-12 * Math.abs(best)) trace.push(iterateAt(criterion, theta, at.loss));
      return at;
    },
    start,
    { maxSteps, tolerance: tolerance && tolerance ** 2 },
  );
  return { theta, converged, lostRank, trace };
}

/** The positions of the shards that solve: those named, or that share of them with most rows. */
function chooseSolvers(
  { shards: { names }, curvatureCounts: counts }: Problem,
  solvers: SearchOptions["solvers"] = 1,
): number[] {
  const nonEmpty = shardsWithRows(counts);
  if (typeof solvers === "number") {
    return nonEmpty.sort((a, b) => counts[b] - counts[a]).slice(0, Math.max(1, Math.round(solvers * names.length)));
  }
  return solvers.map((name) => {
    if (nonEmpty.includes(names.indexOf(name))) return names.indexOf(name);
    const near = nearestName(name, nonEmpty.map((shard) => names[shard]));
    throw new RangeError(
      `Cannot solve on ${quote(name)}: no shard with rows has that name; did you mean ${quote(near)}?`,
    );
  });
}

const MOST_ATTEMPTS = 12;

/** Asks shards for steps, and raises the proximal term for as long as one of them has no solution. */
class Solvers {
  readonly #shards: number[];
  readonly #rows: number;
  /** The papers' default, 0.15 p / m, on the scale of each feature. */
  readonly #usual: Float64Array;
  #proximal: Float64Array;

  constructor(readonly criterion: FitCriterion, { solvers, proximal }: SearchOptions) {
    this.#shards = chooseSolvers(criterion.problem, solvers);
    this.#rows = sum(this.#shards.map((shard) => criterion.problem.curvatureCounts[shard]));
    this.#usual = criterion.scales.map((scale) =>
      0.15 * criterion.size * this.#shards.length / this.#rows * scale * scale
    );
    this.#proximal = proximal === undefined ? this.#usual : this.#usual.map(() => proximal);
  }

  raiseProximal(): void {
    this.#proximal = this.#proximal.map((amount, j) => Math.max(10 * amount, this.#usual[j]));
  }

  /** The mean of the shards' steps, weighted by their rows. */
  async step(theta: Float64Array, { loss, score }: Evaluation): Promise<Float64Array> {
    const { problem } = this.criterion;
    const central = this.criterion.centralTerms(theta);
    const perRow = (value: number): number => value / problem.weight;
    const curvature = central && scaled(central.information, 1 / problem.weight);
    // A ridge penalty travels as a vector, within the proximal term.
    const isDiagonal = curvature?.values.every((entry, at) => entry === 0 || at % (theta.length + 1) === 0);
    const common = {
      ...problem.model,
      theta: theta.slice(0, problem.size),
      score: score.map(perRow),
      loss: perRow(loss),
      curvature: curvature && !isDiagonal ? packTriangle(curvature) : undefined,
    };
    const step = new Float64Array(theta.length);
    const settled = this.#proximal;
    let waiting = this.#shards;
    for (let attempt = 0; waiting.length && attempt < MOST_ATTEMPTS; attempt++) {
      if (attempt > 0) this.raiseProximal();
      const proximal = curvature && isDiagonal ? addScaled(diagonal(curvature), this.#proximal, 1) : this.#proximal;
      const requests = waiting.map((shard) => ({ shard, request: { ...common, proximal } }));
      const replies = await problem.connection.ask(SOLVE, requests, 3 * problem.cost(2, this.#rows));
      for (const [i, reply] of replies.entries()) {
        if (reply.step) addScaled(step, reply.step, problem.curvatureCounts[waiting[i]] / this.#rows);
      }
      waiting = waiting.filter((_, i) => !replies[i].step);
    }
    this.#proximal = settled;
    if (waiting.length === 0) return step;
    throw new RangeError(
      `Shard ${quote(problem.shards.names[waiting[0]])} cannot solve its surrogate problem: set "method" to "newton"`,
    );
  }
}

/** Armijo's rule. Where the change of the loss is lost in rounding, the scores at both ends tell it. */
function descends(here: Evaluation, there: Evaluation, step: Float64Array, length: number): boolean {
  const predicted = length * dot(here.score, step);
  const fall = here.loss - there.loss;
  const isMeasurable = Math.abs(fall) > 1e-10 * Math.abs(here.loss);
  return fallsEnough(isMeasurable ? fall : (predicted + length * dot(there.score, step)) / 2, predicted);
}

/** The surrogate iteration (DANE and its kin): two rounds a step, and no matrix from any shard. */
export async function surrogateSearch(
  criterion: FitCriterion,
  start: Float64Array,
  options: SearchOptions,
): Promise<Search> {
  const { tolerance = 1e-8, maxIterations = 50, safeguard = true } = options;
  const solvers = new Solvers(criterion, options);
  const size = (vector: Float64Array): number => Math.hypot(...vector.map((value, j) => value * criterion.scales[j]));
  let theta = start;
  let here = await criterion.evaluate(theta, 1);
  let converged = false;
  const trace = [iterateAt(criterion, theta, here.loss)];
  for (let iteration = 0; iteration < maxIterations && !converged; iteration++) {
    const step = await solvers.step(theta, here);
    // A large intercept says nothing of how well the slopes are known, so steps are judged by the residual scale.
    const spread = criterion.problem.isDispersed ? Math.sqrt(2 * Math.abs(here.loss) / criterion.problem.weight) : 1;
    converged = size(step) <= tolerance * spread + 1e-14 * size(theta);
    const from = theta;
    for (const { point, length } of halvedSteps(from, step, safeguard ? 2 ** -40 : 1)) {
      const there = await criterion.evaluate(point, 1);
      if (Number.isFinite(there.loss) && (converged || !safeguard || descends(here, there, step, length))) {
        [theta, here] = [point, there];
        break;
      }
      if (length === 1 / 4) solvers.raiseProximal();
    }
    if (theta === from) break;
    trace.push(iterateAt(criterion, theta, here.loss));
  }
  return { theta, converged, trace };
}

/** The mean of the shards' own fits, weighted by their rows. */
export async function averageOfFits(problem: Problem): Promise<Float64Array> {
  const { names, rowCounts, parts } = problem.shards;
  const shards = shardsWithRows(rowCounts);
  const fits = (await problem.localFits(shards)).map((theta, i) => {
    if (theta) return theta;
    throw new RangeError(
      `Shard ${quote(names[shards[i]])} has no fit of its own, as its rows are too few, collinear or separated: ` +
        `set "method" to "newton"`,
    );
  });
  return weightedSum(fits, (i) => parts.moments[shards[i]].weight / problem.weight);
}
