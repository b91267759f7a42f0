/**
 * Measures the rounds and bytes of each verb on remote shards of 50 features, for docs/cluster.md.
 * Usage: deno run --allow-all bench/shard_traffic.ts. Needs redis-server.
 */
import { connectShards } from "../lib/distributed/cluster/mod.ts";
import { Random } from "../lib/numeric/random.ts";
import { logistic } from "../lib/numeric/special.ts";
import { sum } from "../lib/numeric/vector.ts";
import { distributedBootstrap, distributedFit, glm, sequentialFit, type Traffic } from "../mod.ts";
import { independenceTest } from "../lib/distributed/mod.ts";
import { Cluster } from "../tests/support/cluster.ts";

const ROWS = 4000, SHARDS = 2, features = Array.from({ length: 50 }, (_, j) => `x${j + 1}`);

function csv(random: Random): string {
  const lines = Array.from({ length: ROWS }, () => {
    const x = features.map(() => Number(random.normal().toFixed(3)));
    return `${x},${+(random.uniform() < logistic(0.2 * sum(x)))}`;
  });
  return [`${features},y`, ...lines].join("\n");
}

const folder = await Deno.makeTempDir({ prefix: "foldwise-bench-" });
try {
  await using cluster = await new Cluster(folder).startRedis();
  const names = Array.from({ length: SHARDS }, (_, i) => `shard${i + 1}`);
  await Promise.all(names.map((name) => {
    Deno.writeTextFileSync(`${folder}/${name}.csv`, csv(new Random(1, name)));
    return cluster.startWorker(name, `${folder}/${name}.csv`);
  }));
  const shards = await connectShards({ redis: cluster.url, names, target: "y" }),
    binomial = glm({ family: "binomial" });
  const calls: Record<string, () => Promise<Traffic>> = {
    "linear, Newton": () => distributedFit(glm(), shards),
    "logistic, Newton": () => distributedFit(binomial, shards),
    "logistic, surrogate": () => distributedFit(binomial, shards, { method: "surrogate" }),
    "sequentialFit": () => sequentialFit(glm(), shards, { precision: 0.1 }),
    "bootstrap, 1000 replicates": () => distributedBootstrap("gini", shards, { columns: ["x1"] }),
    "pseudo, a block a shard": () =>
      distributedBootstrap("gini", shards, { columns: ["x1"], method: "pseudo", blocks: SHARDS }),
    "independenceTest, a block a shard": () => independenceTest(shards, { blocks: SHARDS }),
  };
  for (const [name, call] of Object.entries(calls)) {
    const { rounds, bytesSent } = await call();
    console.log(`${name}: ${rounds} rounds, ${Math.round(bytesSent / SHARDS)} bytes a shard`);
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
