import { levelFinder } from "../../data/coding.ts";
import type { Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { featureColumns } from "../../data/feature_columns.ts";
import { copyRows } from "../../numeric/rows.ts";
import { columnScales, type Scaling } from "../../numeric/scaling.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { argSort, extent, sum } from "../../numeric/vector.ts";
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
   * What a missing cell becomes. A missing category becomes the shares of its levels by "mean", and its commonest
   * level by "median"; levels that tie share equally.
   * @default {"mean"}
   */
  readonly method?: "mean" | "median";
}

/** Sums of weights that differ by less than this share are equal, so that the weights' units decide no tie. */
const TIE_TOLERANCE = 1e-12;

function weightedMedian(column: Float64Array, weights?: Float64Array): number {
  const shares = column.map((value, row) => Number.isNaN(value) ? 0 : weights?.[row] ?? 1);
  const half = sum(shares) / 2;
  const order = argSort(column.map((value) => value || 0)).filter((row) => shares[row] > 0);
  for (let i = 0, below = 0; i < order.length; i++) {
    below += shares[order[i]];
    if (Math.abs(below - half) <= TIE_TOLERANCE * half) return (column[order[i]] + column[order[i + 1]]) / 2;
    if (below > half) return column[order[i]];
  }
  return 0;
}

/** Each level's share in the commonest one: 1 or 0, unless several tie. */
function modeShares(codes: Int32Array, levelCount: number, weights?: Float64Array): Float64Array {
  const totals = new Float64Array(levelCount);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) totals[codes[row]] += weights?.[row] ?? 1;
  const [, most] = extent(totals);
  if (most === 0) return totals;
  const isMode = totals.map((total) => +(most - total <= TIE_TOLERANCE * most));
  const modeCount = sum(isMode);
  return isMode.map((flag) => flag / modeCount);
}

/** The median of each number, and the indicators of each category's commonest level. */
function mediansAndModes(data: Dataset): Float64Array {
  const { features, categories } = data.coding;
  const shareOf = new Map<string, (level: Label) => number>();
  for (const column of featureColumns(data, categories.map(({ column }) => column))) {
    if (!("codes" in column)) continue;
    const shares = modeShares(column.codes, column.levels.length, data.weights);
    const find = levelFinder(column.levels);
    shareOf.set(column.name, (level) => shares[find(level)]);
  }
  return Float64Array.from(features, ({ column, level, center, scale }, j) => {
    const share = level === undefined ? undefined : shareOf.get(column)?.(level);
    return share === undefined ? weightedMedian(data.column(j), data.weights) : (share - center) / scale;
  });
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
    ? portable<Step<Float64Array>>("impute", [settings], { ...members, fit: mediansAndModes })
    : affineStep("impute", [settings], ({ center }) => center, members);
}

register(import.meta.url, { standardize, impute });
