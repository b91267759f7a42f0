import { LOSS_BLOCKS } from "../../learners/shortcuts.ts";
import { dealtPart } from "../../numeric/random.ts";
import { range } from "../../numeric/vector.ts";
import type { MemoryProblem } from "../routes/problem.ts";
import { timeStepsOf } from "../splitters/time_order.ts";
import { positiveUnits } from "../splitters/zero_weights.ts";
import { testsOf } from "../tested.ts";

/**
 * The rows, in blocks that are as good as independent. A block holds whole groups, and every test of its rows. To
 * resample blocks is to resample rows, at a cost that does not grow with the data.
 */
export interface Blocks {
  readonly count: number;
  readonly ofRow: Int32Array;
  /** What is resampled, in the plural. */
  readonly noun: string;
}

// A score that is no mean of losses is taken again for each block, so it gets fewer: within folds, across them, and
// across them where the tests of all candidates together are many.
const BLOCKS_WITHIN_FOLDS = 40;
const BLOCKS_ACROSS_FOLDS = 20;
const FEWEST_BLOCKS = 10;
const MANY_TESTS = 1e5;

/** About √T runs of √T time steps, so that neighbours in time mostly stay together. */
function stretchesOfTime({ data, tested }: MemoryProblem, most: number): Blocks {
  const { data: tests, rows = range(data.rowCount) } = tested();
  const { count: steps, order, starts } = timeStepsOf(tests);
  const count = Math.min(most, Math.ceil(Math.sqrt(steps)));
  const ofRow = new Int32Array(data.rowCount);
  for (let step = 0; step < steps; step++) {
    const block = Math.floor(step * count / steps);
    for (let i = starts[step]; i < starts[step + 1]; i++) ofRow[rows[order[i]]] = block;
  }
  return { count, ofRow, noun: "stretches of time" };
}

function dealtBlocks({ data }: MemoryProblem, most: number): Blocks {
  const units = positiveUnits(data);
  const count = Math.min(most, units.count);
  const ofRow = (units.ofRow ?? range(data.rowCount)).map((unit) => dealtPart(unit, count));
  return { count, ofRow, noun: `${units.noun}s` };
}

/** Each block lies within one fold, so leaving it out changes one fold's score. */
function blocksWithinFolds({ data, plan, tested }: MemoryProblem): Blocks {
  const { ofRow: unitOfRow = range(data.rowCount), noun } = positiveUnits(data);
  const perFold = Math.ceil(BLOCKS_WITHIN_FOLDS / plan.count);
  const ofRow = new Int32Array(data.rowCount);
  for (let fold = 0; fold < plan.count; fold++) {
    const places = new Map<number, number>();
    for (const row of testsOf(tested(), fold)) {
      if (data.weights?.[row] === 0) continue;
      const place = places.get(unitOfRow[row]) ?? places.size;
      places.set(unitOfRow[row], place);
      ofRow[row] = fold * perFold + dealtPart(place, perFold);
    }
  }
  return { count: plan.count * perFold, ofRow, noun: `${noun}s` };
}

/** The blocks that all the candidates of a search share. Some may hold no tested row. */
export function blocksOf(problem: MemoryProblem, candidateCount: number): Blocks {
  const { plan, metrics: [{ rowLosses }] } = problem;
  if (plan.isSerial) return stretchesOfTime(problem, rowLosses ? LOSS_BLOCKS : BLOCKS_WITHIN_FOLDS);
  if (rowLosses) return dealtBlocks(problem, LOSS_BLOCKS);
  if (plan.partition && plan.count <= BLOCKS_WITHIN_FOLDS) return blocksWithinFolds(problem);
  const areMany = candidateCount * problem.tested().order.length > MANY_TESTS;
  return dealtBlocks(problem, areMany ? FEWEST_BLOCKS : BLOCKS_ACROSS_FOLDS);
}
