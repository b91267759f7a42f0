import { padded } from "../../numeric/kernel.ts";
import type { Evaluated } from "../../numeric/orthant_wise.ts";
import type { Steps } from "../../numeric/steps.ts";
import { countBelow, range } from "../../numeric/vector.ts";
import { type ColumnTiles, TILE_ROWS, wholeColumns } from "./column_tiles.ts";
import type { PathLoss } from "./path_loss.ts";

// A few milliseconds of multiplications.
export const WORK_PER_PAUSE = 2e7;

/** A loss on some of the rows of a store. It never sees the others, so they may be where it is not defined. */
export class TiledLoss {
  readonly loss: PathLoss;
  /** Its rows' linear predictors. */
  readonly eta: Float64Array[];
  /** Each row's place within its tile; absent if it has all rows. */
  readonly #places?: Uint8Array;
  /** Its first row in each tile. */
  readonly #starts: Int32Array;

  /** `members` lists its rows among those of `tiles`, in rising order. */
  constructor(tiles: ColumnTiles, loss: PathLoss, members?: Int32Array) {
    this.loss = loss;
    this.eta = loss.residuals.map(({ length }) => new Float64Array(length));
    this.#places = members && new Uint8Array(members.map((row) => row % TILE_ROWS));
    this.#starts = range(tiles.tileCount + 1).map((tile) =>
      members ? countBelow(members, tile * TILE_ROWS) : Math.min(tiles.data.rowCount, tile * TILE_ROWS)
    );
  }

  /** Its first row in a tile, and the row after its last. */
  bounds(tile: number): [number, number] {
    return [this.#starts[tile], this.#starts[tile + 1]];
  }

  /** Keeps one linear predictor of its own rows, from `vector`, which has that of a whole tile. */
  takePredictor(tile: number, predictor: number, vector: Float64Array): void {
    const places = this.#places;
    const eta = this.eta[predictor];
    const [from, to] = this.bounds(tile);
    if (!places) return eta.set(vector.subarray(0, to - from), from);
    for (let i = from; i < to; i++) eta[i] = vector[places[i]];
  }

  /** Writes a number for each of its rows in a tile, from `values[first]` on, to `vector`, and 0 for every other row. */
  spread(tile: number, values: Float64Array, first: number, vector: Float64Array): void {
    const places = this.#places;
    const [from, to] = this.bounds(tile);
    if (!places) return vector.fill(0, to - from).set(values.subarray(first, first + to - from));
    vector.fill(0);
    for (let i = from; i < to; i++) vector[places[i]] = values[first + i - from];
  }
}

/** A loss, and the coefficients at which it is wanted. */
export interface Trial {
  readonly rows: TiledLoss;
  readonly columns: readonly number[];
  /** For each of `columns`, a coefficient for each predictor. */
  readonly theta: Float64Array;
}

/** The length of a tile's columns, in bytes. */
export function bytesOfTile(tiles: ColumnTiles, tile: number): number {
  const [from, to] = tiles.bounds(tile);
  return 8 * padded(to - from);
}

/** Columns of a store that are listed in the kernel. */
interface ColumnList {
  readonly length: number;
  /** The place in the list of each column that is in it. */
  readonly places: Int32Array;
}

/** Lists the marked columns at `address`, in an order that does not depend on which they are. */
export function listColumns({ kernel }: ColumnTiles, address: number, isMarked: Uint8Array): ColumnList {
  const indices = kernel.int32(address, wholeColumns(isMarked.length)).fill(0);
  const places = new Int32Array(isMarked.length);
  const quarter = Math.ceil(isMarked.length / 4);
  let length = 0;
  // The kernels take four columns at a time. So each quarter is read in order, which the prefetcher can follow.
  for (let first = 0; first < quarter; first++) {
    for (let column = first; column < isMarked.length; column += quarter) {
      if (!isMarked[column]) continue;
      places[column] = length;
      indices[length++] = column;
    }
  }
  return { length, places };
}

