import { addScaled, argMin, dot, linearSpace, norm } from "../../numeric/vector.ts";
import { type PartialCorrelations, SegmentRegression } from "./autoregression.ts";
import { fitInnovations } from "./innovations.ts";

/** One coordinate of a series, with mean 0 and variance 1. */
export interface Component {
  readonly values: Float64Array;
  /** The least variance of its innovations. */
  readonly floor: number;
  /** Whether a change in the scale of its noise counts as a break. */
  readonly breaksInScale: boolean;
}

/** A component, fitted with given breaks. */
export interface ComponentFit {
  /** −2 log marginal likelihood, without the charge for placing the breaks. */
  readonly cost: number;
  /** Prices other segments under the noise of this fit. */
  readonly regression: SegmentRegression;
}

// Finer towards 1, where the likelihood changes fastest.
const FIRST_CORRELATIONS = [0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96, 0.98, 0.993, 0.998, 0.9997];
const SECOND_CORRELATIONS = [0, -0.95, -0.85, -0.7, -0.5, -0.3, 0.2, 0.4, 0.6];
const ROUNDS = 3;
// The noise is first taken to have ten times its least variance.
const FIRST_WEIGHT = 0.1;
const MOST_CURVE_DEGREE = 4;
// Prior odds of e to 1 for a flat line.
const SLOPE_COST = 2;

function totalsOf(regression: SegmentRegression, edges: readonly number[]): { squares: number; complexity: number } {
  const totals = { squares: 0, complexity: 0 };
  let hasTrend = false;
  for (let segment = 1; segment < edges.length; segment++) {
    const { squares, complexity, rise } = regression.line(edges[segment - 1], edges[segment]);
    totals.squares += squares;
    totals.complexity += complexity;
    hasTrend ||= rise !== 0;
  }
  // Schwarz's charge, once, keeps a staircase from passing for a line.
  if (hasTrend) totals.complexity += Math.log(edges[edges.length - 1]);
  return totals;
}

/** Schwarz's charge for the correlations that are not 0. */
function chargeFor(correlations: PartialCorrelations, rows: number): number {
  return correlations.filter((correlation) => correlation !== 0).length * Math.log(rows);
}

/** Improves one correlation and then the other, with the overall scale of the noise profiled out. */
function improved(
  from: PartialCorrelations,
  { values, floor }: Component,
  weights: Float64Array,
  edges: readonly number[],
): PartialCorrelations {
  const rows = values.length;
  let regression: SegmentRegression | undefined;
  const bestOf = (choices: PartialCorrelations[]): PartialCorrelations =>
    choices[
      argMin(choices.map((choice) => {
        regression = new SegmentRegression(values, weights, choice, SLOPE_COST, regression);
        const { squares, complexity } = totalsOf(regression, edges);
        return rows * Math.log(squares + floor) + complexity + chargeFor(choice, rows);
      }))
    ];
  const [first] = bestOf(FIRST_CORRELATIONS.map((first) => [first, from[1]]));
  return first === 0 ? [0, 0] : bestOf(SECOND_CORRELATIONS.map((second) => [first, second]));
}

/**
 * Fits a line to each segment, with autoregressive noise whose innovations may have heavy tails and a changing scale.
 * Without `drifts`, the lines are flat and the noise is independent.
 */
export function fitComponent(component: Component, edges: readonly number[], drifts: boolean): ComponentFit {
  const { values, floor, breaksInScale } = component;
  const slopeCost = drifts ? SLOPE_COST : Infinity;
  let correlations: PartialCorrelations = [0, 0];
  let weights: Float64Array = new Float64Array(values.length).fill(FIRST_WEIGHT / floor);
  let cost = 0;
  for (let round = 0; round < ROUNDS; round++) {
    if (drifts && round < ROUNDS - 1) correlations = improved(correlations, component, weights, edges);
    const regression = new SegmentRegression(values, weights, correlations, slopeCost);
    const noise = fitInnovations(regression.innovations(edges), breaksInScale ? edges : [], floor);
    cost = noise.cost + totalsOf(regression, edges).complexity + chargeFor(correlations, values.length);
    weights = noise.weights;
  }
  return { cost, regression: new SegmentRegression(values, weights, correlations, slopeCost) };
}

/** What polynomials in time of degree 1, 2, ... leave of centred `values`. */
export function polynomialResiduals(values: Float64Array, mostDegree: number): Float64Array[] {
  const times = linearSpace(-1, 1, values.length);
  const basis = [new Float64Array(values.length).fill(1 / Math.sqrt(values.length))];
  const residuals = [values];
  for (let degree = 1; degree <= mostDegree; degree++) {
    const term = basis[degree - 1].map((value, i) => value * times[i]);
    for (const earlier of basis) addScaled(term, earlier, -dot(term, earlier));
    const length = norm(term);
    basis.push(term.map((value) => value / length));
    residuals.push(addScaled(residuals[degree - 1].slice(), basis[degree], -dot(values, basis[degree])));
  }
  return residuals.slice(1);
}

/** The least cost of a component with no break, about a polynomial. */
export function curveCost(component: Component): number {
  const { values } = component;
  const costs = [values, ...polynomialResiduals(values, MOST_CURVE_DEGREE)].map((residuals, degree) => {
    const { cost, regression } = fitComponent({ ...component, values: residuals }, [0, values.length], true);
    return cost + degree * regression.coefficientCost;
  });
  return Math.min(...costs);
}
