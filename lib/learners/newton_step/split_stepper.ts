import { withoutZeroWeights } from "../../data/dataset.ts";
import { type Matrix, rowOf, zeros } from "../../numeric/matrix.ts";
import { TILE } from "../../numeric/product.ts";
import { addScaled, complement, extent, norm } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type Batch, type BatchSteps, scoresAfter, stepAmongCoefficients, stepAmongRows } from "./blocks.ts";
import type { Expansion } from "./expansion.ts";
import { derivativesAt, movesOf } from "./full_fit.ts";
import { furtherSteps } from "./further_steps.ts";
import { RepairRules } from "./repair_rules.ts";
import { type HeldOutSets, NEEDS_SOLVER, REFITTED, type Stepped, testsOfSplits } from "./sets.ts";
import { SignChanges } from "./sign_changes.ts";
import { type TrainingPenalties, trainingPenalties } from "./training_penalties.ts";

// A split with no more linear predictors than this is solved among its rows, however few the coefficients are.
const FEW_PREDICTORS = 16;
// A feature whose penalty falls below these shares has lost all, or much, of its spread with the held-out rows.
const VANISHED_PENALTY = 1e-6;
const CHANGED_PENALTY = 0.75;
// Further steps end at this share of the error that one step is allowed.
const CONVERGED = 1e-4;

/** How far a row's linear predictors move. Among classes only their differences matter. */
function sizeOfMove(moves: Float64Array): number {
  const [low, high] = extent(moves);
  return moves.length === 1 ? Math.abs(moves[0]) : high - low;
}

/** Steps any splits: of groups, of several classes, and under penalties that have kinks or follow the training rows. */
export class SplitStepper {
  readonly #expansion: Expansion;
  readonly #sets: HeldOutSets;
  readonly #stepped: Stepped;
  readonly #rules: RepairRules;
  readonly #signChanges: SignChanges;
  readonly #penaltiesWithout: TrainingPenalties;

  constructor(expansion: Expansion, sets: HeldOutSets, stepped: Stepped) {
    this.#expansion = expansion;
    this.#sets = sets;
    this.#stepped = stepped;
    this.#rules = new RepairRules(expansion);
    this.#signChanges = new SignChanges(expansion);
    this.#penaltiesWithout = trainingPenalties(expansion);
  }

