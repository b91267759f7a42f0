import { Table } from "../../data/table.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { is, isList } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";

/** Each model's loss on each held-out row: lists by name, a table with a column per model, or an array of rows. */
export type HeldOutLosses = Readonly<Record<string, ArrayLike<number>>> | Table | readonly ArrayLike<number>[];

function columnsOfRows(rows: readonly ArrayLike<unknown>[]): [string, ArrayLike<unknown>][] {
  const width = rows[0].length;
  const odd = rows.findIndex((row) => !isList(row) || row.length !== width);
  if (odd >= 0) throw new RangeError(`Cannot use row ${odd + 1} of the losses: give every row ${width}, one per model`);
  return Array.from({ length: width }, (_, j) => [`model ${j + 1}`, rows.map((row) => row[j])]);
}

function columnsOf(given: unknown): [string, ArrayLike<unknown>][] {
  if (given instanceof Table) return given.columnNames.map((name) => [name, given.column(name)]);
  if (Array.isArray(given) && isList(given[0])) return columnsOfRows(given);
  const entries = is.object.accepts(given) ? Object.entries(given as object) : [];
  if (entries.length && entries.every(([, list]) => isList(list))) return entries;
  throw new TypeError(
    `Cannot run compareModels on ${quote(given)}: pass named learners and a Dataset, ` +
      "or each model's loss on every held-out row (not their mean), as in { first: [...], second: [...] }",
  );
}

/** The models' names, and their losses with one row per model. */
export function readLosses(given: unknown): { names: string[]; losses: Matrix } {
  const entries = columnsOf(given);
  const columns = entries[0]?.[1].length ?? 0;
  const values = inputFloat64(entries.length * columns);
  entries.forEach(([name, list], model) => {
    if (list.length !== columns) {
      throw new RangeError(
        `Cannot compare ${counted(list.length, "loss", "losses")} of ${quote(name)} with ${columns} of ` +
          `${quote(entries[0][0])}: score every model on the same rows`,
      );
    }
    for (let i = 0; i < columns; i++) {
      const loss = list[i];
      if (typeof loss !== "number" || !(loss > -Infinity)) {
        throw new RangeError(
          `Cannot use ${quote(loss)} as the loss of ${quote(name)} in row ${i + 1}: ` +
            "pass numbers, and Infinity where a model failed",
        );
      }
      values[model * columns + i] = loss;
    }
  });
  return { names: entries.map(([name]) => name), losses: { rows: entries.length, columns, values } };
}
