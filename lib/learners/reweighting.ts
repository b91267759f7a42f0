import type { Dataset } from "../data/dataset.ts";
import { gather } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { chunkBounds, parallelMap, type Task, type Workload } from "../runtime/parallel.ts";

/** The input of a task that refits each of several fits under random weights. */
export interface Replicated {
  /** The refits of each fit. */
  readonly replicates: number;
}

/** How one fit is redone under random weights. */
export interface Reweighting<Output> {
  readonly rows: Dataset;
  /** A replicate's source of random factors. It is called once for each row, or for each group if there are groups. */
  factors(replicate: number): () => number;
  /** The result under the rows' weights times those factors, or `undefined` to leave the replicate out. */
  refit(weights: Float64Array): Promise<Output | undefined>;
}

const REPLICATES_PER_CHUNK = 10;

function chunksPerFit({ replicates }: Replicated): number {
  return Math.ceil(replicates / REPLICATES_PER_CHUNK);
}

function randomWeights({ groups, groupLabels, rowCount, weights }: Dataset, draw: () => number): Float64Array {
  const draws = new Float64Array(groups && groupLabels ? groupLabels.length : rowCount);
  for (let unit = 0; unit < draws.length; unit++) draws[unit] = draw();
  const factors = groups ? gather(draws, groups) : draws;
  if (!weights) return factors;
  for (let row = 0; row < rowCount; row++) factors[row] *= weights[row];
  return factors;
}

/** The body of a task for {@linkcode mapReplicates}: one chunk of one fit's replicates. A fit with no `Reweighting` has none. */
export async function refitChunk<Output>(
  input: Replicated,
  item: number,
  job: Job,
  reweightingOf: (fit: number) => Reweighting<Output> | undefined,
): Promise<Output[]> {
  const chunks = chunksPerFit(input);
  const reweighting = reweightingOf(Math.floor(item / chunks));
  if (!reweighting) return [];
  const outputs: Output[] = [];
  const [from, to] = chunkBounds(input.replicates, chunks, item % chunks);
  for (let replicate = from; replicate < to; replicate++) {
    await job.checkpoint();
    const output = await reweighting.refit(randomWeights(reweighting.rows, reweighting.factors(replicate)));
    if (output !== undefined) outputs.push(output);
  }
  return outputs;
}

/** The replicates of each of `workload.count` fits, from the worker pool. */
export async function mapReplicates<Input extends Replicated, Output>(
  task: Task<Input, Output[]>,
  input: Input,
  workload: Workload,
  job: Job,
): Promise<Output[][]> {
  const chunks = chunksPerFit(input);
  const outputs = chunks ? await parallelMap(task, input, { ...workload, count: workload.count * chunks }, job) : [];
  return Array.from({ length: workload.count }, (_, fit) => outputs.slice(fit * chunks, (fit + 1) * chunks).flat());
}
