/**
 * Inference over shards that send only summaries. The export `./cluster` connects to shards on other machines.
 *
 * @module
 */

export * from "./main.ts";
