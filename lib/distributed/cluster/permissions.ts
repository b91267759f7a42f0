import type { Redis } from "npm:ioredis@6.2.0";
import { PREFIX, queueName } from "./protocol.ts";

/** The commands that BullMQ's scripts run for our jobs, each with arguments that may follow a key. */
const IN_SCRIPTS = {
  del: "",
  exists: "",
  get: "",
  hget: "f",
  hgetall: "",
  hincrby: "f 1",
  hmget: "f",
  hmset: "f 1",
  hset: "f 1",
  incr: "",
  llen: "",
  lpush: "1",
  lrange: "0 1",
  lrem: "0 1",
  rpoplpush: "KEY",
  rpush: "1",
  sadd: "1",
  scard: "",
  set: "1",
  smembers: "",
  srem: "1",
  xadd: "* f 1",
  xtrim: "MAXLEN 0",
  zadd: "0 1",
  zcard: "",
  zpopmin: "",
  zrange: "0 1",
  zrangebyscore: "0 1",
  zscore: "1",
};

/** How each side waits: a worker for jobs, and a client for replies. */
const WAITS = { worker: "bzpopmin KEY 1", client: "xread STREAMS KEY 0" };

export type Side = keyof typeof WAITS;

// Redis 6 cannot be asked what a user may run; there a command is named when it is first refused.
const FIND_REFUSED = `
  local refused = {}
  for _, line in ipairs(ARGV) do
    local words = {}
    for word in line:gmatch("%S+") do words[#words + 1] = word == "KEY" and KEYS[1] or word end
    if rawget(redis, "acl_check_cmd") and not redis.acl_check_cmd(unpack(words)) then
      refused[#refused + 1] = words[1]
    end
  end
  if #refused == 0 then redis.call("del", KEYS[1]) end
  return refused`;

/**
 * The commands that `side` needs for the queues of `shards`, and that the user may not run. Throws what Redis answers
 * if it runs no scripts, keeps the queues' keys from the user, is a cluster or takes no writes. It changes nothing.
 */
export async function refusedCommands(client: Redis, side: Side, shards: readonly string[]): Promise<string[]> {
  // No queue has the first key. The others lie in different slots, which a cluster refuses as it would BullMQ's.
  const keys = shards.flatMap((shard) =>
    ["check", "wait", "active"].map((key) => `${PREFIX}:${queueName(shard)}:${key}`)
  );
  const inScripts = Object.entries(IN_SCRIPTS).map(([command, rest]) => `${command} KEY ${rest}`);
  const refused = await client.eval(FIND_REFUSED, keys.length, ...keys, ...inScripts, WAITS[side]) as string[];
  // Scripts may not ask about EVALSHA, so it is tried with a script that does not exist.
  await client.evalsha("0".repeat(40), 0).catch((error) => {
    if (!error.message.startsWith("NOSCRIPT")) throw error;
  });
  return refused;
}
