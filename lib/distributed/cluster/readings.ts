import type { Dataset } from "../../data/dataset.ts";
import { deriveSeed } from "../../numeric/random.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { agree } from "../agreement.ts";
import { checkMinRows, columnWithSmallLevel, levelsError } from "../min_rows.ts";
import { type ShardMoments, shardMomentsOf } from "../moments.ts";
import { shareable } from "../shareable.ts";
import type { Site } from "../site.ts";
import type { Description, ShardDataOptions, Store } from "../store.ts";
import { RecentValues } from "./recent_values.ts";
import { encode } from "./wire.ts";

/** The rows under one set of reading options, which have passed the checks of `minRows`. */
export interface Reading {
  readonly site: Site;
  readonly moments: ShardMoments;
  readonly fingerprint: number;
}

/** What a shard's rows are read with. */
export interface ReadingConfig extends Pick<Site, "name" | "statistics"> {
  readonly store: Store;
  readonly minRows: number;
}

const KEPT_READINGS = 2;

function isListed({ levels = {} }: ShardDataOptions, column: string | undefined): boolean {
  return column !== undefined && Object.hasOwn(levels, column);
}

function checkLevelsAgreed({ coding }: Dataset, options: ShardDataOptions): void {
  const labelled = coding.categories.map(({ column }) => column);
  if (coding.classes && coding.target !== undefined) labelled.push(coding.target);
  const unagreed = labelled.find((column) => !isListed(options, column));
  if (unagreed === undefined) return;
  throw shareable(new RangeError(`Cannot load ${quote(unagreed)} before its levels are agreed`));
}

/** A worker's file, as clients have it read. No level is named and no row is used before the levels are counted. */
export class Readings {
  readonly #config: ReadingConfig;
  readonly #kept = new RecentValues<Promise<Reading>>(KEPT_READINGS);
  /** The key of a reading that was made only to count levels. It goes if the shards agree on other levels. */
  #provisional?: string;

  constructor(config: ReadingConfig) {
    this.#config = config;
  }

  async describe(options: ShardDataOptions, job: Job): Promise<Description> {
    const { store, name, minRows } = this.#config;
    const { rowCount, ...description } = await store.describe(options, job);
    const found = Object.entries(description.levels).filter(([column]) => !isListed(options, column));
    if (found.length === 0) return description;

    // This spares a column of many rare levels from being loaded as indicators.
    const [crowded] = found.find(([, levels]) => levels.length * minRows > rowCount) ?? [];
    if (crowded !== undefined) throw levelsError(minRows, crowded, false);
    const own = agree([name], [description], options);
    const key = JSON.stringify(own);
    const isNew = !this.#kept.has(key);
    await this.load(own, job, options);
    if (isNew) this.#provisional = key;
    return description;
  }

  /** `asked` are the options as the client sent them. */
  load(options: ShardDataOptions, job: Job, asked = options): Promise<Reading> {
    const key = JSON.stringify(options);
    if (this.#provisional !== undefined && this.#provisional !== key) this.#kept.delete(this.#provisional);
    this.#provisional = undefined;
    return this.#kept.get(key, () =>
      this.#read(options, asked, job).catch((error) => {
        this.#kept.delete(key);
        throw error;
      }));
  }

  async #read(options: ShardDataOptions, asked: ShardDataOptions, job: Job): Promise<Reading> {
    const { store, name, statistics, minRows } = this.#config;
    const site = { ...await store.load(name, options, job), statistics, minRows };
    const listedGroups = isListed(options, options.groups) ? options.groups : undefined;
    checkLevelsAgreed(site.data, options);
    for (const rows of [site.data, ...site.pool ?? []]) {
      checkMinRows(site, rows, "serve a larger file");
      const column = columnWithSmallLevel(minRows, rows, listedGroups);
      if (column !== undefined) throw levelsError(minRows, column, isListed(asked, column));
    }
    const moments = shardMomentsOf(site);
    return { site, moments, fingerprint: deriveSeed(0, JSON.stringify(encode(moments))) };
  }
}
