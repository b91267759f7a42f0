import { zeros } from "./matrix.ts";
import { mergeMoments, type Moments } from "./moments.ts";
import { copyRows, crossProducts, type Rows } from "./rows.ts";
import { mean, sum } from "./vector.ts";

/**
 * The moments of rows (x, e, y), where x has each gap filled with its column's observed mean and e marks the gaps.
 * Any other fill adds a multiple of e to x, so these give the moments under every fill. Those of disjoint rows merge.
 */
export interface GapMoments extends Moments {
  /** For each feature, the weight of the rows that have a value. */
  readonly observed: Float64Array;
  /** For each feature, the position of the column of e that marks its gaps, or −1 if no row of any weight has one. */
  readonly markers: Int32Array;
}

/** A column that follows from gap moments: (value − center) / scale. */
export interface DerivedColumn {
  readonly feature: number;
  /** `true` if the value is 1 where the feature has a gap and 0 elsewhere, in place of the feature itself. */
  readonly marksGaps?: boolean;
  /** The value in a gap; the observed mean by default. */
  readonly fill?: number;
  readonly center: number;
  readonly scale: number;
}

/** Gives a column of e to each feature with a gap. Features that share an entry of `owners` share that column. */
function placeMarkers(owners: Int32Array, hasGap: (feature: number) => boolean): [Int32Array, number[]] {
  const markers = new Int32Array(owners.length).fill(-1);
  const marked: number[] = [];
  for (let j = 0; j < owners.length; j++) {
    if (!hasGap(j)) continue;
    markers[j] = owners[j] < j ? markers[owners[j]] : owners.length + marked.push(j) - 1;
  }
  return [markers, marked];
}

/** The weight of each column's gaps, and the mean of its values. The mean is exact for a constant, and 0 for no value. */
function observedMeans(cells: Float64Array, count: number, width: number, weights?: Float64Array) {
  const origins = new Float64Array(width).map((_, j) => {
    for (let i = 0; i < count; i++) {
      if (weights?.[i] !== 0 && !Number.isNaN(cells[i * width + j])) return cells[i * width + j];
    }
    return NaN;
  });
  const sums = new Float64Array(width);
  const observed = new Float64Array(width);
  const missing = new Float64Array(width);
  for (let i = 0, at = 0; i < count; i++) {
    const weight = weights ? weights[i] : 1;
    for (let j = 0; j < width; j++, at++) {
      const shift = cells[at] - origins[j];
      if (shift === shift) {
        sums[j] += weight * shift;
        observed[j] += weight;
      } else missing[j] += weight;
    }
  }
  return { observed, missing, means: origins.map((origin, j) => observed[j] > 0 ? origin + sums[j] / observed[j] : 0) };
}

/** The gap moments of rows that are packed in `cells`, which has room to widen them and is overwritten. */
function packedGapMoments(
  cells: Float64Array,
  y: Float64Array,
  owners: Int32Array,
  weights?: Float64Array,
): GapMoments {
  const count = y.length;
  const width = owners.length;
  const weight = weights ? sum(weights) : count;
  const { observed, missing, means: centers } = observedMeans(cells, count, width, weights);
  const [markers, marked] = placeMarkers(owners, (j) => missing[j] > 0);
  const shares = Float64Array.from(marked, (j) => missing[j] / (missing[j] + observed[j]));
  const size = width + marked.length;

  // From the last cell back, so that no row is overwritten before it is read.
  for (let i = count - 1; i >= 0; i--) {
    const from = i * width;
    const to = i * size;
    for (let g = 0; g < shares.length; g++) cells[to + width + g] = +Number.isNaN(cells[from + marked[g]]) - shares[g];
    for (let j = width - 1; j >= 0; j--) {
      const deviation = cells[from + j] - centers[j];
      cells[to + j] = deviation === deviation ? deviation : 0;
    }
  }
  const level = mean(y, weights) || 0;
  const response = y.map((value) => value - level);
  const scatter = crossProducts({ rowCount: count, featureCount: size, values: cells }, { response, weights });
  const means = new Float64Array(size + 1).fill(level);
  means.set(centers);
  means.set(shares, width);
  return { weight, means, scatter, observed, markers };
}

// A block this long repays the merge of its moments, and a copy of it is small.
const BLOCK_ROWS = 2048;

/**
 * The gap moments of one or more `rows` with `y` as their last column. `owners` gives for each feature the first one
 * whose gaps are always the same as its own, as those of a category's indicators are.
 */