  /** Takes the first step of the splits from `first` to `last` − 1, the small ones many at a time, and sets their `doubts`. */
  async stepOnce([first, last]: readonly [number, number], doubts: Float64Array, job: Job): Promise<void> {
    const expansion = this.#expansion;
    for (let from = first, to = from + 1; from < last; from = to++) {
      await job.checkpoint();
      while (to < last && !this.#isLarge(from) && !this.#isLarge(to) && this.#sizeOf(from, to + 1) <= TILE) to++;
      const { batch, found, tests } = this.#step(from, to);
      const scores = expansion.inactive.coordinates.length > 0 ? scoresAfter(expansion, batch, found) : zeros(0);
      for (let split = from; split < to; split++) {
        const doubt = this.#review(batch, found, split - from, rowOf(scores, split - from));
        if (doubt === undefined) this.#stepped.repairs[split] = NEEDS_SOLVER;
        else doubts[split] = doubt;
      }
      this.#place(tests, batch, found.moves);
    }
  }

  /**
   * Takes a split's second step, and if that is long, more until they converge. Returns how far its rows moved after
   * the first, each weighted by its importance.
   */
  stepAgain(split: number): number {
    const expansion = this.#expansion;
    const { data } = expansion;
    const { mostError } = this.#rules;
    const { batch, found, tests, positions } = this.#step(split, split + 1);
    const { rows, penalties: [penalties] } = batch;
    const [system] = found.systems;
    const { variance, leverage } = system;
    const training = withoutZeroWeights(data.subset(complement(positions, data.rowCount)));

    let isSecond = true;
    for (const further of furtherSteps(expansion, training, penalties, system, found.steps.values)) {
      const { total: step, score, decrement } = further;
      const moves = movesOf(expansion, step, rows);
      const error = variance < Infinity
        ? Math.sqrt(decrement * variance / (1 - leverage))
        : extent(movesOf(expansion, further.step, rows).values.map(Math.abs))[1];
      const outcome = { step, l1: penalties.l1, rows, from: 0, to: rows.rowCount, score, system };
      const { size: signError, shift } = this.#signChanges.effectOf(outcome, mostError);
      const isDone = isSecond
        ? error + signError <= mostError && !this.#isUndecided(batch, moves, 0, rows.rowCount, error + signError)
        : error <= CONVERGED * mostError;
      if (isDone && (isSecond || signError === 0)) {
        if (!isSecond) this.#stepped.repairs[split] = REFITTED;
        this.#place(tests, batch, { ...moves, values: moves.values.map((move) => move + shift) });
        addScaled(moves.values, found.moves.values, -1);
        return rows.y.reduce((total, _, i) => total + this.#importance(batch, i) * sizeOfMove(rowOf(moves, i)), 0);
      }
      if (isDone || signError > error) break;
      isSecond = false;
    }
    this.#stepped.repairs[split] = NEEDS_SOLVER;
    return mostError * rows.y.reduce((total, _, i) => total + this.#importance(batch, i), 0);
  }

  /** The linear predictors that the splits from `from` to `to` − 1 hold out. */
  #sizeOf(from: number, to: number): number {
    return (this.#sets.starts[to] - this.#sets.starts[from]) * this.#expansion.states.length;
  }

  #isLarge(split: number): boolean {
    return this.#sizeOf(split, split + 1) > Math.max(this.#expansion.slopes.length, FEW_PREDICTORS);
  }

  #step(first: number, last: number): { batch: Batch; found: BatchSteps; tests: Int32Array; positions: Int32Array } {
    const expansion = this.#expansion;
    const sets = this.#sets;
    const { tests, rows: positions } = testsOfSplits(sets, first, last);
    const rows = expansion.data.subset(positions);
    const starts = sets.starts.slice(first, last + 1).map((start) => start - sets.starts[first]);
    const penalties = Array.from(starts.subarray(1), (to, split) => this.#penaltiesWithout(rows, starts[split], to));
    const batch = { ...derivativesAt(expansion, rows), rows, starts, penalties };
    const found = this.#isLarge(first) ? stepAmongCoefficients(expansion, batch) : stepAmongRows(expansion, batch);
    return { batch, found, tests, positions };
  }

  #place(tests: Int32Array, { eta }: Batch, moves: Matrix): void {
    this.#stepped.predictors.forEach((heldOut, a) => {
      tests.forEach((test, i) => heldOut[test] = eta[a][i] + moves.values[i * eta.length + a]);
    });
  }

  #importance({ residuals, rows }: Batch, i: number): number {
    const residual = residuals.length === 1 ? residuals[0][i] : norm(residuals.map((own) => own[i]));
    return this.#rules.importance(residual, rows.weights?.[i] ?? 1);
  }

  /** Whether an `error` could change the class of any of the rows from `from` to `to` − 1. */
  #isUndecided({ eta }: Batch, moves: Matrix, from: number, to: number, error: number): boolean {
    for (let i = from; i < to && this.#expansion.wantsClasses && error > 0; i++) {
      if (this.#rules.isUndecided(rowOf(moves, i).map((move, a) => eta[a][i] + move), error)) return true;
    }
    return false;
  }

  /** The least share of an average training set's penalty that some active slope keeps in this split. */
  #leastPenaltyShare({ penalties }: Batch, split: number): number {
    const { loss, active, l2, ridgeShare } = this.#expansion;
    if (!loss.standardize) return 1;
    let least = 1;
    // Without a ridge penalty, a feature that loses its spread shows in the leverage.
    for (const j of active.features) {
      if (l2[j] > 0) least = Math.min(least, penalties[split].l2[j] / l2[j] / ridgeShare);
    }
    return least;
  }

  /**
   * Corrects a first step for changes of sign, and gives its likely error, weighted by importance. That is infinite if
   * a second step must follow, and absent if none can help.
   */
  #review(batch: Batch, found: BatchSteps, split: number, score: Float64Array): number | undefined {
    const rules = this.#rules;
    const { rows, starts, eta, curvatures } = batch;
    const system = found.systems[split];
    const from = starts[split];
    const to = starts[split + 1];
    const penaltyShare = this.#leastPenaltyShare(batch, split);
    if (rules.isUndetermined(system.leverage) || penaltyShare < VANISHED_PENALTY) return undefined;

    const { l1 } = batch.penalties[split];
    const outcome = { step: rowOf(found.steps, split), l1, rows, from, to, score, system };
    const { size: signError, shift } = this.#signChanges.effectOf(outcome, rules.mostError);
    found.moves.values[from] += shift;
    if (!(signError <= rules.mostError) || this.#isUndecided(batch, found.moves, from, to, signError)) return undefined;

    let doubt = penaltyShare < CHANGED_PENALTY ? Infinity : 0;
    for (let i = from; i < to; i++) {
      const weight = rows.weights?.[i] ?? 1;
      if (curvatures.some((own, a) => rules.isFittedPerfectly(own[a][i], weight))) return undefined;
      const error = rules.curvatureError(eta[0][i], sizeOfMove(rowOf(found.moves, i)));
      const mustGoOn = error === Infinity || this.#isUndecided(batch, found.moves, i, i + 1, error + signError);
      doubt += mustGoOn ? Infinity : error * this.#importance(batch, i);
    }
    return doubt;
  }
}
