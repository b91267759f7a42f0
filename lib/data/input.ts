import { concatenate } from "../numeric/vector.ts";
import {
  type FileInfo,
  fileInfo,
  isNotFound,
  notFoundError,
  plainBytes,
  readFileAt,
  streamFile,
  toFilePath,
} from "../runtime/platform.ts";
import { quote } from "../runtime/text.ts";
import { tooLarge } from "./limits.ts";

/** A path, a URL, or the contents of a file. */
export type FileSource = string | URL | Uint8Array | ArrayBuffer | Blob | ReadableStream<Uint8Array>;

/** Bytes that can be read at any position. It holds nothing open. */
export interface Input {
  /** What messages call it. */
  readonly label: string;
  readonly size: number;
  /** The path or the contents, if it is a whole file or held in memory. */
  readonly origin?: string | Uint8Array;
  /** For gzip, the size that it is said to inflate to, if that is known. More is damage. */
  readonly unzippedSize?: number;
  /** Fills `into` from `offset`, as far as the size allows, and returns the part that was filled. */
  read(offset: number, into: Uint8Array): Uint8Array;
  /** Throws if a file is no longer as it was when it was opened. */
  checkUnchanged(): void;
}

export function changedError(label: string, how = "it has changed since it was first read"): Error {
  return new Error(`Cannot go on reading ${label}: ${how}; read it again once nothing is writing to it`);
}

export function bytesInput(bytes: Uint8Array, label: string): Input {
  const read = (offset: number, into: Uint8Array): Uint8Array => {
    const part = bytes.subarray(offset, offset + into.length);
    into.set(part);
    return into.subarray(0, part.length);
  };
  return { label, size: bytes.length, origin: bytes, read, checkUnchanged: () => {} };
}

export function statOf(path: string | URL, label: string): FileInfo {
  if (typeof path === "string" && /[\r\n]/.test(path)) {
    throw new TypeError(`Cannot open ${label}: a string is taken as a path; pass text as new Blob([text])`);
  }
  try {
    return fileInfo(path);
  } catch (cause) {
    if (!isNotFound(cause)) throw cause;
    const cure = "check the path, which starts from the working directory";
    throw notFoundError(`Cannot read ${label}: there is no such file; ${cure}`, cause);
  }
}

function fileInput(path: string | URL, label: string, opened: FileInfo): Input {
  const { size } = opened;
  const checkUnchanged = (): void => {
    const now = statOf(path, label);
    if (now.size < size) {
      throw changedError(label, `it has changed, and is cut short from ${size} to ${now.size} bytes`);
    }
    if (now.size > size || now.mtime?.getTime() !== opened.mtime?.getTime() || now.ino !== opened.ino) {
      throw changedError(label);
    }
  };
  const read = (offset: number, into: Uint8Array): Uint8Array => {
    const wanted = into.subarray(0, Math.max(0, size - offset));
    if (readFileAt(path, offset, wanted) < wanted.length) throw changedError(label, "it has changed, and is cut short");
    return wanted;
  };
  return { label, size, origin: toFilePath(path), read, checkUnchanged };
}

/** The most that may be read into memory, and the function that reads larger files in blocks. */
export interface MemoryLimit {
  readonly maxMegabytes: number;
  readonly scanner: string;
  readonly signal?: AbortSignal;
}

async function readIntoMemory(stream: ReadableStream<Uint8Array>, label: string, limit: MemoryLimit): Promise<Input> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream.pipeThrough(new TransformStream(), { signal: limit.signal })) {
    if (!(chunk instanceof Uint8Array)) {
      throw new TypeError(`Cannot read ${quote(chunk)} as bytes: pass a stream of Uint8Array, or use Table.fromAsync`);
    }
    size += chunk.length;
    if (size > limit.maxMegabytes * 1e6) throw tooLarge(label, size, limit.maxMegabytes, limit.scanner);
    chunks.push(chunk);
  }
  return bytesInput(concatenate(chunks, (length) => new Uint8Array(length)), label);
}

async function download(url: URL, limit: MemoryLimit): Promise<Input> {
  // The query and the user's name are left out of messages, as they may hold a secret.
  const label = quote(/^https?:/.test(url.protocol) ? url.origin + url.pathname : url.protocol);
  const response = await fetch(url, { signal: limit.signal }).catch((cause) => {
    if (!(cause instanceof TypeError)) throw cause;
    throw new Error(`Cannot download ${label}: the server cannot be reached; check the address`, { cause });
  });
  if (response.ok) return readIntoMemory(response.body ?? new Blob().stream(), label, limit);
  await response.body?.cancel();
  throw new Error(`Cannot download ${label}: the server answered ${response.status}; check the address`);
}

/** What messages call a source. The end of a long path says more than its start. */
export function labelOf(source: unknown): string {
  if (typeof source !== "string" && !(source instanceof URL)) return "the data";
  const text = String(source).replace(/^(https?:\/\/)(?:[^/]*@)?([^?#]*).*/, "$1$2");
  return quote(text.length > 70 ? `…${text.slice(-69)}` : text);
}

/** Opens a file in place. Anything else, such as a download or a pipe, is read into memory. */
export async function openInput(source: FileSource, limit: MemoryLimit): Promise<Input> {
  const label = labelOf(source);
  if (source instanceof Uint8Array) return bytesInput(plainBytes(source), label);
  if (source instanceof ArrayBuffer) return bytesInput(new Uint8Array(source), label);
  if (source instanceof Blob) return await readIntoMemory(source.stream(), label, limit);
  if (typeof source !== "string" && !(source instanceof URL)) {
    // Only here, as Deno takes some milliseconds to load the class.
    if (source instanceof ReadableStream) return await readIntoMemory(source, label, limit);
    throw new TypeError(`Cannot read ${quote(source)} as a file: pass a path, a URL or bytes`);
  }
  const path = typeof source === "string" && /^(?:https?|file):\/\//i.test(source) ? new URL(source) : source;
  if (path instanceof URL && path.protocol !== "file:") return await download(path, limit);
  const info = statOf(path, label);
  if (info.isDirectory) {
    throw new TypeError(
      `Cannot read ${label}: it is a folder; name a file in it, or use readParquet, scanParquet or scanCsv`,
    );
  }
  return info.isFile ? fileInput(path, label, info) : await readIntoMemory(await streamFile(path), label, limit);
}

/** Throws unless `path` names a local file, as a source has to be read more than once without being held. */
export function checkScannable(scanner: string, path: unknown): void {
  const isRemote = /^https?:\/\//i.test(String(path));
  if ((typeof path === "string" || path instanceof URL) && !isRemote) return;
  const cure = isRemote ? "download it to a file first" : "pass the path of a file";
  throw new TypeError(`Cannot run ${scanner} on ${isRemote ? labelOf(path) : quote(path)}: ${cure}`);
}
