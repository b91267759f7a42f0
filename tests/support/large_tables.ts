import { upTo } from "./linear_data.ts";

export const total = (values) => values.reduce((a, b) => a + b, 0);
export const inner = (a, b) => a.reduce((sum, value, j) => sum + value * b[j], 0);
export const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** Some numbers far from 0, and the indicators of one category. */
export function table(rows, numbers, levels, random) {
  return upTo(rows).map(() => {
    const level = random.integer(levels + 1);
    return [...upTo(numbers).map(() => 50 + random.normal()), ...upTo(levels).map((j) => +(j === level))];
  });
}