export function gapMomentsOf(rows: Rows, y: Float64Array, owners: Int32Array, weights?: Float64Array): GapMoments {
  const cells = new Float64Array(Math.min(BLOCK_ROWS, rows.rowCount) * 2 * rows.featureCount);
  const blockFrom = (from: number): GapMoments => {
    const to = Math.min(rows.rowCount, from + BLOCK_ROWS);
    copyRows(rows, from, to, cells);
    return packedGapMoments(cells, y.subarray(from, to), owners, weights?.subarray(from, to));
  };
  let moments = blockFrom(0);
  for (let from = BLOCK_ROWS; from < rows.rowCount; from += BLOCK_ROWS) {
    moments = mergeGapMoments(moments, blockFrom(from), owners);
  }
  return moments;
}

/** A derived column as the sum of two of (x, e), each times a factor, and a constant. */
function termsOf({ means, markers }: GapMoments, { feature, marksGaps, fill, center, scale }: DerivedColumn) {
  const hasGap = markers[feature] >= 0;
  const marker = hasGap ? markers[feature] : feature;
  const inGap = marksGaps ? 1 : (fill ?? means[feature]) - means[feature];
  const markerFactor = hasGap ? inGap : 0;
  const offset = (marksGaps ? 0 : means[feature]) - center;
  return {
    feature,
    marker,
    featureFactor: marksGaps ? 0 : 1 / scale,
    markerFactor: markerFactor / scale,
    mean: (offset + markerFactor * means[marker]) / scale,
  };
}

/** The moments of `columns` and y. */
export function derivedMoments(moments: GapMoments, columns: readonly DerivedColumn[]): Moments {
  const { values: from, rows: stride } = moments.scatter;
  const last = stride - 1;
  const terms = columns.map((column) => termsOf(moments, column));
  terms.push({ feature: last, marker: last, featureFactor: 1, markerFactor: 0, mean: moments.means[last] });

  const size = terms.length;
  const scatter = zeros(size);
  const to = scatter.values;
  const products = new Float64Array(stride);
  for (let i = 0; i < size; i++) {
    const row = terms[i];
    for (let k = 0; k < stride; k++) {
      products[k] = row.featureFactor * from[row.feature * stride + k] +
        row.markerFactor * from[row.marker * stride + k];
    }
    for (let j = 0; j <= i; j++) {
      const { feature, marker, featureFactor, markerFactor } = terms[j];
      to[i * size + j] = to[j * size + i] = featureFactor * products[feature] + markerFactor * products[marker];
    }
  }
  const means = new Float64Array(size).map((_, j) => terms[j].mean);
  return { weight: moments.weight, means, scatter };
}

/** A derived column's mean and standard deviation (divisor n) over the rows where it has a value. */
export function derivedSpread(moments: GapMoments, column: DerivedColumn): { mean: number; deviation: number } {
  const { values, rows: stride } = moments.scatter;
  const { feature, marker, featureFactor, markerFactor, mean } = termsOf(moments, column);
  // A feature that is filled with its mean is uncorrelated with its gaps.
  const squares = featureFactor ** 2 * values[feature * (stride + 1)] +
    markerFactor ** 2 * values[marker * (stride + 1)];
  const weight = column.marksGaps || column.fill !== undefined ? moments.weight : moments.observed[feature];
  return { mean, deviation: weight > 0 ? Math.sqrt(squares / weight) : 0 };
}

/** The gap moments of the rows of both: each is filled anew with the mean that they have together. */
export function mergeGapMoments(a: GapMoments, b: GapMoments, owners: Int32Array): GapMoments {
  if (a.weight === 0) return b;
  if (b.weight === 0) return a;
  const observed = a.observed.map((weight, j) => weight + b.observed[j]);
  const [markers, marked] = placeMarkers(owners, (j) => a.markers[j] >= 0 || b.markers[j] >= 0);
  if (marked.length === 0) return { ...mergeMoments(a, b), observed, markers };

  const fills = observed.map((weight, j) =>
    a.observed[j] > 0 ? a.means[j] + (b.means[j] - a.means[j]) * (b.observed[j] / weight) : b.means[j]
  );
  const columns: DerivedColumn[] = [
    ...Array.from(fills, (fill, feature) => ({ feature, marksGaps: false, fill, center: 0, scale: 1 })),
    ...marked.map((feature) => ({ feature, marksGaps: true, fill: 1, center: 0, scale: 1 })),
  ];
  const merged = mergeMoments(derivedMoments(a, columns), derivedMoments(b, columns));
  merged.means.set(fills);
  return { ...merged, observed, markers };
}
