import type { Label } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import { areCodes } from "../numeric/vector.ts";
import { counted, quote } from "../runtime/text.ts";
import { type Learner, nameOf, taskOf } from "./learner.ts";
import { callWatched } from "./target_reads.ts";
import { traitsOf } from "./traits.ts";

/** What a learner said about some rows. Every metric is computed from this. */
export interface Predictions {
  /** For each row a number, a density, or the position of a class or cluster. */
  readonly values: Float64Array;
  /** Each row's chance of each class, row by row. */
  readonly probabilities?: Float64Array;
  /** For each row, the integral of the square of the density that was fitted for it. */
  readonly squaredNorms?: Float64Array;
  /**
   * The logarithms of densities, if the learner works in those. They stay finite where `values` underflow to 0.
   * @internal
   */
  readonly logDensities?: Float64Array;
  /** Each row's predictive variance. */
  readonly variances?: Float64Array;
  /** The squared distance from each row to the centre of its cluster. */
  readonly squaredDistances?: Float64Array;
  /**
   * The log-likelihood of each row's time of failure or censoring.
   * @internal
   */
  readonly logLikelihoods?: Float64Array;
  /**
   * Each row's part in the deviance of a partial likelihood.
   * @internal
   */
  readonly deviances?: Float64Array;
  /**
   * Each log hazard ratio less the mean in its stratum, so that those of different splits can be compared.
   * @internal
   */
  readonly centeredValues?: Float64Array;
  /**
   * What breaking ties at random adds, on average, to each row's squared error or error rate. Scoring with it keeps the
   * risk of nearest neighbours free of row order and label names.
   */
  readonly tieLosses?: Float64Array;
}

/** Which optional parts of {@linkcode Predictions} are wanted. */
export type Extra =
  | "probabilities"
  | "squaredNorms"
  | "variances"
  | "squaredDistances"
  | "logLikelihoods"
  | "deviances"
  | "centeredValues";

function areFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

/** A learner's output as numbers. Refuses NaN, unknown classes and lists of the wrong length. */
export function toNumbers(
  learner: Pick<Learner, "name">,
  given: ArrayLike<Label>,
  length: number,
  classes?: readonly Label[],
): Float64Array {
  const name = nameOf(learner);
  if (given?.length !== length) {
    throw new TypeError(
      `Cannot use the output of ${name}: it gave ${quote(given)}; return a list of ${counted(length, "value")}`,
    );
  }
  if (given instanceof Float64Array && (classes ? areCodes(given, classes.length) : areFinite(given))) return given;
  const values = new Float64Array(length);
  for (let i = 0; i < length; i++) {
    const value = classes && typeof given[i] !== "number" ? classes.indexOf(given[i]) : given[i] as number;
    if (classes ? classes[value] === undefined : !Number.isFinite(value)) {
      const expected = classes ? "positions in data.classes" : "finite numbers";
      throw new RangeError(
        `Cannot use the output of ${name}: it predicted ${quote(given[i])}; it must give ${expected}`,
      );
    }
    values[i] = value;
  }
  return values;
}

/** Why the learner cannot give `extras`, if it cannot. */
export function extrasObstacle(learner: Learner, extras: readonly Extra[]): string | undefined {
  for (const extra of extras) {
    if (extra === "deviances" || extra === "centeredValues") {
      if (traitsOf(learner).predicts !== "hazard") return "it predicts no hazards";
    } else if (extra === "logLikelihoods") {
      if (!traitsOf(learner).logLikelihoods) return "it has no likelihood";
    } else {
      const member = extra === "squaredNorms" ? "squaredNorm" : extra;
      if (!learner[member]) return `it has no "${member}" function`;
    }
  }
}

/** Throws unless the learner can give `extras`. */
export function checkExtras(learner: Learner, extras: readonly Extra[]): void {
  for (const extra of extras) {
    const obstacle = extrasObstacle(learner, [extra]);
    if (!obstacle) continue;
    throw new TypeError(`Cannot get ${extra} from ${nameOf(learner)}: ${obstacle}; choose another learner or loss`);
  }
}

