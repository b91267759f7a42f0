import { concatenate } from "../../../numeric/vector.ts";
import type { Job } from "../../../runtime/job.ts";
import { quote } from "../../../runtime/text.ts";
import { CsvFile } from "../../csv/csv_file.ts";
import { type ReadCsvOptions, readWhole } from "../../csv/read_csv.ts";
import { bytesInput, type Input } from "../../input.ts";
import { DEFAULT_MAX_MEGABYTES } from "../../limits.ts";
import { listSome } from "../../names.ts";
import { Table } from "../../table.ts";
import { checkSize } from "../reading.ts";
import type { ZipEntry } from "../zip.ts";
import { parseRange } from "./address.ts";
import { BatchDecoder, type SheetCell } from "./decode.ts";
import { type Survey, surveySheet } from "./survey.ts";
import { type Sheet, Workbook } from "./workbook.ts";

/** Which cells of a workbook to read. */
export interface SheetFormat {
  /** In an Excel workbook, the sheet's name or its position from 1. By default the first visible one that has cells. */
  readonly sheet?: string | number;
  /** In an Excel workbook, the cells to read, such as `"B3:F20"`, `"B3:F"` or `"B:F"`. */
  readonly range?: string;
}

type SheetOptions = SheetFormat & ReadCsvOptions;

// The text is held in pieces and then whole, beside the table.
const BYTES_PER_LETTER = 4;
const BATCH_LENGTH = 1 << 18;

/** A number as text that reads back the same under any convention, and is never taken for an identifier. */
function numberText(value: number, decimal = "."): string {
  const text = Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  // 1.234 could be a thousand and more.
  const plain = /^-?[1-9]\d{0,2}\.\d{3}$/.test(text) ? `${text}0` : text;
  return decimal === "." ? plain : `"${plain.replace(".", decimal)}"`;
}

function cellText(cell: SheetCell, decimal?: string): string {
  if (typeof cell === "number") return numberText(cell, decimal);
  if (typeof cell === "string") return `"${cell.replaceAll('"', '""')}"`;
  return cell === null ? "" : String(cell).toUpperCase();
}

/** The cells within a range as CSV. Rows above it are empty lines, so that each line has its row's number. */
async function asCsv(
  workbook: Workbook,
  survey: Survey,
  label: string,
  options: SheetOptions,
  job: Job,
): Promise<Input> {
  const { batches, used } = survey;
  const range = parseRange(options.range ?? "") ?? used;
  const left = Math.max(used.left, range.left);
  const width = Math.max(0, Math.min(used.right, range.right) - left + 1);
  const emptyLine = `${",".repeat(Math.max(0, width - 1))}\n`;
  const decoder = new BatchDecoder(workbook);
  const pieces: Uint8Array[] = [];
  let lastRow = 0;
  let length = 0;
  for (const [k, batch] of batches.entries()) {
    const lines: string[] = [];
    for (const [i, cells] of (await decoder.decode(batch)).entries()) {
      const row = batch.rows[i];
      if (row < range.top || row > range.bottom || cells.length === 0) continue;
      // A string is stored once however many cells show it, so the text may be far larger than the workbook.
      length += (row - lastRow) * width +
        cells.reduce((sum: number, cell) => sum + (typeof cell === "string" ? cell.length : 0), 0);
      checkSize(label, BYTES_PER_LETTER * length, options);
      let line = emptyLine.repeat(row - lastRow - 1);
      for (let j = 0; j < width; j++) {
        line += cellText(cells[left - 1 + j] ?? null, options.decimal) + (j + 1 < width ? "," : "\n");
      }
      lines.push(line);
      lastRow = row;
    }
    pieces.push(new TextEncoder().encode(lines.join("")));
    job.progress(k + 1, batches.length, "decoding");
    await job.checkpoint();
  }
  return bytesInput(concatenate(pieces, (size) => new Uint8Array(size)), label);
}

async function chooseSheet(
  workbook: Workbook,
  choice?: string | number,
): Promise<{ sheet: Sheet; label: string; survey: Survey; others: string[] }> {
  const candidates = choice === undefined
    ? workbook.sheets.filter(({ isHidden }) => !isHidden)
    : [workbook.sheet(choice)];
  for (const [k, sheet] of candidates.entries()) {
    const label = `sheet ${quote(sheet.name)} of ${workbook.input.label}`;
    // The styles are decoded again with each batch.
    const batchLength = Math.max(BATCH_LENGTH, workbook.styles.length);
    const survey = await surveySheet(workbook.pieces(sheet.path), label, batchLength, workbook.job);
    const others = candidates.slice(k + 1).map(({ name }) => name);
    if (survey.batches.length > 0) return { sheet, label, survey, others };
  }
  const what = choice === undefined ? "its visible sheets have" : `sheet ${quote(choice)} has`;
  const names = listSome(workbook.sheets.map(({ name }) => name));
  throw new RangeError(`Cannot read ${workbook.input.label}: ${what} no values; its sheets are ${names}`);
}

/** Reads one sheet. Its cells go through the reader of CSV, which finds the table among titles, units and totals. */
export async function readWorkbook(
  input: Input,
  entries: readonly ZipEntry[],
  options: SheetOptions,
  job: Job,
): Promise<Table> {
  const workbook = await Workbook.open(input, entries, options, job);
  const { sheet, label, survey, others } = await chooseSheet(workbook, options.sheet);
  const text = await asCsv(workbook, survey, label, options, job);
  input.checkUnchanged();
  const file = await CsvFile.open(text, { ...options, delimiter: ",", encoding: "utf-8" });
  const table = await readWhole(file, options.maxMegabytes ?? DEFAULT_MAX_MEGABYTES, job);

  const warnings = [...survey.warnings, ...table.generalWarnings];
  if (others.length > 0) {
    warnings.unshift(`Sheet ${quote(sheet.name)} is read, and not ${listSome(others)}; set "sheet" to choose`);
  }
  const facts = { Format: "Excel", Sheet: sheet.name, ...table.facts, Encoding: undefined, Delimiter: undefined };
  return new Table(table.columns, table.rowCount, warnings, facts);
}
