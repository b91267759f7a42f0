/** The five tables of the sweep. They are written to files once, and both sides read those. */
import { Random } from "../../lib/numeric/random.ts";
import { logistic } from "../../lib/numeric/special.ts";
import { writeArray } from "../measure.ts";

export interface Shape {
  readonly rows: number;
  /** How many columns hold numbers. They come first. */
  readonly numbers: number;
  /** The number of levels of each category. */
  readonly levels: readonly number[];
}

export const SHAPES = {
  small: { rows: 500, numbers: 10, levels: [] },
  tall: { rows: 100_000, numbers: 20, levels: [] },
  square: { rows: 2000, numbers: 500, levels: [] },
  wide: { rows: 200, numbers: 5000, levels: [] },
  categories: { rows: 10_000, numbers: 5, levels: [3, 12, 30, 50, 200] },
} satisfies Record<string, Shape>;

export type ShapeName = keyof typeof SHAPES;

const OUTCOMES = ["value", "class", "classes", "count", "time", "event"] as const;

/** The outcome that is learned: a number, two classes, five classes, a count, a censored time, or none. */
export type Target = Exclude<typeof OUTCOMES[number], "event"> | "none";

/** Row i is in fold i % FOLDS, and so is subject i. */
export const FOLDS = 5;
/** A subject is a run of this many rows. */
export const VISITS = 5;

const SLOPES = [1, -0.8, 0.6, -0.4, 0.3];
const CORRELATION = 0.2;

/** Half of the rows have any level, and the others lean to the first levels. */
function drawLevel(levels: number, random: Random): number {
  return Math.floor(levels * random.uniform() ** (random.uniform() < 0.5 ? 1 : 3));
}

/** Fills a row, and gives its signal: five slopes, one curve, and an effect for each level. */
function drawRow(x: Float64Array, { numbers, levels }: Shape, random: Random): number {
  const common = Math.sqrt(CORRELATION) * random.normal();
  for (let j = 0; j < numbers; j++) x[j] = common + Math.sqrt(1 - CORRELATION) * random.normal();
  let signal = Math.sin(2 * x[1]) / 2;
  for (const [j, slope] of SLOPES.entries()) signal += slope * x[j];
  for (const [c, count] of levels.entries()) {
    x[numbers + c] = drawLevel(count, random);
    signal += Math.sin(c + 7 * x[numbers + c]) / 3;
  }
  return signal;
}

function drawCount(mean: number, random: Random): number {
  let count = 0;
  for (let product = random.uniform(); product > Math.exp(-mean); product *= random.uniform()) count++;
  return count;
}

function drawOutcomes(signal: number, random: Random): Record<typeof OUTCOMES[number], number> {
  const failure = (-Math.log(random.uniform()) * Math.exp(-signal / 2)) ** (2 / 3);
  const end = 3 * random.uniform();
  return {
    value: signal + random.normal() * (random.uniform() < 0.05 ? 3 : 0.7),
    class: +(random.uniform() < logistic(2 * signal)),
    classes: Math.floor(5 * logistic(signal + random.normal() / 2)),
    count: drawCount(Math.exp(signal / 2), random),
    time: Math.min(failure, end),
    event: +(failure <= end),
  };
}

/** Writes the training rows of a table, and then as many new rows, as `NAME.x.f64` and a file for each outcome. */
export function writeTable(folder: string, name: ShapeName): void {
  const shape: Shape = SHAPES[name];
  const rows = 2 * shape.rows;
  const width = shape.numbers + shape.levels.length;
  const random = new Random(1);
  const x = new Float64Array(rows * width);
  const drawn = Array.from(
    { length: rows },
    (_, i) => drawOutcomes(drawRow(x.subarray(i * width, (i + 1) * width), shape, random), random),
  );
  writeArray(`${folder}/${name}.x.f64`, x);
  for (const outcome of OUTCOMES) {
    writeArray(`${folder}/${name}.${outcome}.f64`, Float64Array.from(drawn, (row) => row[outcome]));
  }
}
