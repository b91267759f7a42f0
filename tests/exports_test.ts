import assert from "node:assert/strict";
import { listExports, promisedExports } from "../tools/list_exports.ts";

Deno.test("no public name, option or field has gone, and none has come unnoticed", async () => {
  const now = new Set(await listExports()), promised = new Set(promisedExports());
  assert.deepEqual([...promised.difference(now)], [], "these were released, and must stay");
  assert.deepEqual(
    [...now.difference(promised)],
    [],
    `these are new: if they are to stay for good, run "deno task exports"`,
  );
});
