import { PointColumns } from "../numeric/pairwise.ts";
import { linearPredictor, pickRows, type Rows } from "../numeric/rows.ts";
import { logGamma } from "../numeric/special.ts";
import { complement, extent, mean, norm, standardDeviation, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { parallelMap } from "../runtime/parallel.ts";

/** How the energy distance is found. */
export type EnergyMethod = "exact" | "projections";

/** The energy distance from some rows to all rows. */
export interface Energy {
  readonly distance: number;
  /** The Monte-Carlo standard error of `distance`. */
  readonly error: number;
  /** The mean distance between two rows drawn independently. */
  readonly meanDistance: number;
  readonly exact: boolean;
}

interface SplitParts {
  readonly chosen: Rows;
  readonly rest: Rows;
  readonly blocks: number;
}

/** Over every `blocks`th row, the summed distances to earlier rows: within the chosen, across, and within the rest. */
export function distanceSums({ chosen, rest, blocks }: SplitParts, block: number): number[] {
  const points = new PointColumns([chosen, rest]);
  const size = chosen.rowCount;
  const sums = [0, 0, 0];
  for (let i = block; i < size + rest.rowCount; i += blocks) {
    sums[i < size ? 0 : 1] += points.from(i).distanceSum(0, Math.min(i, size));
    if (i > size) sums[2] += points.distanceSum(size, i);
  }
  return sums;
}

function exactCost({ rowCount, featureCount }: Rows): number {
  return rowCount ** 2 * (featureCount + 4) / 4;
}

async function exactEnergy(points: Rows, rows: Int32Array, job: Job): Promise<Energy> {
  const count = points.rowCount;
  const size = rows.length;
  const others = count - size;
  const cost = exactCost(points);
  const blocks = Math.ceil(Math.min(cost / 3e7, count / 64));
  const parts = { chosen: pickRows(points, rows), rest: pickRows(points, complement(rows, count)), blocks };
  const task = { module: import.meta.url, run: distanceSums };
  const sums = await parallelMap(task, parts, { count: blocks, cost, stage: "energy distance" }, job);
  const [within, across, outside] = [0, 1, 2].map((kind) => sum(sums.map((block) => block[kind])));
  const betweenParts = 2 * (across / (size * others) - within / size ** 2 - outside / others ** 2);
  return {
    distance: Math.max(0, (others / count) ** 2 * betweenParts),
    error: 0,
    meanDistance: 2 * (within + across + outside) / count ** 2,
    exact: true,
  };
}

const BINS = 1 << 14;

/**
 * On a random line, the energy distance 2 ∫ (F − G)² and the mean distance 2 ∫ F (1 − F). The integrals are taken on a
 * grid with a random offset, which needs no sorting and is unbiased.
 */
export function projectedEnergy(
  { points, rows }: { points: Rows; rows: Int32Array },
  line: number,
  job: Job,
): number[] {
  const random = job.random("projection", line);
  const direction = new Float64Array(points.featureCount).map(() => random.normal());
  const length = norm(direction);
  const projections = linearPredictor(points, direction.map((x) => x / length));
  const [low, high] = extent(projections);
  if (low === high) return [0, 0];

  const width = (high - low) / (BINS - 2);
  const origin = low - width * random.uniform();
  const perUnit = 1 / width;
  const all = new Int32Array(BINS);
  const chosen = new Int32Array(BINS);
  for (let i = 0; i < projections.length; i++) all[(projections[i] - origin) * perUnit | 0]++;
  for (let i = 0; i < rows.length; i++) chosen[(projections[rows[i]] - origin) * perUnit | 0]++;

  let squaredDifferences = 0;
  let spread = 0;
  let below = 0;
  let chosenBelow = 0;
  for (let bin = 0; bin < BINS; bin++) {
    below += all[bin];
    chosenBelow += chosen[bin];
    const share = below / projections.length;
    squaredDifferences += (share - chosenBelow / rows.length) ** 2;
    spread += share * (1 - share);
  }
  return [2 * width * squaredDifferences, 2 * width * spread];
}

/** A distance is a constant times the mean of its projections on random lines, and so is the energy distance. */
async function estimatedEnergy(points: Rows, rows: Int32Array, job: Job): Promise<Energy> {
  const { rowCount, featureCount: width } = points;
  const count = Math.max(32, Math.min(256, Math.floor(1e7 / rowCount)));
  const workload = { count, cost: count * rowCount * (width + 8), stage: "energy distance" };
  const lines = await parallelMap({ module: import.meta.url, run: projectedEnergy }, { points, rows }, workload, job);
  const factor = Math.sqrt(Math.PI) * Math.exp(logGamma((width + 1) / 2) - logGamma(width / 2));
  const [distances, spreads] = [0, 1].map((kind) => lines.map((line) => factor * line[kind]));
  const error = standardDeviation(distances) / Math.sqrt(count);
  return { distance: mean(distances), error, meanDistance: mean(spreads), exact: false };
}

// By default the distance is exact up to this many operations, or this many rows.
const MOST_EXACT_COST = 2e8;
const MOST_EXACT_ROWS = 2000;

/** The energy distance from `rows`, which are some but not all, to `points`. By default exact where that is quick. */
export function energyOf(points: Rows, rows: Int32Array, method: EnergyMethod | undefined, job: Job): Promise<Energy> {
  if (points.featureCount === 0) return Promise.resolve({ distance: 0, error: 0, meanDistance: 0, exact: true });
  const exact = method ? method === "exact" : exactCost(points) < MOST_EXACT_COST || points.rowCount <= MOST_EXACT_ROWS;
  return (exact ? exactEnergy : estimatedEnergy)(points, rows, job);
}
