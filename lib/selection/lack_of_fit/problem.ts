import { checkDataset, type Dataset, refuseEventAndOffset } from "../../data/dataset.ts";
import { centered, isConstant } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import type { SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { checkIndependentRows } from "../independent_rows.ts";
import type { Smoothing } from "./local_polynomial.ts";

/**
 * How the effect of the other features is taken out of the target.
 *
 * - `"local-polynomial"`: smooth on them all. Sound for up to three.
 * - `"sliced"`: smooth on a few combinations of them, found by sliced inverse regression.
 * - `"marginal-integration"`: smooth on every feature and average over the tested one. Its null law is a conjecture.
 * - `"marginal"`: ignore them.
 */
export type AdjustmentMethod = "local-polynomial" | "sliced" | "marginal-integration" | "marginal";

/** What {@linkcode lackOfFitTest} and {@linkcode selectFeatures} share. */
export interface WindowTestOptions extends SharedOptions {
  /**
   * The number of neighbouring residuals in a window; odd.
   * @default {7}
   */
  readonly window?: number;
  /**
   * "normal" is the paper's limit, whose small p-values are far too small below some hundreds of rows. "skewed" has the
   * same limit, and also matches the statistic's third moment.
   * @default {"skewed"}
   */
  readonly tail?: "skewed" | "normal";
  /** By default "local-polynomial" for up to four features, and "sliced" for more. */
  readonly method?: AdjustmentMethod;
  /**
   * The smoother is locally constant (0) or linear (1).
   * @default {1}
   */
  readonly degree?: 0 | 1;
  /**
   * The smoother's kernel.
   * @default {"epanechnikov"}
   */
  readonly kernel?: "epanechnikov" | "box";
  /** The kernel's half-width, in standard deviations of each feature. By default chosen by leave-one-out. */
  readonly bandwidth?: number;
  /**
   * The number of slices of the target in the "sliced" method.
   * @default {10}
   */
  readonly slices?: number;
  /** The number of combinations in the "sliced" method. By default chosen by a chi-square test. */
  readonly directions?: number;
  /**
   * Whether the "sliced" method finds new combinations for every test, or finds them once from all features.
   * @default {false}
   */
  readonly refitDirections?: boolean;
}

export const WINDOW_RULES: Rules<Omit<WindowTestOptions, keyof SharedOptions>> = {
  window: {
    ...is.integer(3),
    expects: "an odd number of at least 3",
    accepts: (value) => is.integer(3).accepts(value) && (value as number) % 2 === 1,
  },
  tail: is.oneOf("skewed", "normal"),
  method: is.oneOf("local-polynomial", "sliced", "marginal-integration", "marginal"),
  degree: is.integer(0, 1),
  kernel: is.oneOf("epanechnikov", "box"),
  bandwidth: is.between(1e-6, 1e100),
  slices: is.integer(2),
  directions: is.integer(1),
  refitDirections: is.boolean,
};

/** The data and settings of a round of tests, as plain data for workers. */
export interface WindowProblem extends Smoothing {
  readonly names: readonly string[];
  readonly columns: readonly Float64Array[];
  /** Centred. */
  readonly y: Float64Array;
  /** The features that tests adjust for; never a constant one. */
  readonly active: readonly number[];
  readonly window: number;
  readonly tail: "skewed" | "normal";
  readonly method: AdjustmentMethod;
  readonly slices: number;
  readonly directions?: number;
  readonly refitDirections: boolean;
  /** The sliced method's combinations, each with a weight for every column. */
  readonly combinations?: readonly Float64Array[];
}

function checkTarget(verb: string, data: Dataset): void {
  if (data.targetName === undefined) {
    throw new RangeError(`Cannot run ${verb} without a target: name one, as in Dataset.from(table, { target })`);
  }
  if (data.classes && data.classes.length > 2) {
    throw new RangeError(
      `Cannot run ${verb} on ${quote(data.targetName)}: it has ${data.classes.length} classes; ` +
        "pass numbers or two classes",
    );
  }
}

function checkRows(verb: string, data: Dataset, window: number, job: Job): void {
  checkIndependentRows(verb, data);
  if (data.parts.hasMissing) throw new RangeError(`Cannot run ${verb} on missing cells: set "missing" to "drop"`);
  if (data.rowCount < window + 3) {
    throw new RangeError(
      `Cannot run ${verb} on ${counted(data.rowCount, "row")}: a window of ${window} needs at least ${window + 3}; ` +
        `pass more rows, or lower "window"`,
    );
  }
  if (data.rowCount < 5 * window) {
    job.warn(`P-values are rough with ${data.rowCount} rows and a window of ${window}; aim for five times the window`);
  }
  for (const warning of data.warnings) job.warn(warning);
}

function methodOf(options: WindowTestOptions, featureCount: number): AdjustmentMethod {
  const slicing = (["slices", "directions", "refitDirections"] as const).find((name) => options[name] !== undefined);
  const smoothing = (["degree", "kernel", "bandwidth"] as const).find((name) => options[name] !== undefined);
  const { method = slicing || featureCount > 4 ? "sliced" : "local-polynomial" } = options;
  const unused = (method !== "sliced" && slicing) || (method === "marginal" && smoothing);
  if (unused) throw new RangeError(`Cannot use "${unused}" with the ${method} method: drop one of them`);
  return method;
}

/** Checks the data of `verb`. `residuals`, if given, stand in for the target. */
export function windowProblem(
  verb: string,
  data: Dataset,
  options: WindowTestOptions,
  job: Job,
  residuals?: ArrayLike<number>,
): WindowProblem {
  const { window = 7, tail = "skewed", degree = 1, kernel = "epanechnikov", bandwidth } = options;
  const { slices = 10, directions, refitDirections = false } = options;
  checkDataset(verb, data);
  refuseEventAndOffset(verb, data);
  checkRows(verb, data, window, job);
  if (!residuals) checkTarget(verb, data);
  else if (residuals.length !== data.rowCount) {
    throw new RangeError(
      `Cannot test ${counted(residuals.length, "residual")} on ${data.rowCount} rows: pass one per row`,
    );
  }
  const target = residuals ?? data.y;
  if (isConstant(target)) {
    const subject = residuals ? "the residuals are" : `${quote(data.targetName)} is`;
    throw new RangeError(`Cannot run ${verb}: ${subject} constant, so there is nothing to explain`);
  }

  const names = data.featureNames;
  const columns = names.map((_, j) => data.column(j));
  const active = [...names.keys()].filter((j) => !isConstant(columns[j]));
  const constant = names.filter((_, j) => !active.includes(j));
  if (active.length === 0) throw new RangeError(`Cannot run ${verb}: no feature varies; pass one that does`);
  if (constant.length) job.warn(`Constant features were left out: ${constant.slice(0, 5).map(quote).join(", ")}`);
  if (options.method === "marginal-integration") {
    job.warn(
      "Marginal integration has no proven null distribution; check its level with the replicates of lackOfFitTest",
    );
  }

  const method = methodOf(options, active.length);
  const settings = { window, tail, method, degree, kernel, bandwidth, slices, directions, refitDirections };
  return { names, columns, y: centered(target), active, ...settings };
}
