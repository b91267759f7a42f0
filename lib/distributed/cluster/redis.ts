import type { Redis } from "npm:ioredis@6.2.0";
import { is } from "../../runtime/options.ts";

/** How to reach Redis, for both sides. */
export interface RedisOptions {
  /** `redis://[user:password@]host[:port][/database]`, or `rediss://` for TLS. There is no default. */
  readonly redis: string;
  /** The PEM text of a certificate authority to trust for TLS, in place of the system's. */
  readonly certificateAuthority?: string;
}

// The URL is checked apart, as a refused option is quoted in the error.
export const REDIS_RULES = { redis: is.rule("a URL", () => true), certificateAuthority: is.string };

const AUTH_FAILURE = /WRONGPASS|NOAUTH|NOPERM|invalid password|without any password/i;
const RETRY_MS = 250;

/** The longest wait for Redis to remove a job or close a queue. */
export const CLEAN_UP_MS = 2000;

/** Whether Redis itself refused a command. */
export function isReplyError(error: unknown): boolean {
  return Object(error).name === "ReplyError";
}

/** Resolves when `work` ends, however it does, or after `ms`. */
export function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms);
    work.catch(() => {}).then(() => resolve(clearTimeout(timer)));
  });
}

function parse(text: unknown): { url: URL; username: string; password: string } {
  try {
    const url = new URL(text as string);
    if (/^rediss?:$/.test(url.protocol) && url.hostname && /^\/?\d*$/.test(url.pathname) && !url.search && !url.hash) {
      return { url, username: decodeURIComponent(url.username), password: decodeURIComponent(url.password) };
    }
  } catch { /* The parser's own error would quote the password. */ }
  throw new TypeError(
    `Cannot read the Redis URL: set "redis" to redis://[user:password@]host[:port][/database], or rediss:// for TLS, ` +
      "with signs in the password percent-encoded",
  );
}

/** A client, and the way to end it with every copy that BullMQ made of it for blocking reads. */
export interface RedisConnection {
  readonly client: Redis;
  end(): void;
}

/** A Redis server. Its password stays in a private field and out of every message. */
export class RedisServer {
  /** Without the user and password. */
  readonly address: string;
  readonly #parsed: ReturnType<typeof parse>;
  readonly #authority?: string;

  constructor({ redis, certificateAuthority }: RedisOptions) {
    this.#parsed = parse(redis);
    this.#authority = certificateAuthority;
    this.address = `${this.#parsed.url.protocol}//${this.#parsed.url.host}`;
    if (certificateAuthority && this.#parsed.url.protocol !== "rediss:") {
      throw new TypeError(`Cannot use "certificateAuthority" without TLS: start the URL with rediss://`);
    }
  }

  /** What went wrong, safe to show. The client's own errors hold the command that failed, and so the password. */
  explain(error: unknown): string {
    const { message, code } = Object(error);
    const text = String(message || code || error);
    const { password } = this.#parsed;
    if (AUTH_FAILURE.test(text)) return `Redis at ${this.address} refused the user or password; check the URL`;
    return `Redis at ${this.address} failed with "${password ? text.replaceAll(password, "***") : text}"`;
  }

  async #client(): Promise<Redis> {
    const { Redis } = await import("npm:ioredis@6.2.0");
    const { url, username, password } = this.#parsed;
    const host = url.hostname.replace(/^\[|\]$/g, "");
    const isName = !/^[\d.]+$|:/.test(host);
    return new Redis({
      host,
      port: Number(url.port || 6379),
      db: Number(url.pathname.slice(1)),
      username: username || undefined,
      password: password || undefined,
      tls: url.protocol === "rediss:" ? { ca: this.#authority, servername: isName ? host : undefined } : undefined,
      maxRetriesPerRequest: null,
      retryStrategy: () => RETRY_MS,
      disconnectTimeout: 100,
    });
  }

  /** Connects, waiting `retrySeconds` seconds for a server that is down but not for one that refuses the password. */
  async connect(retrySeconds: number, timeout: number): Promise<RedisConnection> {
    const client = await this.#client();
    const clients = [client];
    const duplicate = client.duplicate.bind(client);
    client.duplicate = ((options) => {
      const copy = duplicate(options).on("error", () => {});
      clients.push(copy);
      return copy;
    }) as Redis["duplicate"];
    const end = (): void => clients.forEach((one) => one.disconnect());
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const giveUpAt = performance.now() + 1000 * retrySeconds;
    const timer = setTimeout(() => reject(`no answer in ${timeout} s`), 1000 * timeout);
    client.once("ready", resolve).on("error", (error) => {
      if (AUTH_FAILURE.test(error.message) || performance.now() >= giveUpAt) reject(error);
    });
    try {
      await promise;
      return { client, end };
    } catch (error) {
      end();
      throw new Error(this.explain(error));
    } finally {
      clearTimeout(timer);
    }
  }
}
