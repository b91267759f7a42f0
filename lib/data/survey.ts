import { counted, formatNumber, quote } from "../runtime/text.ts";
import { type Coding, type Feature, inRow, plainFeature } from "./coding.ts";
import { type Column, compareLabels, isMissing, type Label } from "./column.ts";
import { checkRoles, type DatasetOptions, neededColumns, NUMERIC_ROLES, rolesOf } from "./dataset_options.ts";
import { MAX_LEVELS } from "./limits.ts";
import { checkScale, LARGEST_VALUE, whyTooLarge } from "./magnitude.ts";
import { listSome } from "./names.ts";
import type { Table } from "./table.ts";
import { noteTargetValues, Tally } from "./tally.ts";

/** How any rows of a table become rows of its dataset. */
export interface Design {
  readonly coding: Coding;
  readonly groups?: string;
  readonly groupLabels?: readonly Label[];
  readonly weights?: string;
  /** A row that lacks a cell of one of these columns is dropped. */
  readonly dropsOn: readonly string[];
  readonly rowCount: number;
  readonly hasMissing: boolean;
  readonly warnings: readonly string[];
}

const MAX_CLASSES = 100_000;
const MANY_LEVELS = 100;
const EVENT_CODING = "an event must be 1 or true for a failure, and 0 or false for a censored row";

