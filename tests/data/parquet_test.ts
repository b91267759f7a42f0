import assert from "node:assert/strict";
import { parquetWriteBuffer } from "npm:hyparquet-writer@0.17.0";
import {
  crossValidate,
  Dataset,
  glm,
  perturbationFit,
  readParquet,
  ridge,
  scanParquet,
  sequentialOneStep,
  subsampleFit,
} from "../../mod.ts";
import { assertClose, assertWarns } from "../support/assert.ts";
import { newJob, rowsOf, rowsOfSource, scratchFolder, utf8 } from "./support.ts";

const listOf = (cell) => Array.from({ length: 25 }, (_, i) => cell(i));
const COLUMNS = [
  { name: "x", type: "DOUBLE", data: listOf((i) => i % 6 ? i / 3 : null) },
  { name: "count", type: "INT64", data: listOf((i) => BigInt(i % 4)) },
  { name: "key", type: "INT64", data: listOf((i) => 2n ** 60n + BigInt(i % 2)) },
  { name: "zone", type: "STRING", data: listOf((i) => i < 10 ? null : i > 22 ? "007" : i % 2 ? "12" : "NA") },
  { name: "ok", type: "BOOLEAN", data: listOf((i) => i % 3 === 0) },
  { name: "when", type: "TIMESTAMP", data: listOf((i) => new Date(1e12 + i * 1e8)) },
];
const FILE = new Uint8Array(parquetWriteBuffer({ columnData: COLUMNS, rowGroupSize: 10 }));

Deno.test("readParquet() keeps the file's types and values", async () => {
  const table = await readParquet(FILE), convert = { count: Number, key: String };
  assert.deepEqual(table.columnTypes, ["number", "number", "text", "text", "boolean", "date"]);
  for (const { name, data } of COLUMNS) {
    assert.deepEqual(
      table.column(name),
      data.map(convert[name] ?? ((cell) => cell)),
    );
  }
  const chosen = await readParquet(FILE, { columns: ["zone", "count"], types: { count: "text", zone: "number" } });
  assert.deepEqual(chosen.toRecords().slice(22, 24), [{ zone: null, count: "2" }, { zone: 7, count: "3" }]);
});

Deno.test("scanParquet() gives the rows and the coding of readParquet()", async () => {
  using folder = scratchFolder();
  const options = { target: "ok", groups: "key", missing: "drop" }, path = folder.write("a.parquet", FILE);
  const whole = Dataset.from(await readParquet(path), options), source = scanParquet(path, options);
  assert.deepEqual(whole.featureNames, ["x", "count", "zone=12", "zone=NA", "when"]);
  assert.deepEqual((await source.outline(newJob())).empty.coding, whole.coding);
  assert.deepEqual(await rowsOfSource(source), rowsOf(whole));
  assert.deepEqual(rowsOf(await (await source.runs(newJob())).read(0.99, 3)), rowsOf(whole.subset([11, 0, 1])));
  folder.write("a.parquet", FILE.subarray(0, 200));
  await assert.rejects(rowsOfSource(source), /cut short/);
});

Deno.test("the label NA stays a label when another column changes its type", async () => {
  const columnData = [{ name: "country", data: ["NA", "ZA", null] }, { name: "price", data: ["1.5", "NA", "2"] }];
  const table = await readParquet(parquetWriteBuffer({ columnData }), { types: { price: "number" } });
  assert.deepEqual([table.column("country"), table.column("price")], [["NA", "ZA", null], [1.5, null, 2]]);
});

Deno.test("verbs give on scanParquet() what they give on the same rows in memory", async () => {
  using folder = scratchFolder();
  const x = Array.from({ length: 900 }, (_, i) => Math.sin(i * i)), kind = x.map((_, i) => "abc"[i % 3]);
  const y = x.map((value, i) => 2 * value + i % 3 + Math.cos(i ** 3)), roles = { target: "y" };
  const columnData = Object.entries({ x, kind, y }).map(([name, data]) => ({ name, data }));
  const path = folder.write("a.parquet", new Uint8Array(parquetWriteBuffer({ columnData, rowGroupSize: 250 })));
  const file = scanParquet(path, roles), data = Dataset.from({ x, kind, y }, roles), folds = x.map((_, i) => i % 7);
  const streamed = await crossValidate(ridge({ lambda: 2 }), file, { folds });
  const refitted = await crossValidate(ridge({ lambda: 2 }), data, { folds, method: "refit" });
  assertClose(streamed.foldRisks, refitted.foldRisks, 1e-9);
  for (const verb of [subsampleFit, perturbationFit, sequentialOneStep]) {
    const expected = await verb(glm(), data, { size: 100 });
    assertClose((await verb(glm(), file, { size: 100 })).coefficients, expected.coefficients, 1e-9);
  }
});

Deno.test("a column of lists is left out, or refused if it is asked for", async () => {
  const schema = [
    { name: "root", num_children: 2 },
    { name: "x", type: "DOUBLE", repetition_type: "OPTIONAL" },
    { name: "point", repetition_type: "OPTIONAL", num_children: 1 },
    { name: "east", type: "DOUBLE", repetition_type: "OPTIONAL" },
  ];
  const file = parquetWriteBuffer({
    schema,
    columnData: [{ name: "x", data: [1] }, { name: "point", data: [{ east: 2 }] }],
  });
  assertWarns(await readParquet(file), /left out: "point"/);
  await assert.rejects(readParquet(file, { columns: ["point"] }), /list or a record/);
});

Deno.test("readParquet() names what is wrong with a file", async () => {
  await assert.rejects(readParquet(new Uint8Array(0)), /empty/);
  await assert.rejects(readParquet(utf8("a,b\n1,2\n")), /not a Parquet file.*readCsv/);
  await assert.rejects(readParquet(FILE.subarray(0, -9)), /cut short/);
  await assert.rejects(readParquet(FILE.slice().fill(255, 4, 60)), /damaged/);
  await assert.rejects(readParquet(FILE, { columns: ["Zone"] }), /did you mean "zone"/);
  await assert.rejects(readParquet(FILE, { maxMegabytes: 1e-4 }), /scanParquet/);
});
