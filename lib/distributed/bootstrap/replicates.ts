import { fromRows, type Matrix, scaled } from "../../numeric/matrix.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { addScaled, sum } from "../../numeric/vector.ts";

import { parallelMap } from "../../runtime/parallel.ts";
import { blockDeviations, type BlockValue, meanOfBlocks } from "../blocks.ts";
import type { ShardConnection } from "../link.ts";
import type { Shards } from "../shards.ts";
import { withAgreedClasses } from "../site.ts";
import { joinBlocks } from "../store.ts";
import { weightedSum } from "../sums.ts";
import { unpackTriangle } from "../triangle.ts";
import { doubleRoot, fullRoot, POOLED_MODULE } from "./pooled_baselines.ts";
import { resolveStatistic, type StatisticRequest } from "./statistics.ts";
import { RESAMPLE, type ResampleReply, type ResampleRequest } from "./task.ts";

/** What every method starts from. */
export interface BootstrapRun {
  readonly shards: Shards;
  readonly connection: ShardConnection;
  readonly request: StatisticRequest;
  /** The blocks of each shard. */
  readonly allocation: readonly number[];
  readonly replicates: number;
  /** A time by `performance.now()` after which no batch of replicates is begun. */
  readonly deadline?: number;
  readonly degenerate: boolean;
  readonly bags: number;
}

/** What a method found. */
export interface Resampled {
  readonly names?: readonly string[];
  readonly blocks: readonly BlockValue[];
  /** For each bag, its replicates' deviations. */
  readonly roots: readonly (readonly Float64Array[])[];
  /** Present where it does not come from the replicates. */
  readonly covariance?: Matrix;
  readonly degrees?: number;
}

async function ask(
  run: BootstrapRun,
  work: ResampleRequest["work"],
  first = 0,
  count = 0,
): Promise<ResampleReply[]> {
  const { allocation, request, shards } = run;
  const total = sum(allocation);
  const draws = work === "little-bags" ? total : 1;
  const bagsUpTo = (shard: number): number => Math.round(run.bags * sum(allocation.slice(0, shard)) / total);
  const requests = allocation.flatMap((blocks, shard) => {
    const bags = work === "little-bags" ? bagsUpTo(shard + 1) - bagsUpTo(shard) : 0;
    return blocks ? [{ shard, request: { ...request, blocks, work, first, count, bags, draws } }] : [];
  });
  const cost = 20 * shards.rowCount * (5 + count * (draws > 1 ? run.bags : 1));
  const replies = await run.connection.ask(RESAMPLE, requests, cost);
  const lengths = new Set(replies.flatMap(({ blocks }) => blocks.map(({ value }) => value.length)));
  if (lengths.size === 1) return replies;
  throw new TypeError(
    `Cannot use the statistic: blocks gave ${[...lengths].join(" and ")} numbers; give one count everywhere`,
  );
}

function valuesOf(replies: readonly ResampleReply[]): Pick<Resampled, "names" | "blocks"> {
  return { names: replies[0].names, blocks: replies.flatMap(({ blocks }) => blocks) };
}

/** All replicates in one batch; under a deadline, in batches that are sized to fit the time left. */
async function inBatches(
  { replicates, deadline }: BootstrapRun,
  make: (first: number, count: number) => Promise<void>,
): Promise<void> {
  if (deadline === undefined) return make(0, replicates);
  const started = performance.now();
  for (let done = 0, count = Math.min(replicates, 20); count > 0;) {
    await make(done, count);
    done += count;
    const now = performance.now();
    const affordable = Math.floor(done * (deadline - now) / (now - started));
    count = Math.min(replicates - done, 4 * done, affordable);
  }
}

function centeredRoots(roots: Float64Array[]): Float64Array[] {
  const finite = roots.filter((root) => root.every(Number.isFinite));
  const center = columnMeans(rowsOfMatrix(fromRows(finite)));
  return finite.length ? roots.map((root) => addScaled(root, center, -1)) : roots;
}

