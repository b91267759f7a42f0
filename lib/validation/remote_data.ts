import type { Learner } from "../learners/learner.ts";
import type { Job } from "../runtime/job.ts";
import type { CrossValidateOptions } from "./cross_validate.ts";
import type { CrossValidation } from "./cross_validation.ts";

/** The key of the method by which data held elsewhere cross-validate themselves. */
export const CROSS_VALIDATE: unique symbol = Symbol("crossValidate");

/** Data that are held elsewhere, such as shards. */
export interface RemoteData {
  /**
   * The types of the options are checked. It must refuse those that it cannot honour.
   * @internal
   */
  [CROSS_VALIDATE](learner: Learner, options: CrossValidateOptions, job: Job): Promise<CrossValidation>;
}
