import type { Dataset } from "../../data/dataset.ts";
import type { Random } from "../../numeric/random.ts";
import { complement, extent, gather, type Partition, partitionBy } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { counted } from "../../runtime/text.ts";
import { type Learner, taskOf } from "../learner.ts";
import { predictRows } from "../predictions.ts";
import { traitsOf } from "../traits.ts";

/** A fitted member; or, if it drew rows of one class only, that class. */
export type Member = { readonly state: unknown } | { readonly onlyClass: number };

/** A member, with what it says of the rows that it did not see. */
export interface GrownMember {
  readonly member: Member;
  readonly outOfBag: Int32Array;
  readonly outputs: Float64Array;
}

/** What the members of one ensemble share. */
export interface Nursery {
  readonly base: Learner;
  readonly data: Dataset;
  readonly replace: boolean;
  readonly index?: unknown;
  /** The rows of each group, as whole groups are drawn. */
  readonly groups?: Partition;
}

/** The numbers that an ensemble averages for one row: a value, or a chance for each class. */
export function outputWidth(base: Learner, data: Dataset): number {
  return taskOf(base, data) === "classification" ? data.classes!.length : 1;
}

function indicators(codes: ArrayLike<number>, width: number): Float64Array {
  const outputs = new Float64Array(codes.length * width);
  for (let i = 0; i < codes.length; i++) outputs[i * width + codes[i]] = 1;
  return outputs;
}

/** The outputs of a perfect member. */
export function targetOutputs(base: Learner, data: Dataset): Float64Array {
  const width = outputWidth(base, data);
  return width === 1 ? data.y : indicators(data.y, width);
}

/** A classifier without probabilities gives all its chance to the class that it predicts. */
export function memberOutputs(base: Learner, member: Member, data: Dataset): Float64Array {
  const width = outputWidth(base, data);
  if ("onlyClass" in member) return indicators(new Int32Array(data.rowCount).fill(member.onlyClass), width);
  if (data.rowCount === 0) return new Float64Array(0);
  const { values, probabilities } = predictRows(
    base,
    member.state,
    data,
    width > 1 && base.probabilities ? ["probabilities"] : [],
  );
  return width === 1 ? values : probabilities ?? indicators(values, width);
}

export async function nurseryFor(base: Learner, data: Dataset, replace: boolean, job: Job): Promise<Nursery> {
  const all = data.groups && partitionBy(data.groups, data.groupLabels!.length);
  const groups = all &&
    { order: all.order, starts: all.starts.filter((start, i) => i === 0 || start > all.starts[i - 1]) };
  return { base, data, replace, index: await traitsOf(base).resampling?.index(data, job), groups };
}

function drawRows({ data, replace, groups }: Nursery, size: number, random: Random): Int32Array {
  const draw = (count: number, wanted: number): Int32Array =>
    replace ? random.resample(count, wanted) : random.sample(count, wanted);
  if (!groups) return draw(data.rowCount, size);
  const { order, starts } = groups;
  const count = starts.length - 1;
  const chosen = draw(count, Math.max(1, Math.round(count * size / data.rowCount)));
  return Int32Array.from(
    Array.from(chosen).flatMap((group) => Array.from(order.subarray(starts[group], starts[group + 1]))),
  );
}

/** Which member to grow. Its randomness depends on these two alone, so ensembles can be grown in stages. */
export interface Seedling {
  readonly subsampleSize: number;
  readonly number: number;
}

export async function growMember(
  { nursery, seedlings }: { nursery: Nursery; seedlings: readonly Seedling[] },
  place: number,
  job: Job,
): Promise<GrownMember> {
  const { base, data, index } = nursery;
  const { subsampleSize, number } = seedlings[place];
  const own = job.fork("member", subsampleSize, number);
  const rows = drawRows(nursery, subsampleSize, own.random("rows"));
  const [low, high] = outputWidth(base, data) > 1 ? extent(gather(data.y, rows)) : [0, 1];
  const member = low === high
    ? { onlyClass: low }
    : { state: await (traitsOf(base).resampling?.fit(index, data, rows, own) ?? base.fit(data.subset(rows), own)) };
  const outOfBag = complement(rows, data.rowCount);
  return { member, outOfBag, outputs: memberOutputs(base, member, data.subset(outOfBag)) };
}

// Members come in waves, so that their out-of-bag outputs never fill memory.
const WAVE_OUTPUTS = 4e6;

/** Grows members on the worker pool and hands them to `take` in order. */
export async function growMembers(
  nursery: Nursery,
  seedlings: readonly Seedling[],
  take: (grown: GrownMember, seedling: Seedling) => void,
  stage: string,
  job: Job,
): Promise<void> {
  const { rowCount, featureCount } = nursery.data;
  const tooLarge = seedlings.find((one) => one.subsampleSize > rowCount);
  if (tooLarge && !nursery.replace) {
    throw new RangeError(
      `Cannot draw ${tooLarge.subsampleSize} of ${counted(rowCount, "row")} without replacement: ` +
        `lower "subsampleSize", or set "replace" to true`,
    );
  }
  const waveSize = Math.max(32, Math.floor(WAVE_OUTPUTS / (rowCount * outputWidth(nursery.base, nursery.data))));
  for (let from = 0; from < seedlings.length; from += waveSize) {
    const wave = seedlings.slice(from, from + waveSize);
    const count = wave.length;
    const cost = wave.reduce((total, one) => total + 50 * one.subsampleSize * (featureCount + 4), 0);
    const reporting = job.with({ onProgress: ({ done }) => job.progress(from + done, seedlings.length, stage) });
    const task = { module: import.meta.url, run: growMember };
    const grown = await parallelMap(task, { nursery, seedlings: wave }, { count, cost }, count > 1 ? reporting : job);
    grown.forEach((one, i) => take(one, wave[i]));
  }
}
