/**
 * Shards on other machines, reached through BullMQ on Redis. Only summaries travel, and never code.
 *
 * @module
 */

export { type ConnectOptions, connectShards } from "./connect.ts";
export type { RedisOptions } from "./redis.ts";
export { type ServeOptions, serveShard, type ShardServer } from "./serve.ts";
