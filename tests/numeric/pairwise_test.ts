import { PointColumns } from "../../lib/numeric/pairwise.ts";
import { distance, normalPoints, rowsOf, total } from "../splitting/definitions.ts";
import { assertClose } from "../support/assert.ts";

Deno.test("PointColumns equals plain loops for runs of any length, gaps of any size, and coincident points", () => {
  for (const [scale, end] of [[1, 1], [1, 2], [1, 8], [1e-9, 11], [1e9, 19]]) {
    const points = normalPoints(19, 3, end).map((point) => point.map((x) => x * scale));
    const origin = points[4], columns = new PointColumns([rowsOf(points)]).from(4), run = points.slice(1, end);
    const rates = Float64Array.of(0.5, 2, 7), gaps = (point) => point.map((x, k) => Math.abs(x - origin[k]));
    for (const power of [1, 1.37, 2]) {
      const relative = (values) => Array.from(values, (value) => value / scale ** power);
      const sums = run.map((point) => total(gaps(point).map((gap, k) => rates[k] * gap ** power)));
      assertClose(relative(columns.powerSums(1, end, rates, power).slice(0, end - 1)), relative(sums), 1e-13);
      const weights = new Float64Array(end).map((_, i) => i + 1), moments = new Float64Array(6);
      columns.addPowerMoments(weights, power, moments);
      const expected = origin.flatMap((_, k) =>
        [() => 1, Math.log].map((factor) =>
          total(
            Array.from(
              weights,
              (weight, i) => i === 4 ? 0 : weight * gaps(points[i])[k] ** power * factor(gaps(points[i])[k]),
            ),
          )
        )
      );
      assertClose(relative(moments), relative(expected), 1e-12);
    }
    assertClose(columns.distanceSum(1, end) / scale, total(run.map((point) => distance(point, origin))) / scale, 1e-14);
    const pull = new Float64Array(3), lengths = run.map((point) => Math.max(1e-12, distance(point, origin)));
    assertClose(columns.addUnitVectors(1, end, 2, pull), total(lengths.map((length) => 1 / length)), 1e-14);
    assertClose(pull, origin.map((x, k) => total(run.map((point, i) => 2 * (point[k] - x) / lengths[i]))), 1e-13);
  }
});
