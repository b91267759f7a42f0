import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { CsvFile } from "../csv/csv_file.ts";
import { CSV_RULES } from "../csv/options.ts";
import { type ReadCsvOptions, readWhole } from "../csv/read_csv.ts";
import { isGzip } from "../csv/text_file.ts";
import { type FileSource, type Input, openInput } from "../input.ts";
import { DEFAULT_MAX_MEGABYTES, tooLarge } from "../limits.ts";
import { checkPaths, type FilePaths, isOneFile, labelOfPaths, listFiles } from "../many_files/listing.ts";
import { PARQUET_FILES, PARQUET_RULES } from "../parquet/parquet_file.ts";
import { readParquetFiles, readWholeParquet } from "../parquet/read_parquet.ts";
import { Table } from "../table.ts";
import { TABLE_RULES } from "../table_options.ts";
import { readArff } from "./arff/read_arff.ts";
import { parseRange } from "./excel/address.ts";
import { readWorkbook, type SheetFormat } from "./excel/read_sheet.ts";
import { workbookPath } from "./excel/workbook.ts";
import { unzipped } from "./gzip.ts";
import { type JsonFormat, readJson } from "./json/read_json.ts";
import { readLibsvm } from "./libsvm.ts";
import { checkSize, tableOf } from "./reading.ts";
import { otherZipFormat, recognize } from "./signature.ts";
import { readText } from "./text.ts";
import { chooseEntry, listZip, openEntry } from "./zip.ts";

/** Options of {@linkcode readTable}. One that the file's format has no use for is an error. */
export interface ReadTableOptions extends ReadCsvOptions, SheetFormat, JsonFormat {
  /** In a zip archive of several tables, the name of the one to read. */
  readonly fileInZip?: string;
}

export const FORMAT_RULES: Rules<Omit<ReadTableOptions, keyof SharedOptions | "maxMegabytes">> = {
  ...CSV_RULES,
  sheet: is.either(is.string, is.integer(1)),
  range: is.rule(`cells such as "B3:F20"`, (value) => typeof value === "string" && parseRange(value) !== undefined),
  key: is.string,
  orient: is.oneOf("columns", "index"),
  fileInZip: is.string,
};

function optionsOf(rules: object, ...without: string[]): string[] {
  return Object.keys(rules).filter((name) => !without.includes(name));
}

/** What messages call each format, and the options that it takes. */
const FORMATS = {
  csv: { name: "CSV", options: optionsOf(CSV_RULES) },
  parquet: { name: "a Parquet file", options: optionsOf(PARQUET_RULES) },
  excel: {
    name: "an Excel workbook",
    options: [...optionsOf(CSV_RULES, "delimiter", "quote", "encoding"), "sheet", "range"],
  },
  json: { name: "JSON", options: [...optionsOf(TABLE_RULES), "encoding", "key", "orient"] },
  arff: { name: "an ARFF file", options: [...optionsOf(TABLE_RULES, "header"), "encoding"] },
  libsvm: { name: "a LIBSVM file", options: [...optionsOf(TABLE_RULES, "header"), "encoding"] },
};

const TEXT_READERS = { json: readJson, arff: readArff, libsvm: readLibsvm };

/** Throws if an option is given that the format has no use for. */
export function checkOptionsApply(format: keyof typeof FORMATS, label: string, options: ReadTableOptions): void {
  const { name, options: taken } = FORMATS[format];
  const idle = Object.entries(options).find(([option, value]) =>
    value !== undefined && option in FORMAT_RULES && !taken.includes(option)
  );
  if (idle) throw new TypeError(`Cannot use "${idle[0]}" on ${label}: it is ${name}; leave the option out`);
}

function otherFormatError(label: string, what: string): TypeError {
  return new TypeError(`Cannot read ${label} as a table: it is ${what}`);
}

/** The table with other facts, of which those in `first` come first. */
function withFacts(table: Table, first: Table["facts"], last?: Table["facts"]): Table {
  return new Table(table.columns, table.rowCount, table.generalWarnings, { ...first, ...table.facts, ...last });
}

