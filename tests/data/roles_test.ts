import assert from "node:assert/strict";
import { Dataset, fit, impute, pipeline, scanCsv, standardize, Table } from "../../mod.ts";
import { newJob, scratchFolder } from "./support.ts";
import { Shards } from "../../lib/distributed/mod.ts";
import { cvBlup, leaveOutRegression } from "../../lib/leave_out/mod.ts";
import { changePoints, lackOfFitTest, selectFeatures } from "../../lib/selection/mod.ts";
import { twin } from "../../lib/splitting/mod.ts";
import { subsampleBootstrap } from "../../lib/subsampling/mod.ts";

const trial = {
  id: ["p1", "p2", "p3", "p4", "p5"],
  dose: [1, null, 3, 4, 5],
  days: [10, 20, 30, 40, 50],
  died: [true, false, false, true, true],
  exposure: [0.5, 1, -1.5, 2, 2.5],
  seen: ["1970-01-05", "1970-01-04", "1970-01-03", "1970-01-02", "1970-01-01"],
};
const roles = { target: "days", exclude: ["id"], event: "died", offset: "exposure", time: "seen", missing: "drop" };
const rolesIn = (data) => [data.event, data.offset, data.time, data.sourceRows].map((list) => [...list]);

Deno.test("event, offset and time are no features, and follow their rows", () => {
  const data = Dataset.from(trial, roles);
  assert.deepEqual(data.featureNames, ["dose"]);
  assert.deepEqual(rolesIn(data), [[1, 0, 1, 1], [0.5, -1.5, 2, 2.5], [4, 2, 1, 0], [0, 2, 3, 4]]);
  assert.deepEqual(rolesIn(data.subset([3, 1, 1]).standardize().slice(0, 2)), [[1, 0], [2.5, -1.5], [0, 2], [4, 2]]);
  assert.deepEqual(Dataset.from(trial, { ...roles, features: ["seen"] }).featureNames, ["seen"]);

  const lists = { event: trial.died, offset: trial.exposure, time: trial.seen.map((day) => new Date(day)) };
  assert.deepEqual(rolesIn(Dataset.fromArrays(trial.dose, trial.days, { ...lists, missing: "drop" })), rolesIn(data));
});

Deno.test("a column that cannot have its role is refused with the cure", () => {
  const cases = [
    [{ died: [1, 2, 2, 1, 1] }, {}, /2 in row 3 of column "died".*as in R, subtract 1/],
    [{ died: [1, 0, 0.5, 1, 1] }, {}, /0.5 in row 3 .* 1 or true for a failure/],
    [{ died: ["dead", "alive", "dead", "dead", "alive"] }, {}, /text column "died" as event/],
    [{ died: [1, 0, null, 1, 1] }, { missing: "keep" }, /"died": it has 1 missing cell/],
    [{ exposure: [0, 0, -Infinity, 0, 0] }, {}, /-Infinity in row 3 of column "exposure"/],
    [{}, { time: "id" }, /text column "id" as time/],
    [{}, { offset: "seen", time: undefined }, /date column "seen" as offset/],
    [{}, { time: "days" }, /"days" in both "target" and "time"/],
    [{}, { features: ["died"] }, /"died" in both "features" and "event"/],
    [{}, { offset: "died" }, /"died" in both "offset" and "event"/],
    [{}, { features: ["id"] }, /"id" in both "features" and "exclude"/],
    [{}, { exclude: ["ID"] }, /did you mean "id"/],
    [{}, { exclude: [] }, /identifier .* "exclude"/],
    [{}, { target: undefined }, /"event" without a target/],
  ];
  for (const [columns, options, message] of cases) {
    assert.throws(() => Dataset.from({ ...trial, ...columns }, { ...roles, ...options }), message);
  }
});

