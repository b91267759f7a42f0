// Deno's own calls are used where they exist, so that its users get the errors and permission prompts that they know.

import { IS_DENO, isGranted } from "./host.ts";

type Path = string | URL;

/** What the file system knows of a path. */
export interface FileInfo {
  readonly isFile: boolean;
  readonly isDirectory: boolean;
  readonly size: number;
  readonly mtime: Date | null;
  readonly dev: number;
  readonly ino: number | null;
  readonly mode: number | null;
}

/** A file that is open for writing. `write` may take only some of the bytes, and counts them. */
export interface OpenFile {
  write(bytes: Uint8Array): Promise<number>;
  syncData(): Promise<void>;
  close(): void | Promise<void>;
}

// Node refuses to read or write 2 GiB at once.
const MOST_BYTES_A_CALL = 2 ** 30;
const STREAM_CHUNK_BYTES = 2 ** 16;

const nodeFs = () => process.getBuiltinModule("node:fs");
const nodePath = () => process.getBuiltinModule("node:path");

function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes(String((error as { code?: string } | undefined)?.code));
}

/** Node's `Buffer` is a `Uint8Array` whose `slice` makes no copy. This is the same bytes without that trap. */
export function plainBytes({ buffer, byteOffset, length }: Uint8Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, length);
}

export function fileInfo(path: Path): FileInfo {
  if (IS_DENO) return Deno.statSync(path);
  const stats = nodeFs().statSync(path);
  const { size, mtime, dev, ino, mode } = stats;
  return { isFile: stats.isFile(), isDirectory: stats.isDirectory(), size, mtime, dev, ino, mode };
}

/** The names of all that is in a folder, in no order. */
export function folderEntries(path: Path): string[] {
  return IS_DENO ? Array.from(Deno.readDirSync(path), ({ name }) => name) : nodeFs().readdirSync(path);
}

/** The same for all paths to one file or folder, where the file system numbers them. */
export function fileIdentity(path: string): string {
  const { dev, ino } = fileInfo(path);
  return ino && Number.isSafeInteger(ino) ? `${dev}:${ino}` : path;
}

/** Whether anything, even a broken link, is at `path`. */
export async function pathExists(path: Path): Promise<boolean> {
  try {
    await (IS_DENO ? Deno.lstat(path) : nodeFs().promises.lstat(path));
    return true;
  } catch (error) {
    if (isNotFound(error)) return false;
    throw error;
  }
}

export function isNotFound(error: unknown): boolean {
  return IS_DENO ? error instanceof Deno.errors.NotFound : hasCode(error, "ENOENT");
}

/** The runtime's own kind of error for a missing file. */
export function notFoundError(message: string, cause: unknown): Error {
  if (IS_DENO) return new Deno.errors.NotFound(message, { cause });
  return Object.assign(new Error(message, { cause }), { code: "ENOENT" });
}

/** Whether the runtime or the system refused access. */
export function isRefusal(error: unknown): boolean {
  if (IS_DENO) return error instanceof Deno.errors.PermissionDenied || error instanceof Deno.errors.NotCapable;
  return hasCode(error, "EACCES", "EPERM", "ERR_ACCESS_DENIED");
}

/** Whether the program may read and write `path` without asking. Renaming needs both. */
export function mayReadAndWrite(path: string): boolean {
  return isGranted({ name: "read", path }) && isGranted({ name: "write", path });
}

/** A file that is open for reading. `readAt` may fill only some of the bytes, and counts them. */
interface FileReader {
  readAt(offset: number, into: Uint8Array): number;
  close(): void;
}

function openToRead(path: Path): FileReader {
  if (IS_DENO) {
    const file = Deno.openSync(path);
    const readAt = (offset: number, into: Uint8Array): number => {
      file.seekSync(offset, Deno.SeekMode.Start);
      return file.readSync(into) ?? 0;
    };
    return { readAt, close: () => file.close() };
  }
  const fs = nodeFs();
  const descriptor = fs.openSync(path, "r");
  return {
    readAt: (offset, into) => fs.readSync(descriptor, into, 0, Math.min(into.length, MOST_BYTES_A_CALL), offset),
    close: () => fs.closeSync(descriptor),
  };
}

