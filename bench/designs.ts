import type { Random } from "../lib/numeric/random.ts";
import { mean } from "../lib/numeric/vector.ts";
import type { Dataset, Model } from "../mod.ts";
import { simulate } from "./workload.ts";

/** Friedman's first problem: five of the uniform features matter, and the noise has variance 1. */
export function friedman(rows: number, columns: number, seed: number): Dataset {
  return simulate(rows, columns, (x, random) => {
    for (let j = 0; j < columns; j++) x[j] = random.uniform();
    return 10 * Math.sin(Math.PI * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4] + random.normal();
  }, seed);
}

/** Normal features and two overlapping classes, with a linear boundary. */
export function twoClasses(rows: number, columns: number): Dataset {
  return simulate(rows, columns, (x, random) => {
    let signal = 0;
    for (let j = 0; j < columns; j++) signal += (x[j] = random.normal()) / Math.sqrt(columns);
    return +(signal + random.normal() > 0);
  });
}

export function testError(model: Model<number>, test: Dataset): number {
  return mean(model.predict(test).map((value, i) => (value - test.y[i]) ** 2));
}

/**
 * The design of Friedman, Hastie and Tibshirani (2010): features with a common correlation of 0.5, of which 20 matter,
 * with slopes that alternate and die away. `draw` makes the target from the linear predictor.
 */
export function sparseSignal(rows: number, columns: number, draw: (eta: number, random: Random) => number): Dataset {
  return simulate(rows, columns, (x, random) => {
    const common = random.normal();
    let eta = 0;
    for (let j = 0; j < columns; j++) x[j] = Math.SQRT1_2 * (common + random.normal());
    for (let j = 0; j < 20; j++) eta += (-1) ** j * Math.exp(-j / 10) * x[j];
    return draw(eta, random);
  });
}
