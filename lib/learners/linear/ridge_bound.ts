import { type BoundSetting, type Concentration, KAPPA } from "../shortcuts.ts";

/** For the squared error of ridge without an intercept, on data within `limits` (Celisse, 2018, Corollary 4.1). */
export function ridgeConcentration(lambda: number, { data, p, limits }: BoundSetting): Concentration | undefined {
  if (!limits) return undefined;
  const { features, target } = limits;
  const size = data.rowCount - p + 1;
  const sets = Math.floor(data.rowCount / size);
  // The theorem penalises the mean loss. A singular value s of the design enters as s / (s² + penalty), at most `gain`.
  const penalty = lambda / (size - 1);
  const gain = 1 / (2 * Math.sqrt(penalty));
  const residualFactor = 1 + 2 * features * gain * Math.sqrt(Math.min(data.featureCount, size));
  // The corollary has 2 here, by assuming a large penalty.
  const penaltyFactor = Math.max(2, 1 + features ** 2 / (penalty * size));
  const scale = 4 * Math.sqrt(KAPPA) * target ** 2 * (penaltyFactor * (2 * features) ** 2 / penalty + 1) *
    residualFactor ** 2;
  return {
    range: [0, (target * (1 + features * gain)) ** 2],
    deviation: (chance) => 12 * Math.E * scale * Math.sqrt(2 * (1 - Math.log(chance)) / (size * sets)),
  };
}
