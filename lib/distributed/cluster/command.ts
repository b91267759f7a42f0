/**
 * The `shard` command, which serves one file to the clients of a Redis server. Run it with `--help` for its flags.
 *
 * @module
 */

import { FILE_FLAG_HELP, FILE_FLAG_NAMES } from "../../data/formats/flags.ts";
import { parseArguments, runCommand } from "../../runtime/command_line.ts";
import { environmentVariable, exit, isMainModule, onSignal, readTextFile, toFileUrl } from "../../runtime/platform.ts";
import { fileOptionsOfFlags } from "./file_flags.ts";
import { type ServeOptions, serveShard } from "./serve.ts";

const USAGE = `Usage: shard --redis URL --name NAME FILE

Serves a file as a shard, until it is stopped. FILE may be CSV, Parquet, Excel, JSON or any other format that readTable
reads.

  --redis URL          redis://[user:password@]host[:port][/database], or rediss:// for TLS.
                       By default $FOLDWISE_REDIS_URL, which keeps the password out of the process list.
  --name NAME          The name that clients know the shard by.
  --statistics MODULE  A module whose exports are statistics for distributedBootstrap.
  --ca FILE            A PEM certificate authority to trust for TLS.
  --cert FILE          A PEM certificate to show to a server that asks for one.
  --key FILE           That certificate's private key.
  --min-rows N         The fewest rows that a reply may summarise (10).
  --workers N          The most threads to use (all cores).
  --lock-seconds N     How long a job stays with a worker that has died (10).

How the file is read. What is not given is detected, and no client can change it or see other columns.
In a list, \\, is a comma.

${FILE_FLAG_HELP}`;

const FLAGS = ["redis", "name", "statistics", "ca", "cert", "key", "min-rows", "workers", "lock-seconds"];

async function optionsOf(args: readonly string[]): Promise<ServeOptions> {
  const { flags, operands: files } = parseArguments(args, [...FLAGS, ...FILE_FLAG_NAMES]);
  const redis = flags.redis ?? environmentVariable("FOLDWISE_REDIS_URL");
  if (!redis || !flags.name || files.length !== 1 || /^rediss?:/.test(files[0])) {
    throw new TypeError(`Cannot serve without --redis, --name and one file\n\n${USAGE}`);
  }
  const number = (flag: string): number | undefined => flags[flag] === undefined ? undefined : Number(flags[flag]);
  const module = flags.statistics && await import(toFileUrl(flags.statistics));
  return {
    ...fileOptionsOfFlags(flags),
    redis,
    name: flags.name,
    file: files[0],
    statistics: module ? { ...module } : undefined,
    certificateAuthority: flags.ca && await readTextFile(flags.ca),
    clientCertificate: flags.cert && await readTextFile(flags.cert),
    clientKey: flags.key && await readTextFile(flags.key),
    minRows: number("min-rows"),
    workers: number("workers"),
    lockSeconds: number("lock-seconds"),
  };
}

async function main(args: readonly string[]): Promise<void> {
  const options = await optionsOf(args);
  const server = await serveShard(options);
  let stopping = false;
  const stop = (): void => {
    if (stopping) exit(1);
    stopping = true;
    server.close().finally(() => exit(0));
  };
  onSignal("SIGINT", stop);
  onSignal("SIGTERM", stop);
  console.log(`Serving ${options.file} as shard "${options.name}"`);
}

if (isMainModule(import.meta)) await runCommand(USAGE, main);
