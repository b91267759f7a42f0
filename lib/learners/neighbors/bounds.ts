import { type BoundSetting, type Concentration, KAPPA } from "../shortcuts.ts";

/** Devroye and Wagner's bound on how much holding out p rows changes the error rate of a two-class vote. */
export function voteBiasBound(k: number, p: number, rows: number): number {
  return 4 * p * Math.sqrt(k / (2 * Math.PI)) / rows;
}

/** At least Stone's constant: the number of cones of angle π / 6 that cover the space. */
function stoneConstant(dimension: number): number {
  return dimension <= 1 ? 2 : (1 + 2 / Math.sqrt(2 - Math.sqrt(3))) ** dimension - 1;
}

/** For the error rate of a two-class vote (Celisse, 2018, Corollary 4.2): the narrower of its two bounds. */
export function voteConcentration(k: number, { data, p }: BoundSetting): Concentration {
  const size = data.rowCount - p + 1;
  const sets = Math.floor(data.rowCount / size);
  const cones = stoneConstant(data.featureCount);
  const variance = 128 * KAPPA * cones / Math.sqrt(2 * Math.PI);
  const moments = 4 * cones * Math.sqrt(2 * KAPPA);
  const atAnyP = (chance: number): number =>
    4 * Math.max(moments, Math.sqrt(variance)) * k * Math.sqrt(Math.E * Math.log(2 / chance) / size);
  const atLargeP = (chance: number): number => {
    const x = 1 + Math.log(sets / chance);
    const scale = 4 * Math.E * Math.max(Math.sqrt(2 * variance), 2 * moments);
    return scale * (Math.sqrt(k ** 1.5 * x / sets) + 2 * Math.E * k * x ** 1.5 / sets) / Math.sqrt(size);
  };
  const isLargeP = p > data.rowCount / 2 + 1;
  return { deviation: (chance) => Math.min(atAnyP(chance), isLargeP ? atLargeP(chance) : Infinity) };
}