/** Lists in the kernel the columns in which any trial has a nonzero coefficient, with their factors. */
function listNonzeros(tiles: ColumnTiles, trials: readonly Trial[], vectorCount: number): ColumnList {
  const isUsed = new Uint8Array(tiles.features.length);
  for (const { rows: { eta: { length } }, columns, theta } of trials) {
    for (let j = 0; j < theta.length; j++) if (theta[j] !== 0) isUsed[columns[Math.floor(j / length)]] = 1;
  }
  const list = listColumns(tiles, tiles.at.indices, isUsed);
  const factors = tiles.kernel.float64(tiles.at.factors, padded(list.length) * vectorCount).fill(0);
  let first = 0;
  for (const { rows: { eta: { length } }, columns, theta } of trials) {
    for (let j = 0; j < theta.length; j++) {
      if (theta[j] === 0) continue;
      const place = list.places[columns[Math.floor(j / length)]];
      factors[(place & ~3) * vectorCount + 4 * (first + j % length) + place % 4] = theta[j];
    }
    first += length;
  }
  return list;
}

function listScored(tiles: ColumnTiles, trials: readonly Trial[]): ColumnList {
  const isScored = new Uint8Array(tiles.features.length);
  for (const { columns } of trials) for (const column of columns) isScored[column] = 1;
  return listColumns(tiles, tiles.at.scored, isScored);
}

/**
 * Each trial's loss and scores, from one read of each tile: two matrix products serve them all. A trial's result is the
 * same to the last bit whichever others come with it.
 */
export function* evaluateTrials(tiles: ColumnTiles, trials: readonly Trial[]): Steps<Evaluated[]> {
  const { kernel, kernel: { run }, at, stride, tileCount, data: { offset } } = tiles;
  const predictors = trials.flatMap(({ rows }) => rows.eta.map((_, predictor) => ({ rows, predictor })));
  const vectors = predictors.map((_, v) => kernel.float64(at.vectors + 8 * v * stride, stride));
  const listed = listNonzeros(tiles, trials, vectors.length).length;
  const scored = listScored(tiles, trials);
  const width = wholeColumns(scored.length);
  const scores = kernel.float64(at.scores, vectors.length * width).fill(0);
  const tilesPerPause = Math.ceil(WORK_PER_PAUSE / (TILE_ROWS * vectors.length * (2 * width + 200)));
  const losses = new Float64Array(trials.length);

  function predict(tile: number, address: number): void {
    for (const vector of vectors) {
      if (offset) vector.set(offset.subarray(...tiles.bounds(tile)));
      else vector.fill(0);
    }
    const bytes = bytesOfTile(tiles, tile);
    run.addCombinations(at.vectors, vectors.length, address, 8 * stride, at.indices, listed, at.factors, bytes);
    predictors.forEach(({ rows, predictor }, v) => rows.takePredictor(tile, predictor, vectors[v]));
  }
  function addScores(tile: number, address: number): void {
    predictors.forEach(({ rows, predictor }, v) => {
      rows.spread(tile, rows.loss.residuals[predictor], rows.bounds(tile)[0], vectors[v]);
    });
    run.addDots(at.scores, at.vectors, vectors.length, address, 8 * stride, at.scored, width, bytesOfTile(tiles, tile));
  }

  const isRowWise = !trials[0].rows.loss.runningMeans;
  for (let tile = 0; tile < tileCount; tile++) {
    const address = tiles.load(tile);
    predict(tile, address);
    if (isRowWise) {
      trials.forEach(({ rows }, trial) => losses[trial] += rows.loss.evaluate(rows.eta, ...rows.bounds(tile)));
      addScores(tile, address);
    }
    if (tile % tilesPerPause === 0) yield;
  }
  if (!isRowWise) {
    trials.forEach(({ rows: { loss, eta } }, trial) => losses[trial] = loss.evaluate(eta, 0, eta[0].length));
    for (let tile = 0; tile < tileCount; tile++) {
      addScores(tile, tiles.load(tile));
      if (tile % tilesPerPause === 0) yield;
    }
  }

  let first = 0;
  return trials.map(({ rows: { eta: { length } }, columns, theta }, trial) => {
    const score = new Float64Array(theta.length);
    for (let predictor = 0; predictor < length; predictor++, first += width) {
      for (let c = 0; c < columns.length; c++) {
        score[c * length + predictor] = scores[first + scored.places[columns[c]]];
      }
    }
    return { theta, loss: losses[trial], score };
  });
}
