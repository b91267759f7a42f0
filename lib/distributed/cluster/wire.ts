// A shard builds what a message names, so the table must hold every learner and metric.
import "../../learners/mod.ts";
import "../../validation/metric.ts";
import { BUILT_INS } from "../../runtime/built_ins.ts";
import * as tagged from "../../runtime/tagged_json.ts";

/** The version of requests and replies. Machines of different versions refuse each other. */
export const FORMAT = 1;

const VOCABULARY: tagged.Vocabulary = { allows: ({ isRemote }) => isRemote };

/** A message as JSON that keeps every number to the bit. Code and datasets are refused. */
export function encode(message: unknown): unknown {
  try {
    return tagged.encode(message, "message", VOCABULARY);
  } catch (error) {
    if (!(error instanceof tagged.Unsavable)) throw error;
    const remote = [...BUILT_INS].filter(([, { isRemote }]) => isRemote).map(([id]) => id).sort();
    throw new TypeError(
      `Cannot send code or rows between machines (${error.message}): remote shards build only ` +
        `${remote.join(", ")}; use one of these, or local shards`,
    );
  }
}

export function decode(json: unknown): unknown {
  try {
    return tagged.decode(json, VOCABULARY);
  } catch (error) {
    throw new TypeError(`Cannot read a message: ${(error as Error).message}`);
  }
}
