import { type Coding, plainFeature, rescaledCoding } from "../../data/coding.ts";
import type { Dataset } from "../../data/dataset.ts";
import { copyRows, rowStart } from "../../numeric/rows.ts";
import { columnScales, type Scaling } from "../../numeric/scaling.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { mediansAndModes, sortRows } from "./medians.ts";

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

/** What the built-in steps learn from. Each is worked out only if it is asked for. */
export interface ColumnStatistics {
  /** Each feature's mean and standard deviation. */
  scales(): Scaling;
  /** Given to every step that declares that it needs them. */
  medians?(): Float64Array;
  /** The features that have a gap in a row of some weight; of a category's indicators, only the first. */
  gappyFeatures(): number[];
}

/** What a fitted built-in step does to the features. */
export type AffineMap = Scaling | Filling;

/** A value for each feature's gaps, and the features whose gaps get an indicator, which follows all the others. */
export interface Filling {
  readonly fills: Float64Array;
  readonly marked: readonly number[];
}

/** A step that learns from the columns' statistics, and then maps each feature and the marks of its gaps linearly. */
export interface AffineDeclaration<State = unknown> {
  readonly kind: "affine";
  /** Medians do not add up by blocks of rows, as the other statistics do. */
  readonly needsMedians?: boolean;
  stateOf(statistics: ColumnStatistics): State;
  mapOf(state: State): AffineMap;
}

/** What a step needs of the training rows: nothing, their columns' statistics, or all. */
type Declaration = { readonly kind: "stateless" } | AffineDeclaration | { readonly kind: "other" };

// Kept beside the steps, so that a changed copy declares nothing.
const declarations = new WeakMap<AnyStep, Declaration>();

export function declarationOf(step: AnyStep): Declaration {
  return declarations.get(step) ?? { kind: step.fit ? "other" : "stateless" };
}

/** For each feature, the first one from the same category, or else itself. These have their gaps in the same rows. */
export function gapOwners({ features }: Coding): Int32Array {
  const firsts = new Map<string, number>();
  return Int32Array.from(features, ({ column, level }, j) => {
    if (level === undefined) return j;
    if (!firsts.has(column)) firsts.set(column, j);
    return firsts.get(column) ?? j;
  });
}

export function gappyFeatures(data: Dataset): number[] {
  if (!data.hasMissing) return [];
  const { values, weights } = data;
  const owners = gapOwners(data.coding);
  const hasGap = new Uint8Array(owners.length);
  for (let i = 0; i < data.rowCount; i++) {
    if (weights?.[i] === 0) continue;
    const start = rowStart(data, i);
    for (let j = 0; j < owners.length; j++) if (Number.isNaN(values[start + j])) hasGap[owners[j]] = 1;
  }
  return [...owners.keys()].filter((j) => hasGap[j]);
}

function statisticsOf(data: Dataset): ColumnStatistics {
  return {
    scales: () => columnScales(data, data.weights),
    medians: () => mediansAndModes([sortRows(data)], data.coding),
    gappyFeatures: () => gappyFeatures(data),
  };
}

/** The coding of the features that `map` gives. */
export function mappedCoding(coding: Coding, map: AffineMap): Coding {
  if (!("fills" in map)) return rescaledCoding(coding, map);
  const indicators = map.marked.map((j) => plainFeature(`${coding.features[j].column} is missing`));
  return indicators.length ? { ...coding, features: [...coding.features, ...indicators] } : coding;
}

function fillGaps(filling: Filling, data: Dataset): Dataset {
  const { fills, marked } = filling;
  if (!data.hasMissing && marked.length === 0) return data;
  const width = data.featureCount;
  const size = width + marked.length;
  const values = inputFloat64(data.rowCount * size);
  copyRows(data, 0, data.rowCount, values);
  // From the last cell back, so that no row is overwritten before it is read.
  for (let i = data.rowCount - 1; i >= 0; i--) {
    const from = i * width;
    const to = i * size;
    for (let g = 0; g < marked.length; g++) values[to + width + g] = +Number.isNaN(values[from + marked[g]]);
    for (let j = width - 1; j >= 0; j--) values[to + j] = Number.isNaN(values[from + j]) ? fills[j] : values[from + j];
  }
  return data.with({ values, storedRows: undefined, hasMissing: false, coding: mappedCoding(data.coding, filling) });
}

function affineStep<State>(
  id: string,
  args: readonly unknown[],
  declaration: Omit<AffineDeclaration<State>, "kind">,
  members: Omit<Step, "fit" | "transform">,
): Step {
  const step = portable<Step<State>>(id, args, {
    ...members,
    fit: (data) => declaration.stateOf(statisticsOf(data)),
    transform(state, data) {
      const map = declaration.mapOf(state);
      return "fills" in map ? fillGaps(map, data) : data.rescaled(map);
    },
  });
  declarations.set(step, { ...declaration, kind: "affine" });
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
  return affineStep<Scaling>(
    "standardize",
    [],
    { stateOf: (statistics) => statistics.scales(), mapOf: (scales) => scales },
    { name: "standardize" },
  );
}

/** Options of {@linkcode impute}. */
export interface ImputeOptions {
  /**
   * What a missing cell becomes. A missing category becomes the shares of its levels by "mean", and its commonest
   * level by "median"; levels that tie share equally.
   * @default {"mean"}
   */
  readonly method?: "mean" | "median";
  /**
   * Whether to add a feature such as "age is missing", 1 in a gap and 0 elsewhere, for each column that has a gap in
   * the training rows. The learner can then use the fact that a value is missing.
   * @default {false}
   */
  readonly indicator?: boolean;
}

/**
 * A step of a `pipeline` that fills each missing cell from its feature's training rows, or with 0 if they have no value
 * either. Weights count. Make the dataset with `missing: "keep"`.
 *
 * @param options What to fill with, and whether to mark the gaps.
 * @returns A step.
 */
export function impute(options: ImputeOptions = {}): Step {
  checkOptions("impute", options, { method: is.oneOf("mean", "median"), indicator: is.boolean });
  const settings = { ...options };
  const needsMedians = settings.method === "median";
  // Without indicators the state is the fills alone, as saved models have it.
  return affineStep<Filling | Float64Array>("impute", [settings], {
    needsMedians,
    stateOf(statistics) {
      const fills = needsMedians ? statistics.medians!() : statistics.scales().center;
      return settings.indicator ? { fills, marked: statistics.gappyFeatures() } : fills;
    },
    mapOf: (state) => "fills" in state ? state : { fills: state, marked: [] },
  }, { name: "impute", settings, fillsMissing: true });
}

register(import.meta.url, { standardize }, true);
// Shards hold no gaps, and what a median learns holds their rows' values.
register(import.meta.url, { impute });
