import type { Queue, QueueEvents } from "npm:bullmq@6.7.12";
import type { Redis } from "npm:ioredis@6.2.0";
import { atMost, CLEAN_UP_MS, isReplyError } from "./redis.ts";

const POLL_MS = 500;

/** A client's end of one shard's queue. */
export class Channel {
  /** What Redis said, if it would not let this client listen for replies. */
  #refusal?: Error;

  constructor(
    readonly queue: Queue,
    readonly events: QueueEvents,
    readonly client: Redis,
    /** Seconds. */
    readonly timeout: number,
  ) {
    // A lost connection is made again; one that stays lost shows as a shard that does not answer.
    queue.on("error", () => {});
    events.on("error", (error) => {
      if (isReplyError(error)) this.#refusal = error;
    });
  }

  get #isConnected(): boolean {
    return this.client.status === "ready";
  }

  /** Whether a live worker is busy with this queue. It renews its lock on a job for as long as it works on it. */
  async #hasLiveWorker(): Promise<boolean> {
    const active = await this.queue.getRanges(["active"], 0, 9);
    return active.length > 0 && await this.client.exists(active.map((id) => this.queue.toKey(`${id}:lock`))) > 0;
  }

  #timeoutError(): Error {
    const cause = this.#isConnected
      ? "no worker is serving it; start one under this name"
      : "the connection to Redis is lost; start Redis again";
    return new Error(`No answer in ${this.timeout} s, as ${cause}, or raise "timeout"`);
  }

  /** Runs one job and gives its value. Jobs remove themselves when they end, and here if they never start. */
  async call(task: string, data: unknown, signal: AbortSignal): Promise<unknown> {
    const jobId = crypto.randomUUID();
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    let sent = 0;
    let idlePolls = 0;
    let busy = false;
    let settled = false;
    const send = async (): Promise<void> => {
      if (settled) return;
      sent++;
      await this.queue.add(task, data, { jobId, removeOnComplete: true, removeOnFail: true });
    };
    const poll = async (): Promise<void> => {
      // A Redis that restarts without persistence forgets its jobs. The same id makes a second copy harmless.
      if (!await this.client.exists(this.queue.toKey(jobId))) await send();
      else if (await this.#hasLiveWorker()) idlePolls = 0;
    };
    const attempt = async (step: () => Promise<void>): Promise<void> => {
      if (busy) return;
      busy = true;
      try {
        await step();
      } catch (error) {
        if (this.#isConnected && isReplyError(error)) reject(error);
      } finally {
        busy = false;
      }
    };
    // Polls are counted, and not time, so that a client which was itself busy does not blame the shard.
    const timer = setInterval(() => {
      idlePolls++;
      if (this.#refusal) reject(this.#refusal);
      else if (idlePolls * POLL_MS > 1000 * this.timeout) reject(this.#timeoutError());
      else attempt(poll);
    }, POLL_MS);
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
      if (sent > 0 && this.#isConnected) await atMost(CLEAN_UP_MS, this.queue.remove(jobId));
    }
  }

  async close(): Promise<void> {
    // Replies travel as events, which Redis would otherwise keep.
    const forget = this.#isConnected ? this.client.xtrim(this.queue.keys.events, "MAXLEN", 0) : undefined;
    await Promise.allSettled([forget, this.events.close(), this.queue.close()]);
  }
}
