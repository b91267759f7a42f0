import { formatNumber } from "../runtime/text.ts";

/** What a cell of a table or a record may hold. `null` is a missing value. */
export type Cell = string | number | boolean | Date | null;

/** One row of a table, by column name. */
export type Row = Record<string, Cell>;

export function formatCell(cell: Cell | undefined): string {
  if (cell === null || cell === undefined) return "";
  if (cell instanceof Date) return cell.toISOString().replace(/T00:00:00\.000Z$|\.000(?=Z$)/, "");
  return typeof cell === "number" ? formatNumber(cell) : String(cell);
}

/** Spells out control characters, so that users' text cannot move the cursor or break a table's lines. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (letter) => `\\x${letter.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

/** Breaks `text` at spaces into lines of at most `length` characters. A longer word gets a line to itself. */
export function wrapLines(text: string, length: number): string[] {
  const lines = [""];
  for (const word of text.split(" ")) {
    const last = lines[lines.length - 1];
    if (last && last.length + word.length >= length) lines.push(word);
    else lines[lines.length - 1] = last ? `${last} ${word}` : word;
  }
  return lines;
}
