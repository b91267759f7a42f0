import { concatenate } from "../../numeric/vector.ts";
import { gunzip, isGzipError } from "../../runtime/platform.ts";
import { quote } from "../../runtime/text.ts";
import type { Input } from "../input.ts";

/** The most bytes in a chunk. */
const CHUNK_BYTES = 1 << 18;
const SIGNATURE_BYTES = 1024;

/** Some bytes of text, valid until the next chunk, and the share of the file that has been read with them. */
export interface Chunk {
  readonly bytes: Uint8Array;
  readonly share: number;
}

type Chunks = AsyncIterable<Chunk> | Iterable<Chunk>;

/** A file as text in which every ASCII character is its own byte: unzipped, and turned into UTF-8 where need be. */
export interface TextFile {
  readonly input: Input;
  readonly isZipped: boolean;
  /** The encoding that the file declares or the user gave. */
  readonly encoding?: string;
  /** The encoding of the chunks, if it is known. */
  readonly chunkEncoding?: string;
  /** Whether positions in the text are positions in the file. */
  readonly isSeekable: boolean;
  chunks(from?: number, to?: number): Chunks;
}

function* plainChunks(input: Input, from: number, to: number, chunkBytes = CHUNK_BYTES): Generator<Chunk> {
  const end = Math.min(to, input.size);
  const buffer = new Uint8Array(Math.max(0, Math.min(chunkBytes, end - from)));
  for (let offset = from; offset < end;) {
    const bytes = input.read(offset, buffer.subarray(0, end - offset));
    offset += bytes.length;
    yield { bytes, share: offset / input.size };
  }
}

export async function* unzippedChunks(input: Input): AsyncGenerator<Chunk> {
  const chunkBytes = 1 << 15;
  const copies = plainChunks(input, 0, Infinity, chunkBytes).map(({ bytes }) => bytes.slice());
  const damaged = (reason: string): string =>
    `Cannot unzip ${input.label}: it is damaged or cut short (${reason}); get it again`;
  let size = 0;
  try {
    for await (const { bytes, consumed } of gunzip(copies)) {
      size += bytes.length;
      if (size > (input.unzippedSize ?? Infinity)) throw new Error(damaged("it is larger than its stated size"));
      yield { bytes, share: Math.min(1, (consumed + chunkBytes) / input.size) };
    }
  } catch (cause) {
    if (!isGzipError(cause)) throw cause;
    throw new Error(damaged(cause.message), { cause });
  }
}

async function* inUtf8(chunks: Chunks, encoding: string, label: string): AsyncGenerator<Chunk> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const encoder = new TextEncoder();
  const recode = (bytes?: Uint8Array): Uint8Array => {
    try {
      return encoder.encode(decoder.decode(bytes, { stream: bytes !== undefined }));
    } catch (cause) {
      const message = `Cannot read ${label} as ${quote(encoding)}: it is cut short or in another one; set "encoding"`;
      throw new TypeError(message, { cause });
    }
  };
  for await (const { bytes, share } of chunks) yield { bytes: recode(bytes), share };
  yield { bytes: recode(), share: 1 };
}

/** Bytes `from` to `to` of a stream, in chunks of the usual size or less. */
async function* within(chunks: Chunks, from: number, to: number): AsyncGenerator<Chunk> {
  let offset = 0;
  for await (const { bytes, share } of chunks) {
    const end = Math.min(bytes.length, to - offset);
    for (let at = Math.max(0, from - offset); at < end; at += CHUNK_BYTES) {
      yield { bytes: bytes.subarray(at, Math.min(end, at + CHUNK_BYTES)), share };
    }
    offset += bytes.length;
    if (offset >= to) return;
  }
}

/** Reads bytes `from` to `to` of a text in order, into the caller's memory. */
export class TextCursor {
  /** About how much of the file has been read, from 0 to 1. */
  share = 0;
  readonly #input: Input;
  readonly #to: number;
  #offset: number;
  readonly #chunks?: AsyncIterator<Chunk> | Iterator<Chunk>;
  #unread: Uint8Array = new Uint8Array(0);

