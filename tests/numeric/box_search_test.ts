import assert from "node:assert/strict";
import { minimizeBySimplex, minimizeInBox } from "../../lib/numeric/box_search.ts";
import { assertClose } from "../support/assert.ts";

const rosenbrock = ([x, y]) => ({
  value: (1 - x) ** 2 + 100 * (y - x * x) ** 2,
  gradient: Float64Array.of(-2 * (1 - x) - 400 * x * (y - x * x), 200 * (y - x * x)),
});
const searches = {
  minimizeInBox,
  minimizeBySimplex: (f, box) => minimizeBySimplex((point) => f(point).value, box),
};

for (const [name, search] of Object.entries(searches)) {
  Deno.test(`${name}() finds Rosenbrock's minimum inside the box and on its edge`, async () => {
    for (const [low, high, expected] of [[-Infinity, Infinity, [1, 1]], [-2, 0.5, [0.5, 0.25]], [2, 2, [2, 4]]]) {
      const found = await search((point) => {
        assert(point[0] >= low && point[0] <= high);
        return rosenbrock(point);
      }, { start: [-1.2, 1], low: [low, -9], high: [high, 9], tolerance: 1e-13 });
      assert(found.converged);
      assertClose(found.point, expected, 1e-4);
    }
  });

  Deno.test(`${name}() avoids points without a value, and says when it ran out`, async () => {
    const box = { start: [5], low: [-10], high: [10] };
    const found = await search(([x]) => ({ value: x - Math.log(x) / 10, gradient: Float64Array.of(1 - 0.1 / x) }), box);
    assertClose(found.point, [0.1], 1e-3);
    assert(!(await search(rosenbrock, { start: [-1.2, 1], low: [-9, -9], high: [9, 9], maxEvaluations: 6 })).converged);
  });
}
