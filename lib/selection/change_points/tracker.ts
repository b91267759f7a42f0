import { grown } from "../../numeric/vector.ts";
import { checkOptions } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { checkRoom, chooseCut, DEFAULT_MAX_SEGMENTS, defaultMaxSegments } from "./choose.ts";
import { ExactSearch, type SearchSettings } from "./exact.ts";
import { embed, hasBandwidth } from "./kernels.ts";
import {
  checkAgreement,
  COUNT_RULES,
  SEARCH_RULES,
  type SegmentCountOptions,
  type SegmentSearchOptions,
} from "./options.ts";
import type { ChangePoints } from "./result.ts";
import { plainNames, type Series, widthOf, writePoint } from "./series.ts";

/** Exact change points of a series that is still growing. */
export interface ChangePointTracker<Point> {
  /** The number of points so far. */
  readonly rowCount: number;
  /** Adds a point, in time proportional to the number so far. A point that is refused leaves no trace. */
  push(point: Point): void;
  /** What {@linkcode changePoints} would say of the points so far, without searching them again. */
  changePoints(options?: SegmentCountOptions): Promise<ChangePoints>;
}

const FIRST_CAPACITY = 255;

/** `series` with one more row. Earlier views stay valid, as their rows are never written again. */
function appended(series: Series, { columns, values: row }: Series): Series {
  const used = series.rows * columns;
  let { values } = series;
  if (used + columns > values.length) values = grown(values, 2 * (used + columns));
  values.set(row, used);
  return { ...series, rows: series.rows + 1, columns, values, names: plainNames(columns) };
}

/**
 * The on-line form of {@linkcode changePoints}. It forgets nothing, and looking after every point raises the chance
 * of a false alarm above that of one look.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { changePointTracker } from "@foldwise/foldwise/selection";
 *
 * const tracker = changePointTracker({ kernel: "linear" });
 * for (let i = 0; i < 100; i++) tracker.push(Math.sin(i * i) + (i < 70 ? 0 : 5));
 * assert.deepEqual((await tracker.changePoints()).breakpoints, [70]);
 * ```
 * @param options The kernel and the search. A kernel that has a bandwidth needs it given, as the data are yet to come.
 * @returns An empty tracker.
 */
export function changePointTracker<Point = number | ArrayLike<number>>(
  options: SegmentSearchOptions<Point> = {},
): ChangePointTracker<Point> {
  checkOptions("changePointTracker", options, SEARCH_RULES);
  checkAgreement(options);
  const { kernel = "gaussian", bandwidth, exponent, maxSegments, minLength = 1 } = options;
  if (hasBandwidth(kernel) && bandwidth === undefined) {
    throw new RangeError(
      `Cannot track changes with the ${kernel} kernel and no "bandwidth": ` +
        `set it to a typical distance between points, or set "kernel" to "energy" or "linear"`,
    );
  }
  const search: SearchSettings = {
    kernel,
    bandwidth,
    exponent,
    minLength,
    maxSegments: maxSegments ?? DEFAULT_MAX_SEGMENTS,
  };
  const exact = new ExactSearch(search, FIRST_CAPACITY);
  const items = typeof kernel === "function" ? [] as Point[] : undefined;
  let series: Series = { rows: 0, columns: 0, values: new Float64Array(0), names: [], items };
  let embedded = series;
  return {
    get rowCount() {
      return series.rows;
    },
    push(point) {
      const { rows } = series;
      const firstWidth = items ? 0 : widthOf(point);
      const columns = rows ? series.columns : firstWidth;
      const row = { rows: 1, columns, values: new Float64Array(columns), names: [] };
      if (items) items[rows] = point;
      else writePoint(point, rows, row.values, 0, columns);
      const longer = appended(embedded, embed(row, search, rows));
      exact.advance(longer);
      series = appended(series, row);
      embedded = longer;
    },
    changePoints: (choice = {}) =>
      runJob("changePoints", choice, COUNT_RULES, (job) => {
        checkAgreement(choice);
        checkRoom(series.rows, choice.segments ?? 1, minLength);
        const most = maxSegments ?? choice.segments ?? defaultMaxSegments(series.rows, minLength);
        const cuts = exact.cuts().slice(0, most);
        return chooseCut({ series, embedded, search, cuts, method: "exact" }, choice, job);
      }),
  };
}
