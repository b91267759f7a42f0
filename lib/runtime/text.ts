import { inspect } from "./platform.ts";

/** A value as it should appear in an error message. */
export function quote(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(shorten(value, 80));
  if (value instanceof Promise) return `a Promise (is an "await" missing?)`;
  // Datasets and results inspect as whole summaries, whose first line names them.
  const [firstLine] = inspect(value).split("\n");
  return shorten(firstLine, 100);
}

export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1)}…`;
}

/** Whole numbers in full with thousands separators, others to five significant digits. */
export function formatNumber(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return Number(value.toPrecision(4)).toExponential();
  if (size < 1e4) return String(Number(value.toPrecision(5)));
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** A share as a percentage, to one decimal; to three above 99%, where the small remainder is what matters. */
export function formatPercent(share: number): string {
  return `${formatNumber(Number((100 * share).toFixed(share > 0.99 ? 3 : 1)))}%`;
}

/** "1 row", "20,000 rows". */
export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatNumber(count)} ${count === 1 ? singular : plural}`;
}

/** "2 rows, 1 column", from counts by noun. Counts of 0 are left out. */
export function listCounts(counts: Readonly<Record<string, number>>): string {
  return Object.entries(counts).filter(([, count]) => count > 0).map(([noun, count]) => counted(count, noun)).join(
    ", ",
  );
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);
}
