import { fileURLToPath } from "node:url";
import { Redis } from "npm:ioredis@6.2.0";

const COMMAND = fileURLToPath(new URL("../../lib/distributed/cluster/command.ts", import.meta.url));
const HOST = "127.0.0.1";

export const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Waits until `holds`, or fails after a minute. */
export async function until(what: string, holds: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 60_000; !await holds(); await pause(25)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`);
  }
}

/** Runs `body` with a temporary folder. */
export async function inFolder(body: (folder: string) => Promise<void>): Promise<void> {
  const folder = await Deno.makeTempDir();
  try {
    await body(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** The keys and commands that the manual grants to a Redis user. */
export function manualRules(): string[] {
  const manual = Deno.readTextFileSync(new URL("../../docs/cluster.md", import.meta.url));
  const [, rules] = manual.match(/ACL SETUSER foldwise on '>password'([^`]*)```/)!;
  return rules.match(/[~+][\w:*]+/g)!;
}

export function freePort(): number {
  using listener = Deno.listen({ hostname: HOST, port: 0 });
  return listener.addr.port;
}

/** A child process whose output is collected. */
export class Child {
  output = "";
  readonly process: Deno.ChildProcess;
  readonly exit: Promise<number>;
  #ended = false;

  constructor(command: string, args: string[], env: Record<string, string> = {}) {
    this.process = new Deno.Command(command, { args, env, stdin: "null", stdout: "piped", stderr: "piped" }).spawn();
    const read = async (stream: Deno.SubprocessReadableStream): Promise<void> => {
      for await (const text of stream.pipeThrough(new TextDecoderStream())) this.output += text;
    };
    this.exit = Promise.all([this.process.status, read(this.process.stdout), read(this.process.stderr)])
      .then(([{ code }]) => (this.#ended = true, code));
  }

  async says(pattern: RegExp): Promise<this> {
    await until(`a child prints ${pattern}`, () => pattern.test(this.output) || this.#ended);
    if (pattern.test(this.output)) return this;
    throw new Error(`A child ended without printing ${pattern}:\n${this.output}`);
  }

  stop(signal: Deno.Signal = "SIGKILL"): Promise<number> {
    try {
      this.process.kill(signal);
    } catch { /* It has ended by itself. */ }
    return this.exit;
  }
}

/** A redis-server of our own on a free loopback port, with a password and no persistence, and workers for it. */
export class Cluster {
  readonly password = "p@ss/word-7c1e";
  readonly port = freePort();
  readonly #children: Child[] = [];
  #server?: Child;
  #settings: readonly string[] = [];
  #user = "";

  /** `tls` names a certificate and its key; and the authority of the certificates that clients must show, if any. */
  constructor(readonly folder: string, readonly tls?: { certificate: string; key: string; clientAuthority?: string }) {
    // Should the script end on an error, its servers end with it.
    addEventListener("unload", () => this.#children.forEach((child) => child.stop()));
  }

  get url(): string {
    return this.urlWith(this.password);
  }

  urlWith(password: string, user = this.#user): string {
    return `${this.tls ? "rediss" : "redis"}://${user}:${encodeURIComponent(password)}@${HOST}:${this.port}`;
  }

  spawn(command: string, args: string[], env?: Record<string, string>): Child {
    return this.#children[this.#children.push(new Child(command, args, env)) - 1];
  }

  /** `settings` are further arguments of the server, which later starts keep. */
  async startRedis(settings: readonly string[] = this.#settings): Promise<this> {
    const { tls, port } = this;
    const ports = tls
      ? ["--port", 0, "--tls-port", port, "--tls-cert-file", tls.certificate, "--tls-key-file", tls.key]
      : ["--port", port];
    const clients = tls?.clientAuthority ? ["--tls-ca-cert-file", tls.clientAuthority] : ["--tls-auth-clients", "no"];
    const args = ["--bind", HOST, ...ports, "--requirepass", this.password, "--save", "", "--dir", this.folder];
    const all = [...args, ...tls ? clients : [], ...settings].map(String);
    this.#settings = settings;
    this.#server = await this.spawn("redis-server", all).says(/Ready to accept connections/);
    return this;
  }

  /** Starts Redis with a user who has only these ACL `rules`. `url` and workers then log in as that user. */
  startRedisFor(rules: readonly string[]): Promise<this> {
    this.#user = "foldwise";
    return this.startRedis(["--user", this.#user, "on", `>${this.password}`, ...rules]);
  }

  async stopRedis(): Promise<void> {
    await this.#server!.stop();
  }

  /** Runs the shard command with the permissions that its task grants. */
  command(args: string[], env?: Record<string, string>): Child {
    const permissions = ["--allow-read", "--allow-net", "--allow-env", "--allow-sys"];
    return this.spawn(Deno.execPath(), ["run", ...permissions, COMMAND, ...args], env);
  }

  startWorker(name: string, file: string, flags: string[] = []): Promise<Child> {
    return this.command(["--redis", this.url, "--name", name, ...flags, file]).says(/Serving/);
  }

  /** Looks into the server with all permissions, without TLS. */
  async inspect<Value>(look: (client: Redis) => Promise<Value>): Promise<Value> {
    const client = new Redis(this.urlWith(this.password, ""));
    try {
      return await look(client);
    } finally {
      await client.quit();
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.#children.map((child) => child.stop()));
  }
}
