import type { Job } from "../../../runtime/job.ts";
import { quote } from "../../../runtime/text.ts";
import { contentChunks } from "../../csv/text_file.ts";
import type { Input } from "../../input.ts";
import { DEFAULT_MAX_MEGABYTES, type MemoryOptions } from "../../limits.ts";
import { listSome } from "../../names.ts";
import { openEntry, type ZipEntry } from "../zip.ts";
import { elements } from "./xml.ts";

/** A sheet of cells. */
export interface Sheet {
  readonly name: string;
  readonly path: string;
  readonly isHidden: boolean;
}

// Reading a sheet takes several times its XML in memory.
const MEMORY_PER_XML_BYTE = 8;
// V8's longest string.
const MAX_XML_MEGABYTES = 500;
const MAX_SMALL_PART_MEGABYTES = 32;

/** The path of the main part, if an archive is an Excel workbook. */
export function workbookPath(entries: readonly ZipEntry[]): string | undefined {
  return entries.find(({ name }) => /^\/?(?:xl\/)?workbook\d*\.xml$/i.test(name))?.name;
}

export function damagedError(label: string, reason: string, cause?: unknown): Error {
  return new Error(`Cannot read ${label}: the workbook is damaged (${reason}); open it and save it again`, { cause });
}

/** The parts of a workbook, each inflated only when it is asked for, and all within one limit. */
export class Workbook {
  sheets: readonly Sheet[] = [];
  /** Whether dates count from 1904, as in early versions for the Macintosh. */
  countsFrom1904 = false;
  styles = "";
  sharedStrings = "";
  readonly #maxMegabytes: number;
  #megabytesRead = 0;

  private constructor(
    readonly input: Input,
    readonly entries: readonly ZipEntry[],
    { maxMegabytes = DEFAULT_MAX_MEGABYTES }: MemoryOptions,
    readonly job: Job,
  ) {
    this.#maxMegabytes = Math.min(MAX_XML_MEGABYTES, maxMegabytes / MEMORY_PER_XML_BYTE);
  }

  static async open(input: Input, entries: readonly ZipEntry[], options: MemoryOptions, job: Job): Promise<Workbook> {
    const workbook = new Workbook(input, entries, options, job);
    await workbook.#readParts(workbookPath(entries) ?? "");
    return workbook;
  }

  /** The sheet of a name, or at a position from 1. */
  sheet(choice: string | number): Sheet {
    const { sheets } = this;
    const sheet = typeof choice === "number" ? sheets[choice - 1] : sheets.find(({ name }) => name === choice);
    if (sheet) return sheet;
    const names = listSome(sheets.map(({ name }) => name), 12);
    throw new RangeError(`Cannot find sheet ${quote(choice)} in ${this.input.label}: set "sheet" to one of ${names}`);
  }

  /** The XML of a part, in pieces. Only cells and their strings may take much. */
  async *pieces(path: string, holdsCells = true): AsyncGenerator<string> {
    const { input, entries } = this;
    const plain = (name: string): string => name.replace(/^\//, "").toLowerCase();
    const entry = entries.find(({ name }) => plain(name) === plain(path));
    if (!entry) throw damagedError(input.label, `it lacks ${quote(path)}`);
    if (!holdsCells && entry.size > 1e6 * MAX_SMALL_PART_MEGABYTES) {
      throw damagedError(input.label, `${quote(path)} is larger than ${MAX_SMALL_PART_MEGABYTES} MB`);
    }
    this.#megabytesRead += entry.size / 1e6;
    if (this.#megabytesRead > this.#maxMegabytes) throw this.#tooLarge();
    const decoder = new TextDecoder();
    let size = 0;
    for await (const { bytes } of contentChunks(openEntry(input, entry, input.label))) {
      size += bytes.length;
      if (size > entry.size) throw damagedError(input.label, `${quote(path)} is larger than the archive says`);
      yield decoder.decode(bytes, { stream: true });
      await this.job.checkpoint();
    }
    yield decoder.decode();
  }

  async #text(path: string, holdsCells: boolean): Promise<string> {
    return (await Array.fromAsync(this.pieces(path, holdsCells))).join("");
  }

  #tooLarge(): RangeError {
    const cure = this.#maxMegabytes < MAX_XML_MEGABYTES ? `, or raise "maxMegabytes"` : "";
    return new RangeError(
      `Cannot hold ${this.input.label} in memory: the sheet and its strings unzip to more than the limit of ` +
        `${this.#maxMegabytes} MB; save the sheet as CSV${cure}`,
    );
  }

  async #readParts(path: string): Promise<void> {
    const folder = path.slice(0, path.lastIndexOf("/") + 1);
    const main = await this.#text(path, false);
    const links = elements(await this.#text(`${folder}_rels/${path.slice(folder.length)}.rels`, false), "Relationship");
    const pathOf = (target = ""): string => target[0] === "/" ? target : folder + target.replace(/^\.\//, "");
    const linksTo = (type: string): typeof links => links.filter(({ Type }) => Type?.endsWith(`/${type}`));
    const textOf = async (type: string): Promise<string> => {
      const [link] = linksTo(type);
      // Some programs list a part that they leave out because it is empty.
      const isPresent = link &&
        this.entries.some(({ name }) => pathOf(link.Target).toLowerCase().endsWith(name.toLowerCase()));
      return isPresent ? await this.#text(pathOf(link.Target), type === "sharedStrings") : "";
    };

    const targets = new Map(linksTo("worksheet").map(({ Id, Target }) => [Id, pathOf(Target)]));
    this.sheets = elements(main, "sheet").flatMap(({ name = "", id, state = "visible" }) => {
      const path = targets.get(id);
      return path === undefined ? [] : { name, path, isHidden: state !== "visible" };
    });
    if (this.sheets.length === 0) throw damagedError(this.input.label, "it lists no sheet of cells");
    this.countsFrom1904 = /^(?:1|true)$/.test(elements(main, "workbookPr")[0]?.date1904 ?? "");
    this.styles = await textOf("styles");
    this.sharedStrings = await textOf("sharedStrings");
  }
}
