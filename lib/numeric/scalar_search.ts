// Every fourth step bisects, so this many narrow the bracket by a factor of 2¹⁰⁰⁰.
const MOST_STEPS = 4000;

/** The root of `f` between two points where its signs differ, by false position with a bisection safeguard. */
export function findRoot(f: (x: number) => number, low: number, high: number, tolerance = 0): number {
  let atLow = f(low);
  let atHigh = f(high);
  if (atLow === 0) return low;
  if (atHigh === 0) return high;
  if (Math.sign(atLow) !== -Math.sign(atHigh)) {
    throw new RangeError(`Cannot find a root between ${low} and ${high}: the function does not change sign`);
  }
  for (let step = 0, lastSide = 0; step < MOST_STEPS; step++) {
    const middle = low / 2 + high / 2;
    if (high - low <= tolerance + 2 * Number.EPSILON * Math.abs(middle) || middle === low || middle === high) break;
    const secant = low + (high - low) * (atLow / (atLow - atHigh));
    const x = step % 4 < 3 && secant > low && secant < high ? secant : middle;
    const value = f(x);
    if (value === 0) return x;
    const side = Math.sign(value) === Math.sign(atLow) ? -1 : 1;
    // Halving the end that stays put keeps the convergence superlinear.
    const shrink = side === lastSide ? 2 : 1;
    if (side < 0) [low, atLow, atHigh] = [x, value, atHigh / shrink];
    else [high, atHigh, atLow] = [x, value, atLow / shrink];
    lastSide = side;
  }
  return low / 2 + high / 2;
}

/** A local minimiser of `f` on an interval, by golden-section search. */
export function minimizeScalar(f: (x: number) => number, low: number, high: number, tolerance = 1e-8): number {
  const ratio = (Math.sqrt(5) - 1) / 2;
  let left = high - ratio * (high - low);
  let right = low + ratio * (high - low);
  let atLeft = f(left);
  let atRight = f(right);
  while (high - low > tolerance && left < right) {
    if (atLeft <= atRight) {
      [high, right, atRight] = [right, left, atLeft];
      left = high - ratio * (high - low);
      atLeft = f(left);
    } else {
      [low, left, atLeft] = [left, right, atRight];
      right = low + ratio * (high - low);
      atRight = f(right);
    }
  }
  return atLeft <= atRight ? left : right;
}
