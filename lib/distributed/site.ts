import type { Label } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import { isLearner } from "../learners/learner.ts";
import { inputFloat64 } from "../numeric/shared_memory.ts";
import type { Job } from "../runtime/job.ts";
import { checkOptions, checkValue, is, type Rule, type Rules } from "../runtime/options.ts";
import { chunkBounds } from "../runtime/parallel.ts";
import { quote } from "../runtime/text.ts";
import type { Statistic } from "./bootstrap/protocol.ts";
import { shareable } from "./shareable.ts";

/** One shard as its tasks see it, coded as all the shards agreed. */
export interface Site {
  readonly name: string;
  /** The labelled rows. */
  readonly data: Dataset;
  /** The features of all rows, labelled or not, if some are not. */
  readonly pool?: readonly Dataset[];
  /** The user's statistics that were registered where the shard runs. */
  readonly statistics?: Readonly<Record<string, Statistic>>;
  /** The fewest rows that a reply may summarise. */
  readonly minRows?: number;
}

/** Something that a shard can be asked. It takes and returns summaries, and keeps no state, so it may run twice. */
export interface ShardTask<Request, Reply> {
  readonly name: string;
  /** What a request from another machine must look like. */
  readonly rules: Rules<Request>;
  /** Further checks of such a request, which need the rows. */
  check?(site: Site, request: Request): void;
  run(site: Site, request: Request, job: Job): Reply | Promise<Reply>;
}

/** The positions of the shards whose count of rows is above 0. */
export function shardsWithRows(rowCounts: readonly number[]): number[] {
  return [...rowCounts.keys()].filter((shard) => rowCounts[shard] > 0);
}

/** `data` in `count` runs of rows of nearly one size. */
export function chunksOf(data: Dataset, count: number): Dataset[] {
  return Array.from({ length: count }, (_, chunk) => data.slice(...chunkBounds(data.rowCount, count, chunk)));
}

export function optional(rule: Rule): Rule {
  return { ...rule, accepts: (value) => value === undefined || rule.accepts(value) };
}

export const VECTOR: Rule = is.rule(
  "a vector of finite numbers",
  (value) => value instanceof Float64Array && value.every(Number.isFinite),
);

export const LEARNER: Rule = is.rule("a learner", isLearner);

export const CLASSES: Rule = optional(is.listOf(is.number, 2));

/** Throws unless `request` has every field that `rules` ask for, and no other. */
export function checkRequest<Request>(
  owner: string,
  request: unknown,
  rules: Rules<Request>,
): asserts request is Request {
  checkOptions(owner, request as object, rules as Rules<object>);
  for (const [name, rule] of Object.entries<Rule>(rules)) {
    checkValue(owner, name, (request as Record<string, unknown>)[name], rule);
  }
}

export function checkLength(name: string, vector: ArrayLike<unknown> | undefined, length: number): void {
  if (vector === undefined || vector.length === length) return;
  throw shareable(
    new RangeError(`Cannot use "${name}": it has ${vector.length} entries where the model has ${length}`),
  );
}

/** `error` with the name of the shard that it came from, unless the job was stopped. */
export function withShardName(name: string, error: unknown, job?: Job): unknown {
  if (job?.setup.signal?.aborted || error instanceof DOMException && error.name === "AbortError") return error;
  const Failure = [RangeError, TypeError].find((kind) => error instanceof kind) ?? Error;
  return new Failure(`Shard ${quote(name)}: ${error instanceof Error ? error.message : error}`, { cause: error });
}

const recoded = new WeakMap<Dataset, Dataset>();

/** `data` with its numeric target read as positions in `classes`, which all shards share. */
export function withAgreedClasses(data: Dataset, classes: readonly Label[] | undefined): Dataset {
  if (!classes) return data;
  const known = recoded.get(data);
  if (known && String(known.classes) === String(classes)) return known;
  const isCoded = classes.every((label, code) => label === code);
  const y = isCoded ? data.y : inputFloat64(data.y.length);
  if (!isCoded) y.set(data.y.map((label) => classes.indexOf(label)));
  if (y.some((code) => classes[code] === undefined)) {
    throw shareable(new RangeError("Cannot code the target: it holds a value that is not among the classes"));
  }
  const coded = data.with({ y, coding: { ...data.coding, classes } });
  recoded.set(data, coded);
  return coded;
}
