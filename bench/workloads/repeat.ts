import { memoryOverCalls } from "../repeated_calls.ts";
import type { Workload } from "../workload.ts";

const CALLS = 200;

export default {
  goal: "flat memory over 200 calls in one process",
  load(scale) {
    const rows = Math.max(5000, Math.round(100_000 * scale));
    return {
      size: `${CALLS} calls of ten verbs on one worker, then on two, each on new data of ${
        rows.toLocaleString("en")
      } × 10`,
      run: async () => [await memoryOverCalls(CALLS, rows, 1), await memoryOverCalls(CALLS, rows, 2)],
      answer: ([one, two]: number[][]) => ({
        "median MB by quarter, one worker": one.join(" "),
        "two workers": two.join(" "),
      }),
    };
  },
} satisfies Workload;
