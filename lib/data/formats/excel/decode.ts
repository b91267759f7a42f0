import { fromPackages } from "../../../runtime/packages.ts";
import { DAY_MS } from "../../cells/dates.ts";
import { type Batch, SAMPLES_PER_ROW } from "./batches.ts";
import { damagedError, type Workbook } from "./workbook.ts";
import { attributesOf, openingTags } from "./xml.ts";

/** A date is ISO text, and a time of day is text such as 13:45:00. */
export type SheetCell = string | number | boolean | null;

const LINK_TYPE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const PARTS = ["worksheet", "styles", "sharedStrings"];
const MAIN = `<workbook><sheets><sheet name="s" sheetId="1" id="worksheet"/></sheets></workbook>`;
const LINKS = PARTS.map((part) => `<Relationship Id="${part}" Type="${LINK_TYPE}/${part}" Target="${part}.xml"/>`);

// Day 0 of the 1900 system, for dates from March 1900 on. Before that, its false 29 February shifts them by a day.
const EPOCH_1900 = Date.UTC(1899, 11, 30);
const EPOCH_1904 = Date.UTC(1904, 0, 1);
const DAYS_TO_1970 = -EPOCH_1900 / DAY_MS;
const FALSE_LEAP_DAY = 60;
const ELAPSED_TIME_FORMAT = 46;

/** Whether a number format shows a date or a time of day. Elapsed time, such as [h]:mm, is a number of days. */
function showsDate(format: string): boolean {
  const codes = format.slice(0, 255).replace(/"[^"]*"|[\\_*]./g, "");
  return !/\[(?:h+|m+|s+)\]/i.test(codes) && /[ymdhs]/i.test(codes.replace(/\[[^\]]*\]|General|Standard/gi, ""));
}

/** The styles with each format reduced to date or number, as the decoder misses dates such as yyyymmdd. */
function plainStyles(styles: string): string {
  return styles
    .replace(openingTags("numFmt"), (tag) => {
      const code = showsDate(attributesOf(tag).formatCode ?? "") ? "yyyy" : "0";
      return tag.replace(/formatCode=(?:"[^"]*"|'[^']*')/, `formatCode="${code}"`);
    })
    .replaceAll(`numFmtId="${ELAPSED_TIME_FORMAT}"`, `numFmtId="0"`);
}

/** An integer that a double cannot hold stays as it is written, and so does what is no number. */
function parseNumber(written: string): number | string {
  const value = Number(written);
  const isLong = Math.abs(value) > Number.MAX_SAFE_INTEGER && /^-?\d+$/.test(written);
  // Number() also reads a blank as 0, and 0x10 as 16.
  const isNumeral = !Number.isNaN(value) && !/^\s*(?:$|0[box])/i.test(written);
  return isNumeral && !isLong ? value : written;
}

/** The decoder is always told that dates count from 1900, so that the stored count can be recovered. */
function dateText(time: number, countsFrom1904: boolean): string {
  let elapsed = time - EPOCH_1900;
  // The decoder rounds down, and so may give 09:59:59.999 for 10:00.
  if ((elapsed + 1) % 10 === 0) elapsed++;
  if (elapsed >= 0 && elapsed < DAY_MS) return new Date(elapsed).toISOString().slice(11).replace(/(?:\.000)?Z/, "");
  const isEarly = elapsed > 0 && elapsed < FALSE_LEAP_DAY * DAY_MS;
  const date = new Date(elapsed + (countsFrom1904 ? EPOCH_1904 : EPOCH_1900 + (isEarly ? DAY_MS : 0)));
  // Excel shows a number beyond its calendar as a row of these.
  if (!(date.getUTCFullYear() >= 0 && date.getUTCFullYear() <= 9999)) return "#####";
  return date.toISOString().replace(/T00:00:00\.000Z|(?:\.000)?Z/, "");
}

/** Decodes the batches of a workbook's sheet. */
export class BatchDecoder {
  readonly #styles: string;
  /** Where each shared string starts in their XML, and then where the last ends. */
  readonly #stringStarts: number[];

  constructor(readonly workbook: Workbook) {
    const { styles, sharedStrings } = workbook;
    this.#styles = plainStyles(styles) || "<styleSheet><cellXfs><xf/></cellXfs></styleSheet>";
    this.#stringStarts = Array.from(sharedStrings.matchAll(/<(?:\w{1,20}:)?si[\s/>]/g), ({ index }) => index);
    this.#stringStarts.push(sharedStrings.lastIndexOf("</"));
  }

  /** The rows, from column A to the last that has a value. Empty cells are absent. */
  async decode(batch: Batch): Promise<SheetCell[][]> {
    const { rowStarts, columns, samples, numbers } = batch;
    const decoded = await this.#decodeSamples(batch);
    return batch.rows.map((_, i) => {
      const cells: SheetCell[] = [];
      for (let k = rowStarts[i]; k < rowStarts[i + 1]; k++) {
        const sample = decoded[Math.floor(samples[k] / SAMPLES_PER_ROW)]?.[samples[k] % SAMPLES_PER_ROW];
        const value = this.#valueOf(sample, numbers[k]);
        if (value !== null) cells[columns[k] - 1] = value;
      }
      return cells;
    });
  }

  /** The sample of a bare number shows whether its style is that of a date. */
  #valueOf(sample: unknown, number: number): SheetCell {
    const isBare = !Number.isNaN(number);
    if (!(sample instanceof Date)) return isBare ? number : sample as SheetCell ?? null;
    const time = isBare ? Math.floor((number - DAYS_TO_1970) * DAY_MS) : sample.getTime();
    return dateText(time, this.workbook.countsFrom1904);
  }

  /** The decoder gets an archive of just what has been measured, as it has no limits. */
  async #decodeSamples({ xml, strings }: Batch): Promise<unknown[][]> {
    const [{ readSheet }, { zipSync }] = await fromPackages(
      "read a workbook",
      ["read-excel-file@9.3.17", "fflate@0.8.4"],
      Promise.all([
        import("npm:read-excel-file@9.3.17/universal"),
        import("npm:fflate@0.8.4"),
      ]),
    );
    const parts = Object.entries({
      "xl/workbook.xml": MAIN,
      "xl/_rels/workbook.xml.rels": `<Relationships>${LINKS.join("")}</Relationships>`,
      "xl/worksheet.xml": `<worksheet><sheetData>${xml}</sheetData></worksheet>`,
      "xl/styles.xml": this.#styles,
      "xl/sharedStrings.xml": `<sst>${strings.map((position) => this.#stringXml(position)).join("")}</sst>`,
    });
    const encoder = new TextEncoder();
    const archive = zipSync(Object.fromEntries(parts.map(([path, text]) => [path, encoder.encode(text)])), {
      level: 0,
    });
    const { input } = this.workbook;
    return await readSheet(archive.buffer as ArrayBuffer, { trim: false, parseNumber }).catch(
      // Its rows and columns are those of the samples, which would mislead.
      (cause) =>
        Promise.reject(
          damagedError(
            input.label,
            String(cause?.message).slice(0, 100).replace(/ at row \d+(?:,? col \d+)?/g, ""),
            cause,
          ),
        ),
    );
  }

  #stringXml(position: number): string {
    const { sharedStrings, input } = this.workbook;
    const starts = this.#stringStarts;
    if (position + 1 >= starts.length) throw damagedError(input.label, "a cell names a string that it lacks");
    return sharedStrings.slice(starts[position], starts[position + 1]);
  }
}
