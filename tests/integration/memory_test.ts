import assert from "node:assert/strict";
import { memoryOverCalls } from "../../bench/repeated_calls.ts";

// Each dataset takes 4.4 MB, so keeping them would add 440 MB from the second quarter to the last.
const ROWS = 50_000, MOST_GROWTH_MB = 150;

for (const workers of [1, 2]) {
  Deno.test(`memory stays flat over 200 calls on new data, with workers: ${workers}`, async () => {
    const medians = await memoryOverCalls(200, ROWS, workers);
    assert(medians[3] - medians[1] < MOST_GROWTH_MB, `the medians by quarter were ${medians.join(", ")} MB`);
  });
}
