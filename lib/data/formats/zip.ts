import { crc32 } from "../../runtime/platform.ts";
import { formatNumber, quote } from "../../runtime/text.ts";
import type { Input } from "../input.ts";
import { listSome } from "../names.ts";

/** A file in a zip archive, as the directory at the archive's end describes it. */
export interface ZipEntry {
  readonly name: string;
  readonly size: number;
  readonly packedSize: number;
  readonly method: number;
  readonly checksum: number;
  readonly isEncrypted: boolean;
  /** Where its own header starts. */
  readonly offset: number;
}

const MAX_ENTRIES = 10_000;
const MAX_DIRECTORY_BYTES = 1 << 24;
const MAX_COMMENT_BYTES = 0xffff;
const CHECKED_BYTES = 1 << 20;

// The records of PKWARE's .ZIP File Format Specification.
const END = { mark: 0x06054b50, length: 22 };
const LOCATOR_64 = { mark: 0x07064b50, length: 20 };
const END_64 = { mark: 0x06064b50, length: 56 };
const DIRECTORY_ENTRY = { mark: 0x02014b50, length: 46 };
const LOCAL_HEADER = { mark: 0x04034b50, length: 30 };
const EXTRA_64 = 1;
const IN_EXTRA_64 = 0xffffffff;
const STORED = 0;
const DEFLATED = 8;
const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, DEFLATED, 0, 0, 0, 0, 0, 0, 0xff);

function damagedError(label: string): Error {
  return new Error(`Cannot unzip ${label}: it is damaged or cut short; get it again`);
}

/** Little-endian numbers in some bytes of an archive. Reading beyond them means damage. */
class Fields {
  readonly bytes: Uint8Array;

  constructor(readonly input: Input, offset: number, length: number) {
    if (offset < 0 || offset + length > input.size) throw damagedError(input.label);
    this.bytes = input.read(offset, new Uint8Array(length));
  }

  number(at: number, length: number): number {
    if (at + length > this.bytes.length) throw damagedError(this.input.label);
    let value = 0;
    for (let k = length - 1; k >= 0; k--) value = 256 * value + this.bytes[at + k];
    return value;
  }

  checkMark(at: number, { mark }: { mark: number }): void {
    if (this.number(at, 4) !== mark) throw damagedError(this.input.label);
  }
}

function findDirectory(input: Input): { count: number; length: number; offset: number } {
  const length = Math.min(input.size, LOCATOR_64.length + END.length + MAX_COMMENT_BYTES);
  const tail = new Fields(input, input.size - length, length);
  let end = length - END.length;
  while (end >= 0 && tail.number(end, 4) !== END.mark) end--;
  if (end < 0) throw damagedError(input.label);
  const locator = end - LOCATOR_64.length;
  if (locator < 0 || tail.number(locator, 4) !== LOCATOR_64.mark) {
    return { count: tail.number(end + 10, 2), length: tail.number(end + 12, 4), offset: tail.number(end + 16, 4) };
  }
  const end64 = new Fields(input, tail.number(locator + 8, 8), END_64.length);
  end64.checkMark(0, END_64);
  return { count: end64.number(32, 8), length: end64.number(40, 8), offset: end64.number(48, 8) };
}

/** The entry at `at`, and where the next starts. */
function readEntry(directory: Fields, at: number): { entry: ZipEntry; end: number } {
  directory.checkMark(at, DIRECTORY_ENTRY);
  const nameStart = at + DIRECTORY_ENTRY.length;
  const extraStart = nameStart + directory.number(at + 28, 2);
  const extraEnd = extraStart + directory.number(at + 30, 2);

  // Sizes and offsets that 32 bits cannot hold follow one another in an extra field.
  let extra = extraStart;
  while (extra + 4 <= extraEnd && directory.number(extra, 2) !== EXTRA_64) extra += 4 + directory.number(extra + 2, 2);
  let longCount = 0;
  const [size, packedSize, offset] = [24, 20, 42].map((place) => {
    const value = directory.number(at + place, 4);
    return value === IN_EXTRA_64 ? directory.number(extra + 4 + 8 * longCount++, 8) : value;
  });
  const entry = {
    name: new TextDecoder().decode(directory.bytes.subarray(nameStart, extraStart)).replaceAll("\\", "/"),
    size,
    packedSize,
    offset,
    isEncrypted: (directory.number(at + 8, 2) & 1) === 1,
    method: directory.number(at + 10, 2),
    checksum: directory.number(at + 16, 4),
  };
  return { entry, end: extraEnd + directory.number(at + 32, 2) };
}

