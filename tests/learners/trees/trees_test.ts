import assert from "node:assert/strict";
import { datasetOfMatrix } from "../../../lib/data/dataset.ts";
import { Random } from "../../../lib/numeric/random.ts";
import {
  bagging,
  Dataset,
  decisionTreeClassifier,
  decisionTreeRegressor,
  fit,
  knnClassifier,
  knnRegressor,
  randomForestClassifier,
  randomForestRegressor,
} from "../../../mod.ts";
import { assertBetween, assertClose, assertPresentable, readFixture } from "../../support/assert.ts";

const stored = readFixture("scikit_learn.json", import.meta.url), { x, y, labels, weights } = stored;
const average = (values) => values.reduce((a, b) => a + b) / values.length;

Deno.test("trees and nearest neighbours predict as scikit-learn's do", async () => {
  const limits = { minSplit: 12, maxDepth: 4 },
    trained = (learner, target, options) => fit(learner, Dataset.fromArrays(x, target, options));
  assertClose((await trained(decisionTreeRegressor(limits), y, { weights })).predict(stored.new), stored.tree);
  assertClose(
    (await trained(decisionTreeClassifier(limits), labels, { weights })).probabilities(stored.new),
    stored.treeOfThree,
  );
  assertClose(
    (await trained(decisionTreeClassifier(limits), labels.map((c) => c > 0), { weights })).probabilities(stored.new),
    stored.treeOfTwo,
  );
  assertClose((await trained(knnRegressor({ k: 4, weights: "distance" }), y)).predict(stored.new), stored.knn);
  assertClose((await trained(knnClassifier({ k: 7 }), labels)).probabilities(stored.new), stored.knnOfThree);
});

/** CART by trying every split, giving each row's fitted value. */
function plainTree(rows, minSplit, fitted = new Map()) {
  const error = (part) =>
    ((mean) => part.reduce((total, row) => total + (row.y - mean) ** 2, 0))(average(part.map((row) => row.y)));
  const splits = rows.length < minSplit
    ? []
    : [0, 1].flatMap((j) =>
      [...new Set(rows.map((row) => row.x[j]))].map((cut) => [
        rows.filter((row) => row.x[j] <= cut),
        rows.filter((row) => row.x[j] > cut),
      ])
    ).filter(([, right]) => right.length).map((sides) => ({ sides, cost: error(sides[0]) + error(sides[1]) }));
  if (splits.length) {
    for (const side of splits.reduce((a, b) => b.cost < a.cost ? b : a).sides) plainTree(side, minSplit, fitted);
  } else for (const row of rows) fitted.set(row, average(rows.map((one) => one.y)));
  return fitted;
}

Deno.test("the tree kernel equals trying every split, with tied values and a large offset", async () => {
  for (const [n, levels] of [[9, 3], [64, 50], [65, 4], [260, 90], [5000, 12]]) {
    const random = new Random(n);
    const rows = Array.from(
      { length: n },
      () => ({ x: [1e9 + random.integer(levels), random.integer(levels) * 1e-9], y: random.normal() }),
    );
    const model = await fit(
      decisionTreeRegressor({ minSplit: 5 }),
      Dataset.fromArrays(rows.map((row) => row.x), rows.map((row) => row.y)),
    );
    assertClose(
      model.predict(rows.map((row) => row.x)),
      rows.map((row, _, __, fitted = rows.fitted ??= plainTree(rows, 5)) => fitted.get(row)),
    );
  }
});

Deno.test("a node too large to search at once gets the best split, and the first of two equal ones", async () => {
  const [rows, columns] = [5000, 410];
  const random = new Random(4);
  const values = Float64Array.from({ length: rows * columns }, () => random.integer(40));
  const target = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const cells = values.subarray(row * columns, (row + 1) * columns);
    cells[409] = cells[205];
    // A column with gaps has no bound.
    if (row % 7 === 0) cells[3] = NaN;
    target[row] = 0.9 * (cells[3] > 19) + (cells[205] > 19) + 0.9 * (cells[300] > 19);
  }
  const data = datasetOfMatrix({ rows, columns, values }, target);
  const stumpOf = async (some) => (await fit(decisionTreeRegressor({ maxDepth: 1 }), some)).parts.state;
  const { links, values: cutAndMeans } = await stumpOf(data);
  assert.deepEqual([links[0], cutAndMeans[0]], [205, 19.5]);
  assert.deepEqual(cutAndMeans, (await stumpOf(data.select([3, 205, 300]))).values);
});

Deno.test("a full tree on more than 4,096 distinct values reproduces its targets", async () => {
  const random = new Random(1),
    wide = Array.from({ length: 9000 }, () => random.normal()),
    target = wide.map((value) => Math.sin(9 * value));
  assertClose((await fit(decisionTreeRegressor(), Dataset.fromArrays(wide, target))).predict(wide), target, 1e-14);
});

Deno.test("a forest is the same on one worker and on two, and differs by seed", async () => {
  const data = Dataset.fromArrays(x, y), learner = randomForestRegressor({ trees: 30 });
  const [one, two, other] = await Promise.all(
    [{ workers: 1 }, { workers: 2 }, { seed: 1 }].map((options) => fit(learner, data, options)),
  );
  assert.deepEqual(two.predict(stored.new), one.predict(stored.new));
  assert.notDeepEqual(other.predict(stored.new), one.predict(stored.new));
  await assertPresentable(one);
  await assert.rejects(
    fit(randomForestRegressor({ featuresPerSplit: 4 }), data),
    /4 features a split: the data have 3/,
  );
});

Deno.test("three trees on coin flips score at chance, on the rows that they cover", async () => {
  const random = new Random(2), noise = Array.from({ length: 3000 }, () => [random.normal(), random.normal()]);
  const { outOfBag } = await fit(
    randomForestClassifier({ trees: 3 }),
    Dataset.fromArrays(noise, noise.map(() => random.uniform() < 0.5)),
  );
  assertBetween(outOfBag.risk, 0.46, 0.54);
  assertClose(outOfBag.coverage, 1 - (1 - Math.exp(-1)) ** 3, 0.03);
});

Deno.test("bagging averages its members, and draws whole groups", async () => {
  const bags = [],
    spy = {
      fit: (data) => (bags.push([...data.y]), average([...data.y])),
      predict: (mean, data) => Array(data.rowCount).fill(mean),
    };
  const ids = [...Array(30).keys()], data = Dataset.fromArrays(ids, ids, { groups: ids.map((id) => id % 10) });
  const model = await fit(bagging(spy, { members: 8, subsampleSize: 12, replace: false }), data);
  assertClose(model.predict([0]), [average(bags.map(average))]);
  for (const bag of bags) assert.deepEqual([new Set(bag).size, new Set(bag.map((id) => id % 10)).size], [12, 4]);
});
