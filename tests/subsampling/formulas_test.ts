import { subsampleBootstrap } from "../../lib/subsampling/mod.ts";
import { glm, subsampleFit } from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { apply, gram, inner, invert, leastSquares, sandwichOf, simulate, total } from "./support.ts";

const { x, y, data } = simulate("gaussian", 400), rows = x.map((row) => [1, ...row]), ones = y.map(() => 1);

Deno.test("with no cap, a chance is the row's score over the total that the pilot suggests, cut off at 1", async () => {
  const options = { size: 150, pilotSize: 50, criterion: "L", cap: "none", uniformShare: 0, pool: "stacked" };
  const { indices, weights } = await subsampleFit(glm(), data, options), pilot = indices.slice(0, 50);
  const theta = leastSquares(rows, y, y.map((_, i) => +pilot.includes(i)));
  const score = (i) => Math.abs(y[i] - inner(rows[i], theta)) * Math.hypot(...rows[i]);
  const guessedTotal = 400 * total(pilot.map(score)) / 50;
  const chances = indices.slice(50).map((i) => Math.min(1, 150 * score(i) / guessedTotal));
  assertClose(weights.slice(50), chances.map((chance) => 150 / 200 / chance), 1e-8);
});

Deno.test("the response-free bootstrap expects the spread of draws in proportion to |(X'X)⁻¹x|", async () => {
  const options = { size: 100, replicates: 5, pilotSize: 400, responseFree: true, uniformShare: 0 };
  const information = gram(rows, ones), theta = leastSquares(rows, y, ones), inverse = invert(information);
  const scores = rows.map((row) => Math.hypot(...apply(inverse, row))), sum = total(scores);
  const factors = rows.map((row, i) => (y[i] - inner(row, theta)) ** 2 / (100 * scores[i] / sum));
  const expected = sandwichOf(information, gram(rows, factors)).map((row, j) => Math.sqrt(row[j]));
  assertClose((await subsampleBootstrap(data, options)).expectedSpread, expected, 1e-8);
});