  constructor(file: TextFile, from: number, to: number) {
    this.#input = file.input;
    this.#offset = from;
    this.#to = to;
    if (file.isSeekable) return;
    const chunks = file.chunks(from, to);
    this.#chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  /** Fills `into` and counts the bytes: fewer only at the end. */
  async read(into: Uint8Array): Promise<number> {
    if (!this.#chunks) {
      const { length } = this.#input.read(this.#offset, into.subarray(0, this.#to - this.#offset));
      this.#offset += length;
      this.share = this.#offset / this.#input.size;
      return length;
    }
    let filled = 0;
    while (filled < into.length) {
      if (this.#unread.length === 0) {
        const { done, value } = await this.#chunks.next();
        if (done) break;
        this.#unread = value.bytes;
        this.share = value.share;
      }
      const part = this.#unread.subarray(0, into.length - filled);
      into.set(part, filled);
      filled += part.length;
      this.#unread = this.#unread.subarray(part.length);
    }
    return filled;
  }

  async close(): Promise<void> {
    await this.#chunks?.return?.();
  }
}

/** A copy of the bytes of some chunks. */
export async function joinChunks(chunks: Chunks): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for await (const { bytes } of chunks) parts.push(new Uint8Array(bytes));
  return concatenate(parts, (length) => new Uint8Array(length));
}

/** Whether `start` begins with UTF-8's byte order mark, of three bytes. */
export function hasUtf8Mark(start: Uint8Array): boolean {
  return start[0] === 0xef && start[1] === 0xbb && start[2] === 0xbf;
}

export function declaredEncoding(start: Uint8Array): string | undefined {
  if (hasUtf8Mark(start)) return "utf-8";
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  if (start[0] === 0xfe && start[1] === 0xff) return "utf-16be";
  // Without a mark, UTF-16 shows by the zero half of each ASCII character.
  const zeros = [0, 0];
  for (const [at, byte] of start.entries()) if (byte === 0) zeros[at % 2]++;
  if (Math.max(...zeros) <= start.length / 4 || Math.min(...zeros) > start.length / 40) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

export function isGzip(input: Input): boolean {
  const magic = input.read(0, new Uint8Array(2));
  return magic[0] === 0x1f && magic[1] === 0x8b;
}

/** The bytes of a file, or of what it holds if it is gzip. */
export function contentChunks(input: Input): Chunks {
  return isGzip(input) ? unzippedChunks(input) : plainChunks(input, 0, Infinity);
}

/** The first bytes of a file, or of what it holds if it is gzip. */
export async function startOf(input: Input, length: number): Promise<Uint8Array> {
  if (isGzip(input)) return await joinChunks(within(unzippedChunks(input), 0, length));
  return input.read(0, new Uint8Array(Math.min(length, input.size)));
}

/** Finds how a file is packed and encoded. Throws if it is not text at all. */
export async function openText(input: Input, givenEncoding?: string): Promise<TextFile> {
  const isZipped = isGzip(input);
  const start = await startOf(input, SIGNATURE_BYTES);
  const declared = declaredEncoding(start);
  const given = givenEncoding && new TextDecoder(givenEncoding).encoding;
  const encoding = given?.startsWith("utf-16") && declared?.startsWith("utf-16") ? declared : given ?? declared;
  // In these encodings, a byte in the range of ASCII may be part of another character.
  const wideEncoding = /^(?:utf-16|gb|big5|euc|shift|iso-2022)/.test(encoding ?? "") ? encoding : undefined;
  const controlBytes = start.filter((byte) => byte > 0 && byte < 9 || byte > 13 && byte < 26).length;
  if (!wideEncoding && controlBytes > 8 + start.length / 32) {
    throw new TypeError(`Cannot read ${input.label} as CSV: it is not text; export the table as CSV`);
  }

  const isSeekable = !isZipped && !wideEncoding;
  const chunks = (from = 0, to = Infinity): Chunks => {
    if (isSeekable) return plainChunks(input, from, to);
    const raw = contentChunks(input);
    return within(wideEncoding ? inUtf8(raw, wideEncoding, input.label) : raw, from, to);
  };
  return { input, isZipped, encoding, chunkEncoding: wideEncoding ? "utf-8" : given, isSeekable, chunks };
}
