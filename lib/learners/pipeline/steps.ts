import type { Dataset } from "../../data/dataset.ts";
import { copyRows } from "../../numeric/rows.ts";
import { columnScales, type Scaling } from "../../numeric/scaling.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { argSort, sum } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import { checkOptions, is } from "../../runtime/options.ts";

/** A change of the features that is learned from the training rows alone. */
export interface Step<State = unknown> {
  /** Shown in summaries. */
  readonly name?: string;
  /** Shown beside the name. */
  readonly settings?: Readonly<Record<string, unknown>>;
  /** `true` if it accepts NaN among the features and leaves none. */
  readonly fillsMissing?: boolean;
  /** Learns what `transform` needs. */
  fit(data: Dataset): State | Promise<State>;
  /** The new features of each row of `data`: an array of rows, or a dataset such as `data.select(...)` gives. */
  transform(state: State, data: Dataset): Dataset | readonly ArrayLike<number>[];
}

/** A step, which may leave out `fit` if it learns nothing. */
export type AnyStep = Omit<Step, "fit"> & Partial<Pick<Step, "fit">>;

/** What a step needs of the training rows: nothing, their columns' means and scales, which add up by blocks, or all. */
type Declaration =
  | { readonly kind: "stateless" }
  | { readonly kind: "affine"; stateOf(scales: Scaling): unknown }
  | { readonly kind: "other" };

// Kept beside the steps, so that a changed copy declares nothing.
const declarations = new WeakMap<AnyStep, Declaration>();

export function declarationOf(step: AnyStep): Declaration {
  return declarations.get(step) ?? { kind: step.fit ? "other" : "stateless" };
}

function affineStep<State>(
  id: string,
  args: readonly unknown[],
  stateOf: (scales: Scaling) => State,
  members: Omit<Step<State>, "fit">,
): Step {
  const step = portable<Step<State>>(id, args, {
    ...members,
    fit: (data) => stateOf(columnScales(data, data.weights)),
  });
  declarations.set(step, { kind: "affine", stateOf });
  return step;
}

/**
 * A step of a `pipeline` that gives each feature mean 0 and standard deviation 1 (divisor n) on the training rows.
 * A feature that is constant there is only centred. Weights count, and missing cells stay missing.
 *
 * @param options It takes none.
 * @returns A step.
 */
export function standardize(options: Record<string, never> = {}): Step {
  checkOptions("standardize", options, {});
  return affineStep("standardize", [], (scales) => scales, {
    name: "standardize",
    transform: (scales, data) => data.rescaled(scales),
  });
}

/** Options of {@linkcode impute}. */
export interface ImputeOptions {
  /**
   * What a missing cell becomes. By "mean", a missing category becomes the shares of its levels.
   * @default {"mean"}
   */
  readonly method?: "mean" | "median";
}

function weightedMedian(column: Float64Array, weights?: Float64Array): number {
  const shares = column.map((value, row) => Number.isNaN(value) ? 0 : weights?.[row] ?? 1);
  const half = sum(shares) / 2;
  const order = argSort(column.map((value) => value || 0)).filter((row) => shares[row] > 0);
  for (let i = 0, below = 0; i < order.length; i++) {
    below += shares[order[i]];
    if (below >= half) return (column[order[i]] + column[order[below === half ? i + 1 : i]]) / 2;
  }
  return 0;
}

function columnMedians(data: Dataset): Float64Array {
  return new Float64Array(data.featureCount).map((_, j) => weightedMedian(data.column(j), data.weights));
}

function fillGaps(fills: Float64Array, data: Dataset): Dataset {
  if (!data.hasMissing) return data;
  const values = inputFloat64(data.rowCount * data.featureCount);
  copyRows(data, 0, data.rowCount, values);
  for (let at = 0; at < values.length; at++) if (Number.isNaN(values[at])) values[at] = fills[at % fills.length];
  return data.with({ values, storedRows: undefined, hasMissing: false });
}

/**
 * A step of a `pipeline` that fills each missing cell from its feature's training rows, or with 0 if they have no value
 * either. Weights count. Make the dataset with `missing: "keep"`.
 *
 * @param options What to fill with.
 * @returns A step.
 */
export function impute(options: ImputeOptions = {}): Step {
  checkOptions("impute", options, { method: is.oneOf("mean", "median") });
  const settings = { ...options };
  const members = { name: "impute", settings, fillsMissing: true, transform: fillGaps };
  return options.method === "median"
    ? portable<Step<Float64Array>>("impute", [settings], { ...members, fit: columnMedians })
    : affineStep("impute", [settings], ({ center }) => center, members);
}

register(import.meta.url, { standardize, impute });
