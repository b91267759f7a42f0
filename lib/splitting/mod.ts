/**
 * Splits and samples that look like the whole: twinning, support points and space filling.
 *
 * @module
 */

export * from "./main.ts";
export { assessSplit } from "./choose_rows.ts";
