import { is, type Rules } from "../../runtime/options.ts";
import type { SharedOptions } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import type { Convergence } from "../quadratic/design.ts";

/** Options that the verbs on panels share. */
export interface PanelOptions extends SharedOptions {
  /** The outcome. By default the last column. */
  readonly target?: string;
  /**
   * One or two columns of labels. Of two, the first moves between levels of the second, as in `[worker, firm]`. By
   * default the other columns, if there are one or two.
   */
  readonly effects?: readonly string[];
  /** How to get the leverages. By default exactly, if the second effect has at most 3,000 levels. */
  readonly method?: "exact" | "random-projection";
  /**
   * The number of random projections.
   * @default {200}
   */
  readonly replicates?: number;
  /**
   * The relative residual at which conjugate gradients stop.
   * @default {1e-10}
   */
  readonly tolerance?: number;
  /**
   * The most steps of conjugate gradients; not converging is an error.
   * @default {10000}
   */
  readonly maxIterations?: number;
  /**
   * Whether to refuse rows with missing cells, or to drop them.
   * @default {"error"}
   */
  readonly missing?: "error" | "drop";
}

/** Options of {@linkcode leaveOutVariance}. */
export interface LeaveOutVarianceOptions extends PanelOptions {
  /** A few more columns to fit with the effects. Their part is subtracted first. Text becomes indicators. */
  readonly controls?: readonly string[];
  /**
   * What to leave out, and so within what errors may be correlated. By default a match, or a row if there is one
   * effect. Leaving out a worker gives the variance of the second effect only.
   */
  readonly leaveOut?: "row" | "match" | "worker";
  /**
   * How many workers the network must be able to lose. Two make split-sample standard errors less conservative.
   * @default {"leave-one-out"}
   */
  readonly prune?: "leave-one-out" | "leave-two-out";
  /**
   * "smoothed" takes error variances to vary smoothly with the leverages. "split-sample" assumes nothing of them, and
   * needs one effect, or `leaveOut: "worker"` with two firms per mover.
   * @default {"smoothed"}
   */
  readonly standardErrors?: "smoothed" | "split-sample" | "none";
  /**
   * The confidence level of the intervals.
   * @default {0.95}
   */
  readonly level?: number;
  /**
   * Whether to centre the outcome. That frees the estimates from its origin, for a bias of order 1 / n.
   * @default {true}
   */
  readonly center?: boolean;
  /**
   * Whether random projections scale their estimates of P and I − P to add to one. `false` gives the paper's original
   * form, which is erratic where leverages are near 1, and fails if it puts one at 1 or more.
   * @default {true}
   */
  readonly normalizeLeverages?: boolean;
}

export const PANEL_RULES: Rules<Omit<PanelOptions, keyof SharedOptions>> = {
  target: is.string,
  effects: is.rule(
    "a list of one or two column names",
    (value) => is.listOf(is.string).accepts(value) && (value as string[]).length <= 2,
  ),
  method: is.oneOf("exact", "random-projection"),
  replicates: is.integer(50),
  tolerance: is.fraction,
  maxIterations: is.integer(1),
  missing: is.oneOf("error", "drop"),
};

/** The target and the effects, taken from the columns with no other role if they are not named. */
export function rolesOf(
  columns: readonly string[],
  options: PanelOptions,
  others: readonly string[],
): { target: string; effects: readonly string[] } {
  const named = [options.target, ...options.effects ?? [], ...others];
  const unnamed = columns.filter((name) => !named.includes(name));
  const target = options.target ?? unnamed.pop();
  const effects = options.effects ?? unnamed;
  if (target !== undefined && effects.length >= 1 && effects.length <= 2) return { target, effects };
  throw new TypeError(
    `Cannot tell the roles of the columns ${quote(columns)}: name them, as in ` +
      `{ target: "wage", effects: ["worker", "firm"] }`,
  );
}

const MOST_EXACT_FIRMS = 3000;

/** When to stop iterating, or `undefined` if the leverages are to be exact. */
export function convergenceOf(options: PanelOptions, firmCount: number): Convergence | undefined {
  const { method = firmCount > MOST_EXACT_FIRMS ? "random-projection" : "exact" } = options;
  const { tolerance = 1e-10, maxIterations = 10_000 } = options;
  return method === "exact" ? undefined : { tolerance, maxIterations };
}
