import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import * as distributions from "../../lib/numeric/distributions.ts";
import { Random } from "../../lib/numeric/random.ts";
import { gaussLegendre, logGamma } from "../../lib/numeric/special.ts";
import { argSort } from "../../lib/numeric/vector.ts";
import { assertBetween, assertClose, readFixture } from "../support/assert.ts";

Deno.test("tails and quantiles agree with SciPy to eight digits, far into the tails", () => {
  for (const [name, args, expected] of readFixture("distributions.json", import.meta.url)) {
    assertClose({ ...distributions, logGamma }[name](...args) / expected, 1, 2e-8, `${name}(${args})`);
  }
});

Deno.test("Gauss-Legendre rules integrate polynomials exactly", () => {
  for (const count of [1, 2, 7, 40]) {
    const { nodes, weights } = gaussLegendre(count);
    assertClose(
      nodes.reduce((total, node, i) => total + weights[i] * node ** (2 * count - 1), 0),
      1 / (2 * count),
      1e-14,
    );
  }
});

Deno.test("random draws have their laws' means and variances, and keyed streams are unrelated", () => {
  const random = new Random(1), n = 20_000;
  const laws = [
    [() => random.uniform(), 0.5, 1 / 12],
    [() => random.normal(), 0, 1],
    [() => random.gamma(0.4), 0.4, 0.4],
    [() => random.binomial(500, 0.3), 150, 105],
    [() => random.poisson(90), 90, 90],
    [() => random.sample(10, 3)[2], 4.5, 8.25],
    [(_, i) => new Random(0, "key", i).uniform() - new Random(0, "key", i + n).uniform(), 0, 1 / 6],
  ];
  for (const [draw, mean, variance] of laws) {
    const scores = Array.from({ length: n }, (_, i) => (draw(_, i) - mean) / Math.sqrt(variance));
    assertBetween(scores.reduce((a, b) => a + b) / Math.sqrt(n), -4, 4, String(draw));
    assertClose(scores.reduce((a, b) => a + b * b, 0) / n, 1, 0.1, String(draw));
  }
});

Deno.test("argSort is a stable sort, on both sides of its change of method", () => {
  const values = fc.array(fc.oneof(fc.double({ noNaN: true }), fc.constantFrom(0, -0, 1)), {
    minLength: 200,
    maxLength: 400,
  });
  fc.assert(
    fc.property(
      values,
      (list) =>
        assert.deepEqual(
          [...argSort(list)],
          [...list.keys()].sort((a, b) => (list[a] > list[b]) - (list[a] < list[b])),
        ),
    ),
    { seed: 1, numRuns: 20 },
  );
});
