import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { asSource } from "../../lib/data/source.ts";
import { Dataset, fit, glm, readCsv, scanCsv } from "../../mod.ts";
import { assertBetween } from "../support/assert.ts";
import { newJob, rowsOf, rowsOfSource, scratchFolder } from "./support.ts";

const ROWS = 12_000, PADDING = "p".repeat(40);
const fileOf = (header, line) => `${header}\n${Array.from({ length: ROWS }, (_, i) => line(i)).join("\n")}\n`;
// The level "a" sorts first and comes last, and the column "late" is empty for several blocks.
const MIXED = fileOf(
  "Title\n\nn;x;c;late;g;w;y;note",
  (i) =>
    [
      i,
      i % 7 ? `${i % 90},5` : "NA",
      i > 11_900 ? "a" : "bc"[i % 2],
      i > 9000 ? "uv"[i % 2] : "",
      i % 11,
      1 + i % 3,
      i % 5 ? "no" : "yes",
      PADDING,
    ]
      .join(";"),
);
const PLAIN = fileOf("n,c,y,note", (i) => `${100_000 + i},${"ab"[i % 2]},${i % 2},${PADDING}`);
const ROLES = { target: "y", features: ["n", "c"] };

for (const missing of ["drop", "keep"]) {
  Deno.test(`scanCsv() gives the rows and the coding of readCsv(), with missing: "${missing}"`, async () => {
    using folder = scratchFolder();
    const options = { target: "y", groups: "g", weights: "w", missing };
    const path = folder.write("a.csv", missing === "drop" ? MIXED : gzipSync(MIXED));
    const whole = Dataset.from(await readCsv(path), options), source = scanCsv(path, options);
    const { rowCount, empty } = await source.outline(newJob());
    assert.deepEqual([rowCount, empty.coding, empty.warnings], [whole.rowCount, whole.coding, whole.warnings]);
    assert.deepEqual([empty.featureNames, empty.parts.hasMissing], [
      ["n", "x", "c=b", "c=c", "late=v"],
      missing === "keep",
    ]);
    assert.deepEqual(await rowsOfSource(source), rowsOf(whole));
    const picked = [rowCount - 1, 5, 0, 5, rowCount >> 1];
    assert.deepEqual(rowsOf(await source.take(picked, newJob())), rowsOf(whole.subset(picked)));
    assert.equal(source.reads.passes, 3);
    assert.match(String(source), /semicolon[^]*late +text/);
  });
}

Deno.test("a column that turns out to be text costs one more pass, and keeps its spelling", async () => {
  using folder = scratchFolder();
  const source = scanCsv(folder.write("a.csv", fileOf("c,note", (i) => `${i < 11_000 ? "1.50" : "x"},${PADDING}`)));
  assert.deepEqual((await source.outline(newJob())).empty.coding.categories[0].levels, ["1.50", "x"]);
  assert.equal(source.reads.passes, 2);
});

Deno.test("faults are those of the whole-file readers, in the columns that are used", async () => {
  using folder = scratchFolder();
  const path = folder.write("a.csv", `${PLAIN}12..5,a,,x\n`),
    outline = (options) => scanCsv(path, options).outline(newJob());
  await assert.rejects(outline(ROLES), /"12..5" in line 12002, column "n"/);
  await assert.rejects(outline({ target: "y", features: ["c"] }), /1 missing cell in row 12001/);
  assert.deepEqual((await outline({ target: "y", features: ["c"], missing: "drop" })).targetValues, [0, 1]);
  await assert.rejects(outline({ target: "Y" }), /did you mean "y"/);
  await assert.rejects(scanCsv(folder.write("b.csv", "a,b\n")).outline(newJob()), /no rows/);
  assert.throws(() => scanCsv(path, { traget: "y" }), /did you mean "target"/);
  assert.throws(() => scanCsv(new Uint8Array(3)), /pass the path/);
  await assert.rejects(fit(glm(), scanCsv(path)), /read in blocks/);
});

