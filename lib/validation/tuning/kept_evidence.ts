import { dealtPart } from "../../numeric/random.ts";
import type { Evidence } from "../intervals.ts";
import type { Findings } from "../routes/findings.ts";
import type { MemoryProblem } from "../routes/problem.ts";
import { type Blocks, blocksOf } from "./blocks.ts";
import { type Influences, influencesOf, influencesOfFolds, influencesOfSums, shifted } from "./influences.ts";

/** What is kept of one candidate for the corrected risk. */
export interface KeptEvidence {
  /** Those of the blocks of rows, unless they would take too long to get or too much room to wait for. */
  readonly influences?: () => Influences;
  /** Present if the folds can serve as blocks. */
  readonly foldRisks?: Float64Array;
}

// For all candidates together: the numbers that are held until the risk is read, and the operations that it then takes.
const MOST_HELD = 4e6;
const MOST_OPERATIONS = 4e8;
// For each test: to predict it, by the feature; and to take a score such as AUC a few times over.
const OPERATIONS_TO_PREDICT = 8;
const OPERATIONS_TO_RESCORE = 1000;
// Fewer folds serve as blocks only if nothing else can. More would be too many to keep for every candidate.
const LEAST_FOLDS = 5;
const MOST_FOLDS = 256;

// These make their closures out of reach of a route's other findings, which can then be freed.
function workedOutLater(evidence: () => Evidence, blocks: () => Blocks): () => Influences {
  return () => influencesOf(evidence(), blocks());
}

function held({ metric, score, tested, predictions }: Evidence): () => Evidence {
  const needed = { metric, score, tested, predictions: score.losses ? undefined : predictions };
  return constant(needed);
}

function constant<Value>(value: Value): () => Value {
  return () => value;
}

function once<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => value ??= make();
}

/** What goes wrong here is no fault of the candidate's, so it waits for the reader. */
function workedOutNow(influences: () => Influences): () => Influences {
  try {
    return constant(influences());
  } catch (error) {
    return () => {
      throw error;
    };
  }
}

function influencesOfBlockLosses(losses: Float64Array, rowCount: number): Influences {
  const shares = new Float64Array(losses.length);
  const laps = Math.floor(rowCount / losses.length);
  shares.fill(laps / rowCount);
  for (let row = laps * losses.length; row < rowCount; row++) shares[dealtPart(row, losses.length)] += 1 / rowCount;
  return influencesOfSums(losses.map((loss) => loss / rowCount), shares);
}

/** The evidence of a candidate that differs from another, on a `share` of the splits, by a gap with these influences. */
export function keptWithGap({ influences }: KeptEvidence, gap: Influences, share: number): KeptEvidence {
  return { influences: influences && (() => shifted(influences(), gap, share)) };
}

/** Keeps, within bounds, what the corrected risk of one search needs, and does as little as it can until that is read. */
export class EvidenceKeeper {
  readonly #problem: MemoryProblem;
  readonly #candidateCount: number;
  readonly #needsRows: boolean;
  #blocks?: Blocks;

  /** After a race, the folds cannot serve as blocks, since the dropped candidates lack some. */
  constructor(problem: MemoryProblem, candidateCount: number, isRace: boolean) {
    this.#needsRows = isRace;
    this.#problem = problem;
    this.#candidateCount = candidateCount;
  }

  readonly blocks = (): Blocks => this.#blocks ??= blocksOf(this.#problem, this.#candidateCount);

  keep({ evidence: [evidence], rescore, blockLosses }: Findings): KeptEvidence {
    const { data, plan } = this.#problem;
    if (blockLosses) return { influences: constant(influencesOfBlockLosses(blockLosses, data.rowCount)) };

    const { score, tested, predictions } = evidence;
    const areFoldsApart = (plan.partition || plan.isSerial) && plan.count <= MOST_FOLDS;
    const foldRisks = areFoldsApart && score.foldRisks.length === plan.count ? score.foldRisks : undefined;
    const hasRows = score.losses || predictions;
    if (!hasRows && !rescore) return { foldRisks };

    const tests = this.#candidateCount * (tested?.order.length ?? data.rowCount);
    const width = score.losses ? 1 : 1 + (data.classes?.length ?? 1);
    const isTooLarge = hasRows && tests * width > MOST_HELD;
    const operations = !hasRows
      ? (data.featureCount + 10) * OPERATIONS_TO_PREDICT
      : score.losses
      ? 1
      : OPERATIONS_TO_RESCORE;
    const isTooSlow = tests * operations > MOST_OPERATIONS;
    const foldsWillDo = foldRisks && plan.count >= LEAST_FOLDS && !this.#needsRows;
    if ((isTooLarge || isTooSlow) && foldsWillDo) return { foldRisks };

    const influences = workedOutLater(!hasRows && rescore ? rescore : held(evidence), this.blocks);
    if (!isTooLarge) return { foldRisks, influences: once(influences) };
    return { foldRisks, influences: workedOutNow(influences) };
  }

  /** The influences of all candidates on the same blocks, and what those are. It throws if there are none. */
  influencesOfAll(kept: readonly KeptEvidence[]): { all: Influences[]; noun: string } {
    const byRows = kept.flatMap(({ influences }) => influences ?? []);
    if (byRows.length === kept.length) {
      return { all: byRows.map((influences) => influences()), noun: this.blocks().noun };
    }
    const byFolds = kept.flatMap(({ foldRisks }) => foldRisks ?? []);
    if (byFolds.length < kept.length) {
      throw new TypeError(`the route kept nothing to resample; set "method" to "refit"`);
    }
    const { tested, plan } = this.#problem;
    const noun = plan.isSerial ? "test periods" : "folds";
    return { all: byFolds.map((foldRisks) => influencesOfFolds(foldRisks, tested())), noun };
  }
}
