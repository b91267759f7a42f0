import { type Matrix, multiplyTransposed, multiplyVector, rowOf, zeros } from "../../numeric/matrix.ts";
import { addScaled, argMax, extent, mean, norm, range } from "../../numeric/vector.ts";
import { differences } from "./innovations.ts";

const POWER_ITERATIONS = 20;
// A component this much shorter than the first is rounding error.
const NEGLIGIBLE = 1e-6;
// In mean absolute steps.
const SPIKE_STEPS = 4;

/** The means of the rows between neighbouring `edges`. */
export function blockMeans({ columns, values }: Matrix, edges: readonly number[]): Matrix {
  const means = zeros(edges.length - 1, columns);
  for (let block = 0; block < means.rows; block++) {
    const start = edges[block];
    const end = edges[block + 1];
    for (let j = 0; j < columns; j++) {
      let total = 0;
      for (let row = start; row < end; row++) total += values[row * columns + j];
      means.values[block * columns + j] = total / (end - start);
    }
  }
  return means;
}

/** A centred copy, in units whose powers neither overflow nor vanish. */
function normalized(points: Matrix): Matrix {
  const { rows, columns } = points;
  const center = blockMeans(points, [0, rows]).values;
  const values = points.values.map((value, at) => value - center[at % columns]);
  const [least, most] = extent(values);
  const unit = Math.max(-least, most) || 1;
  return { rows, columns, values: values.map((value) => value / unit) };
}

/** The scores of the first `most` principal components, each with mean 0 and variance 1, by power iteration. */
export function principalComponents(points: Matrix, most: number): Float64Array[] {
  const left = normalized(points);
  const rows = Array.from(range(left.rows), (row) => rowOf(left, row));
  const least = NEGLIGIBLE * norm(left.values);
  const components: Float64Array[] = [];
  while (components.length < most && norm(left.values) > least) {
    let direction = rows[argMax(rows.map(norm))];
    for (let step = 0; step < POWER_ITERATIONS; step++) {
      const image = multiplyTransposed(left, multiplyVector(left, direction));
      const length = norm(image);
      direction = image.map((value) => value / length);
    }
    const scores = multiplyVector(left, direction);
    rows.forEach((row, i) => addScaled(row, direction, -scores[i]));
    const spread = norm(scores) / Math.sqrt(left.rows);
    components.push(scores.map((score) => score / spread));
  }
  return components;
}

/** Moves each point that lies far from both its neighbours to the nearer of them, or it would pass for two jumps. */
export function withoutSpikes(values: Float64Array): Float64Array {
  const limit = SPIKE_STEPS * mean(differences(values).map(Math.abs));
  return values.map((value, i) => {
    if (i === 0 || i === values.length - 1) return value;
    const [low, high] = extent([values[i - 1], values[i + 1]]);
    const median = Math.min(high, Math.max(low, value));
    return Math.abs(value - median) > limit ? median : value;
  });
}
