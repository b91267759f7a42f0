import type { Random } from "../../numeric/random.ts";
import { addScaled, countBelow, dot, gather, mean, norm, partitionBy, range, sum } from "../../numeric/vector.ts";
import { unitVector } from "../vectors.ts";
import { PROBE_TOLERANCE } from "./design.ts";
import { randomSigns } from "./forms.ts";
import { type Direction, probeCount } from "./spectrum.ts";
import { applyStatistic, type QuadraticStatistic } from "./statistic.ts";

const UNITS_PER_CELL = 100;
const MOST_BINS = 12;
const QUANTILE_SAMPLE_SIZE = 2000;

/** Splits `units` into about `count` bins of equal size by `values`. Values equal but for rounding stay together. */
function quantileBins(units: Int32Array, values: Float64Array, count: number): Int32Array[] {
  const step = Math.ceil(units.length / QUANTILE_SAMPLE_SIZE);
  const codes = new Int32Array(units.length);
  const sample = new Float64Array(Math.ceil(units.length / step)).map((_, k) => values[units[k * step]]).sort();
  const tolerance = 1e-7 * (sample[sample.length - 1] - sample[0]) + 1e-7 * Math.abs(sample[0]);
  const cuts = new Float64Array(count - 1).map((_, k) =>
    sample[Math.floor((k + 1) * sample.length / count)] + tolerance
  );
  for (let k = 0; k < units.length; k++) codes[k] = countBelow(cuts, values[units[k]]);
  const { order, starts } = partitionBy(codes, count);
  for (let k = 0; k < order.length; k++) order[k] = units[order[k]];
  const bins = Array.from({ length: count }, (_, bin) => order.subarray(starts[bin], starts[bin + 1]));
  return bins.filter((bin) => bin.length > 0);
}

/** Within cells of units with like entries of M and B: the mean of the noisy `variances`, or of `floors` if larger. */
export function smoothVariances(
  variances: Float64Array,
  floors: Float64Array,
  residual: Float64Array,
  form: Float64Array,
): Float64Array {
  const bins = Math.max(1, Math.min(MOST_BINS, Math.floor(Math.sqrt(variances.length / UNITS_PER_CELL))));
  const smooth = new Float64Array(variances.length);
  for (const band of quantileBins(range(variances.length), residual, bins)) {
    for (const cell of quantileBins(band, form, bins)) {
      const variance = Math.max(mean(gather(variances, cell)), mean(gather(floors, cell)));
      for (let k = 0; k < cell.length; k++) smooth[cell[k]] = variance;
    }
  }
  return smooth;
}

function orthogonalize(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  for (const other of basis) addScaled(vector, other, -dot(other, vector));
  return vector;
}

/** Vectors whose outer products add up to the identity: on average, and exactly within the span of `exact`. */
function traceProbes(size: number, count: number, exact: readonly Float64Array[], random: Random): Float64Array[] {
  if (size <= count) return Array.from({ length: size }, (_, i) => unitVector(size, i));
  const basis: Float64Array[] = [];
  for (const vector of exact) {
    const before = norm(vector);
    const length = norm(orthogonalize(vector, basis));
    if (length > 1e-8 * before) basis.push(vector.map((value) => value / length));
  }
  const draw = (): Float64Array => addScaled(new Float64Array(size), randomSigns(random, size), count ** -0.5);
  return [...basis, ...Array.from({ length: count }, () => orthogonalize(draw(), basis))];
}

/** 2 Σ C_il² σ_i² σ_l²: the variance of the statistic for pure noise. Probes along `weak` keep its error small. */
export function noiseVariance(
  statistic: QuadraticStatistic,
  variances: Float64Array,
  weak: readonly Direction[],
  random: Random,
): number {
  const scales = new Float64Array(variances.length);
  for (let i = 0; i < scales.length; i++) scales[i] = Math.sqrt(variances[i]);
  const scale = (vector: Float64Array): Float64Array => {
    for (let i = 0; i < scales.length; i++) vector[i] *= scales[i];
    return vector;
  };
  const exact = weak.map(({ vector }) => scale(vector.slice()));
  const probes = traceProbes(scales.length, probeCount(statistic.problem.design), exact, random).map(scale);
  const images = applyStatistic(statistic, probes, PROBE_TOLERANCE);
  return sum(images.map((image) => 2 * norm(scale(image)) ** 2));
}