async function readArchive(input: Input, options: ReadTableOptions, job: Job, isInArchive: boolean): Promise<Table> {
  const entries = listZip(input);
  if (workbookPath(entries)) {
    checkOptionsApply("excel", input.label, options);
    return readWorkbook(input, entries, options, job);
  }
  const other = isInArchive ? "a zip archive within another; unzip it first" : otherZipFormat(entries);
  if (other) throw otherFormatError(input.label, other);

  const entry = chooseEntry(input.label, entries, options.fileInZip);
  const member = openEntry(input, entry);
  checkSize(member.label, entry.size, options, `unzip it and read it in blocks with scanCsv, or raise "maxMegabytes"`);
  const isZippedTwice = entry.name.endsWith(".gz");
  const contents = isZippedTwice ? await unzipped(member, options, job) : member;
  const table = await readInput(contents, { ...options, fileInZip: undefined }, job, true);
  // A deflated file is read as gzip, which it is not.
  const encoding = table.facts?.Encoding?.toString().replace(", gzip", "");
  return withFacts(table, { Format: undefined, "File in the zip": entry.name }, {
    Encoding: encoding,
    Packed: undefined,
  });
}

async function readInput(packed: Input, options: ReadTableOptions, job: Job, isInArchive = false): Promise<Table> {
  const { maxMegabytes = DEFAULT_MAX_MEGABYTES } = options;
  const { label } = packed;
  const format = await recognize(packed, options);
  if (typeof format !== "string") throw otherFormatError(label, format.other);
  if (format !== "zip") checkOptionsApply(format, label, options);
  if (format === "csv") {
    if (packed.size > maxMegabytes * 1e6) throw tooLarge(label, packed.size, maxMegabytes, "scanCsv");
    return readWhole(await CsvFile.open(packed, options), maxMegabytes, job);
  }

  const input = await unzipped(packed, options, job);
  let table: Table;
  if (format === "zip") table = await readArchive(input, options, job, isInArchive);
  else if (format === "parquet") table = await readWholeParquet(input, options, job);
  else {
    checkSize(label, input.size, options);
    table = tableOf(
      await readText(input, options.encoding, (text) => TEXT_READERS[format](text, options, job)),
      options,
    );
  }
  return isGzip(packed) ? withFacts(table, {}, { Packed: "gzip" }) : table;
}

function open(
  source: FileSource,
  { maxMegabytes = DEFAULT_MAX_MEGABYTES }: ReadTableOptions,
  job: Job,
): Promise<Input> {
  return openInput(source, { maxMegabytes, scanner: "scanCsv", signal: job.setup.signal });
}

async function readMany(paths: FilePaths, options: ReadTableOptions, job: Job): Promise<Table> {
  checkPaths("readTable", paths);
  const label = labelOfPaths(paths);
  const [first] = listFiles(paths, PARQUET_FILES.extension).files;
  if (await recognize(await open(first.path, options, job), options) !== "parquet") {
    throw new TypeError(
      `Cannot read ${label} as one table: ${first.label} is not Parquet; name one file, or give CSV files to scanCsv`,
    );
  }
  checkOptionsApply("parquet", label, options);
  return readParquetFiles(paths, options, job);
}

/**
 * Reads a table from a file whose format is known by its content: CSV and its dialects, Parquet, JSON, JSON Lines, an
 * Excel workbook, ARFF or LIBSVM, also within gzip or a zip archive.
 *
 * Cells are typed by the rules of {@linkcode readCsv}, unless the file declares their types, and the table's summary
 * shows what was detected. Any other common format is named in the error, with the way to convert it. Takes time
 * linear in the file and its table.
 *
 * @example Three formats, one table
 * ```ts
 * import assert from "node:assert/strict";
 * import { readTable } from "@foldwise/foldwise";
 *
 * for (const text of ["label,x1\n1,0.5\n-1,0\n", '{"label": [1, -1], "x1": [0.5, 0]}', "+1 1:0.5\n-1\n"]) {
 *   const table = await readTable(new Blob([text]));
 *   assert.deepEqual(table.toRecords(), [{ label: 1, x1: 0.5 }, { label: -1, x1: 0 }]);
 * }
 * ```
 * @param source A path, a URL, or the file's contents; or a folder or a list of Parquet files.
 * @param options Which sheet, file and columns to read, and what should not be guessed.
 * @throws If the file is damaged, empty, too large or in another format.
 */
export function readTable(source: FileSource | FilePaths, options: ReadTableOptions = {}): Promise<Table> {
  return runJob("readTable", options, { ...FORMAT_RULES, maxMegabytes: is.positive }, async (job) => {
    return isOneFile(source)
      ? readInput(await open(source, options, job), options, job)
      : readMany(source, options, job);
  });
}
