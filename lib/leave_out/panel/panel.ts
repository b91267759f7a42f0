import { encodeLabels, isMissing, type Label } from "../../data/column.ts";
import { Dataset } from "../../data/dataset.ts";
import { checkColumnScale, LARGEST_VALUE, whyTooLarge } from "../../data/magnitude.ts";
import type { Table } from "../../data/table.ts";
import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { copyRows } from "../../numeric/rows.ts";
import { gather, isConstant, type Numbers, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { compact, findMatches, type LabelledCodes, type Matches } from "./matches.ts";
import { prune, type Pruning, type PruningStage } from "./pruning.ts";

/** The rows of a table that can be analysed, with their workers and firms. */
export interface Panel {
  readonly table: Table;
  /** The names of the effect columns. */
  readonly effects: readonly string[];
  /** The kept rows of the table. */
  readonly rows: Int32Array;
  readonly matches: Matches;
  /** For each effect, the label of each level. */
  readonly labels: readonly (readonly Label[])[];
  readonly stages: readonly PruningStage[];
}

function rowsWhere(rows: Int32Array, keep: (position: number) => boolean): Int32Array {
  const kept = new Int32Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (keep(i)) kept[count++] = rows[i];
  return kept.subarray(0, count);
}

/** The rows with no missing cell in these columns. Unless `missing` is "drop", such a cell is an error. */
export function completeRows(
  table: Table,
  names: readonly string[],
  missing: string | undefined,
  job: Job,
): Int32Array {
  const repeated = names.find((name, k) => names.indexOf(name) < k);
  if (repeated !== undefined) throw new RangeError(`Cannot use ${quote(repeated)} twice: give each column one role`);
  let rows = range(table.rowCount);
  for (const column of names.map((name) => table.find(name))) {
    const before = rows;
    rows = rowsWhere(before, (i) => !isMissing(column, before[i]));
    if (rows.length === before.length || missing === "drop") continue;
    const cells = counted(before.length - rows.length, "missing cell");
    // Nothing has been dropped so far, so a position is a row.
    const first = before.findIndex((row) => isMissing(column, row));
    throw new RangeError(
      `Cannot use ${quote(column.name)}: it has ${cells}, the first in row ${first + 1}; set "missing" to "drop"`,
    );
  }
  if (rows.length < table.rowCount) {
    job.warn(`Dropped ${counted(table.rowCount - rows.length, "row")} with missing cells`);
  }
  if (rows.length === 0) throw new RangeError("Cannot estimate effects from no rows: pass a table with complete rows");
  return rows;
}

/** The labels in `rows` of a column, as codes. */
export function codesOf(table: Table, name: string, rows: Int32Array): LabelledCodes {
  const column = table.find(name);
  if ("codes" in column) return compact(column.codes, column.levels, rows);
  const { codes, levels } = encodeLabels(gather(column.values, rows));
  return { codes, count: levels.length, labels: levels };
}

function checkEstimable([worker, firm]: readonly string[], stages: readonly PruningStage[], last: PruningStage): void {
  if (firm === undefined) {
    if (last.levels[0] >= 2) return;
    throw new RangeError(
      `Cannot estimate the variance of ${quote(worker)} effects: fewer than 2 of its levels have ${last.stage}; pass ` +
        "repeated observations",
    );
  }
  const emptied = stages.find((stage) => stage.movers === 0);
  if (!emptied) return;
  const cause = emptied === stages[0]
    ? `there are no movers, as no ${quote(worker)} occurs with two levels of ${quote(firm)}`
    : `no movers are left in the ${emptied.stage}, of ${stages[0].movers} at first`;
  throw new RangeError(
    `Cannot tell ${quote(worker)} effects from ${quote(firm)} effects: ${cause}; pass more periods, or one effect`,
  );
}

/** Prunes `rows` of a table to those in which the effects can be estimated without any one worker. */
export async function readPanel(
  table: Table,
  effects: readonly string[],
  rows: Int32Array,
  pruning: Pruning,
  job: Job,
): Promise<Panel> {
  const columns = effects.map((name) => codesOf(table, name, rows));
  const { kept, stages } = await prune(findMatches(columns[0], columns[1]), effects.length, pruning, job);
  const last = stages[stages.length - 1];
  checkEstimable(effects, stages, last);
  if (last.rows < rows.length / 2) {
    job.warn(`Pruning kept only ${counted(last.rows, "row")} of ${rows.length}; the estimates describe those`);
  }

  const positions = rowsWhere(range(rows.length), (i) => kept[columns[0].codes[i]] === 1);
  const pruned = columns.map(({ codes, labels }) => compact(codes, labels, positions));
  return {
    table,
    effects,
    rows: positions.map((i) => rows[i]),
    matches: findMatches(pruned[0], pruned[1]),
    labels: pruned.map(({ labels }) => labels),
    stages,
  };
}

/** The outcome of the kept rows, from a column or from one number for each row of the table. */
export function readTarget({ table, rows }: Panel, target: string | Numbers): Float64Array {
  const column = typeof target === "string" ? table.find(target) : { name: "the target", values: target };
  const name = typeof target === "string" ? quote(target) : column.name;
  if ("codes" in column) {
    throw new TypeError(`Cannot decompose ${name}: it holds labels such as ${quote(column.levels[0])}; pass numbers`);
  }
  const { values } = column;
  if (values.length !== table.rowCount) {
    throw new RangeError(
      `Cannot use ${counted(values.length, "value")} as the target: pass one for each of the ${table.rowCount} rows`,
    );
  }
  const bad = rows.find((row) => !Number.isFinite(values[row]));
  if (bad !== undefined) {
    throw new RangeError(`Cannot use ${quote(values[bad])} in row ${bad + 1} of ${name}: pass finite numbers`);
  }
  const huge = rows.find((row) => Math.abs(values[row]) > LARGEST_VALUE);
  if (huge !== undefined) {
    throw new RangeError(`Cannot use ${values[huge]} in row ${huge + 1} of ${name}: ${whyTooLarge(values[huge])}`);
  }
  const kept = gather(values, rows);
  checkColumnScale(() => name, kept);
  if (isConstant(kept)) {
    throw new RangeError(
      `Cannot decompose ${name}: it is ${kept[0]} in every kept row; pass an outcome that varies`,
    );
  }
  return kept;
}

/** Columns of the kept rows as numbers, with text as indicators. */
export function readCovariates(
  { table, rows }: Panel,
  columns: readonly string[],
): { names: string[]; matrix: Matrix } {
  const data = Dataset.from(table, { features: columns, missing: "keep" }).subset(rows);
  const names = data.featureNames;
  const matrix = zeros(rows.length, names.length);
  copyRows(data, 0, rows.length, matrix.values);
  const bad = matrix.values.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return { names, matrix };
  throw new RangeError(
    `Cannot use ${quote(names[bad % names.length])}: row ${rows[Math.floor(bad / names.length)] + 1} is missing or ` +
      "infinite; fill it in, or drop the row from the table",
  );
}
