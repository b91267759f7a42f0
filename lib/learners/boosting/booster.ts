import type { BinnedView } from "../../data/bins.ts";
import { Random } from "../../numeric/random.ts";
import { concatenate, gather, mean } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type GrowingNode, type Growth, HistogramGrower } from "../trees/histogram_grower.ts";
import { type Peers, RowShare } from "../trees/row_share.ts";
import type { Tree } from "../trees/tree.ts";
import { type BoostingLoss, type LossChoice, lossOf, type Targets } from "./losses.ts";

/** What to boost, as plain data that any thread can take. */
export interface BoostingProblem extends Targets, LossChoice, Growth {
  readonly view: BinnedView;
  readonly classCount?: number;
  readonly learningRate: number;
  readonly seed: number;
  /** The rounds that are already done, and the scores of all rows after them, row by row. */
  readonly resumed?: { readonly rounds: number; readonly scores: Float64Array };
}

/** A tree, with the gain of each of its nodes' splits. */
export interface GrownTree {
  readonly tree: Tree;
  readonly gains: readonly number[];
}

/** Some rows of a problem. */
export interface BoostedRows {
  readonly train: Int32Array;
  readonly heldOut: Int32Array;
}

/** The targets of one thread's share of some rows. */
interface OwnTargets extends Targets {
  readonly share: RowShare;
}

function ownPart({ y, weights }: Targets, peers?: Peers): OwnTargets {
  const share = new RowShare(y.length, peers);
  return { share, y: y.subarray(share.from, share.to), weights: weights?.subarray(share.from, share.to) };
}

/** The sum of the weighted losses, and that of the weights. */
function sumLosses(
  { ofRow }: BoostingLoss,
  { y, weights }: Targets,
  scores: readonly Float64Array[],
  from: number,
  to: number,
): number[] {
  let total = 0;
  let totalWeight = 0;
  for (let row = from; row < to; row++) {
    const weight = weights ? weights[row] : 1;
    total += weight * ofRow(y[row], scores, row);
    totalWeight += weight;
  }
  return [total, totalWeight];
}

function targetsAt({ y, weights, offset }: Targets, rows: Int32Array): Targets {
  return { y: gather(y, rows), weights: weights && gather(weights, rows), offset: offset && gather(offset, rows) };
}

/** Weights of mean 1, so that their unit does not change what `lambda` does. */
function withUnitWeights(targets: Targets): Targets {
  const { weights } = targets;
  if (!weights) return targets;
  const average = mean(weights);
  return { ...targets, weights: weights.map((weight) => weight / average) };
}

function weigh(pairs: Float64Array, weights: Float64Array): void {
  for (let row = 0; row < weights.length; row++) {
    pairs[2 * row] *= weights[row];
    pairs[2 * row + 1] *= weights[row];
  }
}

/** Gradient boosting (Friedman, "Greedy Function Approximation", 2001) of some rows, a round at a time. */
export class Booster {
  /** The scores before the first round, without any offset. */
  readonly start: readonly number[];
  readonly #loss: BoostingLoss;
  readonly #grower: HistogramGrower;
  readonly #train: OwnTargets;
  readonly #heldOut: OwnTargets;
  readonly #learningRate: number;
  readonly #seed: number;
  #round: number;

  /** It learns the `train` rows, and keeps the scores of the `heldOut` ones up to date. */
  constructor(problem: BoostingProblem, { train, heldOut }: BoostedRows, peers?: Peers) {
    const { view, view: { storedRows }, offset, resumed } = problem;
    const whole = withUnitWeights(targetsAt(problem, train));
    this.#loss = lossOf(problem, problem.classCount);
    this.start = this.#loss.start(whole);
    this.#train = ownPart(whole, peers);
    this.#heldOut = ownPart(targetsAt(problem, heldOut), peers);
    this.#learningRate = problem.learningRate;
    this.#seed = problem.seed;
    this.#round = resumed?.rounds ?? 0;

    const own = (all: Int32Array, { share }: OwnTargets): Int32Array => all.subarray(share.from, share.to);
    const rows = concatenate(
      [own(train, this.#train), own(heldOut, this.#heldOut)],
      (length) => new Int32Array(length),
    );
    const stored = storedRows ? rows.map((row) => storedRows[row]) : rows;
    this.#grower = new HistogramGrower(view, stored, this.#train.share, this.#loss.width, problem);
    for (const [output, scores] of this.#grower.scores.entries()) {
      scores.fill(this.start[output]);
      if (offset) rows.forEach((row, i) => scores[i] += offset[row]);
      if (resumed) rows.forEach((row, i) => scores[i] = resumed.scores[row * this.start.length + output]);
    }
  }

  /** Adds a tree to each score. The trees are put in `kept`, if that is given. */
  async advance(job: Job, kept?: GrownTree[]): Promise<void> {
    const grower = this.#grower;
    const { y, weights } = this.#train;
    const random = new Random(this.#seed, "columns", this.#round++);
    const writeDerivatives = this.#loss.derivatives(y, grower.scores);
    for (let output = 0; output < this.#loss.width; output++) {
      writeDerivatives(grower.pairs, output);
      if (weights) weigh(grower.pairs, weights);
      const nodes = await grower.grow(random, job);
      const values = new Float64Array(nodes.length);
      for (const [i, node] of nodes.entries()) {
        if (node.leftChild !== undefined) continue;
        values[i] = this.#learningRate * this.#step(node);
        grower.addToScores(node, output, values[i]);
      }
      kept?.push({ tree: grower.treeOf(nodes, values), gains: nodes.map(({ gain }) => gain) });
    }
  }

  #step(leaf: GrowingNode): number {
    const { bestConstant, longestStep } = this.#loss;
    if (!bestConstant) return Math.max(-longestStep, Math.min(longestStep, this.#grower.newtonStep(leaf)));
    const { y, weights } = this.#train;
    const { order, pairs, scores: [scores] } = this.#grower;
    const rows = order.subarray(leaf.from, leaf.to);
    // The tree is grown, so the pairs' memory is free.
    const residuals = pairs.subarray(0, rows.length);
    for (let i = 0; i < rows.length; i++) residuals[i] = y[rows[i]] - scores[rows[i]];
    return bestConstant(residuals, weights && gather(weights, rows));
  }

  trainingLoss(job: Job): Promise<number> {
    return this.#meanLoss(this.#train, 0, job);
  }

  heldOutLoss(job: Job): Promise<number> {
    return this.#meanLoss(this.#heldOut, this.#train.y.length, job);
  }

  async #meanLoss(targets: OwnTargets, first: number, job: Job): Promise<number> {
    const scores = this.#grower.scores.map((all) => all.subarray(first));
    const [loss, weight] = await targets.share.total(
      (from, to) => sumLosses(this.#loss, targets, scores, from, to),
      job,
    );
    return loss / weight;
  }

  /** It must not be used again. */
  release(): void {
    this.#grower.release();
  }
}
