import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { traitsOf } from "../../learners/traits.ts";
import type { Job } from "../../runtime/job.ts";
import { partitionsOf, type SplitPlan } from "../splitter.ts";

// A joint fit reads the held-out rows too, which are too many of fewer folds.
const LEAST_FOLDS = 4;

/** How many splits these learners should fit at once at most, or 0 if they should fit each on its own. */
export function mostJointSplits(learners: readonly Learner[], data: Dataset, plan: SplitPlan): number {
  const traits = learners.map(traitsOf);
  const [{ jointFit }] = traits;
  const partitions = partitionsOf(plan);
  if (!jointFit || learners.length < 2 || traits.some((own) => own.jointFit !== jointFit)) return 0;
  if (!partitions || plan.count < LEAST_FOLDS * partitions.length) return 0;
  const most = jointFit.mostSplits(traits.map(({ settings }) => settings), data);
  return most > 1 ? most : 0;
}

/** The learners' states for each of `trains`. Gives nothing if any fails, so that fitting them apart can tell which. */
export async function fitJointly(
  learners: readonly Learner[],
  data: Dataset,
  trains: readonly Int32Array[],
  job: Job,
): Promise<unknown[][] | undefined> {
  const traits = learners.map(traitsOf);
  try {
    return await traits[0].jointFit!.fit(traits.map(({ settings }) => settings), data, trains, job);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
