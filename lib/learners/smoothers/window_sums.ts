import type { Matrix } from "../../numeric/matrix.ts";
import { PointColumns, type ShiftedSums } from "../../numeric/pairwise.ts";
import { pickRows, type Rows, rowsOfMatrix, rowStart } from "../../numeric/rows.ts";
import { gather } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { FirstFeatureIndex, logKernel, mapRows, type Window } from "./window.ts";

/** Makes a row's result from its sums of exp(log kernel − `top`), without and with the points' values. */
type FromSums = (sums: ShiftedSums, row: number) => number;

// A term this far below the largest, in logs, is lost in rounding.
const NEGLIGIBLE_LOG = 42;
/** The points on each side of a row, in the first feature, from which its largest term is bounded. */
const PROBES = 2;

/** Sums a kernel over fixed points, leaving out those whose first feature alone makes their terms negligible. */
export class WindowSums {
  readonly #window: Window;
  readonly #index: FirstFeatureIndex;
  /** In the order of the index. */
  readonly #points: Rows;
  readonly #values: Float64Array;

  constructor(window: Window, points: Rows, values?: Float64Array) {
    this.#window = window;
    this.#index = new FirstFeatureIndex(points);
    this.#points = pickRows(points, this.#index.order);
    this.#values = values ? gather(values, this.#index.order) : new Float64Array(points.rowCount);
  }

  /** A result for each of `rows`. */
  map(rows: Rows, fromSums: FromSums): Float64Array {
    const sumsAt = this.#summer(false);
    const results = new Float64Array(rows.rowCount);
    for (let row = 0; row < results.length; row++) results[row] = fromSums(sumsAt(rows, row, -1), row);
    return results;
  }

  /** A result for each point, from the sums over the other points. */
  async mapLeftOut(fromSums: FromSums, job: Job): Promise<Float64Array> {
    const { order } = this.#index;
    const sumsAt = this.#summer(true);
    const sorted = await mapRows(order.length, (at) => fromSums(sumsAt(this.#points, at, at), order[at]), job);
    const results = new Float64Array(order.length);
    order.forEach((row, at) => results[row] = sorted[at]);
    return results;
  }

  /** The sums at a row, without the point at the place `skip`. The function outlives an `await` if it `isLasting`. */
  #summer(isLasting: boolean): (rows: Rows, row: number, skip: number) => ShiftedSums {
    const { kernel, bandwidth } = this.#window;
    if (kernel === "box") return (rows, row, skip) => this.#boxSums(rows, row, skip);
    const { rowCount, featureCount } = this.#points;
    const columns = new PointColumns([this.#points], 1, isLasting).withValues(this.#values);
    const rates = new Float64Array(featureCount).fill(1 / (2 * bandwidth * bandwidth));
    return (rows, row, skip) => {
      const start = rowStart(rows, row);
      const reach = bandwidth * Math.sqrt(2 * (NEGLIGIBLE_LOG - this.#someLogKernel(rows, row, skip)));
      const [first, end] = this.#index.placesAround(rows.values[start], reach);
      columns.put(rowCount, rows.values, start);
      return columns.from(rowCount).gaussianSums(first, end, rates, skip);
    };
  }

  /** The log kernel at a point that is near the row, which is a lower bound on the largest. */
  #someLogKernel(rows: Rows, row: number, skip: number): number {
    const [middle] = this.#index.placesAround(rows.values[rowStart(rows, row)], 0);
    let top = -Infinity;
    for (let at = Math.max(0, middle - PROBES); at < Math.min(this.#points.rowCount, middle + PROBES); at++) {
      if (at !== skip) top = Math.max(top, logKernel(this.#window, rows, row, this.#points, at));
    }
    return top;
  }

  #boxSums(rows: Rows, row: number, skip: number): ShiftedSums {
    const { bandwidth, slack = 0 } = this.#window;
    const [first, end] = this.#index.placesAround(rows.values[rowStart(rows, row)], bandwidth + slack);
    let total = 0;
    let weighted = 0;
    for (let at = first; at < end; at++) {
      if (at === skip || logKernel(this.#window, rows, row, this.#points, at) < 0) continue;
      total++;
      weighted += this.#values[at];
    }
    return { top: total > 0 ? 0 : -Infinity, total, weighted };
  }
}

/** A fitted smoother, as it is saved. */
interface Smoother extends Window {
  readonly points: Matrix;
  readonly y?: Float64Array;
}

const sumsByState = new WeakMap<Smoother, WindowSums>();

/** Sorts a smoother's points when it first predicts. */
export function windowSumsOf(state: Smoother): WindowSums {
  const sums = sumsByState.get(state) ?? new WindowSums(state, rowsOfMatrix(state.points), state.y);
  sumsByState.set(state, sums);
  return sums;
}
