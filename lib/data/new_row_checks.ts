import { nearestName } from "../runtime/options.ts";
import { formatNumber, quote } from "../runtime/text.ts";
import { type Coding, inRow, sourceColumns } from "./coding.ts";
import type { Dataset } from "./dataset.ts";
import { listSome } from "./names.ts";

/** Just past the year 9999, in days since 1970. Seconds, milliseconds and the likes of 20240131 lie beyond it. */
const LATEST_DAY = 3e6;

/** Throws unless new rows with these column `names` have all that `coding` needs. One error names all that they lack. */
export function checkHasColumns(names: readonly string[], coding: Coding, advice = ""): void {
  const present = new Set(names);
  const needed = sourceColumns(coding);
  const [first, ...others] = needed.filter((name) => !present.has(name));
  if (first === undefined) return;
  // A column that has a use of its own is no misspelling of another.
  const used = new Set([...needed, coding.target]);
  const spare = names.filter((name) => !used.has(name));
  const alsoLacking = others.length > 0 ? `, nor ${listSome(others)}` : "";
  const guess = spare.length > 0 ? `did you mean ${quote(nearestName(first, spare))}? If not, ` : "";
  throw new RangeError(
    `Cannot find column ${quote(first)}${alsoLacking}: ${guess}give the new rows every column that the model was ` +
      `fitted to${advice}`,
  );
}

/** Throws if a feature that held dates in training now holds numbers that cannot be days since 1970. */
export function checkDates(rows: Dataset): void {
  const { features } = rows.coding;
  for (let j = 0; j < features.length; j++) {
    const { column, isDate, center, scale } = features[j];
    if (!isDate) continue;
    const days = rows.column(j).map((value) => value * scale + center);
    const row = days.findIndex((day) => Math.abs(day) > LATEST_DAY);
    if (row < 0) continue;
    throw new RangeError(
      `Cannot use ${formatNumber(Math.round(days[row]))}${inRow(row)} of column ${
        quote(column)
      } as a date: the model ` +
        `was fitted to dates, and takes a number for days since 1970; pass dates, or read the column with "types" ` +
        `set to { ${quote(column)}: "date" }`,
    );
  }
}
