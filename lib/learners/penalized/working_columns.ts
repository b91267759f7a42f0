import type { Dataset } from "../../data/dataset.ts";
import { padded } from "../../numeric/kernel.ts";
import { evenSample } from "../../numeric/moments.ts";
import type { Evaluated } from "../../numeric/orthant_wise.ts";
import type { Block } from "../../numeric/block.ts";
import { columnMeans } from "../../numeric/rows.ts";
import type { Steps } from "../../numeric/steps.ts";
import { gather, range } from "../../numeric/vector.ts";
import { ColumnTiles, INTERCEPT, TILE_ROWS, wholeColumns } from "./column_tiles.ts";
import type { Lockstep } from "./lockstep.ts";
import type { PathLoss } from "./path_loss.ts";
import type { Screen } from "./screening.ts";
import { bytesOfTile, evaluateTrials, listColumns, TiledLoss, WORK_PER_PAUSE } from "./tile_passes.ts";

/** A fit's part in a {@linkcode Lockstep}. `members` lists its rows among those of the tiles, in rising order. */
export interface Membership {
  readonly lockstep: Lockstep;
  readonly members: Int32Array;
  /** Of all the rows of the tiles. Without one, the fit works on every feature. */
  readonly screen?: Screen;
}

/**
 * The features that a penalised fit works on, and the derivatives of its loss in them. A coefficient's coordinate is
 * its column times the number of linear predictors, plus its predictor.
 */
export class WorkingColumns {
  /** The feature in each column. */
  readonly features: number[] = [];
  readonly tiles: ColumnTiles;
  /** Where the tiles hold each column. */
  readonly #columns: number[] = [];
  readonly #rows: TiledLoss;
  readonly #lockstep?: Lockstep;

  /** It starts with the intercept alone. */
  constructor(data: Dataset, loss: PathLoss, intercept: boolean, membership?: Membership) {
    this.#lockstep = membership?.lockstep;
    const isShiftFree = intercept || loss.runningMeans;
    const centers = (): Float64Array =>
      isShiftFree ? columnMeans(evenSample(data)) : new Float64Array(data.featureCount);
    this.tiles = this.#lockstep?.tiles ?? new ColumnTiles(data, centers(), loss.start.length);
    this.#rows = new TiledLoss(this.tiles, loss, membership?.members);
    this.add(intercept ? [INTERCEPT] : []);
  }

  release(): void {
    if (!this.#lockstep) this.tiles.release();
  }

  add(features: readonly number[]): void {
    // The tiles of a lockstep hold every feature in order, after any intercept.
    const first = this.tiles.features.length - this.tiles.data.featureCount;
    for (const feature of features) {
      this.#columns.push(this.#lockstep ? first + feature : this.features.length);
      this.features.push(feature);
    }
    if (!this.#lockstep) this.tiles.add(features);
  }

  /** The loss at `theta`, and the score of every coordinate. */
  *evaluate(theta: Float64Array): Steps<Evaluated> {
    const trial = { rows: this.#rows, columns: this.#columns, theta };
    if (this.#lockstep) return yield* this.#lockstep.evaluate(trial);
    const [evaluated] = yield* evaluateTrials(this.tiles, [trial]);
    return evaluated;
  }

  /** Each column's product with `residuals`. */
  scoresOf(residuals: Float64Array): Float64Array {
    const { tiles, tiles: { kernel, at, stride, features } } = this;
    const { length, places } = listColumns(tiles, at.scored, new Uint8Array(features.length).fill(1));
    const width = wholeColumns(length);
    const scores = kernel.float64(at.scores, width).fill(0);
    for (let tile = 0; tile < tiles.tileCount; tile++) {
      const bytes = this.#setVector(tile, residuals.subarray(...this.#rows.bounds(tile)));
      kernel.run.addDots(at.scores, at.vectors, 1, tiles.load(tile), 8 * stride, at.scored, width, bytes);
    }
    return gather(scores, this.#columns.map((column) => places[column]));
  }

  /**
   * The rows from `first` on of the Hessian's lower triangle among `coordinates`, which are in order of predictor, at
   * the point last evaluated. The result is valid until the next pause. `inSingles` takes half the time, and leaves
   * about six digits.
   */
  *hessian(coordinates: readonly number[], first: number, inSingles: boolean): Steps<Block> {
    const { tiles, tiles: { kernel } } = this;
    const { loss, loss: { runningMeans }, eta: { length: predictors } } = this.#rows;
    const size = coordinates.length;
    const stride = padded(size) + 4;
    const length = (size - first + 4) * stride;
    const step = 8 * tiles.stride;
    const meanTile = runningMeans ? tiles.features.length * step : 0;
    const at = kernel.layout({
      ...tiles.sizes,
      sums: 8 * length,
      meanTile,
      panels: inSingles ? (size + 2) * step / 2 : 0,
    });
    const values = kernel.float64(at.sums, length).fill(0);
    kernel.float64(at.factors, size).fill(0);
    kernel.int32(at.indices, size).set(
      coordinates.map((coordinate) => this.#columns[Math.floor(coordinate / predictors)]),
    );
    const starts = range(predictors + 1).map((predictor) =>
      coordinates.filter((coordinate) => coordinate % predictors < predictor).length
    );
    const tilesPerPause = Math.ceil(WORK_PER_PAUSE / (TILE_ROWS * (length + 200)));
    const { run } = kernel;
    const sums = [at.sums - 8 * first * stride, 8 * stride] as const;

    /** Gives the function that adds the weighted products of the columns at `address`, for one pair of predictors. */
    const adderOf = (tile: number, address: number) => {
      const bytes = bytesOfTile(tiles, tile);
      if (inSingles) run.packSingles(address, step, at.indices, size, at.panels, bytes);
      return (a: number, b: number, weights: Float64Array): void => {
        this.#setVector(tile, weights);
        const bounds = [Math.max(first, starts[a]), starts[a + 1], starts[b], starts[b + 1]] as const;
        if (inSingles) run.addSingleCrossProducts(...sums, at.panels, ...bounds, at.vectors, at.scratch, bytes);
        else run.addCrossProducts(...sums, address, step, at.indices, ...bounds, at.vectors, at.scratch, bytes);
      };
    };
    for (let tile = 0; tile < tiles.tileCount; tile++) {
      const address = tiles.load(tile);
      const [from, to] = this.#rows.bounds(tile);
      const addBlock = adderOf(tile, address);
      for (let a = 0; a < predictors; a++) {
        for (let b = 0; b <= a; b++) addBlock(a, b, loss.curvatures(a, b, from, to));
      }
      if (runningMeans) {
        const bytes = this.#setVector(tile, runningMeans.shares.subarray(from, to));
        run.runningMeans(address, at.meanTile, step, at.indices, size, at.vectors, at.factors, bytes);
        adderOf(tile, at.meanTile)(0, 0, runningMeans.weights.subarray(from, to));
      }
      if (tile % tilesPerPause === 0) yield;
    }
    return { rows: size - first, columns: size, values, stride };
  }

  /** Writes a number for each of this fit's rows in a tile, and 0 for the others. Returns the length in bytes. */
  #setVector(tile: number, values: Float64Array): number {
    const { kernel, at, stride } = this.tiles;
    this.#rows.spread(tile, values, 0, kernel.float64(at.vectors, stride));
    return bytesOfTile(this.tiles, tile);
  }
}
