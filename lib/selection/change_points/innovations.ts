import { logGamma } from "../../numeric/special.ts";
import { argMin, linearSpace, mean, quantile } from "../../numeric/vector.ts";

/** Student's t law, fitted to the innovations of a series. */
export interface InnovationFit {
  /** −2 log likelihood, with Schwarz's charge for each scale after the first. */
  readonly cost: number;
  /** The expected precision of each innovation, which is low for an outlier and in a loud stretch. */
  readonly weights: Float64Array;
}

const USUAL_DEGREES = 5;
const OTHER_DEGREES = [2, 50];
const SCALE_ITERATIONS = 4;
const LEAST_BLOCK_LENGTH = 20;
const MOST_BLOCKS = 20;
const FLOOR_SHARE = 0.05;
const SMOOTH_SHARE = 0.01;
const CLIPPED_FROM = 0.97;
// Below this share of a series' variance, running sums lose the noise to rounding.
const LEAST_VARIANCE = 1e-8;

export function differences(values: Float64Array): Float64Array {
  return values.subarray(1).map((value, i) => value - values[i]);
}

/** The least variance that any stretch is granted, or a series that often stands still would break at every move. */
export function varianceFloor(values: Float64Array): number {
  const steps = differences(values);
  const [ofSteps, ofBends] = [steps, differences(steps)].map((changes) => {
    const squares = changes.map((change) => change ** 2);
    const most = quantile(squares, CLIPPED_FROM);
    return mean(squares.map((square) => Math.min(most, square)));
  });
  // Without the share of its steps, a noiseless curve would break wherever the autoregression fits it least.
  return Math.max(LEAST_VARIANCE, SMOOTH_SHARE * ofSteps, FLOOR_SHARE * Math.min(ofSteps, ofBends));
}

/** Gives each stretch between `edges` its own scale. */
function fitScales(squares: Float64Array, edges: readonly number[], degrees: number, floor: number): InnovationFit {
  const weights = new Float64Array(squares.length);
  const constant = Math.log(degrees / 2) + 2 * (logGamma(degrees / 2) - logGamma((degrees + 1) / 2));
  let cost = squares.length * constant + (edges.length - 2) * Math.log(squares.length / (edges.length - 1));
  for (let stretch = 1; stretch < edges.length; stretch++) {
    const start = edges[stretch - 1];
    const end = edges[stretch];
    let size = 0;
    for (let i = start; i < end; i++) size += Math.sqrt(squares[i]);
    let variance = Math.max(floor, (size / (end - start)) ** 2);
    // Dividing by the summed weights, not the count, has the same fixed point as EM and reaches it sooner.
    for (let step = 0; step < SCALE_ITERATIONS; step++) {
      let weighted = 0;
      let total = 0;
      for (let i = start; i < end; i++) {
        const weight = 1 / (degrees * variance + squares[i]);
        weighted += weight * squares[i];
        total += weight;
      }
      variance = Math.max(floor, weighted / total);
    }
    cost += (end - start) * Math.log(variance);
    for (let i = start; i < end; i++) {
      cost += (degrees + 1) * Math.log(1 + squares[i] / (degrees * variance));
      weights[i] = (degrees + 1) / (degrees * variance + squares[i]);
    }
  }
  return { cost, weights };
}

/** The best of one scale, a scale for each segment, and a scale that moves with time; then the best weight of tails. */
export function fitInnovations(innovations: Float64Array, edges: readonly number[], floor: number): InnovationFit {
  const rows = innovations.length;
  const squares = innovations.map((innovation) => innovation ** 2);
  const blocks = Math.min(MOST_BLOCKS, Math.floor(rows / LEAST_BLOCK_LENGTH));
  const uneven = [edges, linearSpace(0, rows, blocks + 1).map(Math.round)].filter((layout) => layout.length > 2);
  const layouts = [[0, rows], ...uneven];
  const byLayout = layouts.map((layout) => fitScales(squares, layout, USUAL_DEGREES, floor));
  const best = argMin(byLayout.map((fit) => fit.cost));
  const fits = [byLayout[best], ...OTHER_DEGREES.map((degrees) => fitScales(squares, layouts[best], degrees, floor))];
  return fits[argMin(fits.map((fit) => fit.cost))];
}
