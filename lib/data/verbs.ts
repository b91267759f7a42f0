// Each verb loads its code on its first call, which keeps importing the library quick.
import type { ReadCsvOptions } from "./csv/read_csv.ts";
import type { FileSource } from "./input.ts";
import type { ReadParquetOptions } from "./parquet/read_parquet.ts";
import type { Table } from "./table.ts";

/**
 * Reads a delimited text file as people save it, and types its columns as numbers, dates, booleans or text.
 *
 * Encoding, gzip, delimiter, header, decimal mark and date order are detected, and the table's summary shows them.
 * Where a file could mean two things, the error names the option that settles it. Takes time linear in the file.
 *
 * @example A German spreadsheet's export
 * ```ts
 * import assert from "node:assert/strict";
 * import { readCsv } from "@foldwise/foldwise";
 *
 * const table = await readCsv(new Blob(["Umsatz 2024\n\nOrt;Betrag\nKöln;1.234,50 €\nBonn;99,95 €\n"]));
 * assert.deepEqual(table.column("Betrag"), [1234.5, 99.95]);
 * ```
 * @param source A path, a URL, or the file's contents.
 * @param options What should not be guessed.
 * @throws If the file is empty or too large, or has a ragged row, a stray cell or an ambiguous one.
 */
export async function readCsv(source: FileSource, options: ReadCsvOptions = {}): Promise<Table> {
  return (await import("./csv/read_csv.ts")).readCsv(source, options);
}

/**
 * Reads a Parquet file. Columns keep the types that the file gives them; those of lists or records are left out with a
 * warning. The decoder is loaded on first use.
 *
 * @example
 * ```ts ignore
 * import { readParquet } from "@foldwise/foldwise";
 *
 * const flights = await readParquet("flights.parquet", { columns: ["delay", "distance", "origin"] });
 * ```
 * @param source A path, a URL, or the file's contents.
 * @param options Which columns to read.
 * @throws If the file is damaged, empty or too large to hold.
 */
export async function readParquet(source: FileSource, options: ReadParquetOptions = {}): Promise<Table> {
  return (await import("./parquet/read_parquet.ts")).readParquet(source, options);
}
