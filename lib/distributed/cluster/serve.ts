import { checkOptions, checkValue, is } from "../../runtime/options.ts";
import { fileInfo } from "../../runtime/platform.ts";
import { quote } from "../../runtime/text.ts";
import { COLUMN_STATISTICS } from "../bootstrap/column_statistics.ts";
import type { Statistic } from "../bootstrap/protocol.ts";
import { checkStatistic } from "../bootstrap/statistics.ts";
import { FILE_RULES, fileOptionsOf, ShardFile, type ShardFileOptions } from "../shard_file.ts";
import { PATH, Store } from "../store.ts";
import { loadBullMq } from "./packages.ts";
import { PREFIX, queueName, SHARD_NAME } from "./protocol.ts";
import { atMost, REDIS_RULES, type RedisOptions, RedisServer } from "./redis.ts";
import { Responder } from "./responder.ts";

/** Options of {@linkcode serveShard}. No request can change those that say how the file is read. */
export interface ServeOptions extends RedisOptions, ShardFileOptions {
  /** The name that clients know the shard by. */
  readonly name: string;
  /** The file to serve, in any format that `readTable` reads. No request can name another. */
  readonly file: string | URL;
  /** Statistics of your own, which clients of `distributedBootstrap` may ask for by name. */
  readonly statistics?: Readonly<Record<string, Statistic | NonNullable<Statistic["value"]>>>;
  /**
   * The fewest rows of positive weight in the file, and in any level, class, block or fold that has rows.
   * @default {10}
   */
  readonly minRows?: number;
  /** The most threads to use; by default all cores. */
  readonly workers?: number;
  /**
   * How long a job stays with a worker that has stopped renewing its lock, before another takes it up.
   * @default {10}
   */
  readonly lockSeconds?: number;
  /**
   * Hears of failed requests, warnings and lost connections in full, so its messages may quote cells of the file.
   * Clients are referred to it. By default it is the standard error stream.
   */
  readonly log?: (message: string) => void;
}

/** A shard that is being served. */
export interface ShardServer {
  /** Finishes the job at hand and disconnects. */
  close(): Promise<void>;
}

const RULES = {
  ...REDIS_RULES,
  ...FILE_RULES,
  name: SHARD_NAME,
  file: PATH,
  statistics: is.object,
  minRows: is.integer(1),
  workers: is.integer(1, 256),
  lockSeconds: is.between(0.1, 86_400),
  log: is.function,
};

function registered(statistics: ServeOptions["statistics"] = {}): Record<string, Statistic> {
  return Object.fromEntries(
    Object.entries(statistics).map(([name, given]) => {
      if (Object.hasOwn(COLUMN_STATISTICS, name)) {
        throw new RangeError(`Cannot register ${quote(name)}: it is built in; rename it`);
      }
      const statistic = typeof given === "function" ? { value: given } : given;
      checkStatistic(`the statistic ${quote(name)}`, statistic);
      return [name, statistic];
    }),
  );
}

/**
 * Serves one file as a shard, until it is closed. This is what the `shard` command runs. The file is read when a
 * client connects, and then held in memory.
 *
 * @example
 * ```ts ignore
 * import { serveShard } from "@foldwise/foldwise/cluster";
 *
 * await serveShard({
 *   redis: Deno.env.get("FOLDWISE_REDIS_URL")!,
 *   name: "north",
 *   file: "north.csv",
 *   statistics: { shareAboveZero: (rows) => rows.y.filter((y) => y > 0).length / rows.rowCount },
 * });
 * ```
 * @param options Where Redis is, the shard's name, its file and how to read it, and its own statistics.
 * @returns A handle to stop it with.
 */
export async function serveShard(options: ServeOptions): Promise<ShardServer> {
  if (!is.object.accepts(options)) {
    throw new TypeError("Cannot serve: pass one object, as in serveShard({ redis, name, file })");
  }
  checkOptions("serveShard", options, RULES);
  for (const name of ["name", "file"] as const) checkValue("serveShard", name, options[name], RULES[name]);
  const { name, file, minRows = 10, workers, lockSeconds = 10, log = (message) => console.error(message) } = options;
  const server = new RedisServer(options);
  const statistics = registered(options.statistics);
  const refuse = (cause: string): never => {
    throw new Error(`Cannot serve shard ${quote(name)}: ${cause}`);
  };
  let isFile = false;
  try {
    isFile = fileInfo(file).isFile;
  } catch (error) {
    refuse((error as Error).message);
  }
  if (!isFile) refuse(`${quote(String(file))} is not a file`);
  const served = new ShardFile(file, options);
  const store = new Store(served.open);
  const columnNames = (): Promise<readonly string[]> => served.columnNames();
  // The owner hears now of an option that does not suit the file, as a client would not be told why.
  if (Object.keys(fileOptionsOf(options)).length > 0) await columnNames().catch((error) => refuse(error.message));
  const responder = new Responder({ name, store, columnNames, statistics, minRows, workers, log });
  const { Worker } = await loadBullMq();
  const { client, end } = await server.connectChecked("worker", [name], 15).catch((error) => refuse(error.message));
  const worker = new Worker(queueName(name), (job) => responder.respond(job.id!, job.name, job.data), {
    connection: client,
    prefix: PREFIX,
    skipVersionCheck: true,
    lockDuration: Math.round(1000 * lockSeconds),
    stalledInterval: Math.round(250 * lockSeconds),
    maxStalledCount: 5,
    runRetryDelay: 500,
    drainDelay: 2,
  });
  let lastError = "";
  client.on("ready", () => lastError = "");
  worker.on("error", (error) => {
    const message = server.explain(error);
    if (message !== lastError) log(message);
    lastError = message;
  });
  await worker.waitUntilReady();
  return {
    async close() {
      await (client.status === "ready" ? worker.close() : atMost(200, worker.close(true)));
      end();
    },
  };
}
