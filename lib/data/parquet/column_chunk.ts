import type { CompressionCodec, DataReader, Encoding, PageHeader } from "npm:hyparquet@1.33.0";
import { parquetKernel } from "../../numeric/kernels/parquet.ts";
import type { Task } from "../../runtime/batch.ts";
import { fromPackages, MissingPackage } from "../../runtime/packages.ts";
import { crc32, readFileAt } from "../../runtime/platform.ts";
import { type CellWriter, type ChunkSummary, LabelWriter, NumberWriter } from "./cell_writers.ts";
import { type Decompress, loadCodec } from "./codecs.ts";
import { readBooleans, readRuns, readValues, splitPrefixed, type Values } from "./encodings.ts";
import type { Storage } from "./values.ts";
import { after, ensure, type Region, Workspace } from "./workspace.ts";

/** Numbers and dates, or the codes of labels. */
export type Cells = Float64Array | Int32Array;

/** One column of one row group. */
export interface Chunk {
  readonly offset: number;
  readonly length: number;
  readonly codec: CompressionCodec;
  readonly rowCount: number;
}

/** The chunks of one column in a block of consecutive row groups, and where their cells go. */
export interface ChunkRun {
  readonly column: number;
  readonly firstRow: number;
  readonly chunks: readonly Chunk[];
}

/** Chunks to decode, in a form that can pass to other threads. */
export interface ChunkWork {
  /** The file's path or its contents. */
  readonly file: string | Uint8Array;
  readonly columns: readonly { readonly storage: Storage; readonly cells: Cells }[];
  readonly runs: readonly ChunkRun[];
}

/** The parts of the library that read page headers, and an encoding that few writers have. */
interface Library {
  parquetHeader(reader: DataReader): PageHeader;
  alpDecode(reader: DataReader, count: number, type: Storage["type"]): unknown;
}

/** A data page, decompressed. */
interface DataPage {
  readonly rowCount: number;
  readonly encoding: Encoding;
  /** For an optional column, the runs that have 0 for a null and 1 for a value. */
  readonly levels?: Region;
  readonly values: Region;
}

let library: Promise<Library> | undefined;

async function loadLibrary(): Promise<Library> {
  const [{ parquetHeader }, { alpDecode }] = await fromPackages(
    "read Parquet",
    ["hyparquet@1.33.0"],
    Promise.all([import("npm:hyparquet@1.33.0/src/column.js"), import("npm:hyparquet@1.33.0/src/alp.js")]),
  );
  return { parquetHeader, alpDecode };
}

/** Moves the first `valueCount` cells to the rows whose level is 1. Overwrites `levels`. */
function spreadOverNulls(cells: Cells, levels: Int32Array, valueCount: number, missing: number): void {
  let from = valueCount - 1;
  let free = levels.length - 1;
  // A branch on each level would often be mispredicted, so the rows of nulls are listed at the end of `levels`.
  for (let row = levels.length - 1; row > from; row--) {
    const level = levels[row];
    cells[row] = cells[Math.max(from, 0)];
    levels[free] = row;
    free -= 1 - level;
    from -= level;
  }
  for (let i = free + 1; i < levels.length; i++) cells[levels[i]] = missing;
}

/** Decodes the pages of chunks into consecutive cells. */
class ChunkDecoder {
  readonly #writer: CellWriter;
  #decompress: Decompress = (_, page) => page;
  #row = 0;
  #endRow = 0;

  constructor(
    readonly space: Workspace,
    readonly storage: Storage,
    readonly cells: Cells,
    readonly library: Library,
  ) {
    this.#writer = cells instanceof Int32Array
      ? new LabelWriter(space, storage, cells)
      : new NumberWriter(space, storage, cells);
  }

  summary(): ChunkSummary {
    return this.#writer.summary();
  }

  decode(chunk: Region, rowCount: number, decompress: Decompress): void {
    const { space } = this;
    this.#decompress = decompress;
    this.#endRow += rowCount;
    // The last chunk's dictionary is gone.
    if (this.storage.type !== "BOOLEAN") this.#writer.setDictionary({ at: chunk.at, count: 0, areSpans: false });
    let rest = chunk;
    while (this.#row < this.#endRow) {
      ensure(rest.length > 0, "it has too few rows");
      const reader = { view: space.view(rest), offset: 0 };
      const header = this.library.parquetHeader(reader);
      const page = { at: rest.at + reader.offset, length: header.compressed_page_size };
      rest = after(after(rest, reader.offset), page.length);
      ensure(header.crc === undefined || header.crc >>> 0 === crc32(space.bytes(page), 0), "a checksum is wrong");
      if (header.type === "DICTIONARY_PAGE") this.#readDictionary(header, page);
      else if (header.type !== "INDEX_PAGE") {
        const { used } = space;
        this.#readRows(header.type === "DATA_PAGE" ? this.#version1(header, page) : this.#version2(header, page));
        space.used = used;
      }
    }
  }

