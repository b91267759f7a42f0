import type { Job } from "../../runtime/job.ts";
import { checkOptions } from "../../runtime/options.ts";
import { DATASET_RULES, type DatasetOptions, neededColumns } from "../dataset_options.ts";
import { checkScannable, labelOf, openInput } from "../input.ts";
import { DEFAULT_MAX_MEGABYTES } from "../limits.ts";
import type { DataSource } from "../source.ts";
import { Survey } from "../survey.ts";
import { rolesAmong, type Surveyed, TableSource } from "../table_source.ts";
import { PARQUET_RULES, ParquetFile, type ParquetFormat } from "./parquet_file.ts";

/** Options of {@linkcode scanParquet}: those of `Dataset.from`, and which columns to read. */
export interface ScanParquetOptions extends DatasetOptions, ParquetFormat {}

class ParquetSource extends TableSource {
  readonly #path: string | URL;
  readonly #format: ParquetFormat;

  constructor(path: string | URL, options: ScanParquetOptions) {
    super(labelOf(path), rolesAmong(options));
    this.#path = path;
    this.#format = { ...options, columns: neededColumns(options) ?? options.columns };
  }

  protected async survey(job: Job): Promise<Surveyed> {
    const input = await openInput(this.#path, { maxMegabytes: DEFAULT_MAX_MEGABYTES, scanner: "scanParquet" });
    const file = await ParquetFile.open(input, this.#format);
    const inferrer = file.inferrer();
    const survey = new Survey(file.fields, this.roles);
    this.tally.passes++;
    for await (const table of file.tables(inferrer)) {
      survey.add(table);
      this.tally.rows += table.rowCount;
      job.progress(file.starts[survey.keptRows.length], file.rowCount, `pass ${this.tally.passes}`);
      await job.checkpoint();
    }
    const table = file.finish(inferrer);
    const plans = inferrer.plans();
    return { survey, table, canSkip: true, tables: (groups) => file.tables(file.inferrer(plans), groups) };
  }
}

/**
 * A Parquet file as a source that verbs read one row group at a time, and only the columns that they need.
 *
 * Nothing is read until a verb uses the source. Its first pass settles the levels from all rows, exactly as
 * `readParquet` and `Dataset.from` would, and later verbs reuse them. A file that changes after that is an error.
 *
 * @example
 * ```ts ignore
 * import { crossValidate, ridge, scanParquet } from "@foldwise/foldwise";
 *
 * await crossValidate(ridge(), scanParquet("flights.parquet", { target: "delay", features: ["distance", "origin"] }));
 * ```
 * @param path The file.
 * @param options The roles of the columns.
 */
export function scanParquet(path: string | URL, options: ScanParquetOptions = {}): DataSource {
  checkOptions("scanParquet", options, { ...DATASET_RULES, ...PARQUET_RULES });
  checkScannable("scanParquet", path);
  return new ParquetSource(path, options);
}
