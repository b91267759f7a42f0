import type { Learner } from "../learners/learner.ts";
import type { Job } from "../runtime/job.ts";
import type { FoldOptions, StoredFolds } from "./routes/stored_folds.ts";

/** The key of the method by which data held elsewhere divide themselves into folds. */
export const WITH_FOLDS: unique symbol = Symbol("withFolds");

/** Data that are held elsewhere, such as shards. */
export interface RemoteData {
  /**
   * Checks that the learner suits the data, and lends their folds to `use`. It must refuse `folds` that it cannot make.
   * @internal
   */
  [WITH_FOLDS]<Value>(
    learner: Learner,
    options: FoldOptions,
    job: Job,
    use: (folds: StoredFolds) => Promise<Value>,
  ): Promise<Value>;
}
