// Written here because intervals are synchronous and the @stdlib packages are slow to import.

// The asymptotic series of log Γ and its derivatives are exact to rounding from here on.
const SERIES_START = 15;
const MOST_TERMS = 1e6;

/** log Γ(x) for x > 0, by Stirling's series. */
export function logGamma(x: number): number {
  if (x < 0) return NaN;
  let product = 1;
  for (; x < SERIES_START; x++) product *= x;
  const r = 1 / (x * x);
  const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + series - Math.log(product);
}

/** log C(n, k); −Infinity outside 0 ≤ k ≤ n. */
export function logChoose(n: number, k: number): number {
  if (k < 0 || k > n) return -Infinity;
  return k === 0 || k === n ? 0 : logGamma(n + 1) - logGamma(k + 1) - logGamma(n - k + 1);
}

export function logistic(x: number): number {
  return 1 / (1 + Math.exp(-x));
}

/** log(1 + eˣ) without overflow. */
export function softplus(x: number): number {
  return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
}

/** first + a(1) / (b(1) + a(2) / (b(2) + ...)), by Lentz's method. */
function continuedFraction(first: number, a: (i: number) => number, b: (i: number) => number): number {
  const tiny = 1e-300;
  let value = first || tiny;
  let c = value;
  let d = 0;
  for (let i = 1; i < MOST_TERMS; i++) {
    d = 1 / (b(i) + a(i) * d || tiny);
    c = b(i) + a(i) / c || tiny;
    value *= c * d;
    if (!(Math.abs(c * d - 1) > 4e-16)) break;
  }
  return value;
}

/** The regularised incomplete gamma function as [lower, upper], each accurate in its own tail. */
export function incompleteGamma(shape: number, x: number): [number, number] {
  if (x <= 0) return [0, 1];
  if (x === Infinity) return [1, 0];
  const front = Math.exp(shape * Math.log(x) - x - logGamma(shape));
  if (x > shape + 1) {
    const upper = front / continuedFraction(x + 1 - shape, (i) => i * (shape - i), (i) => x + 1 - shape + 2 * i);
    return [1 - upper, upper];
  }
  let total = 0;
  for (let i = 1, term = 1 / shape; term > total * 1e-17; i++) {
    total += term;
    term *= x / (shape + i);
  }
  return [front * total, 1 - front * total];
}

/** The regularised incomplete beta function Iₓ(a, b). Pass `rest` = 1 − x where it is known more exactly. */
export function incompleteBeta(x: number, a: number, b: number, rest: number = 1 - x): number {
  if (x <= 0) return 0;
  if (rest <= 0) return 1;
  if (x * (b + 1) > rest * (a + 1)) return 1 - incompleteBeta(rest, b, a, x);
  const front = Math.exp(a * Math.log(x) + b * Math.log(rest) + logGamma(a + b) - logGamma(a) - logGamma(b));
  const numerator = (i: number): number => {
    const m = i >> 1;
    return x * (i % 2 ? -(a + m) * (a + b + m) : m * (b - m)) / ((a + i - 1) * (a + i));
  };
  return front / a / continuedFraction(1, numerator, () => 1);
}

/** Nodes and weights on [0, 1] that integrate polynomials of degree below 2 `count` exactly. */
export function gaussLegendre(count: number): { nodes: Float64Array; weights: Float64Array } {
  const nodes = new Float64Array(count);
  const weights = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    let x = Math.cos(Math.PI * (i + 0.75) / (count + 0.5));
    let slope = 1;
    for (let step = 0; step < 8; step++) {
      let value = 1;
      let previous = 0;
      for (let j = 1; j <= count; j++) [value, previous] = [((2 * j - 1) * x * value - (j - 1) * previous) / j, value];
      slope = count * (x * value - previous) / (x * x - 1);
      x -= value / slope;
    }
    nodes[i] = (1 - x) / 2;
    weights[i] = 1 / ((1 - x * x) * slope * slope);
  }
  return { nodes, weights };
}

/** The derivative of log Γ at x > 0, by its asymptotic series. */
export function digamma(x: number): number {
  if (x < 0) return NaN;
  let shift = 0;
  for (; x < SERIES_START; x++) shift -= 1 / x;
  const t = 1 / (x * x);
  return shift + Math.log(x) - 0.5 / x - t * (1 / 12 - t * (1 / 120 - t * (1 / 252 - t * (1 / 240 - t / 132))));
}

/** The second derivative of log Γ at x > 0. */
export function trigamma(x: number): number {
  if (x < 0) return NaN;
  let shift = 0;
  for (; x < SERIES_START; x++) shift += 1 / (x * x);
  const t = 1 / (x * x);
  return shift + (1 + 0.5 / x + t * (1 / 6 - t * (1 / 30 - t * (1 / 42 - t * (1 / 30 - t * 5 / 66))))) / x;
}

/** Turns each run of `width` scores into chances that add up to 1. */
export function softmaxInPlace(scores: Float64Array, width: number): Float64Array {
  for (let start = 0; start < scores.length; start += width) {
    let highest = -Infinity;
    for (let at = start; at < start + width; at++) if (scores[at] > highest) highest = scores[at];
    let total = 0;
    for (let at = start; at < start + width; at++) {
      scores[at] = Math.exp(scores[at] - highest);
      total += scores[at];
    }
    for (let at = start; at < start + width; at++) scores[at] /= total;
  }
  return scores;
}
