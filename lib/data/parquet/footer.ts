import type { ColumnMetaData, FileMetaData } from "npm:hyparquet@1.33.0";
import { fromPackages } from "../../runtime/packages.ts";
import type { Input } from "../input.ts";
import type { Chunk } from "./column_chunk.ts";
import { type StoredField, storedFields } from "./schema.ts";
import { ensure } from "./workspace.ts";

/** The length of the metadata and the signature. */
const TRAILER_BYTES = 8;
const SIGNATURE = "PAR1";
const ENCRYPTED_SIGNATURE = "PARE";

/** An error of the decoder, with a cure. A file that has changed is reported as such. */
export function decodingError(input: Input, cause: unknown): Error {
  input.checkUnchanged();
  const reason = cause instanceof Error ? cause.message : String(cause);
  return new Error(`Cannot read ${input.label}: it is damaged or uses a rare feature (${reason}); export it again`, {
    cause,
  });
}

function checkSignature({ label, size, read }: Input): void {
  const markAt = (offset: number): string => String.fromCharCode(...read(offset, new Uint8Array(4)));
  if (size === 0) throw new RangeError(`Cannot read ${label}: it is empty; export the table again`);
  if (markAt(0) === ENCRYPTED_SIGNATURE && markAt(size - 4) === ENCRYPTED_SIGNATURE) {
    throw new TypeError(`Cannot read ${label}: it is encrypted; export it without encryption`);
  }
  if (markAt(0) !== SIGNATURE) {
    throw new TypeError(`Cannot read ${label}: it is not a Parquet file; if it is text, use readCsv`);
  }
  if (size < 12 || markAt(size - 4) !== SIGNATURE) {
    throw new RangeError(`Cannot read ${label}: it is cut short; get it again`);
  }
}

/** What the end of a Parquet file says of its columns and row groups. */
export class Footer {
  readonly fields: readonly StoredField[];
  /** The first row of each row group, and then the row count. */
  readonly starts: number[] = [0];

  private constructor(readonly input: Input, readonly metadata: FileMetaData) {
    this.fields = storedFields(metadata);
    for (const { num_rows } of metadata.row_groups) {
      ensure(num_rows >= 0, "a row group has a bad length");
      this.starts.push(this.rowCount + Number(num_rows));
    }
  }

  static async read(input: Input): Promise<Footer> {
    checkSignature(input);
    // The library's main module takes ten times as long to load.
    const { parquetMetadata } = await fromPackages(
      "read Parquet",
      ["hyparquet@1.33.0"],
      import("npm:hyparquet@1.33.0/src/metadata.js"),
    );
    const tail = (length: number): Uint8Array => input.read(input.size - length, new Uint8Array(length));
    try {
      const length = new DataView(tail(TRAILER_BYTES).buffer).getUint32(0, true) + TRAILER_BYTES;
      ensure(length <= input.size, "its metadata have a bad length");
      return new Footer(input, parquetMetadata(tail(length)));
    } catch (cause) {
      throw decodingError(input, cause);
    }
  }

  get rowCount(): number {
    return this.starts[this.starts.length - 1];
  }

  /** The row groups that have rows. */
  get groups(): number[] {
    return [...this.metadata.row_groups.keys()].filter((group) => this.rowsIn(group) > 0);
  }

  rowsIn(group: number): number {
    return this.starts[group + 1] - this.starts[group];
  }

  chunkMetadata(field: StoredField, group: number): ColumnMetaData {
    const chunk = this.metadata.row_groups[group].columns[field.leaf];
    if (chunk?.crypto_metadata) throw decodingError(this.input, "a column is encrypted");
    if (chunk?.file_path) throw decodingError(this.input, "its rows are in other files");
    const stored = chunk?.meta_data;
    if (stored && stored.type === field.storage?.type && Number(stored.num_values) === this.rowsIn(group)) {
      return stored;
    }
    throw decodingError(this.input, "a column does not match its row group");
  }

  /** Where a field's cells of one row group are. */
  locate(field: StoredField, group: number): Chunk {
    const { dictionary_page_offset, data_page_offset, total_compressed_size, codec } = this.chunkMetadata(field, group);
    // Some writers give 0 for a page that is not there.
    const offset = Math.min(...[dictionary_page_offset, data_page_offset].map(Number).filter((offset) => offset > 0));
    const length = Math.min(Number(total_compressed_size), this.input.size - offset);
    if (!(length > 0)) throw decodingError(this.input, "a column lies outside the file");
    return { offset, length, codec, rowCount: this.rowsIn(group) };
  }
}
