import assert from "node:assert/strict";
import { checkDenseSize } from "../../lib/runtime/memory.ts";

Deno.test("checkDenseSize() refuses what cannot fit, with the size and the cure", () => {
  checkDenseSize(1000, 1000, 3, "invert", "use fewer rows");
  assert.throws(() => checkDenseSize(1e5, 1e5, 3, "invert", "use fewer rows"), /240\.0 GB.*use fewer rows/);
});