/** The files of an archive. Nothing is inflated. */
export function listZip(input: Input): ZipEntry[] {
  const { count, length, offset } = findDirectory(input);
  if (count > MAX_ENTRIES || length > MAX_DIRECTORY_BYTES) {
    throw new RangeError(
      `Cannot unzip ${input.label}: it lists ${formatNumber(count)} files, and the limit is ` +
        `${formatNumber(MAX_ENTRIES)}, in a list of ${MAX_DIRECTORY_BYTES >> 20} MB; unzip the table first`,
    );
  }
  const directory = new Fields(input, offset, length);
  const entries: ZipEntry[] = [];
  for (let at = 0; entries.length < count;) {
    const { entry, end } = readEntry(directory, at);
    entries.push(entry);
    at = end;
  }
  return entries.filter(({ name }) => !name.endsWith("/"));
}

/** `length` bytes of `input` from `start`, between `head` and `foot`. */
function section(input: Input, label: string, start: number, length: number, [head, foot]: Uint8Array[]): Input {
  const size = head.length + length + foot.length;
  const read = (offset: number, into: Uint8Array): Uint8Array => {
    const wanted = into.subarray(0, Math.max(0, size - offset));
    const fromHead = head.subarray(offset, offset + wanted.length);
    wanted.set(fromHead);
    const inBody = Math.max(0, offset - head.length);
    const body = wanted.subarray(fromHead.length, fromHead.length + Math.max(0, length - inBody));
    const filled = fromHead.length + input.read(start + inBody, body).length;
    const inFoot = Math.max(0, inBody - length);
    wanted.set(foot.subarray(inFoot, inFoot + wanted.length - filled), filled);
    return wanted;
  };
  return { label, size, read, checkUnchanged: () => input.checkUnchanged() };
}

function checksumOf(input: Input): number {
  const buffer = new Uint8Array(Math.min(CHECKED_BYTES, input.size));
  let checksum = 0;
  for (let at = 0; at < input.size; at += CHECKED_BYTES) checksum = crc32(input.read(at, buffer), checksum);
  return checksum;
}

/**
 * One file of an archive, read in place. A deflated one is presented as gzip, which has the same data and checksum, so
 * that it is inflated, bounded and checked as any gzip file is.
 */
export function openEntry(input: Input, entry: ZipEntry, label = `${quote(entry.name)} in ${input.label}`): Input {
  if (entry.isEncrypted || entry.method !== STORED && entry.method !== DEFLATED) {
    const cause = entry.isEncrypted ? "it has a password" : "it is compressed in a way other than deflate";
    throw new TypeError(`Cannot unzip ${label}: ${cause}; unzip it first`);
  }
  const header = new Fields(input, entry.offset, LOCAL_HEADER.length);
  header.checkMark(0, LOCAL_HEADER);
  const start = entry.offset + LOCAL_HEADER.length + header.number(26, 2) + header.number(28, 2);
  if (start + entry.packedSize > input.size) throw damagedError(input.label);
  if (entry.method === DEFLATED) {
    const foot = new DataView(new ArrayBuffer(8));
    foot.setUint32(0, entry.checksum, true);
    foot.setUint32(4, entry.size, true);
    const gzip = section(input, label, start, entry.packedSize, [GZIP_HEADER, new Uint8Array(foot.buffer)]);
    return { ...gzip, unzippedSize: entry.size };
  }
  const stored = section(input, label, start, entry.packedSize, [new Uint8Array(), new Uint8Array()]);
  if (stored.size !== entry.size || checksumOf(stored) !== entry.checksum) throw damagedError(input.label);
  return stored;
}

const SYSTEM_FILE = /(?:^|\/)(?:__MACOSX\/|\.[^./]|~\$|Thumbs\.db$|desktop\.ini$)/i;
const DOCUMENT =
  /(?:^|\/)(?:(?:read_?me|licen[cs]e|copying|citation)[^/]*|index)$|\.(?:names|info|md|pdf|docx?|rtf|html?|png|jpe?g)$/i;

/** The entry that the user named, or else the only one that may be a table. */
export function chooseEntry(label: string, all: readonly ZipEntry[], file?: string): ZipEntry {
  const entries = all.filter(({ name }) => !SYSTEM_FILE.test(name));
  if (entries.length === 0) throw new RangeError(`Cannot read ${label}: it is an empty zip archive; get it again`);
  const candidates = file === undefined
    ? entries.filter(({ name }) => entries.length === 1 || !DOCUMENT.test(name))
    : entries.filter(({ name }) => name.endsWith(`/${file}`));
  const exact = entries.find(({ name }) => name === file);
  if (exact || candidates.length === 1) return exact ?? candidates[0];
  const names = listSome((candidates.length ? candidates : entries).map(({ name }) => name), 12);
  const problem = file === undefined ? "tell which file is the table" : `find one file ${quote(file)}`;
  throw new RangeError(`Cannot ${problem} in ${label}: set "fileInZip" to one of ${names}`);
}
