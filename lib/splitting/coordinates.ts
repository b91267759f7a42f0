import { type CategoryColumn, cellAt, type Column, type Label } from "../data/column.ts";
import type { Rows } from "../numeric/rows.ts";
import { standardizeInPlace } from "../numeric/scaling.ts";
import { inputFloat64 } from "../numeric/shared_memory.ts";
import type { Job } from "../runtime/job.ts";
import { checkDenseSize } from "../runtime/memory.ts";
import { is, type Rules } from "../runtime/options.ts";
import { counted, quote } from "../runtime/text.ts";
import { checkFinite, findVariable, type SplitVariables, varies } from "./variables.ts";

/** Which columns the parts of a split must agree on. */
export interface BalanceOptions {
  /** The columns to balance, besides a dataset's target; by default all. */
  readonly features?: readonly string[];
  /**
   * Whether a dataset's target is balanced too. That steadies test errors, and can make them a little optimistic.
   * @default {true}
   */
  readonly balanceTarget?: boolean;
  /** Text columns whose levels have an order, each with its levels from lowest to highest. */
  readonly ordered?: Readonly<Record<string, readonly Label[]>>;
}

export const BALANCE_RULES: Rules<BalanceOptions> = {
  features: is.listOf(is.string),
  balanceTarget: is.boolean,
  ordered: is.rule(
    `an object such as { size: ["small", "large"] }`,
    (value) => is.object.accepts(value) && Object.values(value as object).every(Array.isArray),
  ),
};

/** Rows as points in space. */
export interface SplitCoordinates {
  readonly points: Rows;
  /** The columns that the points come from; constant ones are left out. */
  readonly columns: readonly Column[];
  readonly hasTarget: boolean;
}

const MOST_LEVELS = 100;

/** One coordinate: its values, or a value for each code. */
interface CodedColumn {
  readonly values: Float64Array;
  readonly codes?: Int32Array;
}

/** Helmert contrasts, with the levels in order of first appearance. */
function helmertAxes({ name, codes, levels }: CategoryColumn): CodedColumn[] {
  const order = [...new Set(codes)];
  if (order.length > MOST_LEVELS) {
    throw new RangeError(
      `Cannot balance the text column ${quote(name)}: it has ${counted(order.length, "level")} and the limit is ` +
        `${MOST_LEVELS}, as each adds a dimension; leave it out of "features", name it as "strata", or merge rare ` +
        "levels",
    );
  }
  return order.slice(1).map((code, before) => {
    const values = new Float64Array(levels.length);
    for (let j = 0; j <= before; j++) values[order[j]] = -1;
    values[code] = before + 1;
    return { values, codes };
  });
}

function scoreAxis(column: Column, order: readonly Label[], rowCount: number): CodedColumn {
  const scores = new Map<unknown, number>(order.map((level, score) => [level, score]));
  const values = new Float64Array(rowCount).map((_, row) => scores.get(cellAt(column, row)) ?? -1);
  const unlisted = values.indexOf(-1);
  if (unlisted < 0) return { values };
  const cell = quote(cellAt(column, unlisted));
  throw new RangeError(
    `Cannot order column ${quote(column.name)}: row ${unlisted + 1} holds ${cell}; add it to "ordered"`,
  );
}

/** Codes and standardises the columns to balance, all but `ignored`. */
export function coordinatesOf(
  variables: SplitVariables,
  options: BalanceOptions,
  job: Job,
  ignored?: Column,
): SplitCoordinates {
  const { rowCount, target } = variables;
  const orders = new Map(
    Object.entries(options.ordered ?? {}).map(([name, list]) => [findVariable(variables, name), list]),
  );
  const wanted = new Set(options.features?.map((name) => findVariable(variables, name)) ?? variables.features);
  if (target && options.balanceTarget !== false) wanted.add(target);
  if (!target && options.balanceTarget === false) {
    throw new TypeError(
      `Cannot leave out the target, as the data have none: pass Dataset.from(table, { target }), or list "features"`,
    );
  }
  if (ignored) wanted.delete(ignored);
  for (const column of wanted) checkFinite(column, rowCount);
  const columns = [...wanted].filter(varies);
  if (columns.length === 0) job.warn("No column to balance varies, so any split is as good as another");

  const axes = columns.flatMap((column): CodedColumn[] => {
    const order = orders.get(column);
    if (order) return [scoreAxis(column, order, rowCount)];
    return "codes" in column ? helmertAxes(column) : [column];
  });
  checkDenseSize(rowCount, axes.length, 2, "balance these columns", `name fewer in "features"`);
  const points = { rowCount, featureCount: axes.length, values: inputFloat64(rowCount * axes.length) };
  for (const [j, { values, codes }] of axes.entries()) {
    for (let i = 0; i < rowCount; i++) points.values[i * axes.length + j] = values[codes ? codes[i] : i];
  }
  standardizeInPlace(points);
  return { points, columns, hasTarget: columns.some((column) => column === target) };
}
