import assert from "node:assert/strict";
import { cheapestAssignment } from "../../lib/numeric/assignment.ts";
import { fromRows, identity } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { shiftedInverses } from "../../lib/numeric/shifted_solve.ts";
import { runNow } from "../../lib/numeric/stages.ts";
import { digamma, logGamma, trigamma } from "../../lib/numeric/special.ts";

Deno.test("loops end on values that are not finite", () => {
  for (const value of [NaN, Infinity]) {
    assert.throws(() => new Random(1).gamma(value), /must be finite/);
    assert.throws(() => runNow(shiftedInverses(identity(2), [1, value])), /pass a finite number/);
    assert.deepEqual([...cheapestAssignment(fromRows([[value, value], [value, value]]))].sort(), [0, 1]);
  }
  for (const f of [logGamma, digamma, trigamma]) assert(Number.isNaN(f(-Infinity)));
});