/** Resampling within the blocks, on the shards. */
async function withinBlocks(run: BootstrapRun, work: ResampleRequest["work"]): Promise<Resampled> {
  const roots: Float64Array[][] = [];
  let replies: ResampleReply[] = [];
  await inBatches(run, async (first, count) => {
    replies = await ask(run, work, first, count);
    const parts = replies.flatMap((reply) => reply.roots);
    const size = parts[0].length / count;
    const bags = work === "little-bags" ? parts : [weightedSum(parts, () => 1 / run.shards.rowCount)];
    for (const [i, bag] of bags.entries()) {
      roots[i] ??= [];
      for (let b = 0; b < count; b++) roots[i].push(bag.subarray(b * size, (b + 1) * size));
    }
  });
  return { ...valuesOf(replies), roots: replies[0].uncentered ? roots.map(centeredRoots) : roots };
}

/** Resampling the block values, without the shards. The variance of that has a closed form. */
async function betweenBlocks(run: BootstrapRun, kind: "resample" | "student"): Promise<Resampled> {
  const { job } = run.connection;
  const values = valuesOf(await ask(run, "values"));
  const deviations = blockDeviations(values.blocks);
  const count = deviations.rows;
  const squares = crossProducts(rowsOfMatrix(deviations));
  if (kind === "student") {
    return { ...values, roots: [], covariance: scaled(squares, 1 / (count * (count - 1))), degrees: count - 1 };
  }
  const roots: Float64Array[] = [];
  const random = job.random("pseudo");
  const size = deviations.columns;

  for (let b = 0; b < run.replicates; b++) {
    if (b % 256 === 0) await job.checkpoint();
    const root = new Float64Array(size);
    for (let draw = 0; draw < count; draw++) {
      const from = random.integer(count) * size;
      for (let j = 0; j < size; j++) root[j] += deviations.values[from + j] / count;
    }
    roots.push(root);
  }
  return { ...values, roots: [roots], covariance: scaled(squares, 1 / count ** 2) };
}

async function jackknife(run: BootstrapRun): Promise<Resampled> {
  const replies = await ask(run, "jackknife");
  const total = weightedSum(replies.flatMap((reply) => reply.jackknife ?? []), () => 1 / run.shards.rowCount ** 2);
  return { ...valuesOf(replies), roots: [], covariance: unpackTriangle(total) };
}

async function fromAllRows(run: BootstrapRun, rootOf: typeof fullRoot): Promise<Resampled> {
  const { shards: { parts: { sites = [] }, rowCount }, request, connection: { job } } = run;
  const values = valuesOf(await ask(run, "values"));
  const data = withAgreedClasses(await joinBlocks(sites[0].data, rowCount, () => sites), request.classes);
  const whole = rootOf === fullRoot ? resolveStatistic(request, { data }).open(data) : undefined;
  const roots: Float64Array[] = [];
  const plugIn = whole?.plugIn ?? whole?.value ?? meanOfBlocks(values.blocks);
  const sizes = values.blocks.map(({ rows }) => rows);
  await inBatches(run, async (first, count) => {
    const workload = { count, cost: 50 * count * rowCount };
    const input = { request, data, sizes, first, plugIn };
    for (const root of await parallelMap({ module: POOLED_MODULE, run: rootOf }, input, workload, job)) {
      roots.push(root);
    }
  });
  const statistic = typeof request.statistic === "object" ? request.statistic : {};
  return {
    ...values,
    roots: ["plugIn" in statistic && statistic.plugIn === "replicates" ? centeredRoots(roots) : roots],
  };
}

/** Each method's name in summaries, and its work. */
export const METHODS = {
  "bootstrap": {
    label: "Distributed bootstrap",
    run: (s: BootstrapRun) => withinBlocks(s, s.degenerate ? "degenerate" : "bootstrap"),
  },
  "pseudo": { label: "Pseudo-distributed bootstrap", run: (s: BootstrapRun) => betweenBlocks(s, "resample") },
  "student": { label: "Student's t over blocks", run: (s: BootstrapRun) => betweenBlocks(s, "student") },
  "jackknife": { label: "Distributed jackknife", run: jackknife },
  "little-bags": { label: "Bag of little bootstraps", run: (s: BootstrapRun) => withinBlocks(s, "little-bags") },
  "double": { label: "Subsampled double bootstrap", run: (s: BootstrapRun) => fromAllRows(s, doubleRoot) },
  "full": { label: "Full bootstrap", run: (s: BootstrapRun) => fromAllRows(s, fullRoot) },
};
