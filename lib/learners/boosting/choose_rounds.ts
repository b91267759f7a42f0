import { encodeLabels } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { inputInt32 } from "../../numeric/shared_memory.ts";
import { runSteps } from "../../numeric/steps.ts";
import { argMin, argSortSteps, complement, extent, isConstant, mean, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { formatNumber } from "../../runtime/text.ts";
import { boost, costOf } from "./boost.ts";
import type { BoostedRows, BoostingProblem } from "./booster.ts";

/** How the number of rounds was found. Models store it. */
export interface RoundChoice {
  /** What was held out, in words. */
  readonly design: string;
  /** The mean held-out loss after 0, 1, 2, ... rounds. */
  readonly losses: Float64Array;
}

const FOLDS = 5;
// Folds are held out until they have this many rows between them. One is then enough for a large table.
const ENOUGH_HELD_OUT = 4000;
// The search ends at this sum of learning rates, within these limits on its rounds.
const LONGEST_PATH = 120;
const LEAST_ROUNDS = 1000;
const MOST_ROUNDS = 10_000;
// All rows bear somewhat more rounds than four fifths of them.
const ALL_ROWS_FACTOR = 1.1;
// The sum of learning rates where nothing can be held out.
const UNCHOSEN_PATH = 5;
// Without noise the loss falls for ever. Little is left to gain if the last half of the rounds took less than this
// share off the first loss.
const NEGLIGIBLE_SHARE = 0.01;

interface Design {
  readonly splits: readonly BoostedRows[];
  readonly design: string;
}

/** What may not be divided: groups, or else the copies of a row in a bootstrap sample. Absent if that is each row. */
function unitsOf(data: Dataset): Int32Array | undefined {
  if (data.groups) return data.groups;
  const { storedRows, sourceRows = storedRows } = data.parts;
  if (!sourceRows || sourceRows.every((row, i) => i === 0 || row > sourceRows[i - 1])) return undefined;
  return encodeLabels(sourceRows).codes;
}

/** Deals whole units to the fold that has the fewest rows, class by class so that every fold gets its share. */
async function dealRows(data: Dataset, job: Job): Promise<{ foldOfRow: Uint8Array; foldSizes: Int32Array }> {
  const random = job.random("inner folds");
  const { rowCount, classes, y } = data;
  const units = unitsOf(data);
  const unitCount = units ? extent(units)[1] + 1 : rowCount;
  const sizes = units && new Int32Array(unitCount);
  const keys = new Float64Array(unitCount);
  for (let row = 0; row < rowCount; row++) {
    const unit = units ? units[row] : row;
    if (!sizes?.[unit]) keys[unit] = (classes ? y[row] : 0) + random.uniform();
    if (sizes) sizes[unit]++;
  }
  const foldOfUnit = new Uint8Array(unitCount);
  const foldSizes = new Int32Array(FOLDS);
  for (const unit of await runSteps(argSortSteps(keys), job)) {
    foldOfUnit[unit] = argMin(foldSizes);
    foldSizes[foldOfUnit[unit]] += sizes ? sizes[unit] : 1;
  }
  return {
    foldOfRow: units ? new Uint8Array(rowCount).map((_, row) => foldOfUnit[units[row]]) : foldOfUnit,
    foldSizes,
  };
}

function holdOut(fold: number, foldOfRow: Uint8Array, size: number): BoostedRows {
  const train = inputInt32(foldOfRow.length - size);
  const heldOut = inputInt32(size);
  for (let row = 0, held = 0; row < foldOfRow.length; row++) {
    if (foldOfRow[row] === fold) heldOut[held++] = row;
    else train[row - held] = row;
  }
  return { train, heldOut };
}

async function randomFolds(data: Dataset, wanted: number, job: Job): Promise<Design> {
  const { foldOfRow, foldSizes } = await dealRows(data, job);
  await job.checkpoint();
  const folds = [...foldSizes.keys()].filter((fold) => foldSizes[fold] > 0 && foldSizes[fold] < data.rowCount);
  const splits = folds.slice(0, wanted).map((fold) => holdOut(fold, foldOfRow, foldSizes[fold]));
  const count = splits.length < folds.length ? `${splits.length} of ${folds.length}` : folds.length;
  return { splits, design: `${count} folds${data.groups ? " of whole groups" : ""}` };
}

// The latest periods, each with this share of the rows, are predicted from all that came before them.
const PERIOD_SHARE = 0.15;
const MOST_PERIODS = 3;

/** Rows of one time stay together. A group that was learned is not tested, unless few others are left, as in a panel. */
async function latestPeriods({ groups }: Dataset, time: Float64Array, wanted: number, job: Job): Promise<Design> {
  const order = await runSteps(argSortSteps(time), job);
  const changes = range(order.length).filter((place) => place > 0 && time[order[place]] !== time[order[place - 1]]);
  const splits: BoostedRows[] = [];
  for (let end = order.length; splits.length < Math.min(wanted, MOST_PERIODS) && end > changes[0];) {
    const start = changes.findLast((place) => place <= end - PERIOD_SHARE * order.length) ?? changes[0];
    await job.checkpoint();
    const train = complement(order.subarray(start), order.length);
    const period = order.slice(start, end).sort();
    const learned = new Set(groups && train.map((row) => groups[row]));
    const unseen = groups ? period.filter((row) => !learned.has(groups[row])) : period;
    splits.push({ train, heldOut: 2 * unseen.length >= period.length ? unseen : period });
    end = start;
  }
  return { splits, design: splits.length > 1 ? `the ${splits.length} latest periods` : "the latest period" };
}

/** The splits of the training rows on which the rounds are chosen. There are none if the rows cannot be divided. */
export function innerSplits(data: Dataset, job: Job): Promise<Design> {
  const wanted = Math.ceil(ENOUGH_HELD_OUT * FOLDS / data.rowCount);
  const { time } = data;
  return time && !isConstant(time) ? latestPeriods(data, time, wanted, job) : randomFolds(data, wanted, job);
}

interface Search {
  readonly problem: BoostingProblem;
  readonly rounds: number;
  readonly splits: readonly BoostedRows[];
}

export async function heldOutLosses({ problem, rounds, splits }: Search, item: number, job: Job): Promise<number[]> {
  return [...(await boost({ problem, rounds, split: splits[item] }, job)).losses];
}

/** The mean of the curves, as far as at least half of them went. One that ended sooner keeps its last loss. */
function meanCurve(curves: readonly number[][]): Float64Array {
  const length = curves.map((curve) => curve.length).sort((a, b) => a - b)[curves.length >> 1];
  return Float64Array.from({ length }, (_, round) => mean(curves.map((own) => own[Math.min(round, own.length - 1)])));
}

/** The number of rounds with the least loss on rows that are held out of `data`. */
export async function chooseRounds(
  problem: BoostingProblem,
  data: Dataset,
  job: Job,
): Promise<{ rounds: number; choice?: RoundChoice }> {
  const roundsOf = (path: number): number => Math.min(MOST_ROUNDS, Math.ceil(path / problem.learningRate));
  const { splits, design } = await innerSplits(data, job);
  await job.checkpoint();
  if (splits.length === 0) {
    const rounds = roundsOf(UNCHOSEN_PATH);
    job.warn(`One row or group cannot be divided to choose the rounds, so ${rounds} were taken; set "rounds"`);
    return { rounds };
  }

  const most = Math.max(LEAST_ROUNDS, roundsOf(LONGEST_PATH));
  const count = splits.length;
  const workload = { count, cost: count * costOf(problem, most / 10), stage: "choosing the rounds" };
  const task = { module: import.meta.url, run: heldOutLosses };
  const search = { problem, rounds: most, splits };
  const curves = count > 1 ? await parallelMap(task, search, workload, job) : [await heldOutLosses(search, 0, job)];
  const losses = meanCurve(curves);
  const best = argMin(losses);
  if (best === most && losses[most >> 1] - losses[most] > NEGLIGIBLE_SHARE * losses[0]) {
    const cure = 'set more "rounds", lower "lambda" or raise "leaves"';
    job.warn(`The held-out loss was still falling after ${formatNumber(most)} rounds; ${cure}`);
  }
  return { rounds: Math.round(ALL_ROWS_FACTOR * best), choice: { design, losses } };
}
