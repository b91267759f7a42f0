import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { leaveOutVariance } from "../../lib/leave_out/mod.ts";

/** The sets of firms that workers, each a list of firms, join. */
function components(careers, firms) {
  let sets = firms.map((firm) => [firm]);
  for (const career of careers) {
    const touched = sets.filter((set) => set.some((firm) => career.includes(firm)));
    sets = [...sets.filter((set) => !touched.includes(set)), touched.flat()];
  }
  return sets.sort((a, b) => b.length - a.length || Math.min(...a) - Math.min(...b));
}

function bruteForce(careers, pairs) {
  const firmsOf = (list) => [...new Set(list.flat())];
  const largest = (list) => list.filter((career) => components(list, firmsOf(list))[0].includes(career[0]));
  const splits = (list, ...gone) =>
    components(list.filter((career) => !gone.includes(career)), firmsOf(list)).length > 1;
  for (let list = largest(careers);;) {
    let cuts = list.filter((career) => splits(list, career));
    if (pairs && !cuts.length) cuts = list.filter((a) => list.some((b) => splits(list, a, b)));
    if (!cuts.length) return list;
    list = largest(list.filter((career) => !cuts.includes(career)));
  }
}

Deno.test("pruning keeps the workers that brute force keeps", async () => {
  for (const [prune, maxLength] of [["leave-one-out", 3], ["leave-two-out", 2], ["leave-two-out", 3]]) {
    const career = fc.array(fc.integer({ min: 0, max: 7 }), { minLength: 2, maxLength });
    const property = fc.asyncProperty(fc.array(career, { minLength: 8, maxLength: 20 }), async (careers) => {
      const rows = careers.flatMap((firms, worker) =>
        firms.map((firm, t) => ({ worker, firm, y: Math.sin(worker + 9 * t) }))
      );
      const kept = bruteForce(careers, prune === "leave-two-out");
      const result = leaveOutVariance(rows, { prune, standardErrors: "none" });
      if (kept.every((firms) => new Set(firms).size === 1)) return await assert.rejects(result, /no movers/);
      assert.deepEqual((await result).effects.worker.labels, kept.map((firms) => careers.indexOf(firms)));
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  }
});

Deno.test("the report counts what each step keeps", async () => {
  const careers = [[1, 2], [2, 1], [2, 3], [3, 3], [1], [7, 8], [1, 1]];
  const rows = careers.flatMap((firms, worker) => firms.map((firm, t) => ({ worker, firm, y: worker * t })));
  const { pruning } = await leaveOutVariance(rows);
  assert.deepEqual(pruning.map(({ rows, levels, movers }) => [rows, ...levels, movers]), [
    [13, 7, 5, 4],
    [11, 6, 3, 3],
    [7, 4, 2, 2],
    [6, 3, 2, 2],
  ]);
});
