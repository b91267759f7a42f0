import { checkValue, is } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";
import { asText, type Column, type ColumnNotes, type ColumnType, misfitError, type Misfits } from "../column.ts";
import { findName } from "../names.ts";
import { dateNotes, misfitCure, missingSpellings, type NoteContext, numberNotes, textNotes } from "./column_notes.ts";
import { type ColumnPlan, ColumnReader, type InterpretedCells } from "./column_reader.ts";
import { ColumnReaders } from "./column_readers.ts";
import { COLUMN_TYPES, describeCell } from "./evidence.ts";
import { type CellOptions, Interpreter } from "./interpreter.ts";
import { AMBIGUOUS_POINT, type CellExample, type RawCells } from "./raw_cells.ts";

/** Where the cells come from. */
export interface Origin {
  /** What messages count. */
  readonly unit: "line" | "row";
  readonly delimiter?: string;
  /** Whether the source has its own mark for a missing cell, so that "NA" in a text column is a label. */
  readonly hasNulls?: boolean;
}

type Kind = "number" | "date";
/** For numbers and for dates, whether the columns that show their own convention all use the second. */
type CellConventions = Partial<Record<Kind, boolean>>;

const CONFLICTS = { number: "use different decimal marks", date: "put day and month in different orders" };
const AMBIGUITIES = {
  number: `set "decimal" to "." or ",", as nothing shows whether its mark is decimal or separates thousands`,
  date: `set "dateOrder" to "day-first" or "month-first", as nothing shows whether its day or its month is first`,
};
const NOUNS = { number: "a number", date: "a date", boolean: "true or false", text: "text" };
const NO_WARNINGS: readonly string[] = Object.freeze([]);

function fileConventions(all: readonly ColumnReader[]): CellConventions {
  const conventionOf = (kind: Kind): boolean | undefined => {
    const readers = all.filter(({ givenType, evidence }) => (givenType ?? evidence.likelyType) === kind);
    const hasFirst = readers.some(({ evidence }) => evidence.conventionExamples[kind].first);
    const hasSecond = readers.some(({ evidence }) => evidence.conventionExamples[kind].second);
    return hasFirst === hasSecond ? undefined : hasSecond;
  };
  return { number: conventionOf("number"), date: conventionOf("date") };
}

/** The user's types by column name, checked against the names that there are. */
export function givenTypes(
  owner: string,
  { types = {} }: CellOptions,
  names: readonly string[],
): Map<string, ColumnType> {
  for (const [name, type] of Object.entries(types)) {
    findName(name, names);
    checkValue(owner, `types.${name}`, type, is.oneOf(...COLUMN_TYPES));
  }
  return new Map(Object.entries(types));
}

/**
 * Types the columns of a table that arrives in blocks. Each block is converted by the best guess so far, and
 * {@linkcode ColumnTypeInferrer.finish} then judges by all cells, so the answer does not depend on where blocks end.
 */
export class ColumnTypeInferrer {
  readonly #names: readonly string[];
  readonly #readers: ColumnReaders;
  readonly #origin: Origin;
  readonly #options: CellOptions;
  readonly #fixed?: readonly ColumnPlan[];
  readonly #given: CellConventions;

