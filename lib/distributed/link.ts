import { isLearner } from "../learners/learner.ts";
import { sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { parallelMap } from "../runtime/parallel.ts";
import { type ShardTask, type Site, withShardName } from "./site.ts";
import { taskNamed } from "./tasks.ts";

/** A request for the shard at a position. */
export interface ShardRequest<Request = unknown> {
  readonly shard: number;
  readonly request: Request;
}

/** A way to reach the shards, open for the length of one verb. */
export interface Link {
  /** One reply per request, in order, or an error that names a shard. `cost` counts operations over all shards. */
  ask(task: string, requests: readonly ShardRequest[], cost: number, job: Job): Promise<unknown[]>;
  /** The payload bytes that crossed a network so far, both ways. */
  readonly bytesSent: number;
  close(): Promise<void>;
}

interface Round {
  readonly task: string;
  readonly calls: readonly { readonly site: Site; readonly request: unknown }[];
}

export async function answerLocally({ task, calls }: Round, index: number, job: Job): Promise<unknown> {
  const { site, request } = calls[index];
  try {
    return await taskNamed(task).run(site, request, job);
  } catch (error) {
    throw withShardName(site.name, error, job);
  }
}

/** Reaches shards in this process, through the worker pool. */
export function localLink(sites: readonly Site[]): Link {
  return {
    bytesSent: 0,
    close: () => Promise.resolve(),
    ask(task, requests, cost, job) {
      const calls = requests.map(({ shard, request }) => ({ site: sites[shard], request }));
      const workload = { count: calls.length, cost, stage: task };
      return parallelMap({ module: import.meta.url, run: answerLocally }, { task, calls }, workload, job);
    },
  };
}

/** What an answer over shards cost in communication, after their set-up. */
export interface Traffic {
  /** How many times the shards were asked something and waited for. */
  readonly rounds: number;
  /** The numbers in all requests and replies. */
  readonly numbersSent: number;
  /** The bytes of all requests and replies that crossed a network; 0 for local shards. */
  readonly bytesSent: number;
}

function countNumbers(value: unknown): number {
  if (typeof value === "number") return 1;
  if (typeof value !== "object" || value === null || isLearner(value)) return 0;
  return ArrayBuffer.isView(value) ? (value as Float64Array).length : sum(Object.values(value).map(countNumbers));
}

/** One verb's exchanges with the shards. */
export class ShardConnection {
  #rounds = 0;
  #numbersSent = 0;

  constructor(private readonly link: Link, readonly job: Job) {}

  get traffic(): Traffic {
    return { rounds: this.#rounds, numbersSent: this.#numbersSent, bytesSent: this.link.bytesSent };
  }

  /** One round. Replies come in the order of the requests, so sums of them do not depend on timing. */
  async ask<Request, Reply>(
    task: ShardTask<Request, Reply>,
    requests: readonly ShardRequest<NoInfer<Request>>[],
    cost: number,
  ): Promise<Reply[]> {
    const replies = await this.link.ask(task.name, requests, cost, this.job) as Reply[];
    this.#rounds++;
    this.#numbersSent += countNumbers(replies) + sum(requests.map(({ request }) => countNumbers(request)));
    return replies;
  }
}

/** How a result's summary shows its traffic. */
export function trafficFacts({ rounds, numbersSent, bytesSent }: Traffic): Record<string, number | undefined> {
  return { Rounds: rounds, "Numbers sent": numbersSent, "Bytes sent": bytesSent || undefined };
}
