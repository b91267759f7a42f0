import { escapeHtml, listCounts, shorten } from "../runtime/text.ts";
import { type Cell, formatCell, printable, type Row, wrapLines } from "./format.ts";

/** A table within a {@linkcode Summary}. Long and wide ones are cut for display. */
export interface SummaryTable {
  /** Shown above the table. */
  readonly caption?: string;
  /** The rows, or the first few of them. */
  readonly records: readonly Row[];
  /** The columns in order; by default the keys of the first record. */
  readonly columns?: readonly string[];
  /** The position of a row to set off, such as the winner. It is always shown. */
  readonly highlight?: number;
  /** How many rows there are in all, when `records` holds only the first few. */
  readonly rowCount?: number;
}

/** What a result shows of itself. All text is shown as text. */
export interface Summary {
  /** The heading. */
  readonly title: string;
  /** Labelled values, in order; `undefined` ones are left out. */
  readonly facts?: Readonly<Record<string, Cell | undefined>>;
  /** Tables below the facts. */
  readonly tables?: readonly SummaryTable[];
  /** What it all comes to, in a few sentences below the tables. */
  readonly conclusion?: string;
  /** Remarks on how to read the result. */
  readonly notes?: readonly string[];
}

const MAX_ROWS = 30;
const MAX_COLUMNS = 14;
const MAX_CELL = 60;
const PROSE_WIDTH = 96;

/** A table as it is shown: cut to size, and with its cells as text. */
export interface Grid {
  readonly caption?: string;
  readonly header: string[];
  readonly numeric: boolean[];
  readonly rows: { cells: string[]; marked: boolean }[];
  readonly omitted: string;
}

export function toGrid({ caption, records, columns, highlight = -1, rowCount = records.length }: SummaryTable): Grid {
  const all = columns ?? Object.keys(records[0] ?? {});
  const names = all.slice(0, MAX_COLUMNS);
  // Hiding a row or two would save no room.
  const length = records.length > MAX_ROWS + 2 ? MAX_ROWS : records.length;
  const shown = Array.from({ length }, (_, i) => i);
  if (highlight >= length) shown.push(highlight);
  return {
    caption,
    header: names.map((name) => shorten(name, MAX_CELL)),
    numeric: names.map((name) => shown.some((i) => typeof records[i][name] === "number")),
    rows: shown.map((i) => ({
      cells: names.map((name) => shorten(formatCell(records[i][name]), MAX_CELL)),
      marked: i === highlight,
    })),
    omitted: listCounts({ "more row": rowCount - shown.length, "more column": all.length - names.length }),
  };
}

export function factsOf({ facts = {} }: Summary): [string, string][] {
  return Object.entries(facts).filter(([, cell]) => cell !== undefined).map(([name, cell]) => [name, formatCell(cell)]);
}

function gridLines({ caption, header, numeric, rows, omitted }: Grid): string[] {
  const table = [header, ...rows.map((row) => row.cells)].map((cells) => cells.map(printable));
  const widths = header.map((_, j) => Math.max(...table.map((cells) => cells[j].length)));
  const lines = table.map((cells, i) =>
    (rows[i - 1]?.marked ? "> " : "  ") +
    cells.map((cell, j) => numeric[j] ? cell.padStart(widths[j]) : cell.padEnd(widths[j])).join("  ").trimEnd()
  );
  return ["", ...caption ? [`  ${caption}`] : [], ...lines, ...omitted ? [`  … ${omitted}`] : []];
}

export function summaryText(summary: Summary, warnings: readonly string[]): string {
  const facts = factsOf(summary);
  const width = Math.max(0, ...facts.map(([name]) => name.length));
  return [
    summary.title,
    ...facts.map(([name, value]) => `  ${name.padEnd(width)}  ${value}`),
    ...(summary.tables ?? []).flatMap((table) => gridLines(toGrid(table))),
    ...summary.conclusion ? ["", ...wrapLines(summary.conclusion, PROSE_WIDTH).map((line) => `  ${line}`), ""] : [],
    ...(summary.notes ?? []).map((note) => `  Note: ${note}`),
    ...warnings.map((warning) => `  Warning: ${warning}`),
  ].map(printable).join("\n").trimEnd();
}

// Colours are inherited or translucent, so one style serves light and dark themes.
const BORDER = "1px solid rgba(128,128,128,.45)";
const TABLE_STYLE = "border-collapse:collapse;border:0;margin:6px 0;width:auto;table-layout:auto;color:inherit;" +
  "font-size:inherit;font-variant-numeric:tabular-nums";

function element(tag: string, style: string, text: string): string {
  return `<${tag} style="${style}">${escapeHtml(text)}</${tag}>`;
}

function gridHtml({ caption, header, numeric, rows, omitted }: Grid): string {
  const cells = (tag: string, texts: string[], style: string): string =>
    texts.map((text, j) => element(tag, `padding:2px 10px;text-align:${numeric[j] ? "right" : "left"}${style}`, text))
      .join("");
  const head = cells("th", header, `;border-bottom:${BORDER}`);
  const body = rows.map(({ cells: texts, marked }) =>
    `<tr style="background:${marked ? "rgba(86,180,233,.25);font-weight:600" : "none"}">${cells("td", texts, "")}</tr>`
  );
  return (caption ? element("div", "margin-top:8px;opacity:.75", caption) : "") +
    `<div style="overflow-x:auto"><table style="${TABLE_STYLE}">` +
    `<thead><tr>${head}</tr></thead><tbody>${body.join("")}</tbody></table></div>` +
    (omitted ? element("div", "opacity:.75", `… ${omitted}`) : "");
}

export function summaryHtml(summary: Summary, warnings: readonly string[]): string {
  const facts = factsOf(summary).map(([name, value]) =>
    element("span", "opacity:.75", name) + element("span", "", value)
  );
  const warningStyle = "margin-top:6px;padding:3px 8px;border-left:3px solid #e69f00;background:rgba(230,159,0,.14)";
  return [
    // The two classes keep MathJax from typesetting dollar signs in users' text.
    '<div class="tex2jax_ignore mathjax_ignore" style="font:13px/1.45 system-ui,sans-serif;max-width:64em">',
    element("div", `font-weight:600;font-size:14px;padding-bottom:3px;border-bottom:${BORDER}`, summary.title),
    `<div style="display:grid;grid-template-columns:max-content 1fr;gap:1px 16px;margin:6px 0">${facts.join("")}</div>`,
    ...(summary.tables ?? []).map((table) => gridHtml(toGrid(table))),
    summary.conclusion ? element("div", "margin:8px 0", summary.conclusion) : "",
    ...(summary.notes ?? []).map((note) => element("div", "margin-top:4px;opacity:.75", note)),
    ...warnings.map((warning) => element("div", warningStyle, `Warning: ${warning}`)),
    "</div>",
  ].join("");
}
