import { distributedCalls } from "./distributed.ts";
import { leaveOutCalls } from "./leave_out.ts";
import { dataCalls, fitCalls, learnerMemberCalls } from "./members.ts";
import { selectionCalls } from "./selection.ts";
import { splittingCalls } from "./splitting.ts";
import { subsamplingCalls } from "./subsampling.ts";
import { crossValidateCalls, ecvCalls, leavePOutCalls, tuneCalls } from "./validation.ts";

/** Calls that a program written against the release may make, by name. `lib` is what `loadLibrary` gives. */
export function publicCalls(lib) {
  return {
    ...dataCalls(lib),
    ...fitCalls(lib),
    ...learnerMemberCalls(lib),
    ...crossValidateCalls(lib),
    ...tuneCalls(lib),
    ...leavePOutCalls(lib),
    ...ecvCalls(lib),
    ...selectionCalls(lib),
    ...leaveOutCalls(lib),
    ...subsamplingCalls(lib),
    ...splittingCalls(lib),
    ...distributedCalls(lib),
  };
}