/** The types of column that each numeric role takes, and the cure for any other. */
const ROLE_TYPES = {
  weights: { types: ["number"], cure: "name a numeric one" },
  event: { types: ["number", "boolean"], cure: EVENT_CODING },
  offset: { types: ["number"], cure: "name a numeric one" },
  time: { types: ["number", "date"], cure: `name one of numbers or dates, or read it with "types" set to "date"` },
};
const IDENTIFIER = /^(?:#|idx|index|row[ _]?(?:num|number)?|no\.?|.*id)$/i;

/** The rows that have a cell in each of the named columns, or nothing if all do. */
export function completeRows(table: Table, names: readonly string[]): Int32Array | undefined {
  if (names.length === 0) return undefined;
  const lacks = new Uint8Array(table.rowCount);
  const rows = new Int32Array(table.rowCount);
  for (const column of names.map((name) => table.find(name))) {
    for (let row = 0; row < lacks.length; row++) if (isMissing(column, row)) lacks[row] = 1;
  }
  let count = 0;
  for (let row = 0; row < lacks.length; row++) if (!lacks[row]) rows[count++] = row;
  return count < rows.length ? rows.subarray(0, count) : undefined;
}

/**
 * Looks at a table, whole or block by block, and settles the design of its dataset. Faults are thrown at the end, when
 * their extent and the types of the columns are known.
 */
export class Survey {
  /** How many rows of each block are kept. */
  readonly keptRows: number[] = [];
  /** The position of each block's first row among all rows, kept or not, and then their number. */
  readonly blockStarts: number[] = [0];
  /** The distinct values of a numeric target, or enough of them to show that they are not classes. */
  readonly targetValues: Set<number> = new Set();
  readonly #options: DatasetOptions;
  readonly #tallies: Map<string, Tally>;
  readonly #roles: string[];
  readonly #excluded: Set<string>;
  /** The columns that the dataset will use. One that is taken by default joins once it shows a value. */
  readonly #used: Set<string>;
  readonly #origin: number;
  #seen = 0;

  /** `origin` is NaN for rows from an unknown place in a file. */
  constructor(columns: readonly Pick<Column, "name" | "isRowLabels">[], options: DatasetOptions, origin = 0) {
    checkRoles(options, columns.map(({ name }) => name));
    this.#options = options;
    this.#origin = origin;
    this.#roles = rolesOf(options);
    this.#excluded = new Set(options.exclude);
    const categories = Object.keys(options.levels ?? {}).filter((name) => !this.#excluded.has(name));
    this.#used = new Set(neededColumns(options) ?? [...this.#roles, ...categories]);
    const watched = columns.filter(({ name, isRowLabels }) =>
      this.#used.has(name) || !options.features && !isRowLabels && !this.#excluded.has(name)
    );
    this.#tallies = new Map(watched.map(({ name }) => [name, new Tally()]));
  }

  add(table: Table): void {
    const { target, groups, weights, event, missing } = this.#options;
    const firstRow = this.#origin + this.#seen;
    const seenBefore = this.#seen;
    const usedBefore = this.#used.size;
    this.#seen += table.rowCount;
    this.blockStarts.push(this.#seen);
    for (const [name, tally] of this.#tallies) {
      tally.noteMissing(table.find(name), firstRow);
      if (tally.missing < this.#seen) this.#used.add(name);
    }
    // Every earlier row lacks the column that has just shown its first value.
    if (missing === "drop" && seenBefore > 0 && this.#used.size > usedBefore) this.#forgetRows();
    const rows = completeRows(table, this.#dropsOn());
    this.keptRows.push(rows?.length ?? table.rowCount);
    for (const [name, tally] of this.#tallies) {
      const column = table.find(name);
      if (name === groups) tally.noteLabels(column, rows, Infinity);
      else if ("codes" in column) tally.noteLabels(column, rows, name === target ? MAX_CLASSES : MAX_LEVELS);
      if ("values" in column && name === event) tally.noteEvents(column.values, rows, firstRow);
      else if ("values" in column) {
        tally.noteNumbers(column.values, rows, firstRow, name === weights ? 0 : -LARGEST_VALUE);
      }
      if ("values" in column && name === target) noteTargetValues(column.values, this.targetValues, rows);
    }
  }

  /** Throws if a row that was added cannot be used. */
  checkRows(): void {
    const { missing = "error" } = this.#options;
    const lacking = [...this.#used].filter((name) => this.#tallies.get(name)!.missing > 0);
    const refused = missing === "error"
      ? lacking
      : missing === "keep"
      ? lacking.filter((n) => this.#roles.includes(n))
      : [];
    if (refused.length > 0) throw this.#missingError(refused);
    for (const name of this.#used) {
      const { fault } = this.#tallies.get(name)!;
      if (!fault) continue;
      const cure = this.#cureOf(name, fault.value);
      throw new RangeError(`Cannot use ${fault.value}${inRow(fault.row)} of column ${quote(name)}: ${cure}`);
    }
  }

  /** The design. `table` gives the final types and notes of the columns; its rows are not read. */
  finish(table: Table): Design {
    const { target, groups, weights, event, offset, time, missing } = this.#options;
    const rowCount = this.keptRows.reduce((a, b) => a + b, 0);
    this.checkRows();
    this.#checkSize(rowCount);
    for (const name of this.#used) checkScale(`column ${quote(name)}`, this.#tallies.get(name)!.largest);
    const warnings = [...table.generalWarnings];
    const columns = this.#chooseFeatures(table, warnings);
    for (const column of new Set([...this.#roles.map((name) => table.find(name)), ...columns])) {
      warnings.push(...column.warnings ?? []);
    }
    const categories: Coding["categories"][number][] = [];
    const features = columns.flatMap((column): Feature[] => {
      const { name } = column;
      const levels = this.#featureLevels(column, rowCount, warnings);
      if (!levels) return [plainFeature(name)];
      categories.push({ column: name, levels });
      return levels.slice(1).map((level) => ({ ...plainFeature(name), name: `${name}=${level}`, level }));
    });
    for (const role of NUMERIC_ROLES) {
      const name = this.#options[role];
      if (name !== undefined) checkRoleType(role, table.find(name));
    }
    if (weights !== undefined) this.#checkWeights(weights);
    if (rowCount < this.#seen) {
      warnings.push(
        `Dropped ${formatNumber(this.#seen - rowCount)} of ${counted(this.#seen, "row")} for missing cells`,
      );
    }
    return {
      coding: {
        features,
        categories,
        target,
        classes: target === undefined ? undefined : this.#classes(table.find(target)),
        ...event !== undefined && { event },
        ...offset !== undefined && { offset },
        ...time !== undefined && { time },
      },
      groups,
      groupLabels: groups === undefined ? undefined : this.#givenLevels(groups) ?? this.#levels(groups),
      weights,
      dropsOn: this.#dropsOn(),
      rowCount,
      hasMissing: missing === "keep" && features.some(({ column }) => this.#tallies.get(column)!.missing > 0),
      warnings,
    };
  }

  #cureOf(name: string, value: number): string {
    if (name === this.#options.event) {
      return value === 2 ? `${EVENT_CODING}; if 1 is censored and 2 a failure, as in R, subtract 1` : EVENT_CODING;
    }
    if (Math.abs(value) <= LARGEST_VALUE) return "weights must be 0 or more";
    return `${whyTooLarge(value)}; if it is a mistake, correct it or read it as missing with "missingValues"`;
  }

  #dropsOn(): string[] {
    if (this.#options.missing !== "drop") return [];
    return Number.isNaN(this.#origin)
      ? [...this.#used]
      : [...this.#used].filter((name) => this.#tallies.get(name)!.missing);
  }

  #forgetRows(): void {
    this.keptRows.fill(0);
    this.targetValues.clear();
    for (const tally of this.#tallies.values()) tally.reset();
  }

  #missingError([name, ...others]: readonly string[]): RangeError {
    const { missing, firstMissing } = this.#tallies.get(name)!;
    const where = Number.isNaN(firstMissing)
      ? ""
      : missing > 1
      ? `, the first${inRow(firstMissing)}`
      : inRow(firstMissing);
    return new RangeError(
      `Cannot use column ${quote(name)}: it has ${counted(missing, "missing cell")}${where}` +
        `${
          others.length ? ` (cells are also missing in ${listSome(others)})` : ""
        }; set "missing" to "drop" to leave ` +
        `out those rows${this.#roles.includes(name) ? "" : `, or to "keep" for a pipeline that imputes`}`,
    );
  }

  #checkSize(rowCount: number): void {
    if (rowCount > 0 || this.#seen === 0) return;
    const [name, { missing }] = [...this.#tallies].filter(([name]) => this.#used.has(name))
      .reduce((worst, entry) => entry[1].missing > worst[1].missing ? entry : worst);
    throw new RangeError(
      `Cannot make a dataset: every row has a missing cell, and column ${quote(name)} has ${formatNumber(missing)}; ` +
        `leave it out with "exclude", or set "missing" to "keep" for a pipeline that imputes`,
    );
  }

  #chooseFeatures(table: Table, warnings: string[]): Column[] {
    if (this.#options.features) return this.#options.features.map((name) => table.find(name));
    const candidates = table.columns.filter(({ name }) => !this.#roles.includes(name) && !this.#excluded.has(name));
    const empty = candidates.filter((c) => !this.#used.has(c.name) && !c.isRowLabels).map(({ name }) => name);
    if (empty.length > 0) warnings.push(`Columns with no values are not features: ${listSome(empty)}`);
    for (const { name, isRowLabels } of candidates) {
      const offset = this.#tallies.get(name)?.offset;
      if (isRowLabels && !this.#used.has(name)) {
        warnings.push(
          `The unnamed first column, ${quote(name)}, is taken for row labels; list it in "features" to use it`,
        );
      } else if (Number.isInteger(offset) && this.#seen > 2 && IDENTIFIER.test(name)) {
        warnings.push(`The feature ${quote(name)} only numbers the rows; leave it out with "exclude"`);
      }
    }
    return candidates.filter(({ name }) => this.#used.has(name));
  }

  #givenLevels(name: string): Label[] | undefined {
    const { levels = {} } = this.#options;
    return Object.hasOwn(levels, name) ? Array.from(levels[name]) : undefined;
  }

  #levels(name: string): Label[] {
    return [...this.#tallies.get(name)!.labels].sort(compareLabels);
  }

  #featureLevels(column: Column, rowCount: number, warnings: string[]): Label[] | undefined {
    const { name } = column;
    const given = this.#givenLevels(name);
    if (given || column.type !== "text") return given;
    const levels = this.#levels(name);
    const count = levels.length;
    const filled = rowCount - this.#keptMissing(name);
    checkNotMisread(column, count);
    if (count > MAX_LEVELS || count > 3 && count >= filled || count > MANY_LEVELS && count > 0.9 * filled) {
      const extent = count > MAX_LEVELS ? `more than ${formatNumber(MAX_LEVELS)}` : formatNumber(count);
      throw new RangeError(
        `Cannot use column ${quote(name)} as a feature: it has ${extent} different values in ` +
          `${counted(rowCount, "row")}, such as ${listSome(levels, 3)}, as an identifier or free text does; leave it ` +
          `out with "exclude" or "features", or list its levels in "levels"`,
      );
    }
    if (count > MANY_LEVELS) warnings.push(`Column ${quote(name)} becomes ${counted(count - 1, "indicator column")}`);
    return levels;
  }

  #keptMissing(name: string): number {
    return this.#options.missing === "keep" ? this.#tallies.get(name)!.missing : 0;
  }

  #classes(column: Column): Label[] | undefined {
    const given = this.#givenLevels(column.name);
    if (given || !("codes" in column)) return given;
    const levels = this.#levels(column.name);
    checkNotMisread(column, levels.length);
    if (levels.length <= MAX_CLASSES) return levels;
    throw new RangeError(
      `Cannot use column ${quote(column.name)} as the target: it has more than ${formatNumber(MAX_CLASSES)} ` +
        `different labels, such as ${listSome(levels, 3)}; name another "target"`,
    );
  }

  #checkWeights(name: string): void {
    if (this.#tallies.get(name)!.hasPositive || this.#seen === 0) return;
    throw new RangeError(`Cannot use column ${quote(name)} as weights: all are 0; give some row a positive weight`);
  }
}

function checkRoleType(role: keyof typeof ROLE_TYPES, { name, type }: Column): void {
  const { types, cure } = ROLE_TYPES[role];
  if (!types.includes(type)) throw new TypeError(`Cannot use the ${type} column ${quote(name)} as ${role}: ${cure}`);
}

/** A measurement with some words in it must not become a column for each of its values. */
function checkNotMisread({ name, firstMisfit }: Column, levelCount: number): void {
  if (firstMisfit === undefined || levelCount <= 20) return;
  throw new TypeError(
    `Cannot use column ${quote(name)}: it is mostly numbers or dates, but also holds text such as ${firstMisfit}; ` +
      `list that text in "missingValues" or set "types" when reading, or leave the column out with "exclude"`,
  );
}
