import assert from "node:assert/strict";
import { encodeNewRows } from "../../lib/data/new_rows.ts";
import { Dataset, fit, glm, Table } from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { read } from "./support.ts";

const EFFECTS = { "01": 0, "2": 10, "A": 100 };
const TRAINING = ["01", "2", "A", "01", "2", "A"].map((zone, i) => ({ x: i * i, zone, y: 2 * i * i + EFFECTS[zone] }));
const model = await fit(glm(), Dataset.from(TRAINING, { target: "y" }).standardize());

Deno.test("predict() takes rows in every form, in the original units", async () => {
  const records = [{ zone: "A", x: 1, other: [] }, { zone: "2", x: 3 }], columns = { zone: ["A", "2"], x: [1, 3] };
  const forms = [
    records,
    columns,
    Table.from(columns),
    [["zone", "x"], ["A", "1"], ["2", "3"]],
    [[1, "A"], [3, "2"]],
    [[1, 0, 1], Float64Array.of(3, 1, 0)],
    Dataset.fromArrays([[1, 0, 1], [3, 1, 0]]),
  ];
  for (const rows of forms) assertClose(model.predict(rows), [102, 16], 1e-9);
  for (const row of [records[0], [1, 0, 1], [1, "A"]]) assertClose(model.predict(row), [102], 1e-9);
  assertClose(model.predict(await read("x,zone\n1,1\n1,2\n")), [2, 12], 1e-9);
  assert.deepEqual(model.predict([]), []);
});

Deno.test("a Dataset with other levels or another scale is coded again", () => {
  const other = Dataset.from({ zone: ["A", "2", "A"], x: [1, 3, 0] });
  for (const data of [other, other.standardize()]) assertClose(model.predict(data), [102, 16, 100], 1e-9);
  assertClose(model.predict(other.subset([2, 1])), [100, 16], 1e-9);
  assertClose(model.predict(Dataset.from({ x: [1], zone: ["A"] })), [102], 1e-9);
  const labelled = (y) => Dataset.fromArrays(y.map(() => 0), y);
  assert.deepEqual([...encodeNewRows(labelled(["c", "b"]), labelled(["a", "b", "c"]).coding).y], [2, 1]);
});

Deno.test("a flat list is many rows for a model of one feature", async () => {
  assertClose((await fit(glm(), Dataset.fromArrays([1, 2, 4], [2, 4, 8]))).predict([5, 6]), [10, 12]);
});

Deno.test("a new level is an error with its row and the cure, unless it was listed", () => {
  const rows = [{ x: 1, zone: "A" }, { x: 1, zone: "B" }];
  for (const form of [rows, Dataset.from(rows)]) {
    assert.throws(() => model.predict(form), /new level "B" in row 2 of column "zone".*"01", "2", "A".*"levels"/);
  }
  const { coding } = Dataset.from(TRAINING, { target: "y", levels: { zone: ["01", "2", "A", "B"] } });
  assert.deepEqual([...encodeNewRows(rows, coding).row(1)], [1, 0, 0, 1]);
  assertClose(model.predict(Dataset.from(rows).subset([0])), [102], 1e-9);
});

Deno.test("predict() names what is wrong with its rows", () => {
  assert.throws(() => model.predict([{ X: 1, zone: "A" }]), /did you mean "X"/);
  assert.throws(() => model.predict([1, 2, 3, 4]), /4 values in a row: the model takes 2 \("x", "zone"\)/);
  assert.throws(() => model.predict([{ x: "big", zone: "A" }]), /"big" in row 1 of column "x" as a number/);
  assert.throws(() => model.predict([{ x: Infinity, zone: "A" }]), /finite/);
  assert.throws(() => model.predict([{ x: null, zone: "A" }]), /missing/);
  assert.throws(() => model.predict(undefined), /pass a Dataset/);
});

Deno.test("numbers in a list are matched as levels first, and an indicator must be 0 or 1", async () => {
  const modelOf = (levels, scale = (data) => data) => {
    const table = { dose: [...levels, ...levels], y: [0.5, 4.5, 1.5, 5.5] };
    return fit(glm(), scale(Dataset.from(table, { target: "y", levels: { dose: levels } })));
  };
  for (const dosed of [await modelOf([10, 20]), await modelOf([10, 20], (data) => data.standardize())]) {
    const forms = [[10, 20], [[10], [20]], Float64Array.of(10, 20), Dataset.fromArrays([10, 20]), [0, 1]];
    for (const rows of forms) assertClose(dosed.predict(rows), [1, 5], 1e-9);
    assert.throws(() => dosed.predict([15]), /15 in row 1 as the indicator "dose=20": pass 0 or 1.*\(10, 20\)/);
  }
  for (const levels of [[1, 0], [1, 2], [true, false]]) assertClose((await modelOf(levels)).predict(levels), [1, 5]);
  const table = { dose: [10, 20, 30, 10, 20, 30], y: [0, 4, 8, 2, 6, 10] };
  const three = await fit(glm(), Dataset.from(table, { target: "y", levels: { dose: [10, 20, 30] } }));
  for (const rows of [[30, 10], Dataset.fromArrays([30, 10])]) assertClose(three.predict(rows), [9, 1]);
  for (const rows of [[1, 0.5, 0], Dataset.fromArrays([[1, 2, 0]])]) {
    assert.throws(() => model.predict(rows), /the indicator "zone=2"/);
  }
});
