import type { Dataset } from "../../data/dataset.ts";
import { minimizeBySimplex } from "../../numeric/box_search.ts";
import { buildKdTree, KdSearch } from "../../numeric/neighbors/kd_tree.ts";
import { twinHeads } from "../../numeric/neighbors/twinning.ts";
import { matrixOfRows, pickRows, type Rows, rowsOfMatrix, rowStart } from "../../numeric/rows.ts";
import { inputFloat64, sharedFloat64 } from "../../numeric/shared_memory.ts";
import { argMax, complement, gather, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { scaledPoints, scaledTarget, unitsOf } from "./units.ts";
import { fitCorrelation, type FixedParameters, LOG_NUGGETS, warnOfJitter } from "./likelihood.ts";
import type { LocalKernel } from "./process_model.ts";
import {
  factorGlobals,
  type GlobalFactor,
  type KernelPair,
  NeighborhoodBuilder,
  predictAt,
  type TwinSetup,
} from "./twin_prediction.ts";

export interface TwinState extends TwinSetup {
  readonly globalFactor: GlobalFactor;
}

/** How many rows play each part. */
export interface TwinSizes {
  readonly globalSize: number;
  readonly localSize: number;
  readonly validationSize: number;
}

const GLOBAL_STARTS = 5;
const LEAST_NUGGET = 1e-10;
const ROWS_PER_CHECKPOINT = 32;

function withTarget({ rowCount, featureCount: width, values }: Rows, y: Float64Array): Rows {
  const joint = inputFloat64(rowCount * (width + 1));
  for (let i = 0, from = 0, to = 0; i < rowCount; i++) {
    for (let j = 0; j < width; j++) joint[to++] = values[from++];
    joint[to++] = y[i];
  }
  return { rowCount, featureCount: width + 1, values: joint };
}

/** The least and the greatest distance from one of `points` to the nearest of `sites`, itself apart. */
function nearestDistances(points: Rows, sites: Rows): { least: number; greatest: number } {
  const search = new KdSearch(buildKdTree(sites), 1);
  let least = Infinity;
  let greatest = 0;
  for (let row = 0; row < points.rowCount; row++) {
    search.nearest(points.values, rowStart(points, row), 1, points === sites ? row : -1);
    least = Math.min(least, search.squaredDistances[0]);
    greatest = Math.max(greatest, search.squaredDistances[0]);
  }
  return { least: Math.sqrt(least), greatest: Math.sqrt(greatest) };
}

export function twinFromRandomRow(
  { joint, size }: { joint: Rows; size: number },
  attempt: number,
  job: Job,
): Promise<Int32Array> {
  return twinHeads(joint, size, job.random("start", attempt).integer(joint.rowCount), job);
}

/** Of a few twins, the one whose closest two rows are furthest apart. */
async function chooseGlobals(points: Rows, joint: Rows, size: number, job: Job): Promise<Int32Array> {
  const workload = { count: GLOBAL_STARTS, cost: 5e3 * points.rowCount, stage: "global rows" };
  const twins = await parallelMap({ module: import.meta.url, run: twinFromRandomRow }, { joint, size }, workload, job);
  const gaps = twins.map((rows) => pickRows(points, rows)).map((sites) => nearestDistances(sites, sites).least);
  return twins[argMax(gaps)];
}

/** The neighbourhoods of the validation rows end to end, which no mixture changes, and the rows' own targets. */
interface Validation extends KernelPair {
  readonly nearY: Float64Array;
  readonly y: Float64Array;
}

function partOf(all: Float64Array, count: number, index: number): Float64Array {
  return all.subarray(...chunkBounds(all.length, count, index));
}

function pairAt({ global, local, y }: Validation, index: number): KernelPair {
  return { global: partOf(global, y.length, index), local: partOf(local, y.length, index) };
}

async function validationNeighborhoods(
  setup: TwinSetup,
  held: Int32Array,
  job: Job,
): Promise<Validation> {
  const { tree, treeY } = setup.rows;
  const { localSize, globalSize } = setup.local;
  const length = held.length * (localSize + 1) * (globalSize + localSize);
  const nearY = inputFloat64(held.length * localSize);
  const validation = { global: sharedFloat64(length), local: sharedFloat64(length), nearY, y: gather(treeY, held) };
  for (let from = 0; from < held.length; from += ROWS_PER_CHECKPOINT) {
    const builder = new NeighborhoodBuilder(setup);
    for (let i = from; i < Math.min(held.length, from + ROWS_PER_CHECKPOINT); i++) {
      const start = tree.slotOfRow[held[i]] * tree.featureCount;
      // A row among its own neighbours would reward interpolation.
      const { y } = builder.around(tree.points, start, pairAt(validation, i), held[i]);
      nearY.set(y, i * localSize);
    }
    await job.checkpoint();
  }
  return validation;
}

const CHUNKS = 8;

export function squaredError(
  { validation, factor, mixed }: { validation: Validation; factor: GlobalFactor; mixed: LocalKernel },
  chunk: number,
): number {
  const { nearY, y } = validation;
  const [from, to] = chunkBounds(y.length, CHUNKS, chunk);
  let total = 0;
  for (let i = from; i < to; i++) {
    const { mean } = predictAt(factor, { pair: pairAt(validation, i), y: partOf(nearY, y.length, i) }, mixed);
    total += (mean - y[i]) ** 2;
  }
  return total;
}

/** Chooses the local kernel's weight and nugget by the squared error on the validation rows. */
async function tuneMixture(
  setup: TwinSetup,
  held: Int32Array,
  fixed: FixedParameters,
  job: Job,
): Promise<LocalKernel> {
  const validation = await validationNeighborhoods(setup, held, job);
  const globalPair = new NeighborhoodBuilder(setup).globalPair();
  const mix = ([logWeight, logNugget]: Float64Array): LocalKernel => {
    const weight = Math.exp(logWeight);
    const nugget = fixed.nugget ?? (1 - weight) * setup.correlation.nugget + weight * Math.exp(logNugget);
    return { weight, radius: setup.local.radius, nugget: Math.max(LEAST_NUGGET, nugget) };
  };
  const free = fixed.nugget === undefined ? 2 : 1;
  const maxEvaluations = 15 * free;
  const box = { start: [0.1, 1e-3].slice(0, free).map(Math.log), maxEvaluations, tolerance: 1e-4 };
  const bounds = { low: [Math.log(1e-7), LOG_NUGGETS[0]], high: [Math.log(0.999), LOG_NUGGETS[1]] };
  const workload = { count: CHUNKS, cost: validation.global.length * setup.local.globalSize / 4 };
  let evaluations = 0;
  const logError = async (point: Float64Array): Promise<number> => {
    const mixed = mix(point);
    const input = { validation, mixed, factor: factorGlobals(globalPair, setup.rows.globalY, mixed) };
    const errors = await parallelMap({ module: import.meta.url, run: squaredError }, input, workload, job.fork());
    evaluations++;
    job.progress(Math.min(evaluations, maxEvaluations), maxEvaluations, "local kernel");
    return Math.log(sum(errors) + 1e-300);
  };
  const { point } = await minimizeBySimplex(logError, { ...box, ...bounds }, 4);
  return mix(point);
}

/** Fits TwinGP to more rows than the global and the local ones together. */
export async function fitTwin(data: Dataset, fixed: FixedParameters, sizes: TwinSizes, job: Job): Promise<TwinState> {
  const { globalSize, localSize } = sizes;
  const frame = unitsOf(data);
  const points = scaledPoints(frame, data);
  const y = scaledTarget(frame, data.y);
  const joint = withTarget(points, y);
  const chosen = await chooseGlobals(points, joint, globalSize, job);
  const others = complement(chosen, data.rowCount);
  const globals = rowsOfMatrix(matrixOfRows(pickRows(points, chosen)));
  const globalY = gather(y, chosen);
  const rows = { globals, globalY, tree: buildKdTree(pickRows(points, others)), treeY: gather(y, others) };
  const correlation = await fitCorrelation(globals, globalY, fixed, job);
  // The radius is 0 only if every row repeats a global one, and any small radius then serves.
  const radius = nearestDistances(points, globals).greatest || 1e-8;
  const setup = { frame, correlation, rows, local: { weight: 0, nugget: 0, radius, globalSize, localSize } };

  const size = Math.min(sizes.validationSize, others.length);
  const held = await twinFromRandomRow({ joint: pickRows(joint, others), size }, GLOBAL_STARTS, job.fork());
  const mixed = await tuneMixture(setup, held, fixed, job);
  const globalFactor = factorGlobals(new NeighborhoodBuilder(setup).globalPair(), globalY, mixed);
  const { jitter } = globalFactor;
  warnOfJitter(jitter, job);
  const local = { ...setup.local, ...mixed, nugget: mixed.nugget + jitter };
  return { ...setup, local, globalFactor: { ...globalFactor, jitter: 0 } };
}