/** Fills `into` from `offset` of a file, and counts the bytes read: fewer only if the file ends. */
export function readFileAt(path: Path, offset: number, into: Uint8Array): number {
  const file = openToRead(path);
  try {
    let filled = 0;
    while (filled < into.length) {
      const count = file.readAt(offset + filled, into.subarray(filled));
      if (count === 0) break;
      filled += count;
    }
    return filled;
  } finally {
    file.close();
  }
}

export function readFile(path: Path): Promise<Uint8Array> {
  return IS_DENO ? Deno.readFile(path) : nodeFs().promises.readFile(path).then(plainBytes);
}

export function readTextFile(path: Path): Promise<string> {
  return IS_DENO ? Deno.readTextFile(path) : nodeFs().promises.readFile(path, "utf8");
}

export async function streamFile(path: Path): Promise<ReadableStream<Uint8Array>> {
  if (IS_DENO) return (await Deno.open(path)).readable;
  const file = await nodeFs().promises.open(path);
  return new ReadableStream({
    async pull(controller) {
      try {
        const { buffer, bytesRead } = await file.read(new Uint8Array(STREAM_CHUNK_BYTES), 0, STREAM_CHUNK_BYTES, null);
        if (bytesRead > 0) return controller.enqueue(buffer.subarray(0, bytesRead));
      } catch (error) {
        await file.close();
        throw error;
      }
      await file.close();
      controller.close();
    },
    cancel: () => file.close(),
  });
}

/** Opens a file to write it from the start. With `isNew`, one that exists is an error. */
export async function openToWrite(path: Path, isNew = false, mode?: number): Promise<OpenFile> {
  if (IS_DENO) return Deno.open(path, { write: true, create: true, truncate: true, createNew: isNew, mode });
  const file = await nodeFs().promises.open(path, isNew ? "wx" : "w", mode);
  return {
    write: async (bytes) => (await file.write(bytes.subarray(0, MOST_BYTES_A_CALL))).bytesWritten,
    syncData: () => file.datasync(),
    close: () => file.close(),
  };
}

/** Throws if the file at `path` may not be written. */
export async function checkWritable(path: Path): Promise<void> {
  const opening = IS_DENO
    ? Deno.open(path, { write: true })
    : nodeFs().promises.open(path, nodeFs().constants.O_WRONLY);
  await (await opening).close();
}

export async function setMode(path: Path, mode: number): Promise<void> {
  if (!IS_DENO) await nodeFs().promises.chmod(path, mode);
  else if (Deno.build.os !== "windows") await Deno.chmod(path, mode);
}

/** The path with all links followed. */
export function realPath(path: Path): Promise<string> {
  return IS_DENO ? Deno.realPath(path) : nodeFs().promises.realpath(path);
}

export function appendToFile(path: Path, bytes: Uint8Array): void {
  if (IS_DENO) Deno.writeFileSync(path, bytes, { append: true });
  else nodeFs().appendFileSync(path, bytes);
}

export function renamePath(from: Path, to: Path): Promise<void> {
  return IS_DENO ? Deno.rename(from, to) : nodeFs().promises.rename(from, to);
}

/** Removes a file, or a folder with all that is in it. */
export function removePath(path: Path): Promise<void> {
  return IS_DENO ? Deno.remove(path, { recursive: true }) : nodeFs().promises.rm(path, { recursive: true });
}

/** The folder that holds `path`. */
export function folderOf(path: string): string {
  return nodePath().dirname(path);
}

/** Makes a folder of a new name in the folder that holds `path`. */
export function makeFolderBeside(path: string, prefix: string): Promise<string> {
  const dir = folderOf(path);
  return IS_DENO ? Deno.makeTempDir({ dir, prefix }) : nodeFs().promises.mkdtemp(nodePath().join(dir, prefix));
}

export function toFilePath(path: Path): string {
  return typeof path === "string" ? path : process.getBuiltinModule("node:url").fileURLToPath(path);
}

export function toFileUrl(path: string): string {
  return process.getBuiltinModule("node:url").pathToFileURL(path).href;
}
