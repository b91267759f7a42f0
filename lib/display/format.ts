/** What a cell of a table or a record may hold. `null` is a missing value. */
export type Cell = string | number | boolean | Date | null;

/** One row of a table, by column name. */
export type Row = Record<string, Cell>;

/** A value as it should appear in an error message. */
export function quote(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(shorten(value, 80));
  if (value instanceof Promise) return `a Promise (is an "await" missing?)`;
  // Datasets and results inspect as whole summaries, whose first line names them.
  const [firstLine] = Deno.inspect(value, { depth: 1, iterableLimit: 6, compact: true, breakLength: Infinity }).split(
    "\n",
  );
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

/** "1 row", "20,000 rows". */
export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatNumber(count)} ${count === 1 ? singular : plural}`;
}

export function formatCell(cell: Cell | undefined): string {
  if (cell === null || cell === undefined) return "";
  if (cell instanceof Date) return cell.toISOString().replace(/T00:00:00\.000Z$|\.000(?=Z$)/, "");
  return typeof cell === "number" ? formatNumber(cell) : String(cell);
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

/** Spells out control characters, so that users' text cannot move the cursor or break a table's lines. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (letter) => `\\x${letter.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
