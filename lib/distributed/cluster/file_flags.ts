import { readingOptionsOf } from "../../data/formats/flags.ts";
import type { CommandArguments } from "../../runtime/command_line.ts";
import { fileOptionsOf, type ShardFileOptions } from "../shard_file.ts";

/** The options that the flags give for reading a shard's file. */
export function fileOptionsOfFlags(flags: CommandArguments["flags"]): ShardFileOptions {
  const { names, ...same } = readingOptionsOf("the shard command", flags);
  return fileOptionsOf({ ...same, columnNames: names });
}
