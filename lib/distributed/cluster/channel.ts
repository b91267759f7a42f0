import type { Queue, QueueEvents } from "npm:bullmq@6.7.12";
import type { Redis } from "npm:ioredis@6.2.0";
import { atMost } from "./redis.ts";

const LOOK_EVERY_MS = 500;

/** A client's end of one shard's queue. */
export class Channel {
  constructor(
    readonly queue: Queue,
    readonly events: QueueEvents,
    readonly client: Redis,
    /** Seconds. */
    readonly timeout: number,
  ) {
    // A lost connection is made again; one that stays lost shows as a shard that does not answer.
    for (const emitter of [queue, events]) (emitter as Queue).on("error", () => {});
  }

  /** Whether a live worker is busy with this queue. It renews its lock on a job for as long as it works on it. */
  async #isAttended(): Promise<boolean> {
    const active = await this.queue.getRanges(["active"], 0, 9);
    return active.length > 0 && await this.client.exists(active.map((id) => this.queue.toKey(`${id}:lock`))) > 0;
  }

  #silence(): Error {
    const cause = this.client.status === "ready"
      ? "no worker is serving it; start one under this name"
      : "the connection to Redis is lost; start Redis again";
    return new Error(`No answer in ${this.timeout} s, as ${cause}, or raise "timeout"`);
  }

  /** Runs one job and gives its value. Jobs remove themselves when they end, and here if they never start. */
  async call(task: string, data: unknown, signal: AbortSignal): Promise<unknown> {
    const jobId = crypto.randomUUID();
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    let sent = 0;
    let idleLooks = 0;
    let busy = false;
    let settled = false;
    const send = async (): Promise<void> => {
      if (settled) return;
      sent++;
      await this.queue.add(task, data, { jobId, removeOnComplete: true, removeOnFail: true });
    };
    const look = async (): Promise<void> => {
      // A Redis that restarts without persistence forgets its jobs. The same id makes a second copy harmless.
      if (!await this.client.exists(this.queue.toKey(jobId))) await send();
      else if (await this.#isAttended()) idleLooks = 0;
    };
    const attempt = (step: () => Promise<void>): void => {
      if (busy) return;
      busy = true;
      step().catch((error) => this.client.status === "ready" && error.name === "ReplyError" && reject(error)).finally(
        () => busy = false,
      );
    };
    // Looks are counted, and not time, so that a client which was itself busy does not blame the shard.
    const timer = setInterval(() => {
      if (++idleLooks * LOOK_EVERY_MS > 1000 * this.timeout) reject(this.#silence());
      else attempt(look);
    }, LOOK_EVERY_MS);
    const onAbort = (): void => reject(signal.reason);
    signal.addEventListener("abort", onAbort);
    this.events.on(`completed:${jobId}` as "completed", ({ returnvalue }) => resolve(returnvalue));
    this.events.on(
      `failed:${jobId}` as "failed",
      ({ failedReason }) => reject(new Error(`Its workers gave up: ${failedReason}`)),
    );
    attempt(send);
    try {
      const value = await promise;
      sent--;
      return value;
    } finally {
      settled = true;
      clearInterval(timer);
      signal.removeEventListener("abort", onAbort);
      for (const event of ["completed", "failed"]) this.events.removeAllListeners(`${event}:${jobId}`);
      if (sent > 0 && this.client.status === "ready") await atMost(2000, this.queue.remove(jobId));
    }
  }

  async close(): Promise<void> {
    // Replies travel as events, which Redis would otherwise keep.
    const forget = this.client.status === "ready" ? this.client.xtrim(this.queue.keys.events, "MAXLEN", 0) : undefined;
    await Promise.allSettled([forget, this.events.close(), this.queue.close()]);
  }
}
