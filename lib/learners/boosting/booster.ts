import type { BinnedView } from "../../data/bins.ts";
import { Random } from "../../numeric/random.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { gather, mean, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type GrowingNode, type Growth, HistogramGrower } from "../trees/histogram_grower.ts";
import { JoinedLists, TreePacker } from "../trees/packed_trees.ts";
import { type Peers, RowShare } from "../trees/row_share.ts";
import { type BoostingLoss, type LossChoice, lossOf, type Targets } from "./losses.ts";

/** What to boost, as plain data that any thread can take. */
export interface BoostingProblem extends Targets, LossChoice, Growth {
  readonly view: BinnedView;
  readonly classCount?: number;
  readonly learningRate: number;
  /** `true` if each tree draws its own size, of at most `leaves`. */
  readonly variesLeaves: boolean;
  readonly seed: number;
  /** The rounds that are already done, and the scores of all rows after them, row by row. */
  readonly resumed?: { readonly rounds: number; readonly scores: Float64Array };
}

/** Trees as they are grown, with the gain of each node's split. */
export class GrownTrees {
  readonly trees = new TreePacker();
  readonly gains = new JoinedLists(new Float64Array(0));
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

function targetsAt({ y, weights, offset }: Targets, rows?: Int32Array): Targets {
  if (!rows) return { y, weights, offset };
  const pick = (values: Float64Array): Float64Array => gather(values, rows, inputFloat64(rows.length));
  return { y: pick(y), weights: weights && pick(weights), offset: offset && pick(offset) };
}

/** Weights of mean 1, so that their unit does not change what `lambda` does. */
function unitWeights(weights: Float64Array): Float64Array {
  const average = mean(weights);
  const scaled = inputFloat64(weights.length);
  for (let row = 0; row < weights.length; row++) scaled[row] = weights[row] / average;
  return scaled;
}

/** What a run reads of all its rows. It is made once, for all threads. */
export interface RunTargets {
  readonly train: Targets;
  readonly heldOut: Targets;
  /** The scores before the first round, without any offset. */
  readonly start: readonly number[];
}

export function runTargets(problem: BoostingProblem, split?: BoostedRows): RunTargets {
  const { y, weights, offset } = targetsAt(problem, split?.train);
  const train = { y, weights: weights && unitWeights(weights), offset };
  const start = lossOf(problem, problem.classCount).start(train);
  return { train, heldOut: targetsAt(problem, split?.heldOut ?? range(0)), start };
}

function weigh(pairs: Float64Array, weights: Float64Array): void {
  for (let row = 0; row < weights.length; row++) {
    pairs[2 * row] *= weights[row];
    pairs[2 * row + 1] *= weights[row];
  }
}

const FEWEST_LEAVES = 8;
const FIRST_MOST_LEAVES = 48;
// The sum of learning rates over which the most leaves double.
const DOUBLING_PATH = 20;
const MOST_OVER_FEWEST = 12;

/**
 * A random size, even on the scale of logarithms. Small trees suit additive effects and large ones interactions, and a
 * mixture does about as well as the better. Sizes grow along the `path`, as only data with much detail get far on it.
 */
function drawLeafCount(limit: number, path: number, random: Random): number {
  const most = Math.min(limit, FIRST_MOST_LEAVES * 2 ** (path / DOUBLING_PATH));
  const fewest = Math.max(FEWEST_LEAVES, most / MOST_OVER_FEWEST);
  return Math.round(fewest * (most / fewest) ** random.uniform());
}

/** Gradient boosting (Friedman, "Greedy Function Approximation", 2001) of some rows, a round at a time. */
export class Booster {
  /** The scores before the first round, without any offset. */
  readonly start: readonly number[];
  readonly #loss: BoostingLoss;
  readonly #grower: HistogramGrower;
  readonly #train: OwnTargets;
  readonly #heldOut: OwnTargets;
  readonly #problem: BoostingProblem;
  readonly #storedRows: Int32Array;
  #round: number;

  /** It learns the `train` rows, or all if there is no split, and keeps the scores of the `heldOut` ones up to date. */
  constructor(problem: BoostingProblem, targets: RunTargets, split?: BoostedRows, peers?: Peers) {
    const { train, heldOut = range(0) } = split ?? {};
    const { view, view: { storedRows }, offset, resumed } = problem;
    this.#loss = lossOf(problem, problem.classCount);
    this.start = targets.start;
    this.#train = ownPart(targets.train, peers);
    this.#heldOut = ownPart(targets.heldOut, peers);
    this.#problem = problem;
    this.#round = resumed?.rounds ?? 0;

    const { from, to } = this.#train.share;
    const followers = heldOut.subarray(this.#heldOut.share.from, this.#heldOut.share.to);
    const rows = new Int32Array(to - from + followers.length);
    for (let i = from; i < to; i++) rows[i - from] = train ? train[i] : i;
    rows.set(followers, to - from);
    this.#storedRows = storedRows ? rows.map((row) => storedRows[row]) : rows;
    this.#grower = new HistogramGrower(view, rows.length, this.#train.share, this.#loss.width, problem);
    for (const [output, scores] of this.#grower.scores.entries()) {
      scores.fill(this.start[output]);
      if (offset) rows.forEach((row, i) => scores[i] += offset[row]);
      if (resumed) rows.forEach((row, i) => scores[i] = resumed.scores[row * this.start.length + output]);
    }
  }

  /** Comes before the first round. */
  load(job: Job): Promise<void> {
    return this.#grower.load(this.#problem.view, this.#storedRows, job);
  }

  /** Adds a tree to each score. The trees are put in `kept`, if that is given. */
  async advance(job: Job, kept?: GrownTrees): Promise<void> {
    const grower = this.#grower;
    const { y, weights } = this.#train;
    const { seed, learningRate, leaves, variesLeaves } = this.#problem;
    const path = this.#round * learningRate;
    const random = new Random(seed, "columns", this.#round++);
    const writeDerivatives = this.#loss.derivatives(y, grower.scores);
    for (let output = 0; output < this.#loss.width; output++) {
      writeDerivatives(grower.pairs, output);
      if (weights) weigh(grower.pairs, weights);
      const leafCount = variesLeaves ? drawLeafCount(leaves, path, random) : leaves;
      const nodes = await grower.grow(leafCount, random, job);
      const values = nodes.map((node) => {
        if (node.leftChild !== undefined) return 0;
        const value = learningRate * this.#step(node);
        grower.addToScores(node, output, value);
        return value;
      });
      kept?.trees.add(grower.treeOf(nodes, new Float64Array(values)));
      kept?.gains.add(nodes.map(({ gain }) => gain));
    }
  }

  #step(leaf: GrowingNode): number {
    const { bestConstant, longestStep } = this.#loss;
    if (!bestConstant) return Math.max(-longestStep, Math.min(longestStep, this.#grower.newtonStep(leaf)));
    const { y, weights } = this.#train;
    const { pairs, scores: [scores] } = this.#grower;
    const rows = this.#grower.trainingRowsOf(leaf);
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
