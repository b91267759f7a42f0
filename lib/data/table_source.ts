import type { Summary } from "../display/summary.ts";
import { argSort, countBelow } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { counted, quote } from "../runtime/text.ts";
import { Dataset } from "./dataset.ts";
import { DATASET_RULES, type DatasetOptions } from "./dataset_options.ts";
import { type DatasetParts, encodeRows, stackParts } from "./dataset_parts.ts";
import { changedError } from "./input.ts";
import { checkDatasetSize } from "./limits.ts";
import { type Block, DataSource, type Outline, runOfRows, type RunReader } from "./source.ts";
import { completeRows, type Design, type Survey } from "./survey.ts";
import { describeColumns, type Table } from "./table.ts";
import { fewValues } from "./tally.ts";

/** A file that has been read once. Its pieces are the tables that were given to the survey. */
export interface Surveyed {
  readonly survey: Survey;
  /** No rows, but the final columns and warnings. */
  readonly table: Table;
  /** Whether some pieces can be read without the others. */
  readonly canSkip: boolean;
  /** The rows of the given pieces, in ascending order, or of all. Each table is valid until the next. */
  tables(pieces?: readonly number[]): AsyncIterable<Table>;
}

interface Known extends Surveyed {
  readonly design: Design;
  readonly outline: Outline;
  /** The first row of each piece, and then the row count. */
  readonly starts: Float64Array;
}

// Indicator columns can make a block far wider than its text.
const BLOCK_CELLS = 1 << 19;

/** The positions of the rows that a design keeps. */
export function keptRows(table: Table, design: Design): Int32Array {
  return completeRows(table, design.dropsOn) ?? new Int32Array(table.rowCount).map((_, row) => row);
}

/** A source over any file that can be read as a series of tables. */
export abstract class TableSource extends DataSource {
  #pending?: Promise<Known>;
  #known?: Known;

  constructor(protected readonly label: string, protected readonly roles: DatasetOptions) {
    super([]);
  }

  /** Makes the first pass, and counts it. */
  protected abstract survey(job: Job): Promise<Surveyed>;

  protected get isSurveyed(): boolean {
    return this.#known !== undefined;
  }