/** What is kept whatever the loss: a classifier's probabilities, for its curves. */
export function keptExtras(learner: Learner, data: Dataset): Extra[] {
  return learner.probabilities && taskOf(learner, data) === "classification" ? ["probabilities"] : [];
}

/** Predicts `data`, and refuses NaN, unknown classes and lists of the wrong length. */
export function predictRows(
  learner: Learner,
  state: unknown,
  data: Dataset,
  extras: readonly Extra[] = [],
): Predictions {
  checkExtras(learner, extras);
  const { assess, logLikelihoods } = traitsOf(learner);
  if (assess && data.y.length) return assess(state, data, extras);
  const { rowCount } = data;
  const classes = taskOf(learner, data) === "classification" ? data.classes : undefined;
  const perRow = (extra: "variances" | "squaredDistances"): Float64Array | undefined =>
    extras.includes(extra) ? toNumbers(learner, learner[extra]!(state, data), rowCount) : undefined;
  const logDensities = traitsOf(learner).logDensities?.(state, data);
  const values = logDensities?.map(Math.exp) ?? callWatched(learner, data, (rows) => learner.predict(state, rows));
  return {
    values: toNumbers(learner, values, rowCount, classes),
    logDensities,
    probabilities: extras.includes("probabilities")
      ? toNumbers(
        learner,
        callWatched(learner, data, (rows) => learner.probabilities!(state, rows)),
        rowCount * classes!.length,
      )
      : undefined,
    squaredNorms: extras.includes("squaredNorms")
      ? new Float64Array(rowCount).fill(learner.squaredNorm!(state))
      : undefined,
    variances: perRow("variances"),
    squaredDistances: perRow("squaredDistances"),
    logLikelihoods: extras.includes("logLikelihoods") ? logLikelihoods!(state, data) : undefined,
  };
}

/** Room for the predictions of all rows of `data`. Pass `sharedFloat64` as `allocate` if workers will fill it. */
export function emptyPredictions(
  data: Dataset,
  extras: readonly Extra[],
  allocate: (length: number) => Float64Array = (length) => new Float64Array(length),
): Predictions {
  const widthOf = (extra: Extra): number => extra === "probabilities" ? data.classes!.length : 1;
  return {
    values: allocate(data.rowCount),
    ...Object.fromEntries(extras.map((extra) => [extra, allocate(data.rowCount * widthOf(extra))])),
  };
}

/** As {@linkcode emptyPredictions}, with room for tie losses and log densities if `learner` has any. */
export function roomFor(
  learner: Learner,
  data: Dataset,
  extras: readonly Extra[],
  allocate: (length: number) => Float64Array = (length) => new Float64Array(length),
): Predictions {
  return {
    ...emptyPredictions(data, extras, allocate),
    tieLosses: traitsOf(learner).assess && allocate(data.rowCount),
    logDensities: traitsOf(learner).logDensities && allocate(data.rowCount),
  };
}

/** Writes `part` into `whole`, at the positions `rows`. */
export function placePredictions(whole: Predictions, rows: ArrayLike<number>, part: Predictions): void {
  for (const key of Object.keys(whole) as (keyof Predictions)[]) {
    const from = part[key];
    const to = whole[key];
    if (!from || !to) continue;
    const width = from.length / rows.length | 0;
    for (let c = 0; c < width; c++) for (let i = 0; i < rows.length; i++) to[rows[i] * width + c] = from[i * width + c];
  }
}

/** The first most probable class of each row. */
export function mostProbable(probabilities: ArrayLike<number>, classCount: number): Float64Array {
  const codes = new Float64Array(probabilities.length / classCount);
  for (let i = 0; i < codes.length; i++) {
    const start = i * classCount;
    let best = 0;
    for (let c = 1; c < classCount; c++) best += (c - best) * +(probabilities[start + c] > probabilities[start + best]);
    codes[i] = best;
  }
  return codes;
}
