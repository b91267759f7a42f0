import type { Label } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import { complement, type Partition } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";

/** One division of the rows, as positions in the dataset. */
export interface Split {
  /** The rows to learn from. */
  readonly train: Int32Array;
  /** The rows to score. */
  readonly test: Int32Array;
}

/** The splits of one dataset. Each is made only when it is asked for. */
export interface SplitPlan {
  /** The number of splits. */
  readonly count: number;
  /** The split at a position. */
  split(index: number): Split;
  /**
   * Present if each row is tested once, against all the other folds. Trees and merging need this.
   * @internal
   */
  readonly partition?: Partition;
  /**
   * Present if the splits are the folds of several partitions, one after another.
   * @internal
   */
  readonly repeats?: readonly Partition[];
  /**
   * `true` if the splits follow time and list their rows in its order, so that their losses cannot be taken as independent.
   * @internal
   */
  readonly isSerial?: boolean;
  /**
   * `true` if the folds were made alike, so that the spread of their risks is no standard error.
   * @internal
   */
  readonly isBalanced?: boolean;
  /**
   * `true` if the partitions list the rows in random order.
   * @internal
   */
  readonly isShuffled?: boolean;
}

/** A way to divide data into training and test rows. */
export interface Splitter {
  /** Shown in summaries. */
  readonly name: string;
  /** Plans the splits of `data`, drawing any randomness from `job`. Groups must never be divided. */
  plan(data: Dataset, job: Job): SplitPlan | Promise<SplitPlan>;
}

/** A number of folds, "loo" for leave-one-out, a fold label for each row, or a splitter. */
export type Folds = number | "loo" | ArrayLike<Label> | Splitter;

function foldRows({ order, starts }: Partition, fold: number): Int32Array {
  return order.slice(starts[fold], starts[fold + 1]).sort();
}

/** The plan that tests each part of `partition` against the rest. */
export function partitionPlan(partition: Partition): SplitPlan {
  return {
    count: partition.starts.length - 1,
    partition,
    split(index) {
      const test = foldRows(partition, index);
      return { train: complement(test, partition.order.length), test };
    },
  };
}

/** The partitions whose folds are the splits of `plan`, if it is made of partitions. */
export function partitionsOf(plan: SplitPlan): readonly Partition[] | undefined {
  return plan.partition ? [plan.partition] : plan.repeats;
}

/** The test rows of a split, without the O(n) cost of its training rows where the plan allows. */
export function testRows(plan: SplitPlan, index: number): Int32Array {
  const partitions = partitionsOf(plan);
  if (!partitions) return plan.split(index).test;
  const folds = plan.count / partitions.length;
  return foldRows(partitions[Math.floor(index / folds)], index % folds);
}
