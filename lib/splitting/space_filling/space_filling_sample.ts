import type { Column, NumericColumn } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { TableLike } from "../../data/table.ts";
import type { Rows } from "../../numeric/rows.ts";
import { complement, extent, gather, norm, partitionBy, range, sum, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { type RowCountOptions, SIZE_RULES, sizeOf } from "../sample_size.ts";
import { scatterOf } from "../split_display.ts";
import { checkFinite, findVariable, type SplitVariables, variablesOf, varies } from "../variables.ts";
import { allocate, chooseQuantiles } from "./allocation.ts";
import { SpaceFillingSample } from "./cell_sample.ts";
import { assignCells, calibrateCells, type Cells, MOST_CELLS_ACROSS, spacingFor } from "./cells.ts";
import { cubeTiling, latticeRotation, latticeTiling, type Tiling } from "./lattice.ts";
import { outlinesOf } from "./outlines.ts";

/** Options of {@linkcode spaceFillingSample}. */
export interface SpaceFillingOptions extends RowCountOptions, SharedOptions {
  /** The numeric columns to spread the sample over, at most 12; by default all but the target. */
  readonly features?: readonly string[];
  /** The column whose quantiles pick the rows within a cell; by default a dataset's target. Without one, chance does. */
  readonly target?: string;
  /**
   * The shape of the cells. Lattice cells are rounder, and spread better along each single column.
   * @default {"lattice"}
   */
  readonly method?: "lattice" | "hypercube";
  /** How many cells should be occupied; by default half the sample's size. */
  readonly cells?: number;
  /** Makes each cell's volume this divided by `cells`, in place of tuning it until that many are occupied. */
  readonly volume?: number;
  /**
   * Whether to scale each feature to run from 0 to 1 first.
   * @default {true}
   */
  readonly scale?: boolean;
  /** Thins the data at random to this many rows first, to save time. */
  readonly pilotSize?: number;
}

const VERB = "spaceFillingSample";
const MOST_FEATURES = 12;

/** A feature's place in the cells' space is (value − low) / unit, from 0 to `span`. */
interface CellAxis {
  readonly column: NumericColumn;
  readonly low: number;
  readonly unit: number;
  readonly span: number;
}

function axesOf(variables: SplitVariables, target: Column | undefined, options: SpaceFillingOptions): CellAxis[] {
  const named = options.features?.map((name) => findVariable(variables, name));
  const columns = new Set(named ?? variables.features.filter((column) => column !== target));
  const axes = [...columns].flatMap((column) => {
    checkFinite(column, variables.rowCount);
    if (!varies(column)) return [];
    if ("codes" in column) {
      throw new TypeError(
        `Cannot lay cells over the text column ${quote(column.name)}: name numeric columns in "features", or use twin`,
      );
    }
    const [low, high] = extent(column.values);
    const unit = options.scale === false ? 1 : high - low;
    return [{ column, low, unit, span: (high - low) / unit }];
  });
  if (axes.length === 0) throw new RangeError(`Cannot run ${VERB}: no feature varies; pass one that does`);
  if (axes.length <= MOST_FEATURES) return axes;
  throw new RangeError(
    `Cannot lay cells over ${axes.length} features: beyond ${MOST_FEATURES} a cell is as wide as the data; ` +
      `name the most important in "features", or use twin`,
  );
}

function pointsOf(axes: readonly CellAxis[], rows: Int32Array): Rows {
  const featureCount = axes.length;
  const values = new Float64Array(rows.length * featureCount);
  for (const [j, { column, low, unit }] of axes.entries()) {
    for (let i = 0; i < rows.length; i++) values[i * featureCount + j] = (column.values[rows[i]] - low) / unit;
  }
  return { rowCount: rows.length, featureCount, values };
}

async function cellsOf(
  points: Rows,
  tiling: Tiling,
  spans: readonly number[],
  { size, cells: wanted = Math.ceil(size / 2), volume }: SpaceFillingOptions & { size: number },
  job: Job,
): Promise<Cells> {
  if (wanted > size) {
    throw new RangeError(`Cannot take ${counted(size, "row")} from ${wanted} cells: each gives one; lower "cells"`);
  }
  const spacing = spacingFor(tiling, volume ? Math.log(volume) : sum(spans.map(Math.log)), wanted);
  const diameter = norm(spans);
  if (!volume) {
    const cells = await calibrateCells(points, tiling, { wanted, most: size, spacing, diameter }, job);
    if (cells.count < wanted / 2) {
      job.warn(
        `The rows occupy ${counted(cells.count, "cell")}, not ${wanted}: too few are distinct, or they lie on a grid`,
      );
    }
    return cells;
  }
  if (diameter / spacing < MOST_CELLS_ACROSS) {
    const cells = await assignCells(points, tiling, spacing, size, job);
    if (cells.count <= size) return cells;
  }
  throw new RangeError(
    `Cannot take ${counted(size, "row")} with a "volume" of ${volume}: the cells are so small that more than ${size} ` +
      "are occupied, and each gives one row; raise it, or leave it out",
  );
}

/** What orders the rows within a cell: the target, with chance ordering rows of one class, or chance alone. */
function responseOf(target: Column | undefined, rows: Int32Array, job: Job): Float64Array {
  if (target && "values" in target) return gather(target.values, rows);
  const random = job.random("within cells");
  return new Float64Array(rows.length).map((_, i) => (target?.codes[rows[i]] ?? 0) + random.uniform() / 2);
}

async function sample(variables: SplitVariables, options: SpaceFillingOptions, job: Job): Promise<SpaceFillingSample> {
  const { rowCount } = variables;
  const { method = "lattice", pilotSize = rowCount } = options;
  const size = sizeOf(VERB, options, rowCount, rowCount);
  if (pilotSize < size) {
    throw new RangeError(`Cannot choose ${counted(size, "row")} from a pilot of ${pilotSize}: raise "pilotSize"`);
  }

  const target = options.target === undefined ? variables.target : findVariable(variables, options.target);
  if (target) checkFinite(target, rowCount);
  const axes = axesOf(variables, target, options);
  const columns = axes.map(({ column }) => column);
  const rows = pilotSize < rowCount ? job.random("pilot").sample(rowCount, pilotSize).sort() : range(rowCount);
  const tiling = method === "lattice"
    ? latticeTiling(latticeRotation(axes.length, job.random("rotation")))
    : cubeTiling(axes.length);
  const cells = await cellsOf(pointsOf(axes, rows), tiling, axes.map(({ span }) => span), { ...options, size }, job);

  const members = partitionBy(cells.cellOfRow, cells.count);
  const counts = members.starts.slice(1).map((end, cell) => end - members.starts[cell]);
  const shares = allocate(counts, size);
  const picked = chooseQuantiles(members, shares, responseOf(target, rows, job));
  const chosen = picked.map((i) => rows[i]);
  const cellOfRow = new Int32Array(rowCount).fill(-1);
  for (let i = 0; i < rows.length; i++) cellOfRow[rows[i]] = cells.cellOfRow[i];

  const fields = {
    indices: toArray(chosen),
    rest: toArray(complement(chosen, rowCount)),
    weights: toArray(chosen).map((row) => counts[cellOfRow[row]] / shares[cellOfRow[row]] * (rowCount / rows.length)),
    cellOfRow: toArray(cellOfRow),
    cellCounts: toArray(counts),
    cellDiameter: 2 * tiling.radius * cells.spacing,
    features: columns.map(({ name }) => name),
    method,
    exact: rows.length === rowCount,
    warnings: job.warnings,
  };
  const scatter = scatterOf(target ? [...columns, target] : columns, rowCount, chosen);
  return new SpaceFillingSample(fields, scatter, outlinesOf(method, tiling, cells, axes));
}

/**
 * Chooses rows that cover the space of a few features, as training data for a costly model such as a Gaussian process
 * (Diao, Wang and He, "A distance metric-based space-filling subsampling method for nonparametric models", 2024).
 *
 * It lays equal cells over the data and takes rows from each in proportion, at least one, at the quantiles of the
 * target. The time is close to linear in the rows. Central targets are favoured, so noise looks smaller than it is.
 *
 * @example A lone row is never missed
 * ```ts
 * import assert from "node:assert/strict";
 * import { spaceFillingSample } from "@foldwise/foldwise";
 *
 * const rows = Array.from({ length: 1000 }, (_, i) => ({ east: Math.sin(i), north: Math.cos(1.7 * i) }));
 * const sample = await spaceFillingSample([{ east: 3, north: 3 }, ...rows], { size: 40 });
 * assert.equal(sample.indices.length, 40);
 * assert(sample.indices.includes(0));
 * ```
 * @param data A dataset, or a table.
 * @param options How many rows to choose, and the cells.
 * @returns The chosen rows with their weights and cells.
 */
export function spaceFillingSample(
  data: Dataset | TableLike,
  options: SpaceFillingOptions = {},
): Promise<SpaceFillingSample> {
  const rules = {
    ...SIZE_RULES,
    features: is.listOf(is.string),
    target: is.string,
    method: is.oneOf("lattice", "hypercube"),
    cells: is.integer(1),
    volume: is.positive,
    scale: is.boolean,
    pilotSize: is.integer(1),
  };
  return runJob(VERB, options, rules, (job) => sample(variablesOf(VERB, data, job), options, job));
}
