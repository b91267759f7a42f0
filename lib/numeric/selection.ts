/** Puts the value of rank `rank` in its place, with none larger before it and none smaller after (Hoare's method). */
export function select(values: Float64Array, rank: number): void {
  for (let low = 0, high = values.length - 1; low < high;) {
    const pivot = values[rank];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const held = values[i];
      values[i++] = values[j];
      values[j--] = held;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
}

/** A quantile as R's and NumPy's default, in linear time. It reorders `values`. */
export function selectQuantile(values: Float64Array, probability: number): number {
  const position = probability * (values.length - 1);
  const below = Math.floor(position);
  select(values, below);
  if (position === below) return values[below];
  let next = Infinity;
  for (let i = below + 1; i < values.length; i++) if (values[i] < next) next = values[i];
  return values[below] + (position - below) * (next - values[below]);
}

/**
 * The least value with a weight of at least `needed` at or below it, or Infinity if there is none. It takes linear time,
 * and overwrites `values`. Without `weights`, each value weighs 1.
 */
export function selectByWeight(values: Float64Array, needed: number, weights?: Float64Array): number {
  if (!weights) {
    const rank = Math.max(1, Math.ceil(needed)) - 1;
    if (rank >= values.length) return Infinity;
    select(values, rank);
    return values[rank];
  }

  const ownWeights = weights.slice();
  let least = Infinity;
  for (let count = values.length; count > 0;) {
    const pivot = medianOfThree(values[count >> 2], values[count >> 1], values[count - 1 - (count >> 2)]);
    let weight = 0;
    for (let i = 0; i < count; i++) weight += ownWeights[i] * +(values[i] <= pivot);
    const isEnough = weight >= needed;
    if (isEnough) least = pivot;
    else needed -= weight;

    let kept = 0;
    for (let i = 0; i < count; i++) {
      const value = values[i];
      values[kept] = value;
      ownWeights[kept] = ownWeights[i];
      kept += isEnough ? +(value < pivot) : +(value > pivot);
    }
    count = kept;
  }
  return least;
}

function medianOfThree(a: number, b: number, c: number): number {
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
}
