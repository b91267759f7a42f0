import { argSort, type Numbers } from "./vector.ts";

/**
 * P-values adjusted so that those at or below q have a false discovery rate of at most q: Benjamini-Hochberg for
 * independent tests, Benjamini-Yekutieli for any dependence.
 */
export function adjustPValues(pValues: Numbers, dependence: "independent" | "any" = "independent"): number[] {
  const order = argSort(pValues);
  const count = order.length;
  const adjusted = new Array<number>(count);
  let factor = 1;
  let least = 1;
  if (dependence === "any") {
    for (let i = 2; i <= count; i++) factor += 1 / i;
  }
  for (let rank = count; rank >= 1; rank--) {
    const at = order[rank - 1];
    least = Math.min(least, pValues[at] * factor * count / rank);
    adjusted[at] = least;
  }
  return adjusted;
}
