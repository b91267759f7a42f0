import { connectShards } from "../../lib/distributed/cluster/mod.ts";
import { normalQuantile } from "../../lib/numeric/distributions.ts";
import { Random } from "../../lib/numeric/random.ts";
import { logistic } from "../../lib/numeric/special.ts";
import { type DistributedEstimate, distributedFit, glm } from "../../mod.ts";
import { type Child, Cluster } from "../../tests/support/cluster.ts";
import type { Answer, Workload } from "../workload.ts";

const FEATURES = 50, BLOCK_ROWS = 10_000, CELL_BYTES = 6, VALUES = 1024;

/** Writes logistic data to `whole`, and each half of it to one of `halves`. Cells are ready-made text, for speed. */
function writeFiles(rows: number, whole: string, halves: readonly string[]): void {
  const encoder = new TextEncoder(), random = new Random(1);
  const values = Float64Array.from({ length: VALUES }, (_, i) => Number(normalQuantile((i + 0.5) / VALUES).toFixed(2)));
  const cells = encoder.encode(Array.from(values, (value) => `${value.toFixed(value < 0 ? 2 : 3)},`).join(""));
  const header = `${Array.from({ length: FEATURES }, (_, j) => `x${j + 1}`)},y\n`;
  for (const path of [whole, ...halves]) Deno.writeTextFileSync(path, header);
  const block = new Uint8Array(BLOCK_ROWS * (FEATURES * CELL_BYTES + 2));
  for (let first = 0; first < rows; first += BLOCK_ROWS) {
    for (let i = 0, at = 0; i < BLOCK_ROWS; i++) {
      let eta = 0;
      for (let j = 0; j < FEATURES; j++) {
        const pick = random.bits() % VALUES;
        eta += 0.2 * values[pick];
        for (let c = 0; c < CELL_BYTES; c++) block[at++] = cells[pick * CELL_BYTES + c];
      }
      block[at++] = 48 + +(random.uniform() < logistic(eta));
      block[at++] = 10;
    }
    for (const path of [whole, halves[+(first >= rows / 2)]]) Deno.writeFileSync(path, block, { append: true });
  }
}

/** Linux only. */
function peakMb({ process: { pid } }: Child): number | string {
  if (Deno.build.os !== "linux") return "unknown";
  return Math.round(Number(Deno.readTextFileSync(`/proc/${pid}/status`).match(/VmHWM:\s*(\d+)/)![1]) * 1024 / 1e6);
}

function answerOf(model: DistributedEstimate, workers: readonly Child[], rows: number): Answer {
  return {
    slope: model.coefficients[1],
    rounds: model.rounds,
    "bytes a shard and round": Math.round(model.bytesSent / model.rounds / workers.length),
    "MB of data a worker": Math.round(rows / workers.length * (FEATURES + 1) * 8 / 1e6),
    "peak MB of the workers": workers.map(peakMb).join(" and "),
  };
}

export default {
  goal: "two worker processes of one thread are 1.7× faster than one; bytes do not grow with rows (needs redis-server)",
  async load(scale, folder) {
    const rows = 2 * BLOCK_ROWS * Math.ceil(1_000_000 * scale / BLOCK_ROWS), learner = glm({ family: "binomial" });
    const names = ["whole", "first", "second"], paths = names.map((name) => `${folder}/${name}.csv`);
    writeFiles(rows, paths[0], paths.slice(1));
    const cluster = await new Cluster(folder).startRedis(), options = { redis: cluster.url, target: "y", timeout: 60 };
    const workers = await Promise.all(names.map((name, i) => cluster.startWorker(name, paths[i], ["--workers", "1"])));
    const [one, two] = await Promise.all(
      [["whole"], ["first", "second"]].map((names) => connectShards({ ...options, names })),
    );
    return {
      size: `${rows.toLocaleString("en")} × ${FEATURES}, logistic, over Redis; the base is one worker with all rows`,
      run: () => distributedFit(learner, two),
      answer: (model) => answerOf(model as DistributedEstimate, workers.slice(1), rows),
      baseline: async () => answerOf(await distributedFit(learner, one), workers.slice(0, 1), rows),
      close: () => cluster[Symbol.asyncDispose](),
    };
  },
} satisfies Workload;
