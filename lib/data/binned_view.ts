import type { Job } from "../runtime/job.ts";
import { chunkBounds, parallelMap } from "../runtime/parallel.ts";
import { coreCount } from "../runtime/platform.ts";
import {
  type BinnedColumn,
  type BinnedView,
  binsOf,
  emptyBins,
  levelBins,
  numberBins,
  SAMPLE_SIZE,
  sampledBins,
  sampledPlaces,
} from "./bins.ts";
import { sourceColumns } from "./coding.ts";
import type { Dataset } from "./dataset.ts";
import { copyFeature } from "./dataset_parts.ts";
import { featureColumns } from "./feature_columns.ts";

const CELLS_PER_ITEM = 2 ** 18;
// Of long columns, an item takes as many as fill a cache line of a stored row, and reads them a tile of rows at a time.
const LONG_COLUMNS_PER_ITEM = 8;
const TILE_ROWS = 4096;
const OPERATIONS_PER_CELL = 30;

interface Binning {
  readonly data: Dataset;
  readonly names: readonly string[];
  readonly count: number;
}

const rooms = new WeakMap<Dataset, Float64Array>();

/** One array that a thread reads long columns into in turn. A copy of each would pile up until it was collected. */
function roomFor(data: Dataset): Float64Array {
  const room = rooms.get(data) ?? new Float64Array(data.rowCount);
  rooms.set(data, room);
  return room;
}

interface ByteColumn {
  readonly column: BinnedColumn;
  readonly bins: Uint8Array;
}

/** Reads the user's columns `from` to `to` − 1 whole. */
function binWholeColumns({ data, names }: Binning, from: number, to: number): ByteColumn[] {
  return featureColumns(data, names.slice(from, to), to - from === 1 ? roomFor(data) : undefined).flatMap((own, i) => {
    const source = from + i;
    const columns = "codes" in own ? levelBins(source, own.codes, own.levels.length) : numberBins(source, own.values);
    return columns.map((column) => ({ column, bins: binsOf(column, "codes" in own ? own.codes : own.values) }));
  });
}

/** Cuts the long columns of many numbers on a sample, so that they can all be binned in one read of the rows. */
async function binLongColumns(binning: Binning, from: number, to: number, job: Job): Promise<ByteColumn[]> {
  const { data, names } = binning;
  const sample = data.subset(sampledPlaces(data.rowCount));
  const room = new Float64Array(SAMPLE_SIZE);
  const made: ByteColumn[] = [];
  const waiting: (ByteColumn & { feature: number })[] = [];
  for (let source = from; source < to; source++) {
    await job.checkpoint();
    const [own] = data.hasMissing ? [] : featureColumns(sample, [names[source]], room);
    const column = own && "values" in own && sampledBins(source, own.values);
    if (!column) {
      made.push(...binWholeColumns(binning, source, source + 1));
      continue;
    }
    const bins = emptyBins(data.rowCount);
    made.push({ column, bins });
    waiting.push({ column, bins, feature: data.coding.features.findIndex(({ column }) => column === own.name) });
  }

  for (let first = 0; first < data.rowCount && waiting.length > 0; first += TILE_ROWS) {
    await job.checkpoint();
    const tile = data.slice(first, Math.min(data.rowCount, first + TILE_ROWS));
    const cells = room.subarray(0, tile.rowCount);
    for (const { column, bins, feature } of waiting) {
      binsOf(column, copyFeature(tile, feature, cells), bins.subarray(first, first + tile.rowCount));
    }
  }
  return made;
}

/** The byte columns of one run of the user's columns. */
export function binRun(binning: Binning, item: number, job: Job): ByteColumn[] | Promise<ByteColumn[]> {
  const [from, to] = chunkBounds(binning.names.length, binning.count, item);
  return binning.data.rowCount > SAMPLE_SIZE
    ? binLongColumns(binning, from, to, job)
    : binWholeColumns(binning, from, to);
}

/** The view that `data` share with other rows, or else one made from their own. It never expands a category. */
export async function binnedView(data: Dataset, job: Job): Promise<BinnedView> {
  if (data.parts.bins) return data.parts.bins;
  const names = sourceColumns(data.coding);
  const cellCount = data.rowCount * names.length;
  const count = data.rowCount > SAMPLE_SIZE
    ? Math.min(names.length, Math.max(coreCount(), Math.ceil(names.length / LONG_COLUMNS_PER_ITEM)))
    : Math.min(names.length, Math.ceil(cellCount / CELLS_PER_ITEM));
  const input = { data: data.with({ isReadByColumn: true }), names, count };
  const workload = { count, cost: OPERATIONS_PER_CELL * cellCount, stage: "bins" };
  const made = count > 0
    ? (await parallelMap({ module: import.meta.url, run: binRun }, input, workload, job)).flat()
    : [];
  return { columns: made.map(({ column }) => column), cells: made.map(({ bins }) => bins) };
}

const views = new WeakMap<Dataset, BinnedView>();

/** The same data with a view of all their rows, which every subset then uses. It is made once for a dataset. */
export async function withSharedBins(data: Dataset, job: Job): Promise<Dataset> {
  const bins = views.get(data) ?? await binnedView(data, job.with({ onProgress: undefined }));
  views.set(data, bins);
  return data.with({ bins });
}
