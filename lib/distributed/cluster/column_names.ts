import { CsvFile } from "../../data/csv/csv_file.ts";
import { openInput } from "../../data/input.ts";
import { DEFAULT_MAX_MEGABYTES } from "../../data/limits.ts";
import { ParquetFile } from "../../data/parquet/parquet_file.ts";
import { isParquet } from "../store.ts";

/** The names of a file's columns, from its header. */
export async function columnNamesOf(path: string | URL): Promise<readonly string[]> {
  const scanner = isParquet(path) ? "scanParquet" : "scanCsv";
  const input = await openInput(path, { maxMegabytes: DEFAULT_MAX_MEGABYTES, scanner });
  if (!isParquet(path)) return (await CsvFile.open(input, {})).layout.names;
  const { fields, metadata } = await ParquetFile.open(input, {});
  // The fields lack the columns of lists and records.
  const stored = metadata.row_groups[0].columns.flatMap((chunk) => chunk.meta_data?.path_in_schema[0] ?? []);
  return [...new Set([...fields.map(({ name }) => name), ...stored])];
}