  /** With `fixed` plans, from an earlier reading, nothing is guessed. */
  constructor(
    names: readonly string[],
    types: ReadonlyMap<string, ColumnType>,
    options: CellOptions,
    origin: Origin,
    fixed?: readonly ColumnPlan[],
  ) {
    const interpreter = new Interpreter(options);
    const ofText = origin.hasNulls && !options.missingValues ? new Interpreter({ missingValues: [] }) : interpreter;
    this.#names = names;
    this.#readers = new ColumnReaders(names.length, (j) => {
      const type = types.get(names[j]);
      return new ColumnReader(names[j], type === "text" ? ofText : interpreter, type, origin.unit === "line");
    });
    for (const [j, name] of names.entries()) {
      if (types.has(name) || fixed && fixed[j].type !== "number") this.#readers.own(j);
    }
    this.#origin = origin;
    this.#options = options;
    this.#fixed = fixed;
    this.#given = { number: interpreter.usesComma, date: interpreter.isMonthFirst };
  }

  /** Converts the `wanted` columns of a block. The others still tell how the file writes numbers and dates. */
  read(cellsOf: (column: number) => RawCells, wanted: readonly number[]): Column[] {
    const fixed = this.#fixed;
    if (fixed) return wanted.map((j) => this.#convert(j, this.#add(j, cellsOf(j)), fixed[j]));
    const added = this.#names.map((_, j) => this.#add(j, cellsOf(j)));
    const plans = this.#plansBy((reader, conventions) => this.#guess(reader, conventions));
    return wanted.map((j) => this.#convert(j, added[j], plans[j]));
  }

  #add(column: number, cells: RawCells): InterpretedCells {
    const readers = this.#readers;
    const plain = readers.like(column).plainOf(cells);
    if (!readers.hasOwn(column) && readers.addPlain(column, plain, cells.length)) return { cells, plain };
    return readers.own(column).add(cells, plain);
  }

  #convert(column: number, added: InterpretedCells, plan: ColumnPlan): Column {
    const readers = this.#readers;
    const { plain } = added;
    if (!plain || readers.hasOwn(column) || plan.type !== "number" || plan.usesSecond) {
      return readers.own(column).convert(added, plan);
    }
    if (plain.has(AMBIGUOUS_POINT)) readers.noteUseOfFirst(column);
    return { name: this.#names[column], type: "number", values: plain.values };
  }

  /** A plan for each column. Columns that are alike share one. */
  #plansBy(planOf: (reader: ColumnReader, conventions: CellConventions) => ColumnPlan): ColumnPlan[] {
    const readers = this.#readers.distinct();
    const conventions = fileConventions(readers);
    const plans = new Map(readers.map((reader) => [reader, planOf(reader, conventions)]));
    return this.#names.map((_, j) => plans.get(this.#readers.like(j))!);
  }

  /** The best plan on the evidence so far. A later cell may yet settle what is ambiguous. */
  #guess(reader: ColumnReader, conventions: CellConventions): ColumnPlan {
    return { type: reader.type, usesSecond: this.#convention(reader, conventions) ?? false };
  }

  /** The plan for each column if no more cells come. One that is still ambiguous is text, unless its type was given. */
  plans(): readonly ColumnPlan[] {
    return this.#fixed ?? this.#plansBy((reader, conventions) => {
      const isText = !reader.givenType && this.#ambiguity(reader, conventions);
      return isText ? { type: "text", usesSecond: false } : this.#guess(reader, conventions);
    });
  }

  /** Whether the blocks so far were all converted as the plans now say. If not, read them again. */
  isConsistent(wanted: readonly number[]): boolean {
    const plans = this.plans();
    return wanted.every((j) => this.#readers.like(j).agreesWith(plans[j]));
  }

  isEmpty(column: number): boolean {
    return this.#readers.like(column).evidence.present === 0;
  }

  /** Throws on the first cell that does not fit its column's plan. */
  checkFit(wanted: readonly number[]): void {
    const plans = this.plans();
    for (const j of wanted) {
      const { type } = plans[j];
      if (type === "number" && !this.#readers.hasOwn(j)) continue;
      const reader = this.#readers.own(j);
      const { name, evidence } = reader;
      const misfit = type === "text" ? undefined : evidence.firstMisfit(type);
      if (!misfit) continue;
      const count = evidence.present - evidence.counts[type];
      const others = count > 1 ? ` (the first of ${counted(count, "such cell")})` : "";
      throw new TypeError(
        `Cannot read ${this.#describe(misfit)}, column ${quote(name)}, as ${NOUNS[type]}${others}: ` +
          `${misfitCure(reader, this.#noteContext())}, or ${asText(name)}`,
      );
    }
  }

  /**
   * What is known of the `wanted` columns once all blocks are read. Throws on a cell that does not fit a given
   * type, or is ambiguous under it.
   */
  finish(wanted: readonly number[]): (ColumnNotes & Pick<ColumnPlan, "type">)[] {
    this.checkFit(wanted);
    const plans = this.plans();
    const conventions = fileConventions(this.#readers.distinct());
    const context = this.#noteContext();
    return wanted.map((j) => {
      const name = this.#names[j];
      const { type, usesSecond } = plans[j];
      // Plain numbers with a decimal point call for no note.
      if (type === "number" && !usesSecond && !this.#readers.hasOwn(j)) {
        return { name, type, format: undefined, warnings: NO_WARNINGS };
      }
      const reader = this.#readers.own(j);
      const misfits = this.#fixed ? undefined : this.#ambiguity(reader, conventions);
      if (misfits && reader.givenType) throw misfitError(name, misfits, { isNeeded: true });
      if (misfits) {
        const warning = `Column ${quote(name)} is read as text because of ${misfits.first}; ${misfits.cure}`;
        return { name, type, misfits, warnings: [warning] };
      }
      if (type === "text") return { name, type, ...textNotes(reader, context) };
      if (type === "boolean") return { name, type };
      const notesOf = type === "date" ? dateNotes : numberNotes;
      return { name, type, ...notesOf(reader, usesSecond, context) };
    });
  }

  #noteContext(): NoteContext {
    const options = this.#options;
    return { unit: this.#origin.unit, options, missingSpellings: missingSpellings(this.#readers.distinct(), options) };
  }

  #describe(example: CellExample): string {
    return describeCell(example, this.#origin.unit);
  }

  /** Whether a column uses the second convention: by its own cells, by the other columns, or by common usage. */
  #convention({ type, evidence }: ColumnReader, conventions: CellConventions): boolean | undefined {
    if (type !== "number" && type !== "date") return false;
    const { first, second, ambiguous } = evidence.conventionExamples[type];
    if (this.#given[type] !== undefined) return this.#given[type];
    if (first || second || !ambiguous) return !first && second !== undefined;
    const hasPoint = /^[^ T]*\d\.\d/.test(ambiguous.text.replace(/^\D+/, ""));
    const { delimiter = "," } = this.#origin;
    // Nobody writes the month first with points, nor a decimal comma between commas without good reason.
    const isUsual = type === "date" ? hasPoint : delimiter === "," || hasPoint && delimiter !== ";";
    return conventions[type] ?? (isUsual ? false : undefined);
  }

  /** Why a column of numbers or dates cannot be read in just one way. */
  #ambiguity(reader: ColumnReader, conventions: CellConventions): Misfits | undefined {
    const { type: among, evidence } = reader;
    if (among !== "number" && among !== "date") return undefined;
    const { first, second, ambiguous } = evidence.conventionExamples[among];
    if (first && second) {
      const cure = `correct it or ${this.#describe(second)}, as they ${CONFLICTS[among]}`;
      return { among, first: this.#describe(first), areFew: true, isAmbiguous: true, cure };
    }
    if (!ambiguous || this.#convention(reader, conventions) !== undefined) return undefined;
    return { among, first: this.#describe(ambiguous), areFew: true, isAmbiguous: true, cure: AMBIGUITIES[among] };
  }
}