Deno.test("a file that is cut, grows or changes after the first pass is refused", async () => {
  using folder = scratchFolder();
  const changes = [[PLAIN.slice(0, 9999), /cut short/], [`${PLAIN}1,a,0,x\n`, /changed/], [
    PLAIN.replace("100007", "100008"),
    /changed/,
  ]];
  for (const [text, message] of changes) {
    const path = folder.write("a.csv", PLAIN), source = scanCsv(path, ROLES);
    Deno.utimeSync(path, 1000, 1000);
    await source.outline(newJob());
    // With the time put back, only the contents show the last change.
    Deno.utimeSync(folder.write("a.csv", text), 1000, 1000);
    await assert.rejects(rowsOfSource(source), message);
  }
});

Deno.test("a cancelled first pass can be made again", async () => {
  using folder = scratchFolder();
  const source = scanCsv(folder.write("a.csv", PLAIN), ROLES);
  await assert.rejects(source.outline(newJob().with({ signal: AbortSignal.abort() })), { name: "AbortError" });
  assert.equal((await source.outline(newJob())).rowCount, ROWS);
});

Deno.test("runs are consecutive rows from anywhere, going round, with no pass where the file allows", async () => {
  using folder = scratchFolder();
  const files = {
    "plain.csv": [`${PLAIN}Total,,6000,\n`.replaceAll("\n", "\r\n"), true],
    "tall.csv": [PLAIN.replaceAll(PADDING, '"two\n1,a,0,lines"'), false],
    "zipped.csv.gz": [gzipSync(PLAIN), false],
  };
  for (const [name, [contents, seeks]] of Object.entries(files)) {
    const source = scanCsv(folder.write(name, contents), ROLES), runs = await source.runs(newJob());
    assertBetween(runs.rowCount, 0.99 * ROWS, 1.01 * ROWS);
    const positions = [0, 0.5, 0.999], read = await Promise.all(positions.map((position) => runs.read(position, 50)));
    read.forEach((run, k) => {
      const first = Math.round(positions[k] * ROWS),
        expected = Array.from({ length: 50 }, (_, i) => 100_000 + (first + i) % ROWS);
      assert.deepEqual([...run.column("n")], expected, name);
      assert.deepEqual(run.coding, runs.empty.coding);
    });
    assert.deepEqual([runs.isEstimate, source.reads.passes === 0], [seeks, seeks], name);
  }
});

Deno.test("a run refuses a level, a gap or a stray cell that the sample did not show", async () => {
  using folder = scratchFolder();
  for (
    const [row, message] of [["111999,z", /new level "z".*"levels"/], ["111999,", /missing cell/], [
      "1..999,b",
      /"1..999"/,
    ]]
  ) {
    const runs = await scanCsv(folder.write("a.csv", PLAIN.replace("111999,b", row)), ROLES).runs(newJob());
    await assert.rejects(runs.read(0.999, 50), message);
  }
});

Deno.test("raw records in any order are the same table", async () => {
  using folder = scratchFolder();
  const text = 'Title\n\na;b\r\n"x\ny";1,5\r\n\r\nz;2', source = scanCsv(folder.write("a.csv.gz", gzipSync(text)));
  const { head, batches } = await source.rawRecords(newJob()), records = [];
  for await (const batch of batches) records.unshift(...batch.map((record) => record.slice()).reverse());
  const table = await readCsv(Buffer.concat([head, ...records]));
  assert.deepEqual(table.toRecords(), [{ a: "z", b: 2 }, { a: "x\ny", b: 1.5 }]);
});

Deno.test("a Dataset is a source too", async () => {
  const data = Dataset.fromArrays([1, 2, 3, 4], [0, 5, 0, 5]).subset([3, 2, 1]), source = asSource("test", data);
  assert.deepEqual(await rowsOfSource(source), rowsOf(data));
  assert.deepEqual((await source.outline(newJob())).targetValues, [0, 5]);
  assert.deepEqual([...(await (await source.runs(newJob())).read(0.7, 2)).column(0)], [2, 4]);
});
