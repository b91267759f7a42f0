import { type Column, isMissing, type Label } from "../data/column.ts";
import { Dataset, refuseEventAndOffset } from "../data/dataset.ts";
import { Table, type TableLike } from "../data/table.ts";
import { rowStart } from "../numeric/rows.ts";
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

/** A text column from its indicators; a row with none set has the baseline level. */
function textColumn(data: Dataset, name: string): Column {
  const codes = new Int32Array(data.rowCount);
  const marked: Label[] = [];
  for (const [j, { column, level, center, scale }] of data.coding.features.entries()) {
    if (column !== name || level === undefined) continue;
    marked.push(level);
    for (let i = 0; i < codes.length; i++) {
      const indicator = data.values[rowStart(data, i) + j] * scale + center;
      if (indicator >= 0.5) codes[i] = marked.length;
      if (Number.isNaN(indicator)) codes[i] = -1;
    }
  }
  const all = data.coding.categories.find(({ column }) => column === name)?.levels ?? [];
  return { name, type: "text", codes, levels: [all.find((level) => !marked.includes(level)) ?? "other", ...marked] };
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

  const seen = new Set<string>();
  const { targetName: name, classes: levels, y } = data;
  const features = data.coding.features.flatMap(({ name, column, level, center, scale }, j): Column[] => {
    if (level === undefined) {
      const values = data.column(j);
      return [{ name, type: "number", values: center || scale !== 1 ? values.map((x) => x * scale + center) : values }];
    }
    if (seen.has(column)) return [];
    seen.add(column);
    return [textColumn(data, column)];
  });
  const { rowCount } = data;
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
