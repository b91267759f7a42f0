import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import type { Link, ShardRequest } from "../link.ts";
import { warningsOf } from "../shards.ts";
import { withShardName } from "../site.ts";
import type { ShardDataOptions } from "../store.ts";
import { Channel } from "./channel.ts";
import { loadBullMq } from "./packages.ts";
import { type Answer, type Envelope, PREFIX, queueName } from "./protocol.ts";
import { atMost, CLEAN_UP_MS, isReplyError, type RedisConnection, type RedisServer } from "./redis.ts";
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
  const Failure = [RangeError, TypeError].find(({ name }) => name === failure.kind) ?? Error;
  throw new Failure(failure.message);
}

/** Reaches shards through BullMQ, on one queue each. */
export class RemoteLink implements Link {
  bytesSent = 0;

  private constructor(
    public remote: Remote,
    readonly connection: RedisConnection,
    readonly channels: readonly Channel[],
  ) {}

  /** At set-up Redis must be up, and what it allows is checked. Later it is waited for. */
  static async open(remote: Remote, stage: "set-up" | "verb"): Promise<RemoteLink> {
    const { server, names, timeout } = remote;
    const { Queue, QueueEvents } = await loadBullMq();
    const connecting = stage === "set-up"
      ? server.connectChecked("client", names, timeout)
      : server.connect(timeout, timeout);
    const connection = await connecting.catch((error) => {
      const others = names.length > 1 ? ` and ${names.length - 1} more` : "";
      throw new Error(`Cannot reach shard ${quote(names[0])}${others}: ${error.message}`);
    });
    const { client } = connection;
    const shared = { connection: client, prefix: PREFIX, skipVersionCheck: true };
    // Listening from a moment ago, and not from when the listener is up, misses no quick reply.
    let lastEventId = "0";
    const readClock = async (): Promise<void> => {
      const [seconds, micros] = await client.time();
      lastEventId = `${1000 * seconds + Math.floor(micros / 1000) - 1}-0`;
    };
    await atMost(1000, readClock());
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

  async ask(task: string, requests: readonly ShardRequest[], _cost: number, job: Job): Promise<unknown[]> {
    const { names, reading, fingerprints } = this.remote;
    const { seed } = job;
    const failed = new AbortController();
    const messages = requests.map(({ shard, request }) =>
      encode({ format: FORMAT, seed, reading, fingerprint: fingerprints?.[shard], request } satisfies Envelope)
    );
    await job.checkpoint();
    const signal = AbortSignal.any([failed.signal, ...job.setup.signal ? [job.setup.signal] : []]);
    const answers: Answer[] = [];
    let done = 0;
    await Promise.all(requests.map(async ({ shard }, i) => {
      try {
        const message = await this.channels[shard].call(task, messages[i], signal);
        this.bytesSent += bytesOf(messages[i]) + bytesOf(message);
        answers[i] = replyIn(message);
        done++;
        job.progress(done, requests.length, task);
      } catch (error) {
        failed.abort(withShardName(names[shard], isReplyError(error) ? this.remote.server.explain(error) : error));
      }
    }));
    signal.throwIfAborted();
    return answers.map(({ reply, warnings = [] }, i) => {
      for (const warning of warningsOf(names[requests[i].shard], warnings)) job.warn(warning);
      return reply;
    });
  }

  async close(): Promise<void> {
    const limit = this.connection.client.status === "ready" ? CLEAN_UP_MS : 50;
    await atMost(limit, Promise.all(this.channels.map((channel) => channel.close())));
    this.connection.end();
  }
}
