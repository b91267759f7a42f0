import type { Dataset } from "../../data/dataset.ts";
import type { Predictions } from "../../learners/predictions.ts";

/** A classifier's held-out predictions beside the truth. */
export interface Classified {
  /** The learner, in words. */
  readonly subject: string;
  readonly data: Dataset;
  readonly predictions: Predictions;
}
