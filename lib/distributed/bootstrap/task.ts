import type { Dataset } from "../../data/dataset.ts";
import { rowOf, zeros } from "../../numeric/matrix.ts";
import type { Random } from "../../numeric/random.ts";

import { addScaled } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { blocksOf, type BlockValue } from "../blocks.ts";
import { isShareable, shareable } from "../shareable.ts";
import { CLASSES, LEARNER, type ShardTask, withAgreedClasses } from "../site.ts";
import { scatterOf } from "../sums.ts";
import { packTriangle } from "../triangle.ts";
import type { BlockStatistic } from "./protocol.ts";
import { resolveStatistic, type StatisticRequest } from "./statistics.ts";

export const MAX_REPLICATES = 1_000_000;

export interface ResampleRequest extends StatisticRequest {
  readonly blocks: number;
  readonly work: "values" | "jackknife" | "bootstrap" | "degenerate" | "little-bags";
  /** The replicates to make are numbered from `first` up. */
  readonly first: number;
  readonly count: number;
  /** For little bags: how many of the shard's blocks are bags, and how many blocks a replicate draws. */
  readonly bags: number;
  readonly draws: number;
}

export interface ResampleReply {
  readonly names?: readonly string[];
  readonly blocks: readonly BlockValue[];
  /** The sum over blocks of rows × (resample − plug-in), replicate by replicate. For little bags, a list per bag. */
  readonly roots: readonly Float64Array[];
  /** Whether the roots still have to be centred on their mean. */
  readonly uncentered: boolean;
  /** The packed sum over blocks of rows² × the jackknife covariance. */
  readonly jackknife?: Float64Array;
}

/** Overwrites `counts` with a resample of as many draws as rows. */
export function drawCounts(counts: Float64Array, random: Random): Float64Array {
  counts.fill(0);
  const n = counts.length;
  const scale = n / 2 ** 32;
  // With 32 bits a draw, the chances of two rows differ by at most n / 2³², far below the error of any bootstrap.
  for (let i = 0; i < n; i++) counts[random.bits() * scale | 0]++;
  return counts;
}

async function jackknifeOf(statistic: BlockStatistic, n: number, job: Job): Promise<Float64Array> {
  const values = zeros(n, statistic.value.length);

  for (let row = 0; row < n; row++) {
    if (!statistic.without) await job.checkpoint();
    rowOf(values, row).set(
      statistic.without?.(row) ?? statistic.resample(new Float64Array(n).fill(1).fill(0, row, row + 1)),
    );
  }
  if (!values.values.every(Number.isFinite)) {
    throw shareable(new RangeError(`Cannot leave out every row in turn: lower "blocks"`));
  }
  return packTriangle(scatterOf(values)).map((squares) => squares * (n - 1) * n);
}

/** Adds `weight` × the deviation of the mean of `draws` resamples to each replicate in `roots`. */
async function addRoots(
  roots: Float64Array,
  statistic: BlockStatistic,
  n: number,
  { work, first, count, draws }: ResampleRequest,
  job: Job,
): Promise<void> {
  const { value, plugIn = value, degenerateRoot } = statistic;
  const size = value.length;
  const counts = new Float64Array(n);
  const isDegenerate = work === "degenerate";
  const resample = isDegenerate ? degenerateRoot : statistic.resample;
  if (!resample) {
    throw shareable(
      new TypeError(
        `Cannot resample it as degenerate: pass a statistic with a "kernel", or set "method" to "pseudo"`,
      ),
    );
  }
  const weight = work === "little-bags" ? 1 / draws : n;
  for (let b = 0; b < count; b++) {
    await job.checkpoint();
    const random = job.random(first + b);
    for (let draw = 0; draw < draws; draw++) {
      const drawn = resample(drawCounts(counts, random));
      for (let j = 0; j < size; j++) roots[b * size + j] += weight * (isDegenerate ? drawn[j] : drawn[j] - plugIn[j]);
    }
  }
}

function openBlock(open: (block: Dataset) => BlockStatistic, block: Dataset, index: number): BlockStatistic {
  try {
    const statistic = open(block);
    if (statistic.value.every(Number.isFinite)) return statistic;
    throw shareable(
      new RangeError(`Cannot use the statistic: it is ${statistic.value.find((value) => !Number.isFinite(value))}`),
    );
  } catch (error) {
    const Failure = error instanceof TypeError ? TypeError : RangeError;
    const located = new Failure(`Block ${index + 1}: ${error instanceof Error ? error.message : error}`, {
      cause: error,
    });
    throw isShareable(error) ? shareable(located) : located;
  }
}

/** A statistic on each of the shard's blocks, with resamples or a jackknife within the blocks. */
export const RESAMPLE: ShardTask<ResampleRequest, ResampleReply> = {
  name: "resample",
  rules: {
    statistic: is.either(is.string, LEARNER),
    columns: is.listOf(is.string, 0),
    classes: CLASSES,
    blocks: is.integer(1),
    work: is.oneOf("values", "jackknife", "bootstrap", "degenerate", "little-bags"),
    first: is.integer(0),
    count: is.integer(0, MAX_REPLICATES),
    bags: is.integer(0),
    draws: is.integer(1, MAX_REPLICATES),
  },
  async run(given, request, job) {
    const site = { ...given, data: withAgreedClasses(given.data, request.classes) };
    const { work } = request;
    const { names, minRows, open } = resolveStatistic(request, site);
    const blocks: BlockValue[] = [];
    const roots: Float64Array[] = [];
    let jackknife: Float64Array | undefined;
    let uncentered = false;
    for (const [index, block] of blocksOf(site, request.blocks, minRows + +(work === "jackknife"), job).entries()) {
      await job.checkpoint();
      const statistic = openBlock(open, block, index);
      const n = block.rowCount;
      blocks.push({ rows: n, value: statistic.value });
      uncentered = !statistic.plugIn;
      if (work === "jackknife") {
        const own = await jackknifeOf(statistic, n, job);
        jackknife = jackknife ? addScaled(jackknife, own, 1) : own;
      } else if (work === "little-bags" ? index < request.bags : work !== "values") {
        if (work === "little-bags" || index === 0) roots.push(new Float64Array(request.count * statistic.value.length));
        await addRoots(roots[roots.length - 1], statistic, n, request, job.fork("resample", site.name, index));
      }
    }
    return { names, blocks, roots, uncentered, jackknife };
  },
};
