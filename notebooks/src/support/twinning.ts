/** The designs of Vakayil's thesis. */
import { Dataset } from "../../../mod.ts";
import { mean, type Random } from "./tools.ts";

/** Normal rows with correlations 0.5^|i − j|. */
export function correlatedNormal(rows: number, columns: number, random: Random): Dataset {
  return Dataset.fromArrays(Array.from({ length: rows }, () => {
    const row = [random.normal()];
    while (row.length < columns) row.push(row.at(-1)! / 2 + Math.sqrt(0.75) * random.normal());
    return row;
  }));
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
