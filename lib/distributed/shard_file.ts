import { givenTypes } from "../data/cells/type_inferrer.ts";
import { CsvFile } from "../data/csv/csv_file.ts";
import { scanCsv } from "../data/csv/scan_csv.ts";
import { isGzip } from "../data/csv/text_file.ts";
import { Dataset } from "../data/dataset.ts";
import { checkRoles, type DatasetOptions } from "../data/dataset_options.ts";
import { checkOptionsApply, FORMAT_RULES, readTable, type ReadTableOptions } from "../data/formats/read_table.ts";
import { recognize } from "../data/formats/signature.ts";
import { checkScannable, type Input, openInput } from "../data/input.ts";
import { DEFAULT_MAX_MEGABYTES } from "../data/limits.ts";
import { isOneFile } from "../data/many_files/listing.ts";
import { findName } from "../data/names.ts";
import { PARQUET_FILES, readParquetHeader } from "../data/parquet/parquet_file.ts";
import { scanParquet } from "../data/parquet/scan_parquet.ts";
import type { Table } from "../data/table.ts";
import { wantedColumns } from "../data/table_options.ts";
import type { Job } from "../runtime/job.ts";
import { is, type Rules } from "../runtime/options.ts";
import type { SharedOptions } from "../runtime/run_job.ts";
import type { Opener } from "./store.ts";

/** How a shard's file is written: the options of `readTable`, one of them under another name. */
export interface ShardFileOptions extends Omit<ReadTableOptions, keyof SharedOptions | "names"> {
  /** Names for all columns, in place of any header: the `names` of `readTable`. */
  readonly columnNames?: readonly string[];
}

const { names, ...SAME_RULES } = FORMAT_RULES;

export const FILE_RULES: Rules<ShardFileOptions> = {
  ...SAME_RULES,
  columnNames: names,
  maxMegabytes: is.positive,
};

/** A copy of those options that say how a file is written. */
export function fileOptionsOf(options: ShardFileOptions): ShardFileOptions {
  const given = Object.entries(options).filter(([name, value]) => name in FILE_RULES && value !== undefined);
  return structuredClone(Object.fromEntries(given));
}

/** Throws unless the options name only these columns, each in a role that it can have. */
export function checkNamesAmong(options: DatasetOptions, columns: readonly string[]): void {
  checkRoles(options, columns);
  for (const name of options.exclude ?? []) findName(name, columns);
}

function isUnchanged(input: Input): boolean {
  try {
    input.checkUnchanged();
    return true;
  } catch {
    return false;
  }
}

/**
 * A shard's file, in any format that `readTable` reads. CSV and Parquet are read in blocks, and the others whole. How
 * it is read is fixed here: what opens it later only gives its columns their roles.
 */
export class ShardFile {
  readonly #path: string | URL;
  readonly #format: ReadTableOptions;
  readonly #maxMegabytes: number;
  #whole?: { readonly input: Input; readonly table: Table };

  constructor(path: string | URL, options: ShardFileOptions = {}) {
    const { columnNames, maxMegabytes = DEFAULT_MAX_MEGABYTES, ...same } = fileOptionsOf(options);
    this.#path = path;
    this.#format = { ...same, ...columnNames && { names: columnNames } };
    this.#maxMegabytes = maxMegabytes;
  }

  readonly open: Opener = async (roles, job) => {
    // A scan reads whichever columns have a role, listed or not.
    if (this.#format.columns) checkNamesAmong(roles, this.#format.columns);
    const options = { ...roles, ...this.#format };
    if (!isOneFile(this.#path)) return (this.#isNamedParquet ? scanParquet : scanCsv)(this.#path, options);
    const { input, format } = await this.#recognize();
    if (format === "whole") return Dataset.from(await this.#table(input, job), roles);
    return (format === "csv" ? scanCsv : scanParquet)(this.#path, options);
  };

  /** The columns that may be used. Throws if the options do not suit the file's format or header. */
  async columnNames(): Promise<readonly string[]> {
    const { input, format } = await this.#recognize();
    if (format === "whole") return (await this.#table(input)).columnNames;
    const { names } = format === "csv"
      ? (await CsvFile.open(input, this.#format)).layout
      : await readParquetHeader(this.#path);
    givenTypes("the file", this.#format, names);
    return wantedColumns(names, this.#format).map((j) => names[j]);
  }

  get #isNamedParquet(): boolean {
    return PARQUET_FILES.extension.test(String(this.#path));
  }

  async #recognize(): Promise<{ input: Input; format: "csv" | "parquet" | "whole" }> {
    if (this.#whole && isUnchanged(this.#whole.input)) return { input: this.#whole.input, format: "whole" };
    this.#whole = undefined;
    checkScannable("a shard", this.#path);
    const input = await openInput(this.#path, { maxMegabytes: this.#maxMegabytes, scanner: "scanCsv" });
    const found = await recognize(input, this.#format);
    // Anything unknown passes for CSV, and the first bytes of a damaged Parquet file must not be sent as column names.
    const format = found === "csv" && this.#isNamedParquet ? "parquet" : found;
    const wasPipe = input.origin instanceof Uint8Array;
    if (wasPipe || format !== "csv" && (format !== "parquet" || isGzip(input))) return { input, format: "whole" };
    checkOptionsApply(format, input.label, this.#format);
    return { input, format };
  }

  /** The table is kept until the file changes, as it is opened once to be described and again to be loaded. */
  async #table(input: Input, job?: Job): Promise<Table> {
    if (this.#whole?.input === input) return this.#whole.table;
    const { signal, workers } = job?.setup ?? {};
    const options = { ...this.#format, maxMegabytes: this.#maxMegabytes, signal, workers };
    const table = await readTable(input.origin ?? this.#path, options);
    this.#whole = { input, table };
    return table;
  }
}
