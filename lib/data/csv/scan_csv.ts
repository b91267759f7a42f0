import type { Job } from "../../runtime/job.ts";
import { Dataset } from "../dataset.ts";
import type { DatasetOptions } from "../dataset_parts.ts";
import {
  asSource,
  type Block,
  DataSource,
  type Outline,
  type RawRecords,
  type Reads,
  type RunReader,
} from "../source.ts";
import { readCsv } from "./read_csv.ts";

class CsvSource extends DataSource {
  #loaded?: DataSource;
  constructor(readonly path: string | URL, readonly options: DatasetOptions) {
    super([]);
  }
  async #load(): Promise<DataSource> {
    return this.#loaded ??= asSource("scanCsv", Dataset.from(await readCsv(this.path), this.options));
  }
  override get reads(): Reads {
    return this.#loaded ? { ...this.#loaded.reads, passes: this.#loaded.reads.passes + 1 } : super.reads;
  }
  async outline(job: Job): Promise<Outline> {
    return (await this.#load()).outline(job);
  }
  async *blocks(job: Job): AsyncGenerator<Block> {
    yield* (await this.#load()).blocks(job);
  }
  async take(rows: ArrayLike<number>, job: Job): Promise<Dataset> {
    return (await this.#load()).take(rows, job);
  }
  async runs(job: Job): Promise<RunReader> {
    return (await this.#load()).runs(job);
  }
  override async rawRecords(): Promise<RawRecords> {
    const lines = (await Deno.readTextFile(this.path)).split("\n").filter(Boolean);
    const [head, ...records] = lines.map((line) => new TextEncoder().encode(`${line}\n`));
    return { head, batches: ReadableStream.from([records]) };
  }
  protected summary(): { title: string } {
    return { title: String(this.path) };
  }
}

/** A CSV file as a source of blocks. */
export function scanCsv(path: string | URL, options: DatasetOptions = {}): DataSource {
  return new CsvSource(path, options);
}