  #expand(page: Region, size: number): Region {
    // A page without values may have no bytes, which is not a valid stream.
    return size === 0 ? { at: page.at, length: 0 } : this.#decompress(this.space, page, size);
  }

  #readDictionary({ dictionary_page_header: header, uncompressed_page_size: size }: PageHeader, page: Region): void {
    ensure(header && this.storage.type !== "BOOLEAN", "a dictionary has a bad header");
    const values = readValues(this.space, this.#expand(page, size), "PLAIN", this.storage, header.num_values);
    this.#writer.setDictionary(values);
  }

  #version1({ data_page_header: header, uncompressed_page_size: size }: PageHeader, page: Region): DataPage {
    ensure(header, "a page has a bad header");
    const { num_values: rowCount, encoding, definition_level_encoding: levelEncoding } = header;
    const expanded = this.#expand(page, size);
    if (!this.storage.isOptional) return { rowCount, encoding, values: expanded };
    ensure(levelEncoding === "RLE", `nulls have the encoding ${levelEncoding}`);
    const [levels, values] = splitPrefixed(this.space, expanded);
    return { rowCount, encoding, levels, values };
  }

  #version2({ data_page_header_v2: header, uncompressed_page_size: size }: PageHeader, page: Region): DataPage {
    ensure(header, "a page has a bad header");
    const { at } = after(page, header.repetition_levels_byte_length);
    const levels = { at, length: header.definition_levels_byte_length };
    ensure(levels.length >= 0, "a page has a bad header");
    const levelBytes = header.repetition_levels_byte_length + levels.length;
    const stored = after(page, levelBytes);
    return {
      rowCount: header.num_values,
      encoding: header.encoding,
      levels: this.storage.isOptional ? levels : undefined,
      values: header.is_compressed ? this.#expand(stored, size - levelBytes) : stored,
    };
  }

  #readRows({ rowCount, encoding, levels, values }: DataPage): void {
    const { space, cells } = this;
    const row = this.#row;
    ensure(Number.isInteger(rowCount) && rowCount >= 0 && row + rowCount <= this.#endRow, "it has too many rows");
    this.#row += rowCount;
    if (!levels) return this.#readValues(values, encoding, rowCount, row);
    const at = readRuns(space, levels, 1, rowCount);
    const valueCount = space.run.countOnes(at, rowCount);
    ensure(valueCount >= 0, "a page has bad marks of nulls");
    this.#readValues(values, encoding, valueCount, row);
    spreadOverNulls(cells.subarray(row), space.kernel.int32(at, rowCount), valueCount, this.#writer.missing);
  }

  #readValues(page: Region, encoding: Encoding, count: number, row: number): void {
    const { space, storage } = this;
    if (count === 0) return;
    if (storage.type === "BOOLEAN") {
      this.#writer.writeIndices(readBooleans(space, page, encoding, count), count, row);
    } else if (encoding === "RLE_DICTIONARY" || encoding === "PLAIN_DICTIONARY") {
      const [bitWidth] = space.bytes(page);
      this.#writer.writeIndices(readRuns(space, after(page, 1), bitWidth, count), count, row);
    } else {
      const values = encoding === "ALP"
        ? this.#readAlp(page, count)
        : readValues(space, page, encoding, storage, count);
      this.#writer.writeValues(values, row);
    }
  }

  #readAlp(page: Region, count: number): Values {
    const { space, storage } = this;
    const floats = this.library.alpDecode({ view: space.view(page), offset: 0 }, count, storage.type);
    ensure(ArrayBuffer.isView(floats), `${storage.type} has the encoding ALP`);
    const { at, length } = space.add(new Uint8Array(floats.buffer, floats.byteOffset, floats.byteLength));
    ensure(length === count * storage.width, "a page has the wrong length");
    return { at, count, areSpans: false };
  }
}

function readChunk(file: ChunkWork["file"], { offset, length }: Chunk, space: Workspace): Region {
  if (typeof file !== "string") return space.add(file.subarray(offset, offset + length));
  const region = { at: space.reserve(length), length };
  return { at: region.at, length: readFileAt(file, offset, space.bytes(region)) };
}

/** Decodes one run of chunks into its column's cells. What is wrong with them comes back as `fault`. */
export async function decodeRun(work: ChunkWork, index: number): Promise<ChunkSummary | { fault: string }> {
  const { column, firstRow, chunks } = work.runs[index];
  const { storage, cells } = work.columns[column];
  const loaded = await (library ??= loadLibrary());
  const space = new Workspace(parquetKernel.borrow());
  try {
    const decoder = new ChunkDecoder(space, storage, cells.subarray(firstRow), loaded);
    for (const chunk of chunks) {
      const decompress = await loadCodec(chunk.codec);
      ensure(decompress, `it has the compression ${chunk.codec ?? "of a later version"}`);
      space.used = 0;
      decoder.decode(readChunk(work.file, chunk, space), chunk.rowCount, decompress);
    }
    return decoder.summary();
  } catch (error) {
    if (error instanceof MissingPackage) throw error;
    return { fault: error instanceof Error ? error.message : String(error) };
  } finally {
    parquetKernel.giveBack(space.kernel);
  }
}

export const DECODE_RUN: Task<ChunkWork, ChunkSummary | { fault: string }> = {
  module: import.meta.url,
  run: decodeRun,
};
