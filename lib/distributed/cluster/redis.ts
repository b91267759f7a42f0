import type { Redis } from "npm:ioredis@6.2.0";
import { is } from "../../runtime/options.ts";
import { loadIoRedis } from "./packages.ts";
import { refusedCommands, type Side } from "./permissions.ts";
import { PREFIX } from "./protocol.ts";

/** How to reach Redis, for both sides. */
export interface RedisOptions {
  /** `redis://[user:password@]host[:port][/database]`, or `rediss://` for TLS. There is no default. */
  readonly redis: string;
  /** The PEM text of a certificate authority to trust for TLS, in place of the system's. */
  readonly certificateAuthority?: string;
  /** The PEM text of a certificate to show to a server that asks for one. It needs `clientKey`. */
  readonly clientCertificate?: string;
  /** The PEM text of that certificate's private key, not encrypted. */
  readonly clientKey?: string;
}

// The URL and the key are checked apart, as a refused option is quoted in the error.
export const REDIS_RULES = {
  redis: is.rule("a URL", () => true),
  certificateAuthority: is.string,
  clientCertificate: is.string,
  clientKey: is.rule("a key", () => true),
};

const GRANT = `grant the commands that the manual lists under "What Redis must allow"`;
const GIVE_CERTIFICATE = `"clientCertificate" and "clientKey" (for a worker, --cert and --key)`;

