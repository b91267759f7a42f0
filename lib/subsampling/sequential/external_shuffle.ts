import { concatenate, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { appendToFile, readFile, removePath, streamFile } from "../../runtime/platform.ts";

const PARTS = 64;
const BUFFER_BYTES = 1 << 18;
const LENGTH_BYTES = 4;

/** A file that is appended to through a buffer, and is open only while the buffer is written out. */
export class BufferedFile {
  readonly path: string;
  /** The bytes written, buffered ones included. */
  size = 0;
  readonly #buffer = new Uint8Array(BUFFER_BYTES);
  #used = 0;

  constructor(path: string) {
    this.path = path;
  }

  write(bytes: Uint8Array): void {
    if (this.#used + bytes.length > BUFFER_BYTES) this.flush();
    this.size += bytes.length;
    if (bytes.length > BUFFER_BYTES) return appendToFile(this.path, bytes);
    this.#buffer.set(bytes, this.#used);
    this.#used += bytes.length;
  }

  flush(): void {
    appendToFile(this.path, this.#buffer.subarray(0, this.#used));
    this.#used = 0;
  }
}

/** Where each whole record starts in a part, whose records each follow their length; then where the last ends. */
function recordStarts(bytes: Uint8Array): number[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const starts = [0];
  for (let at = 0; at + LENGTH_BYTES <= bytes.length;) {
    at += LENGTH_BYTES + view.getUint32(at);
    if (at <= bytes.length) starts.push(at);
  }
  return starts;
}

async function* readPart(path: string): AsyncGenerator<Uint8Array[]> {
  let rest: Uint8Array = new Uint8Array(0);
  for await (const chunk of await streamFile(path)) {
    const bytes = concatenate([rest, chunk], (length) => new Uint8Array(length));
    const starts = recordStarts(bytes);
    yield starts.slice(1).map((end, i) => bytes.subarray(starts[i] + LENGTH_BYTES, end));
    rest = bytes.subarray(starts.at(-1));
  }
}

/**
 * Writes records in uniformly random order, and counts them. Each goes to one of 64 scratch files at random; each of
 * those is then shuffled in memory, or if it is over `mostBytes` is split again.
 */
export async function shuffleRecords(
  batches: AsyncIterable<Uint8Array[]>,
  output: BufferedFile,
  scratch: string,
  job: Job,
  mostBytes: number = 1 << 25,
): Promise<number> {
  const parts = Array.from({ length: PARTS }, (_, i) => new BufferedFile(`${scratch}-${i}`));
  const random = job.random("order");
  const length = new Uint8Array(LENGTH_BYTES);
  const view = new DataView(length.buffer);
  const counts = new Float64Array(PARTS);
  for await (const records of batches) {
    await job.checkpoint();
    for (const record of records) {
      const part = random.integer(PARTS);
      view.setUint32(0, record.length);
      parts[part].write(length);
      parts[part].write(record);
      counts[part]++;
    }
  }
  for (const [i, part] of parts.entries()) {
    await job.checkpoint();
    if (counts[i] === 0) continue;
    part.flush();
    if (part.size > mostBytes && counts[i] > 1) {
      await shuffleRecords(readPart(part.path), output, part.path, job.fork(i), mostBytes);
    } else {
      const bytes = await readFile(part.path);
      const starts = recordStarts(bytes);
      for (const k of random.permutation(counts[i])) {
        output.write(bytes.subarray(starts[k] + LENGTH_BYTES, starts[k + 1]));
      }
    }
    await removePath(part.path);
    job.progress(i + 1, PARTS, "writing");
  }
  return sum(counts);
}
