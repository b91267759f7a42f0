import type { Dataset } from "../../data/dataset.ts";

/** A statistic of your own, which must not depend on the order of the rows. Give `value` or `kernel`. */
export interface Statistic {
  /** A name for each number that it gives. */
  readonly names?: readonly string[];
  /**
   * The fewest rows that it is defined for.
   * @default {2}
   */
  readonly minRows?: number;
  /** Its value on a block of rows, or on a resample in which rows repeat. */
  readonly value?: (rows: Dataset) => number | ArrayLike<number>;
  /**
   * Its value if the rows were the whole population, about which resamples are measured; by default `value`. For a
   * U-statistic of degree above two, "replicates" takes the mean of the resamples.
   */
  readonly plugIn?: ((rows: Dataset) => number | ArrayLike<number>) | "replicates";
  /** Makes it the mean over all pairs of rows of this symmetric function of their `columns`. */
  readonly kernel?: (a: Float64Array, b: Float64Array) => number;
}

/** A statistic, set up on one block. A resample is the number of times that each row was drawn. */
export interface BlockStatistic {
  readonly value: Float64Array;
  /** What resamples are measured from; their own mean if absent. */
  readonly plugIn?: Float64Array;
  /** NaN if it is not defined on this resample. */
  resample(counts: Float64Array): Float64Array;
  /** The value without one row, where that is quicker than a resample. */
  readonly without?: (row: number) => Float64Array;
  /** A resample's deviation for a statistic that has no linear part. */
  readonly degenerateRoot?: (counts: Float64Array) => Float64Array;
}

/** How a statistic is computed and labelled. */
export interface ResolvedStatistic {
  readonly names?: readonly string[];
  readonly minRows: number;
  /** Whether a block costs the square of its rows. */
  readonly isQuadratic: boolean;
  open(block: Dataset): BlockStatistic;
}