/** Failures that waiting cannot mend, and what to say of each after "Redis at ...". */
const REFUSALS: readonly (readonly [RegExp, (match: RegExpMatchArray) => string])[] = [
  [/WRONGPASS|NOAUTH|invalid password|without any password/i, () => "refused the user or password; check the URL"],
  [
    /(?:NOPERM.* run the|^ERR unknown command) ['`](eval(?:sha)?)['`]/i,
    ([, command]) => `does not let this user run scripts (${command.toUpperCase()}), which queues need; ${GRANT}`,
  ],
  [/NOPERM.* run the '([\w|]+)'/, ([, command]) => `does not let this user run ${command.toUpperCase()}; ${GRANT}`],
  [
    /NOPERM.* keys?\b|can't access at least one of the keys/,
    () => `keeps the queues' keys from this user; grant ~${PREFIX}:*`,
  ],
  [
    /NOPERM|can't run this command|ACL failure/,
    () => `does not let this user run a command that queues need; ${GRANT}`,
  ],
  [
    /^(CROSSSLOT|CLUSTERDOWN|MOVED|ASK) |not allowed in cluster mode/,
    () => `is in cluster mode, which foldwise does not support; use a server with "cluster-enabled no"`,
  ],
  [/READONLY /, () => "is a read-only replica; give the address of its primary"],
  [/DB index is out of range/, () => "has no database of that number; check the end of the URL"],
  [/certificate.?required/i, () => `wants a client certificate; set ${GIVE_CERTIFICATE}`],
  [
    /alert.*(unknown.?ca|bad.?certificate|certificate.?(unknown|expired|revoked)|unsupported.?certificate|decrypt.?error)/i,
    () => `refused the client certificate; set ${GIVE_CERTIFICATE} to a valid one from an authority that it trusts`,
  ],
];

const RETRY_MS = 250;

/** The longest wait for Redis to remove a job or close a queue. */
export const CLEAN_UP_MS = 2000;

/** Whether Redis is up, but still loading its data or running another's script. */
function isBusy(error: unknown): boolean {
  return /^(LOADING|BUSY) /.test(Object(error).message);
}

/** Whether Redis itself refused a command, and would again. */
export function isReplyError(error: unknown): boolean {
  return Object(error).name === "ReplyError" && !isBusy(error);
}

function refusalIn(text: string): string | undefined {
  for (const [pattern, say] of REFUSALS) {
    const match = text.match(pattern);
    if (match) return say(match);
  }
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

function checkTls(options: RedisOptions, protocol: string): void {
  const { clientCertificate, clientKey } = options;
  const given = (["certificateAuthority", "clientCertificate", "clientKey"] as const).find((name) => options[name]);
  if (given && protocol !== "rediss:") {
    throw new TypeError(`Cannot use "${given}" without TLS: start the URL with rediss://`);
  }
  if (clientCertificate === undefined && clientKey === undefined) return;
  const isKey = typeof clientKey === "string" && /-----BEGIN (RSA |EC )?PRIVATE KEY-----/.test(clientKey);
  if (isKey && clientCertificate?.includes("-----BEGIN CERTIFICATE-----")) return;
  throw new TypeError(
    `Cannot use the client certificate: set both ${GIVE_CERTIFICATE} to PEM text, with a key that is not encrypted`,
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
  readonly #tls: { readonly ca?: string; readonly cert?: string; readonly key?: string };

  constructor(options: RedisOptions) {
    this.#parsed = parse(options.redis);
    checkTls(options, this.#parsed.url.protocol);
    this.#tls = { ca: options.certificateAuthority, cert: options.clientCertificate, key: options.clientKey };
    this.address = `${this.#parsed.url.protocol}//${this.#parsed.url.host}`;
  }

  /** What went wrong, safe to show. The client's own errors hold the command that failed, and so the password. */
  explain(error: unknown): string {
    const { message, code } = Object(error);
    const text = String(message || code || error);
    const { password } = this.#parsed;
    const refusal = refusalIn(text);
    if (refusal) return `Redis at ${this.address} ${refusal}`;
    const shown = password ? text.replaceAll(password, "***") : text;
    return `Redis at ${this.address} failed with "${shown}"${this.#certificateHint(text)}`;
  }

  /** The likely cause of a TLS failure that does not give its own. */
  #certificateHint(text: string): string {
    if (this.#parsed.url.protocol !== "rediss:") return "";
    // Deno reports a key that does not fit its certificate as an unsupported protocol.
    if (this.#tls.key && /unsupported protocol|key values mismatch/i.test(text)) {
      return ", as when the key does not belong to the client certificate; check both";
    }
    // TLS 1.2 has no alert for a missing certificate, and a reset can overtake any alert.
    if (!/handshake.?failure|ECONNRESET|EPIPE/i.test(text)) return "";
    return this.#tls.key
      ? ", as when it has refused the client certificate; check that it trusts the issuer"
      : `, as when it wants a client certificate; set ${GIVE_CERTIFICATE}`;
  }

  async #client(): Promise<Redis> {
    const { Redis } = await loadIoRedis();
    const { url, username, password } = this.#parsed;
    const host = url.hostname.replace(/^\[|\]$/g, "");
    const isName = !/^[\d.]+$|:/.test(host);
    return new Redis({
      host,
      port: Number(url.port || 6379),
      db: Number(url.pathname.slice(1)),
      username: username || undefined,
      password: password || undefined,
      tls: url.protocol === "rediss:" ? { ...this.#tls, servername: isName ? host : undefined } : undefined,
      maxRetriesPerRequest: null,
      retryStrategy: () => RETRY_MS,
      disconnectTimeout: 100,
      // These need INFO and CLIENT, which a user may well be denied.
      enableReadyCheck: false,
      disableClientInfo: true,
      maintNotifications: "disabled",
    });
  }

  /** Connects, waiting `retrySeconds` seconds for a server that is down but not for one that refuses us. */
  async connect(retrySeconds: number, timeout: number): Promise<RedisConnection> {
    const client = await this.#client();
    const clients = [client];
    const duplicate = client.duplicate.bind(client);
    client.duplicate = ((options) => {
      const copy = duplicate(options).on("error", () => {});
      // BullMQ only names its connections with CLIENT, but hears of no job's end if that is refused.
      Object.assign(copy, { client: () => Promise.resolve("OK") });
      clients.push(copy);
      return copy;
    }) as Redis["duplicate"];
    const end = (): void => clients.forEach((one) => one.disconnect());
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const giveUpAt = performance.now() + 1000 * retrySeconds;
    const timer = setTimeout(() => reject(`no answer in ${timeout} s`), 1000 * timeout);
    client.once("ready", resolve).on("error", (error) => {
      if (refusalIn(error.message) || performance.now() >= giveUpAt) reject(error);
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

  /** As `connect` with no retry, and throws unless the server lets `side` work the queues of `shards`. */
  async connectChecked(side: Side, shards: readonly string[], timeout: number): Promise<RedisConnection> {
    const connection = await this.connect(0, timeout);
    let fault: string | undefined = this.explain(`no answer in ${timeout} s`);
    const check = async (): Promise<void> => {
      try {
        const refused = (await refusedCommands(connection.client, side, shards)).join(", ").toUpperCase();
        fault = refused ? `Redis at ${this.address} does not let this user run ${refused}; ${GRANT}` : undefined;
      } catch (error) {
        // A busy server cannot be checked, but will serve in a while.
        fault = isBusy(error) ? undefined : this.explain(error);
      }
    };
    await atMost(1000 * timeout, check());
    if (fault === undefined) return connection;
    connection.end();
    throw new Error(fault);
  }
}
