import type { Feature } from "../data/coding.ts";
import { type Column, isMissing } from "../data/column.ts";
import { Dataset, refuseEventAndOffset } from "../data/dataset.ts";
import { featureColumns } from "../data/feature_columns.ts";
import { Table, type TableLike } from "../data/table.ts";
import { isConstant } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { isList, nearestName } from "../runtime/options.ts";
import { counted, quote } from "../runtime/text.ts";

/** The columns of a table, or a dataset's features with each text column whole again. */
export interface SplitVariables {
  readonly rowCount: number;
  readonly features: readonly Column[];
  readonly target?: Column;
}

/** A dataset's column in the user's units, or with the baseline and only those levels that `features` still mark. */
function asWritten(column: Column, features: readonly Feature[]): Column {
  if ("values" in column) {
    const [{ center, scale }] = features;
    return center === 0 && scale === 1 ? column : { ...column, values: column.values.map((x) => x * scale + center) };
  }
  const levels = [column.levels[0], ...features.flatMap(({ level }) => level ?? [])];
  const codeOf = new Map(levels.map((level, code) => [level, code]));
  return { ...column, levels, codes: column.codes.map((code) => codeOf.get(column.levels[code]) ?? -1) };
}

function datasetVariables(verb: string, data: Dataset): SplitVariables {
  if (data.groups) {
    throw new RangeError(
      `Cannot run ${verb} on a dataset with groups: it picks single rows and would divide the groups; ` +
        "make the dataset without them, or pass one row per group",
    );
  }
  if (data.weights) {
    throw new RangeError(
      `Cannot run ${verb} on weighted rows: it counts each row once; make the dataset without weights`,
    );
  }

  const { rowCount, coding, targetName: name, classes: levels, y } = data;
  const byColumn = Map.groupBy(coding.features, ({ column }) => column);
  const coded = [...byColumn.values()];
  const features = featureColumns(data, [...byColumn.keys()]).map((column, k) => asWritten(column, coded[k]));
  if (name === undefined) return { rowCount, features };
  const target: Column = levels
    ? { name, type: "text", codes: new Int32Array(y), levels }
    : { name, type: "number", values: y };
  return { rowCount, features, target };
}

/** An array of numbers, or of rows of numbers, has the columns x1, x2, ... */
function sourceOf(data: Dataset | TableLike): Dataset | Table {
  if (data instanceof Dataset) return data;
  const isNumbers = isList(data) && typeof (isList(data[0]) ? data[0][0] : data[0]) === "number";
  return isNumbers ? Dataset.fromArrays(data as number[]) : Table.from(data);
}

/** Reads what a user passed to `verb`. */
export function variablesOf(verb: string, data: Dataset | TableLike, job: Job): SplitVariables {
  const source = sourceOf(data);
  if (source instanceof Dataset) refuseEventAndOffset(verb, source);
  if (source.rowCount < 2) {
    throw new RangeError(`Cannot run ${verb} on ${counted(source.rowCount, "row")}: pass at least 2`);
  }
  for (const warning of source.warnings) job.warn(warning);
  return source instanceof Dataset
    ? datasetVariables(verb, source)
    : { rowCount: source.rowCount, features: source.columns };
}

/** The feature or target of a name, or an error that suggests the nearest. */
export function findVariable({ features, target }: SplitVariables, name: string): Column {
  const all = target ? [...features, target] : features;
  const found = all.find((column) => column.name === name);
  if (found) return found;
  const near = nearestName(name, all.map((column) => column.name));
  throw new RangeError(`Cannot find column ${quote(name)}: did you mean ${quote(near)}?`);
}

export function varies(column: Column): boolean {
  return !isConstant("codes" in column ? column.codes : column.values);
}

/** Throws if a cell is missing or infinite. */
export function checkFinite(column: Column, rowCount: number): void {
  let first = -1;
  let count = 0;
  for (let row = rowCount - 1; row >= 0; row--) {
    if ("codes" in column ? column.codes[row] >= 0 : Number.isFinite(column.values[row])) continue;
    first = row;
    count++;
  }
  if (count === 0) return;
  throw new RangeError(
    `Cannot measure distances in column ${quote(column.name)}: row ${first + 1} is ` +
      `${isMissing(column, first) ? "missing" : "infinite"} (${counted(count, "such cell")}); ` +
      `drop those rows, as Dataset.from(table, { missing: "drop" }) does, or leave the column out of "features"`,
  );
}
