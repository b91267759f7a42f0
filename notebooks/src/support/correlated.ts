import type { Random } from "./tools.ts";

/** Standard normals with correlation `correlation`^|i − j|. */
export function correlatedNormals(random: Random, count: number, correlation: number): number[] {
  const values = [random.normal()], fresh = Math.sqrt(1 - correlation ** 2);
  while (values.length < count) values.push(correlation * values.at(-1)! + fresh * random.normal());
  return values;
}
