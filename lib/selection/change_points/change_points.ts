import { rowsOfMatrix } from "../../numeric/rows.ts";
import { columnScales } from "../../numeric/scaling.ts";
import { extent } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import { checkRoom, chooseCut, defaultMaxSegments } from "./choose.ts";
import { searchExactly, type SearchSettings } from "./exact.ts";
import { DEFAULT_LANDMARKS, featureSums } from "./features.ts";
import { defaultBandwidth, embed } from "./kernels.ts";
import { searchLowRank } from "./low_rank.ts";
import { type ChangePointsOptions, checkAgreement, COUNT_RULES, criterionOf, SEARCH_RULES } from "./options.ts";
import type { ChangePoints } from "./result.ts";
import { readSeries, type Series, type SeriesLike } from "./series.ts";

const EXACT_UP_TO = 30_000;
const DOMINANT_SCALE_RATIO = 30;

function warnOfUnits(series: Series, job: Job): void {
  if (series.columns < 2) return;
  const { scale } = columnScales(rowsOfMatrix(series));
  const [least, most] = extent(scale);
  if (most < DOMINANT_SCALE_RATIO * least) return;
  job.warn(
    `Column ${quote(series.names[scale.indexOf(most)])} varies far more than another and will hide its changes; ` +
      "if their units differ, pass a standardized Dataset",
  );
}

function planSearch(series: Series, options: ChangePointsOptions, job: Job): SearchSettings {
  const { kernel = "gaussian", exponent, segments, p } = options;
  const { rows } = series;
  const minLength = Math.max(options.minLength ?? 1, p ? 2 : 1);
  checkRoom(rows, segments ?? 1, minLength);
  if (p && p >= rows) throw new RangeError(`Cannot hold out ${p} of ${rows} rows: set "p" below the number of rows`);
  if (kernel !== "chi-square" && typeof kernel === "string") warnOfUnits(series, job);
  const wanted = options.maxSegments ?? segments ?? defaultMaxSegments(rows, minLength);
  const bandwidth = options.bandwidth ?? defaultBandwidth(series, kernel, job.random("bandwidth"));
  return { kernel, bandwidth, exponent, p, minLength, maxSegments: Math.min(wanted, Math.floor(rows / minLength)) };
}

/**
 * Cuts a series into segments within which their distribution is constant, and chooses the
 * number of segments from the data (Celisse, Contributions à la calibration d'algorithmes d'apprentissage, 2018).
 *
 * The exact method finds the best of all cuts with n²/2 kernel values and O(n × `maxSegments`) memory. The low-rank
 * method splits greedily, in time and memory linear in n.
 *
 * By default a series that drifts is cut only at the jumps, shifts and changes of slope that stand out, and a series
 * that a permutation test cannot tell from noise is left whole.
 *
 * @example A change in spread, with no change in mean
 * ```ts
 * import assert from "node:assert/strict";
 * import { changePoints } from "@foldwise/foldwise";
 *
 * const series = Array.from({ length: 400 }, (_, i) => Math.sin(i * i) * (i < 120 ? 0.2 : 2));
 * assert.deepEqual((await changePoints(series)).breakpoints, [120]);
 * ```
 * @param series The points, in order.
 * @param options The kernel, the search, and how to choose the number of segments.
 * @returns The breaks, and the best cut into every number of segments that was tried.
 */
export function changePoints<Point = never>(
  series: SeriesLike<Point>,
  options: ChangePointsOptions<Point> = {},
): Promise<ChangePoints> {
  const own = { p: is.integer(1), method: is.oneOf("exact", "low-rank"), landmarks: is.integer(1, 2000) };
  return runJob("changePoints", options, { ...SEARCH_RULES, ...COUNT_RULES, ...own }, async (job) => {
    checkAgreement(options);
    const points = readSeries(series, typeof options.kernel === "function");
    const search = planSearch(points, options, job);
    const embedded = embed(points, search);
    const needsExact = options.p !== undefined || criterionOf(options) === "cross-validation";
    const prefersLowRank = options.landmarks || (points.rows > EXACT_UP_TO && !needsExact);
    const { method = prefersLowRank ? "low-rank" : "exact" } = options;
    if (method === "low-rank" && needsExact) {
      throw new RangeError(
        `Cannot cross-validate the low-rank method: drop "criterion" and "folds", or set "method" to "exact"`,
      );
    }
    const { landmarks = DEFAULT_LANDMARKS } = options;
    const features = method === "low-rank" ? await featureSums(embedded, search, landmarks, job) : undefined;
    const cuts = features
      ? await searchLowRank(features, search, job)
      : (await searchExactly(embedded, search, job)).cuts();
    return chooseCut({ series: points, embedded, search, cuts, method, features }, options, job);
  });
}
