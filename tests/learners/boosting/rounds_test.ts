import assert from "node:assert/strict";
import { innerSplits } from "../../../lib/learners/boosting/choose_rounds.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { Job } from "../../../lib/runtime/job.ts";
import { Dataset, fit, gradientBoostingClassifier, gradientBoostingRegressor } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

const splitsOf = async (data, seed = 1) => (await innerSplits(data, new Job({ label: "fit", seed }))).splits;
const quick = { learningRate: 0.2, leaves: 8 };

Deno.test("the held-out curve is that of fits to the inner folds, and the model is a plain fit of the chosen rounds", async () => {
  const random = new Random(1);
  const x = upTo(300).map(() => [random.integer(5), random.integer(4)]);
  const y = x.map(([a, b]) => a * b + 2 * random.normal());
  const weights = x.map(() => 0.5 + random.uniform());
  const data = Dataset.fromArrays(x, y, { weights });
  const settings = { ...quick, minLeaf: 5 };
  const model = await fit(gradientBoostingRegressor(settings), data, { seed: 7 });
  const plain = await fit(gradientBoostingRegressor({ ...settings, rounds: model.rounds }), data, { seed: 7 });
  assert.deepEqual(model.predict(x), plain.predict(x));

  let expected = 0;
  for (const { train, heldOut } of await splitsOf(data, 7)) {
    const own = await fit(gradientBoostingRegressor({ ...settings, rounds: 6 }), data.subset(train), { seed: 7 });
    const rows = [...heldOut];
    const losses = rows.map((row) => weights[row] * (own.predict([x[row]])[0] - y[row]) ** 2);
    expected += losses.reduce((a, b) => a + b) / rows.reduce((total, row) => total + weights[row], 0) / 5;
  }
  assertClose(model.parts.state.choice.losses[6], expected, 1e-9);
});

Deno.test("rounds are few where only groups, copies or neighbours in time make rows look predictable", async () => {
  const random = new Random(2);
  const group = upTo(400).map((row) => Math.floor(row / 10));
  const effects = upTo(40).map(() => random.normal());
  const table = { x: group, y: group.map((own) => effects[own]), group, day: upTo(400) };
  const roundsOf = async (data) => (await fit(gradientBoostingRegressor(quick), data)).rounds;
  const withRoles = (roles) => Dataset.from(table, { target: "y", features: ["x"], ...roles });
  assert(await roundsOf(withRoles({})) > 100);
  assert(await roundsOf(withRoles({ groups: "group" })) < 20);
  assert(await roundsOf(withRoles({ time: "day" })) < 20);
  assert(await roundsOf(Dataset.fromArrays(upTo(40), effects).subset(group)) < 20);
});

Deno.test("inner splits keep groups and times whole, learn only from the past, and spread a rare class", async () => {
  const rows = upTo(200).map((row) => ({
    x: row,
    y: row % 40 === 3,
    day: (row * 7) % 50,
    firm: row % 10,
    trip: ((row * 7) % 50) >> 2,
  }));
  const withRoles = (roles) => Dataset.from(rows, { target: "y", features: ["x"], ...roles });
  const cells = (some, name) => [...some].map((row) => rows[row][name]);
  const areApart = ({ train, heldOut }, name) =>
    new Set(cells(train, name)).isDisjointFrom(new Set(cells(heldOut, name)));

  assert.deepEqual((await splitsOf(withRoles({}))).map(({ heldOut }) => cells(heldOut, "y").filter(Boolean).length), [
    1,
    1,
    1,
    1,
    1,
  ]);
  assert.deepEqual(
    (await splitsOf(withRoles({ groups: "firm" }))).map((split) => areApart(split, "firm")),
    Array(5).fill(true),
  );
  for (const groups of [undefined, "firm", "trip"]) {
    const splits = await splitsOf(withRoles({ time: "day", groups }));
    assert.equal(splits.length, 3);
    for (const split of splits) {
      assert(
        split.heldOut.length >= 15 && Math.max(...cells(split.train, "day")) < Math.min(...cells(split.heldOut, "day")),
      );
      if (groups === "trip") assert(areApart(split, "trip"));
    }
  }
  assert.equal((await splitsOf(Dataset.fromArrays(upTo(20_000), upTo(20_000)))).length, 1);
});

Deno.test("on coin flips, the chances stay near a half", async () => {
  const random = new Random(3);
  const x = upTo(400).map(() => upTo(5).map(() => random.normal()));
  const model = await fit(gradientBoostingClassifier(), Dataset.fromArrays(x, x.map(() => random.uniform() < 0.5)));
  assert(model.probabilities(x).every(([chance]) => Math.abs(chance - 0.5) < 0.2));
});

Deno.test("a single group cannot choose the rounds, and says so", async () => {
  const model = await fit(
    gradientBoostingRegressor(),
    Dataset.fromArrays(upTo(30), upTo(30), { groups: Array(30).fill("a") }),
  );
  assert.equal(model.rounds, 100);
  assert.match(model.warnings.join(), /cannot be divided to choose the rounds.*set "rounds"/);
});
