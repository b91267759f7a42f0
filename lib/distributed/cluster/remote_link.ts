import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import type { Link, Question } from "../link.ts";
import { warningsOf } from "../shards.ts";
import { blameShard } from "../site.ts";
import type { ShardDataOptions } from "../store.ts";
import { Channel } from "./channel.ts";
import { type Answer, type Envelope, PREFIX, queueName } from "./protocol.ts";
import { atMost, type Connection, type RedisServer } from "./redis.ts";
import { decode, encode, FORMAT } from "./wire.ts";

/** Which shards to reach, and what to tell them with every request. */
export interface Remote {
  readonly server: RedisServer;
  readonly names: readonly string[];
  readonly timeout: number;
  readonly reading: ShardDataOptions;
  readonly fingerprints?: readonly number[];
}

function bytesOf(message: unknown): number {
  return new TextEncoder().encode(JSON.stringify(message)).length;
}

function replyIn(message: unknown): Answer {
  if ((message as Answer | null)?.format !== FORMAT) {
    throw new Error("Its reply is in another format: use the same version of foldwise on every machine");
  }
  const answer = decode(message) as Answer;
  const { failure } = answer;
  if (!failure) return answer;
  throw new (failure.kind === "RangeError" ? RangeError : failure.kind === "TypeError" ? TypeError : Error)(
    failure.message,
  );
}

/** Reaches shards through BullMQ, on one queue each. */
export class RemoteLink implements Link {
  bytesSent = 0;

  private constructor(public remote: Remote, readonly connection: Connection, readonly channels: readonly Channel[]) {}

  /** `patience` is the seconds to wait for a Redis that is down. */
  static async open(remote: Remote, patience: number): Promise<RemoteLink> {
    const { server, names, timeout } = remote;
    const { Queue, QueueEvents } = await import("npm:bullmq@6.7.12");
    const connection = await server.connect(patience, timeout).catch((error) => {
      const others = names.length > 1 ? ` and ${names.length - 1} more` : "";
      throw new Error(`Cannot reach shard ${quote(names[0])}${others}: ${error.message}`);
    });
    const { client } = connection;
    const shared = { connection: client, prefix: PREFIX, skipVersionCheck: true };
    // Listening from a moment ago, and not from when the listener is up, misses no quick reply.
    let lastEventId = "0";
    await atMost(
      1000,
      client.time().then(([seconds, micros]) => lastEventId = `${1000 * seconds + Math.floor(micros / 1000) - 1}-0`),
    );
    const channels = names.map(queueName).map((name) =>
      new Channel(
        new Queue(name, { ...shared, streams: { events: { maxLen: 100 } } }),
        new QueueEvents(name, { ...shared, lastEventId, blockingTimeout: 2000 }),
        client,
        timeout,
      )
    );
    return new RemoteLink(remote, connection, channels);
  }

  async ask(task: string, questions: readonly Question[], _cost: number, job: Job): Promise<unknown[]> {
    const { names, reading, fingerprints } = this.remote;
    const { seed } = job;
    const failed = new AbortController();
    const messages = questions.map(({ shard, request }) =>
      encode({ format: FORMAT, seed, reading, fingerprint: fingerprints?.[shard], request } satisfies Envelope)
    );
    await job.checkpoint();
    const signal = AbortSignal.any([failed.signal, ...job.setup.signal ? [job.setup.signal] : []]);
    const answers: Answer[] = [];
    let done = 0;
    await Promise.all(questions.map(async ({ shard }, i) => {
      try {
        const message = await this.channels[shard].call(task, messages[i], signal);
        this.bytesSent += bytesOf(messages[i]) + bytesOf(message);
        answers[i] = replyIn(message);
        job.progress(++done, questions.length, task);
      } catch (error) {
        const isOfRedis = (error as Error | undefined)?.name === "ReplyError";
        failed.abort(blameShard(names[shard], isOfRedis ? this.remote.server.explain(error) : error));
      }
    }));
    signal.throwIfAborted();
    return answers.map(({ reply, warnings = [] }, i) => {
      for (const warning of warningsOf(names[questions[i].shard], warnings)) job.warn(warning);
      return reply;
    });
  }

  async close(): Promise<void> {
    await atMost(
      this.connection.client.status === "ready" ? 2000 : 50,
      Promise.all(this.channels.map((channel) => channel.close())),
    );
    this.connection.end();
  }
}
