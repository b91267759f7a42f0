/** The designs of Vakayil's thesis, and the older splitting rules that it compares with. */
import { complement } from "../../../lib/numeric/vector.ts";
import { Job } from "../../../lib/runtime/job.ts";
import { Dataset, type Splitter } from "../../../mod.ts";
import { correlatedNormals } from "./correlated.ts";
import { mean, type Random, standardDeviation } from "./tools.ts";

/** Normal rows with correlations 0.5^|i − j|. */
export function correlatedNormal(rows: number, columns: number, random: Random): Dataset {
  return Dataset.fromArrays(Array.from({ length: rows }, () => correlatedNormals(random, columns, 0.5)));
}

/** x is standard normal, and y is x² plus standard normal noise. */
export function parabola(rows: number, random: Random): { x: number[]; y: number[] } {
  const x = Array.from({ length: rows }, () => random.normal());
  return { x, y: x.map((value) => value ** 2 + random.normal()) };
}

/** Gramacy and Lee's test function, on 0.5 to 2.5. */
export function wiggle(x: number): number {
  return Math.sin(10 * Math.PI * x) / (2 * x) + (x - 1) ** 4;
}

/** The flow of water through a borehole, with its eight inputs scaled to run from 0 to 1. */
export function borehole(unit: ArrayLike<number>): number {
  const ranges = [[0.05, 0.15], [100, 5e4], [63070, 115600], [990, 1110], [63.1, 116], [700, 820], [1120, 1680], [
    9855,
    12045,
  ]];
  const [radius, reach, upperFlow, upperHead, lowerFlow, lowerHead, length, conductivity] = ranges
    .map(([low, high], j) => low + (high - low) * unit[j]);
  const logRatio = Math.log(reach / radius);
  const resistance = 1 + 2 * length * upperFlow / (logRatio * radius ** 2 * conductivity) + upperFlow / lowerFlow;
  return 2 * Math.PI * upperFlow * (upperHead - lowerHead) / (logRatio * resistance);
}

/** Uniform points in the unit cube, with the values of `f` there. */
export function uniformDesign(rows: number, columns: number, f: (x: number[]) => number, random: Random): Dataset {
  const x = Array.from({ length: rows }, () => Array.from({ length: columns }, () => random.uniform()));
  return Dataset.fromArrays(x, x.map(f));
}

export function rootMeanSquaredError(predictions: readonly number[], truth: ArrayLike<number>): number {
  return Math.sqrt(mean(predictions.map((value, i) => (value - truth[i]) ** 2)));
}

/** The distances between rows, on columns divided by their standard deviations. */
export function distanceTable(...columns: readonly number[][]): number[][] {
  const scaled = columns.map((column) => {
    const scale = standardDeviation(column);
    return column.map((value) => value / scale);
  });
  return scaled[0].map((_, i) =>
    scaled[0].map((_, j) => Math.sqrt(scaled.reduce((total, column) => total + (column[i] - column[j]) ** 2, 0)))
  );
}

/** SPXY's distance: that of the features plus that of the target, each as a share of its largest. */
export function jointDistances(ofFeatures: number[][], ofTarget: number[][]): number[][] {
  const [first, second] = [ofFeatures, ofTarget].map((table) => Math.max(...table.map((row) => Math.max(...row))));
  return ofFeatures.map((row, i) => row.map((distance, j) => distance / first + ofTarget[i][j] / second));
}

/**
 * Grows `sets` sets in turn, each from the farthest free pair, by the free row farthest from it; gives the last.
 * One set is CADEX, and two are DUPLEX.
 */
export function farthestFirst(distances: number[][], size: number, sets: 1 | 2): number[] {
  const free = new Set(distances.keys());
  const farthest = (reach: (row: number) => number) => [...free].reduce((a, b) => reach(b) > reach(a) ? b : a);
  const grown = Array.from({ length: sets }, () => ({ rows: [] as number[], gaps: distances.map(() => Infinity) }));
  const add = (set: typeof grown[number], row: number): void => {
    free.delete(row);
    set.rows.push(row);
    set.gaps = set.gaps.map((gap, other) => Math.min(gap, distances[row][other]));
  };
  for (const set of grown) {
    const reaches = distances.map((row) =>
      row.reduce((most, gap, other) => free.has(other) ? Math.max(most, gap) : most, 0)
    );
    add(set, farthest((row) => reaches[row]));
    add(set, farthest((row) => set.gaps[row]));
  }
  while (grown[0].rows.length < size) for (const set of grown) add(set, farthest((row) => set.gaps[row]));
  return grown[sets - 1].rows;
}

/** The rows of `data` in `indices`, and the others. */
export function testAndTrain(data: Dataset, indices: ArrayLike<number>): [Dataset, Dataset] {
  return [data.subset(indices), data.subset(complement(indices, data.rowCount))];
}

/** The test rows of each split. */
export async function foldsOf(splitter: Splitter, data: Dataset, seed: number): Promise<Int32Array[]> {
  const plan = await splitter.plan(data, new Job({ label: splitter.name, seed }));
  return Array.from({ length: plan.count }, (_, fold) => plan.split(fold).test);
}
