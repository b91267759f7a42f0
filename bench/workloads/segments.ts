import { Random } from "../../lib/numeric/random.ts";
import {
  type ChangePoints,
  changePoints,
  type ChangePointsOptions,
  segmentationDistance,
} from "../../lib/selection/mod.ts";
import type { Loaded, Workload } from "../workload.ts";

const SEGMENTS = 12;

/** Segments of uneven length, which differ from their neighbours in mean or in spread. */
export function loadSeries(rows: number, options: ChangePointsOptions): Loaded<ChangePoints> {
  const random = new Random(1), series = new Float64Array(rows);
  const truth = Array.from(
    { length: SEGMENTS - 1 },
    (_, i) => Math.round(rows * (i + 0.7 + 0.6 * random.uniform()) / SEGMENTS),
  );
  for (let i = 0, segment = 0; i < rows; i++) {
    if (i === truth[segment]) segment++;
    series[i] = [0, 1, 1][segment % 3] + [1, 1, 2.5][segment % 3] * random.normal();
  }
  return {
    size: `${rows} points in ${SEGMENTS} segments`,
    run: () => changePoints(series, options),
    answer: ({ segments, breakpoints }) => ({
      segments,
      "worst miss": segmentationDistance(breakpoints, truth, rows).hausdorff,
    }),
  };
}

export default {
  goal: "exact Gaussian-kernel change points, 20,000 points and up to 50 segments, in 10 s and linear memory",
  load: (scale) => loadSeries(Math.round(20_000 * scale), { method: "exact", maxSegments: 50 }),
} satisfies Workload;
