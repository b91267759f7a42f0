import { type Dataset, datasetOfMatrix } from "../data/dataset.ts";
import { fromRows } from "../numeric/matrix.ts";
import { rowStart } from "../numeric/rows.ts";
import { extent, linearSpace, mean } from "../numeric/vector.ts";
import { taskOf } from "./learner.ts";
import type { ModelParts } from "./model.ts";
import { predictRows } from "./predictions.ts";
import { traitsOf } from "./traits.ts";

/** Roughly where a feature lay in training, so that a model can draw itself without keeping its data. */
export interface FeatureSpan {
  readonly low: number;
  readonly mean: number;
  readonly high: number;
}

const SAMPLED_ROWS = 2000;
const PROFILED_FEATURES = 1000;

/** Row by row, as reading scattered rows a column at a time misses the cache in every cell. */
function spansOfCompleteRows(rows: Dataset): FeatureSpan[] {
  const { values, rowCount, featureCount } = rows;
  const lows = new Float64Array(featureCount).fill(Infinity);
  const highs = new Float64Array(featureCount).fill(-Infinity);
  const sums = new Float64Array(featureCount);
  // Four rows at a time, to spare most loads and stores. The last row is repeated with a weight of 0.
  for (let i = 0; i < rowCount; i += 4) {
    const [p, q, r, s] = [0, 1, 2, 3].map((k) => rowStart(rows, Math.min(i + k, rowCount - 1)));
    const [hasB, hasC, hasD] = [1, 2, 3].map((k) => +(i + k < rowCount));
    for (let j = 0; j < featureCount; j++) {
      const a = values[p + j];
      const b = values[q + j];
      const c = values[r + j];
      const d = values[s + j];
      const low = lows[j];
      const high = highs[j];
      if (a < low || b < low || c < low || d < low) lows[j] = Math.min(a, b, c, d);
      if (a > high || b > high || c > high || d > high) highs[j] = Math.max(a, b, c, d);
      sums[j] = sums[j] + a + hasB * b + hasC * c + hasD * d;
    }
  }
  return Array.from(sums, (total, j) => ({ low: lows[j], mean: total / rowCount || 0, high: highs[j] }));
}

export function featureSpans(data: Dataset): FeatureSpan[] {
  const isSmall = data.rowCount <= SAMPLED_ROWS;
  const sample = isSmall ? data : data.subset(linearSpace(0, data.rowCount - 1, SAMPLED_ROWS).map(Math.round));
  if (!data.hasMissing && !data.parts.store && sample.rowCount > 0) return spansOfCompleteRows(sample);
  const shares = data.hasMissing ? [] : sample.parts.store?.indicatorMeans(sample.storedRows) ?? [];
  return data.coding.features.map((_, j) => {
    const share = shares[j];
    if (share !== undefined) return { low: Math.floor(share), mean: share, high: Math.ceil(share) };
    const column = sample.column(j);
    const values = data.hasMissing ? column.filter(Number.isFinite) : column;
    const [low, high] = values.length ? extent(values) : [0, 0];
    return { low, mean: mean(values) || 0, high };
  });
}

interface Curve {
  readonly feature: string;
  readonly x: number[];
  readonly y: number[];
}

/** The means, with the other levels of indicator j's category ruled out. */
function meansWithoutOtherLevels({ coding: { features }, spans }: ModelParts, j: number): number[] {
  return features.map(({ column, center, scale }, k) =>
    column === features[j].column ? -center / scale : spans[k].mean
  );
}

/** The prediction along each of the first 1,000 features, in the user's units, with the others at their means. */
export function profiles(parts: ModelParts): Curve[] {
  const { learner, state, coding, spans, unitVolume = 1 } = parts;
  const task = taskOf(learner, coding);
  const means = spans.map((span) => span.mean);
  const classes = task === "classification" && learner.probabilities ? coding.classes : undefined;
  return spans.slice(0, PROFILED_FEATURES).map(({ low, high }, j): Curve => {
    const { name, center, scale, level } = coding.features[j];
    const steps = linearSpace(low, high, level !== undefined ? 2 : spans.length === 1 ? 400 : 40);
    const points = steps.map((step) => means.with(j, step));
    // A tree reads one level from the indicators, and that of most rows would hide this one.
    if (level !== undefined && high > low && traitsOf(learner).readsColumns) {
      points[1] = meansWithoutOtherLevels(parts, j).with(j, high);
    }
    const rows = datasetOfMatrix(fromRows(points)).with({ coding });
    const { values, probabilities } = predictRows(learner, state, rows, classes ? ["probabilities"] : []);
    const y = steps.map((_, i) => classes ? probabilities![(i + 1) * classes.length - 1] : values[i] / unitVolume);
    return { feature: name, x: steps.map((step) => step * scale + center), y };
  });
}
