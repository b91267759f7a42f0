import { type Rows, rowStart } from "../numeric/rows.ts";

/** Each column's mean and standard deviation (divisor n), skipping NaN. A constant column has scale 1. */
export function columnScales(rows: Rows, weights?: Float64Array): { center: Float64Array; scale: Float64Array } {
  const { values, featureCount: width } = rows;
  const counts = new Float64Array(width);
  const center = new Float64Array(width);
  const squares = new Float64Array(width);
  // Welford's update leaves a constant column at exactly zero, so a tiny column is never taken for one.
  for (let i = 0; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    const weight = weights ? weights[i] : 1;
    for (let j = 0; weight > 0 && j < width; j++) {
      const value = values[start + j];
      const step = value - center[j];
      if (Number.isNaN(value)) continue;
      center[j] += step / ((counts[j] += weight) / weight);
      squares[j] += weight * step * (value - center[j]);
    }
  }
  return { center, scale: squares.map((total, j) => Math.sqrt(total / counts[j]) || 1) };
}