Deno.test("shards carry a role or refuse it by name", async () => {
  const options = { target: "days", exclude: ["id", "seen"], missing: "drop" };
  assert.deepEqual((await Shards.from([trial, trial], options)).featureNames, ["dose", "died", "exposure"]);
  for (const role of ["event", "offset", "time"]) {
    await assert.rejects(Shards.from([trial], { ...options, [role]: roles[role] }), new RegExp(`"${role}"`));
  }
  await assert.rejects(Shards.split(Dataset.from(trial, roles)), /Cannot honour "event" in shards/);
  const timed = await Shards.split(Dataset.from(trial, { ...options, time: "seen" }), { count: 2, shuffle: false });
  assert.deepEqual(timed.parts.sites.map(({ data }) => [...data.time]), [[4, 2], [1, 0]]);
});

Deno.test("verbs without a learner refuse an event or an offset by name", async () => {
  const x = Array.from({ length: 40 }, (_, i) => [i % 7, i % 5]), y = x.map((_, i) => i);
  const verbs = [changePoints, lackOfFitTest, selectFeatures, cvBlup, leaveOutRegression, twin, subsampleBootstrap];
  for (const role of ["event", "offset"]) {
    const data = Dataset.fromArrays(x, y, { [role]: y.map((i) => i % 2) });
    for (const verb of verbs) await assert.rejects(verb(data), new RegExp(`Cannot honour "${role}" in ${verb.name}`));
  }
});

Deno.test("an excluded column is not read, but must exist", async () => {
  const nested = { ...trial, id: [[1], {}, 3, "4", null] };
  assert.deepEqual(Dataset.from(nested, roles).featureNames, ["dose"]);
  assert.deepEqual(Dataset.from(trial, { ...roles, groups: "id" }).groupLabels, ["p1", "p3", "p4", "p5"]);
  assert.throws(() => Dataset.from(Table.from(trial), { exclude: ["Id"] }), /did you mean "id"/);

  using folder = scratchFolder();
  const lines = Array.from({ length: 200 }, (_, i) => `${i},${i === 150 ? "12..5" : i},${i % 7}`);
  const path = folder.write("stray.csv", ["x,age,y", ...lines].join("\n"));
  await assert.rejects(scanCsv(path, { target: "y" }).outline(newJob()), /12\.\.5/);
  assert.deepEqual((await scanCsv(path, { target: "y", exclude: ["age"] }).outline(newJob())).empty.featureNames, [
    "x",
  ]);
  await assert.rejects(scanCsv(path, { exclude: ["Age"] }).outline(newJob()), /did you mean "age"/);
});

Deno.test("the blocks and the rows taken from a file keep their roles and their places in it", async () => {
  using folder = scratchFolder();
  const padding = "p".repeat(200);
  const lines = Array.from({ length: 30_000 }, (_, i) => `${i % 3 ? i : ""},1,${i % 2},${-i},${2 * i},${padding}`);
  const path = folder.write("long.csv", ["x,y,e,o,t,note", ...lines].join("\n"));
  const source = scanCsv(path, { target: "y", event: "e", offset: "o", time: "t", exclude: ["note"], missing: "drop" });
  const check = (data) => {
    const places = [...data.column("x")];
    assert.deepEqual(rolesIn(data), [
      places.map((i) => i % 2),
      places.map((i) => -i),
      places.map((i) => 2 * i),
      places,
    ]);
  };
  const blocks = await Array.fromAsync(source.blocks(newJob()));
  assert(blocks.length > 2);
  for (const { data } of blocks) check(data);
  const taken = await source.take([19_999, 0, 19_999, 10_000], newJob());
  assert.deepEqual([...taken.sourceRows], [29_999, 1, 29_999, 15_001]);
  check(taken);
});

Deno.test("source rows and times reach the learner at the end of a pipeline", async () => {
  const data = Dataset.from(trial, { target: "days", features: ["dose", "died"], time: "seen", missing: "keep" });
  const doubled = { fit: () => null, transform: (_, rows) => Array.from(rows.column(0), (x) => [x, 2 * x]) };
  let seen;
  const spy = { fit: (rows) => seen = rows, predict: (_, rows) => new Float64Array(rows.rowCount) };
  await fit(pipeline(impute(), standardize(), doubled, spy), data.slice(1, 5).subset([3, 0, 3]));
  assert.deepEqual([[...seen.sourceRows], [...seen.time]], [[4, 1, 4], [0, 3, 0]]);
});
