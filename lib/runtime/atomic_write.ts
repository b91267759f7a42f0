import { is, type Rule } from "./options.ts";
import {
  checkWritable,
  type FileInfo,
  fileInfo,
  folderOf,
  isNotFound,
  isRefusal,
  mayReadAndWrite,
  notFoundError,
  type OpenFile,
  openToWrite,
  pathExists,
  realPath,
  removePath,
  renamePath,
  setMode,
  toFilePath,
} from "./platform.ts";
import { quote } from "./text.ts";

/** What the path of a file may be. */
export const PATH_RULE: Rule = is.rule(
  "a path or a file URL",
  (value) => typeof value === "string" && value !== "" || value instanceof URL && value.protocol === "file:",
);

/** A chunk need only stay as it is until the next is asked for. */
type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** An empty file, open beside the one that it is to become. */
interface Draft {
  readonly file: OpenFile;
  readonly path: string;
  readonly destination: string;
  readonly old?: FileInfo;
}

const PERMISSION_BITS = 0o777;
const OWNER_ONLY = 0o600;

async function writeChunks(file: OpenFile, chunks: Chunks): Promise<void> {
  for await (const chunk of chunks) {
    for (let written = 0; written < chunk.length;) written += await file.write(chunk.subarray(written));
  }
}

/** Nothing, if a draft could not take the place of `path`. Writing in place then works, or fails with the true cause. */
async function openDraft(path: string): Promise<Draft | undefined> {
  if (!mayReadAndWrite(path)) return undefined;
  try {
    const old = await pathExists(path) ? fileInfo(path) : undefined;
    if (old && !old.isFile) return undefined;
    if (old) await checkWritable(path);
    const destination = old ? await realPath(path) : path;
    const draftPath = `${folderOf(destination)}/.foldwise-${crypto.randomUUID()}.tmp`;
    if (!mayReadAndWrite(draftPath) || !mayReadAndWrite(destination)) return undefined;
    return { file: await openToWrite(draftPath, true, old && OWNER_ONLY), path: draftPath, destination, old };
  } catch (error) {
    if (isNotFound(error) || isRefusal(error)) return undefined;
    throw error;
  }
}

async function writeDraft({ file, path, destination, old }: Draft, chunks: Chunks): Promise<void> {
  try {
    try {
      await writeChunks(file, chunks);
      // The old file is given up only once the new one is on the disk.
      if (old) await file.syncData();
    } finally {
      await file.close();
    }
    if (old?.mode) await setMode(path, old.mode & PERMISSION_BITS);
    await renamePath(path, destination);
  } catch (error) {
    // A failure to clean up must not hide the cause.
    await removePath(path).catch(() => {});
    throw error;
  }
}

async function writeInPlace(path: string, chunks: Chunks): Promise<void> {
  const all: Uint8Array[] = [];
  for await (const chunk of chunks) all.push(chunk.slice());
  try {
    const file = await openToWrite(path);
    await writeChunks(file, all).finally(() => file.close());
  } catch (error) {
    if (!isNotFound(error)) throw error;
    throw notFoundError(
      `Cannot write ${quote(path)}: there is no folder ${quote(folderOf(path))}; make it first`,
      error,
    );
  }
}

/**
 * Writes a file under another name and then renames it, so that a failure leaves the old file whole. A symbolic link
 * is followed, and the old file's permissions are kept.
 *
 * Renaming needs leave to read and write the folder. Without it, and for a pipe or a device, all of the contents are
 * made first and then written in place, so that only a failure of the disk can harm the old file.
 */
export async function writeAtomically(path: string | URL, contents: string | Chunks): Promise<void> {
  const chunks = typeof contents === "string" ? [new TextEncoder().encode(contents)] : contents;
  const filePath = toFilePath(path);
  const draft = await openDraft(filePath);
  await (draft ? writeDraft(draft, chunks) : writeInPlace(filePath, chunks));
}
