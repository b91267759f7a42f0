export type { Label } from "./column.ts";
export { Dataset } from "./dataset.ts";
export type { ArrayDatasetOptions, DatasetOptions, FeatureArrays } from "./dataset_parts.ts";
export type { NewRows } from "./new_rows.ts";
export { Table, type TableLike } from "./table.ts";
export { readCsv } from "./csv/read_csv.ts";
export { scanCsv } from "./csv/scan_csv.ts";
export type { DataSource } from "./source.ts";
