import type { Dataset } from "../../data/dataset.ts";
import { evenSample } from "../../numeric/moments.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import type { Steps } from "../../numeric/steps.ts";
import { quantile, range, sum } from "../../numeric/vector.ts";
import { ColumnTiles, INTERCEPT } from "./column_tiles.ts";
import { Lockstep } from "./lockstep.ts";
import { latestFirst, type PenalizedProblem, type Solution, solvePath } from "./path.ts";
import { Screen, screenBytes } from "./screening.ts";

// Paths in lockstep score every feature in each pass. With more features, a path gains more from screening them.
const MOST_FEATURES = 600;
// What the paths of one thread may hold in all, and with their tiles.
const MOST_PATH_BYTES = 48e6;
const MOST_BYTES = 64e6;
// More would gain nothing, as the products are no longer held up by their reads.
const MOST_PATHS = 12;

function predictorCount({ classes, y }: Dataset, isMultinomial: boolean): number {
  return isMultinomial ? classes?.length ?? new Set(y).size : 1;
}

/** Roughly what a path holds: a few numbers for each row, and a Hessian with its factor. */
function pathBytes({ rowCount, featureCount }: Dataset, predictors: number): number {
  return 24 * rowCount * (predictors + 1) + 20 * (predictors * (featureCount + 1)) ** 2;
}

/** How many paths on parts of `data` should advance together at most; fewer than 2 if they should not. */
export function mostPathsTogether(data: Dataset, isMultinomial: boolean): number {
  if (data.featureCount > MOST_FEATURES || data.featureCount >= data.rowCount) return 0;
  return Math.min(MOST_PATHS, Math.floor(MOST_PATH_BYTES / pathBytes(data, predictorCount(data, isMultinomial))));
}

/** A mean would let one wild row cost the digits of the paths that leave it out. */
function roughMedians(data: Dataset): Float64Array {
  const { rows, columns, values } = matrixOfRows(evenSample(data));
  const medianOf = (j: number): number => quantile(Float64Array.from(range(rows), (i) => values[i * columns + j]), 0.5);
  return Float64Array.from(range(columns), medianOf);
}

/** The path of one training set. */
export interface SplitPath {
  readonly rows: Dataset;
  readonly solutions: Solution[];
}

/**
 * What {@linkcode solvePath} gives for each of `trains`, which list distinct rows of `data`, with each read of the
 * rows shared. A path is the same to the last bit whichever others come with it.
 */
export function* solveSplitPaths(
  data: Dataset,
  trains: readonly Int32Array[],
  problemOf: (rows: Dataset) => PenalizedProblem,
  lambdas: readonly number[],
  { family, onSolved }: { readonly family: string; onSolved(count: number): void },
): Steps<SplitPath[]> {
  const order = (family === "cox" ? latestFirst(data) : range(data.rowCount)).filter((row) =>
    data.weights?.[row] !== 0
  );
  const all = data.subset(order);
  const splits = [];
  for (const train of trains) {
    const isTrained = new Uint8Array(data.rowCount);
    for (let i = 0; i < train.length; i++) isTrained[train[i]] = 1;
    const members = range(order.length).filter((place) => isTrained[order[place]]);
    const rows = all.subset(members);
    splits.push({ members, rows, problem: problemOf(rows) });
    yield;
  }

  const { intercept } = splits[0].problem;
  const centers = intercept || family === "cox" ? roughMedians(all) : new Float64Array(data.featureCount);
  const predictors = predictorCount(data, family === "multinomial");
  const keptBytes = MOST_BYTES - trains.length * pathBytes(data, predictors) - (screenBytes(all) ?? 0) / 2;
  const screen = screenBytes(all) ? new Screen(all, centers) : undefined;
  const tiles = new ColumnTiles(all, centers, trains.length * predictors, keptBytes);
  tiles.add([...intercept ? [INTERCEPT] : [], ...range(data.featureCount)]);
  const lockstep = new Lockstep(tiles);
  const solved = new Int32Array(trains.length);
  const paths = yield* lockstep.run(splits.map(({ members, rows, problem }, at) =>
    solvePath(rows, problem, lambdas, {
      membership: { lockstep, members, screen },
      onSolved(count) {
        solved[at] = count;
        onSolved(sum(solved));
      },
    })
  ));
  tiles.release();
  screen?.release();
  return splits.map(({ rows }, at) => ({ rows, solutions: paths[at] }));
}
