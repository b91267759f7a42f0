import { withSharedBins } from "../../data/binned_view.ts";
import { nameOf } from "../../learners/learner.ts";
import { traitsOf } from "../../learners/traits.ts";
import type { MemoryProblem, Strategy } from "./problem.ts";
import { REFIT } from "./refit.ts";

// A smaller table is binned in no time, and each of its rows moves the cuts more.
const LEAST_ROWS = 10_000;

/** Refitting on bins that were cut once, from the features of all rows. No target has a part in them. */
export const SHARED_BINS: Strategy<MemoryProblem> = {
  route: "shared-bins",
  holdsPredictions: true,
  obstacle: (learner) => traitsOf(learner).sharesBins ? undefined : `${nameOf(learner)} does not bin its features`,
  // A feature that drifts would have its bins spent on values that are yet to come.
  suits: (_, { data, plan }) => data.rowCount >= LEAST_ROWS && !plan.isSerial && !data.weights?.includes(0),
  refitsOn: ({ data }, job) => withSharedBins(data, job),
  isExact: () => false,
  async run(learners, problem, job) {
    return REFIT.run(learners, { ...problem, data: await withSharedBins(problem.data, job) }, job);
  },
};
