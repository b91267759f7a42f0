import { extent } from "../../numeric/vector.ts";

/** A random `trainingSize` of a row's `others` are kept for training, and the first `most` of those count. */
export interface TrainingDraw {
  readonly others: number;
  readonly trainingSize: number;
  readonly most: number;
}

/**
 * Walks the other rows in order, following how many are kept. With S the sum of the kept `terms`, each times the
 * `placeWeights` of its place among them, and D the product of the kept `damping`, returns E[D] and E[D S²].
 */
export function keptMoments(
  terms: Float64Array,
  { others, trainingSize, most }: TrainingDraw,
  damping?: Float64Array,
  placeWeights?: readonly number[],
): { mass: number; second: number } {
  const mass = new Float64Array(most + 1).fill(1, 0, 1);
  const first = new Float64Array(most + 1);
  const second = new Float64Array(most + 1);
  for (let rank = 0; rank < terms.length; rank++) {
    const fewest = Math.max(0, rank - (others - trainingSize));
    const factor = damping ? damping[rank] : 1;
    for (let kept = Math.min(rank, most - 1); kept >= fewest; kept--) {
      const keep = (trainingSize - kept) / (others - rank);
      const carried = keep * factor;
      const term = placeWeights ? terms[rank] * placeWeights[kept] : terms[rank];
      mass[kept + 1] += carried * mass[kept];
      first[kept + 1] += carried * (first[kept] + term * mass[kept]);
      second[kept + 1] += carried * (second[kept] + term * (2 * first[kept] + term * mass[kept]));
      mass[kept] *= 1 - keep;
      first[kept] *= 1 - keep;
      second[kept] *= 1 - keep;
    }
  }
  return { mass: mass[most], second: second[most] };
}

// The grid in log t. Beyond its ends, where t W is below e⁻³⁷ or above 45, the integrands are lost in rounding.
const STEP = 0.25;
const LEAST_LOG = -37;
const GREATEST_LOG = Math.log(45);
// e⁻⁸⁰⁰ is already 0, and the cap keeps Infinity × 0 out of the sums.
const MOST_EXPONENT = 800;

function logSum(logs: Float64Array): number {
  const top = extent(logs)[1];
  return top + Math.log(logs.reduce((total, value) => total + Math.exp(value - top), 0));
}

/** The logs of the least and the greatest total weight that the kept rows can have. */
function totalRange(logWeights: Float64Array, most: number): [number, number] {
  const sorted = logWeights.toSorted();
  return [logSum(sorted.subarray(0, most)), logSum(sorted.subarray(-most))];
}

/** Roughly the operations that one of the integrals below takes. */
export function integralCost(logWeights: Float64Array, { others, trainingSize, most }: TrainingDraw): number {
  const [low, high] = totalRange(logWeights, most);
  const nodes = (high - low + 41) / STEP;
  return nodes * logWeights.length * (2 + Math.min(most, others - trainingSize + 1));
}

/** The trapezoid rule in log t, which converges geometrically here. `integrand` gets t w and e^(−t w) of each row. */
function integrate(
  logWeights: Float64Array,
  [low, high]: [number, number],
  integrand: (scaled: Float64Array, damping: Float64Array, logT: number) => number,
): number {
  let total = 0;
  for (let logT = LEAST_LOG - high; logT < GREATEST_LOG - low; logT += STEP) {
    const scaled = logWeights.map((logWeight) => Math.min(MOST_EXPONENT, Math.exp(logT + logWeight)));
    total += STEP * integrand(scaled, scaled.map((value) => Math.exp(-value)), logT);
  }
  return total;
}

/** E[(T / W)²] for the kept rows' total weight W and weighted gaps T, through 1 / W² = ∫ t e^(−tW) dt. */
export function weightedMeanLoss(logWeights: Float64Array, gaps: Float64Array, draw: TrainingDraw): number {
  return integrate(
    logWeights,
    totalRange(logWeights, draw.most),
    (scaled, damping) => keptMoments(scaled.map((weight, j) => weight * gaps[j]), draw, damping).second,
  );
}

/** E[log W] for the kept rows' total weight W, through log(W / W₀) = ∫ (e^(−tW₀) − e^(−tW)) dt / t. */
export function meanLogTotal(logWeights: Float64Array, draw: TrainingDraw): number {
  const range = totalRange(logWeights, draw.most);
  const [low] = range;
  return low +
    integrate(
      logWeights,
      range,
      (scaled, damping, logT) => Math.exp(-Math.exp(logT + low)) - keptMoments(scaled, draw, damping).mass,
    );
}
