import { deriveSeed } from "../../numeric/random.ts";
import { Job } from "../../runtime/job.ts";
import { checkOptions, is, type Rules } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { shardMomentsOf } from "../moments.ts";
import { checkMinRows, checkRequest, optional, type Site } from "../site.ts";
import { DATA_RULES, type Description, type ShardDataOptions, type Store } from "../store.ts";
import { taskNamed } from "../tasks.ts";
import { type Answer, DESCRIBE, type Envelope, LOAD, type Loaded } from "./protocol.ts";
import { decode, encode, FORMAT } from "./wire.ts";

/** What a shard was started with. No request can change it. */
export interface ShardConfig extends Pick<Site, "name" | "statistics"> {
  readonly store: Store;
  readonly minRows: number;
  readonly workers?: number;
  readonly log: (message: string) => void;
}

/** The rows under one set of reading options, and what the client is told of them. */
interface Reading {
  readonly site: Site;
  readonly loaded: Loaded;
}

const ENVELOPE_RULES: Rules<Envelope> = {
  format: is.number,
  seed: is.integer(0),
  reading: is.object,
  fingerprint: optional(is.integer(0)),
  request: optional(is.object),
};

const KEPT_ANSWERS = 8;
const KEPT_READINGS = 2;

/** The value under `key`, made if need be. Only the `most` latest used are kept. */
function cached<Value>(kept: Map<string, Value>, most: number, key: string, make: () => Value): Value {
  const value = kept.get(key) ?? make();
  kept.delete(key);
  if (kept.size >= most) kept.delete(kept.keys().next().value!);
  kept.set(key, value);
  return value;
}

function decodeEnvelope(data: unknown): Envelope {
  if ((data as Envelope | null)?.format !== FORMAT) {
    throw new Error("The request is in another format: use the same version of foldwise on every machine");
  }
  const envelope = decode(data);
  checkRequest<Envelope>("a request", envelope, ENVELOPE_RULES);
  checkOptions("a request", envelope.reading, DATA_RULES);
  return envelope;
}

/** Errors that point at a row may quote its cell. Such a one keeps only its column and its cure. */
function withoutCells(message: string): string {
  if (!/\b(row|line) \d/.test(message)) return message;
  const column = message.match(/column "[^"]*"/)?.[0];
  const cure = message.match(/; ((?:set|it must|code) [^;]*)$/)?.[1];
  const kind = /\bmissing\b/.test(message) ? "a missing cell" : "a cell";
  const place = column ? ` of ${column}` : "";
  return `Cannot use ${kind}${place}, which the shard's own log shows${cure ? `; ${cure}` : ""}`;
}

/** Answers the requests for one file. It knows nothing of Redis. */
export class Responder {
  readonly #config: ShardConfig;
  readonly #answers = new Map<string, Promise<unknown>>();
  readonly #readings = new Map<string, Promise<Reading>>();

  constructor(config: ShardConfig) {
    this.#config = config;
  }

  /** The encoded answer. A job that comes again, because its lock lapsed while it ran, is not worked twice. */
  respond(id: string, task: string, data: unknown): Promise<unknown> {
    return cached(this.#answers, KEPT_ANSWERS, id, async () => {
      try {
        const envelope = decodeEnvelope(data);
        const job = new Job({ label: task, seed: envelope.seed, workers: this.#config.workers });
        const reply = await this.#run(task, envelope, job);
        return encode({ format: FORMAT, reply, warnings: job.warnings.map(withoutCells) } satisfies Answer);
      } catch (error) {
        const { name: kind, message } = error instanceof Error ? error : new Error(String(error));
        this.#config.log(`${quote(task)} failed: ${message}`);
        return encode({ format: FORMAT, failure: { kind, message: withoutCells(message) } } satisfies Answer);
      }
    });
  }

  async #run(name: string, { reading, fingerprint, request }: Envelope, job: Job): Promise<unknown> {
    if (name === DESCRIBE) return this.#describe(reading, job);
    if (name === LOAD) return (await this.#load(reading, job)).loaded;
    const task = taskNamed(name);
    checkRequest(`the task "${name}"`, request, task.rules);
    const { site, loaded } = await this.#load(reading, job);
    if (fingerprint !== loaded.fingerprint) {
      throw new Error("Its rows have changed since the shards were connected: call connectShards again");
    }
    task.check?.(site, request);
    return task.run(site, request, job);
  }

  /** Levels are the one kind of cell that leaves a shard, so a column of names or ids must not pass for them. */
  #checkLevels(column: string, levels: number, rowCount: number): void {
    if (levels <= 2 || levels * this.#config.minRows <= rowCount) return;
    throw new RangeError(
      `Cannot share the levels of ${quote(column)}: they have under ${this.#config.minRows} rows each; leave it out`,
    );
  }

  async #describe(reading: ShardDataOptions, job: Job): Promise<Description> {
    const { rowCount, ...description } = await this.#config.store.describe(reading, job);
    checkMinRows(this.#config, rowCount, "serve a larger file");
    for (const [column, { length }] of Object.entries(description.levels)) {
      if (!Object.hasOwn(reading.levels ?? {}, column)) this.#checkLevels(column, length, rowCount);
    }
    return description;
  }

  #load(reading: ShardDataOptions, job: Job): Promise<Reading> {
    const key = JSON.stringify(reading);
    const { store, name, statistics, minRows } = this.#config;
    const load = async (): Promise<Reading> => {
      const site = { ...await store.load(name, reading, job), statistics, minRows };
      const { coding, rowCount, warnings } = site.data;
      checkMinRows(site, rowCount, "serve a larger file");
      const labelled = coding.categories.map(({ column }) => column);
      if (coding.classes && coding.target !== undefined) labelled.push(coding.target);
      const unagreed = labelled.find((column) => !Object.hasOwn(reading.levels ?? {}, column));
      if (unagreed !== undefined) throw new RangeError(`Cannot load ${quote(unagreed)} before its levels are agreed`);
      const moments = shardMomentsOf(site);
      const fingerprint = deriveSeed(0, JSON.stringify(encode(moments)));
      return { site, loaded: { moments, coding, fingerprint, warnings: warnings.map(withoutCells) } };
    };
    return cached(this.#readings, KEPT_READINGS, key, () =>
      load().catch((error) => {
        this.#readings.delete(key);
        throw error;
      }));
  }
}