  protected know(job: Job): Promise<Known> {
    // A failed or cancelled survey is not kept, so the next verb tries again.
    return this.#pending ??= this.survey(job).then((surveyed) => this.#known = this.#settle(surveyed)).catch(
      (error) => {
        this.#pending = undefined;
        throw error;
      },
    );
  }

  #settle(surveyed: Surveyed): Known {
    const { survey, table } = surveyed;
    const design = survey.finish(table);
    const { rowCount } = design;
    if (rowCount === 0) throw new RangeError(`Cannot read ${this.label}: it has no rows; export it again`);
    const starts = new Float64Array(survey.keptRows.length + 1);
    survey.keptRows.forEach((count, piece) => starts[piece + 1] = starts[piece] + count);
    const targetValues = design.coding.classes ? undefined : fewValues(survey.targetValues);
    return {
      ...surveyed,
      design,
      starts,
      outline: { rowCount, empty: new Dataset(encodeRows(table, design)), targetValues },
    };
  }

  async outline(job: Job): Promise<Outline> {
    return (await this.know(job)).outline;
  }

  async *blocks(job: Job, store?: Float64Array): AsyncGenerator<Block> {
    const { design, tables } = await this.know(job);
    const step = Math.ceil(BLOCK_CELLS / (design.coding.features.length + 1));
    let firstRow = 0;
    let rowInFile = 0;
    this.tally.passes++;
    for await (const table of tables()) {
      const rows = keptRows(table, design);
      if (firstRow + rows.length > design.rowCount) throw changedError(this.label, "it has gained rows");
      for (let from = 0; from < rows.length; from += step) {
        const into = store?.subarray(firstRow * design.coding.features.length);
        const data = new Dataset(encodeRows(table, design, rows.subarray(from, from + step), rowInFile, into));
        this.tally.rows += data.rowCount;
        yield { data, firstRow };
        firstRow += data.rowCount;
      }
      rowInFile += table.rowCount;
      job.progress(firstRow, design.rowCount, `pass ${this.tally.passes}`);
      await job.checkpoint();
    }
    if (firstRow < design.rowCount) throw changedError(this.label, "it has lost rows");
  }

  async take(rows: ArrayLike<number>, job: Job): Promise<Dataset> {
    const known = await this.know(job);
    this.tally.passes++;
    return this.#gather(known, rows, job);
  }

  async runs(job: Job): Promise<RunReader> {
    const known = await this.know(job);
    const { rowCount, empty } = known.outline;
    const read = (position: number, count: number): Promise<Dataset> => {
      if (!known.canSkip) this.tally.passes++;
      return this.#gather(known, runOfRows(position, count, rowCount), job.with({ onProgress: undefined }));
    };
    return { rowCount, isEstimate: false, empty, read };
  }

  /** Reads only the pieces that hold the rows, where the file allows. */
  async #gather(known: Known, rows: ArrayLike<number>, job: Job): Promise<Dataset> {
    const { design, outline } = known;
    const order = argSort(rows);
    if (rows.length === 0) return outline.empty;
    checkDatasetSize(rows.length, design.coding.features.length);
    const sorted = Float64Array.from(order, (i) => rows[i]);
    const odd = sorted.find((row) => !Number.isInteger(row) || row < 0 || row >= design.rowCount);
    if (odd !== undefined) {
      throw new RangeError(
        `Cannot take row ${quote(odd)}: the data have ${counted(design.rowCount, "row")}, counted from 0`,
      );
    }
    const { starts, survey: { blockStarts } } = known;
    const pieces = known.canSkip ? [...new Set(sorted.map((row) => countBelow(starts, row + 1) - 1))] : undefined;
    const parts: DatasetParts[] = [];
    let passed = 0;
    let taken = 0;
    let rowInFile = 0;
    let pieceEnd = 0;
    let piecesBegun = 0;
    for await (const table of known.tables(pieces)) {
      // A piece may come as several tables.
      if (pieces && rowInFile === pieceEnd && piecesBegun < pieces.length) {
        const piece = pieces[piecesBegun];
        piecesBegun++;
        passed = starts[piece];
        rowInFile = blockStarts[piece];
        pieceEnd = blockStarts[piece + 1];
      }
      const kept = keptRows(table, design);
      const end = countBelow(sorted, passed + kept.length);
      const chosen = Int32Array.from(sorted.subarray(taken, end), (row) => kept[row - passed]);
      if (chosen.length > 0) parts.push(encodeRows(table, design, chosen, rowInFile));
      this.tally.rows += kept.length;
      passed += kept.length;
      rowInFile += table.rowCount;
      taken = end;
      job.progress(taken, rows.length, `pass ${this.tally.passes}`);
      await job.checkpoint();
    }
    if (taken < rows.length) throw changedError(this.label, "it has lost rows");
    const places = new Int32Array(rows.length);
    order.forEach((i, place) => places[i] = place);
    return new Dataset(stackParts(parts)).subset(places);
  }

  protected summary(): Summary {
    const title = `${this.label}, read in blocks`;
    const known = this.#known;
    if (!known) return { title, facts: { Target: this.roles.target }, notes: ["The first verb to use it reads it."] };
    const { rowCount, empty } = known.outline;
    return {
      title,
      facts: { ...known.table.facts, Rows: rowCount, Features: empty.featureCount, Target: empty.targetName },
      tables: [describeColumns(known.table.columns, false)],
      notes: empty.warnings,
    };
  }
}

/** The options of a dataset among those of a scan. */
export function rolesAmong(options: DatasetOptions): DatasetOptions {
  return structuredClone(Object.fromEntries(Object.entries(options).filter(([name]) => name in DATASET_RULES)));
}
