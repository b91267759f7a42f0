import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { parquetWriteBuffer } from "npm:hyparquet-writer@0.17.0";
import { crossValidate, readCsv, readTable, ridge, scanCsv } from "../../../mod.ts";
import { scratchFolder, utf8 } from "../support.ts";
import { read, rowsIn, workbook, WRITERS, zip } from "./files.ts";

const PARQUET = new Uint8Array(parquetWriteBuffer({ columnData: [{ name: "x", type: "DOUBLE", data: [1.5, 2] }] }));
const CSV = "x\n1.5\n2\n";
const bytes = (text) => Uint8Array.from(text.padEnd(300, "\0"), (letter) => letter.charCodeAt(0));

Deno.test("readTable() knows a format by its content, also within gzip or a zip", async () => {
  for (const file of [PARQUET, utf8(CSV), utf8('{"x":1.5}\n{"x":2}'), workbook({ a: [["x"], [1.5], [2]] })]) {
    const archives = [zip({ "a.txt": file }), zip({ a: file }, 0), zip({ "a.gz": gzipSync(file) })];
    for (const packed of [file, gzipSync(file), ...archives, gzipSync(archives[0])]) {
      assert.deepEqual((await read(packed)).column("x"), [1.5, 2]);
    }
  }
});

Deno.test("every format gives the types and the warnings of CSV, and takes its options", async () => {
  const names = ["zip", "town", "rent"];
  const rows = [["02139", "Ulm", 420], ["10027", "ulm", -999], ["10027", "Bonn", 1.234]];
  const csv = [names, ...rows].join("\n");
  for (const options of [{}, { missingValues: ["-999"], columns: ["rent", "zip"], types: { zip: "number" } }]) {
    const expected = await read(csv, options);
    assert.equal(expected.warnings.length, options.columns ? 0 : 1);
    for (const [format, write] of Object.entries(WRITERS)) {
      const table = await read(write(names, rows), options);
      assert.deepEqual([table.toRecords(), table.warnings], [expected.toRecords(), expected.warnings], format);
    }
  }
});

Deno.test("a folder or a list of Parquet files is one table", async () => {
  using folder = scratchFolder();
  const paths = ["a", "b"].map((name) => folder.write(`${name}.parquet`, PARQUET));
  for (const source of [paths, paths[0].replace(/a\.parquet$/, "")]) {
    assert.deepEqual((await readTable(source)).column("x"), [1.5, 2, 1.5, 2]);
  }
  await assert.rejects(readTable([folder.write("c.csv", CSV)]), /is not Parquet.*scanCsv/);
});

Deno.test("an option that the format has no use for is an error", async () => {
  await assert.rejects(read(CSV, { sheet: 1 }), /"sheet".*it is CSV/);
  await assert.rejects(read(PARQUET, { delimiter: "," }), /"delimiter".*Parquet/);
  await assert.rejects(read('[{"a":1}]', { fileInZip: "a" }), /"fileInZip".*JSON/);
});

Deno.test("text that only resembles another format is CSV", async () => {
  for (
    const text of ["[1],[2]\n3,4", "[id],[x]\n3,4", "{a},b\n3,4", "1 12:30\n2 13:45", "n t\n1 3:1", "@relation,b\n3,4"]
  ) {
    assert.equal((await read(text)).facts.Format, undefined, text);
  }
  assert.deepEqual(rowsIn(await readCsv(utf8("1\t7:1204\n2\t8:99"), { delimiter: "\t" })), [[1, "7:1204"], [
    2,
    "8:99",
  ]]);
});

Deno.test("a zip gives its one table, or the one that is named", async () => {
  const one = { "d/": "", "d/a.csv": CSV, "README.txt": "Hello", "d/a.names": "x", "__MACOSX/d/._a.csv": "\0" };
  const { facts } = await read(zip(one));
  assert.deepEqual([facts["File in the zip"], facts.Encoding], ["d/a.csv", "utf-8"]);
  const two = zip({ ...one, "d/b.csv": "y\n7\n" });
  await assert.rejects(read(two), /set "fileInZip" to one of "d\/a.csv", "d\/b.csv"$/);
  for (const file of ["d/b.csv", "b.csv"]) assert.deepEqual((await read(two, { fileInZip: file })).column("y"), [7]);
  await assert.rejects(read(two, { fileInZip: "c.csv" }), /find one file "c.csv"/);
  await assert.rejects(read(zip({})), /empty zip/);
  await assert.rejects(read(zip({ "a.zip": zip(one) })), /within another/);
});

Deno.test("a zip with 64-bit sizes is read", async () => {
  const plain = Buffer.from(zip({ a: CSV }, 0));
  const start = plain.indexOf("PK\x01\x02");
  const long = (...values) => Buffer.from(BigUint64Array.from(values, BigInt).buffer);
  const entry = Buffer.concat([plain.subarray(start, -22), Buffer.of(1, 0, 16, 0), long(CSV.length, CSV.length)]);
  entry.fill(0xff, 20, 28).writeUInt16LE(20, 30);
  const end64 = Buffer.concat([Buffer.from("PK\x06\x06"), Buffer.alloc(20), long(1, 1, entry.length, start)]);
  const locator = Buffer.concat([Buffer.from("PK\x06\x07\0\0\0\0"), long(start + entry.length), Buffer.alloc(4)]);
  const file = Buffer.concat([plain.subarray(0, start), entry, end64, locator, plain.subarray(-22).fill(0xff, 8, 20)]);
  assert.deepEqual((await read(new Uint8Array(file))).column("x"), [1.5, 2]);
});

Deno.test("a zip that is damaged, locked or packed in a rare way is refused", async () => {
  for (const level of [0, 6]) {
    const file = zip({ a: CSV.repeat(9) }, level);
    const directory = Buffer.from(file).indexOf("PK\x01\x02");
    await assert.rejects(read(file.with(directory + 16, 0)), /damaged/);
    await assert.rejects(read(file.subarray(0, -9)), /cut short/);
    await assert.rejects(read(file.with(directory + 8, 1)), /password/);
    await assert.rejects(read(file.with(directory + 10, 12)), /other than deflate/);
  }
});

const OTHERS = [
  ["<stata_dta><header>", /Stata.*read_dta/],
  ["\x72\x02\x01\0", /Stata/],
  ["$FL2@(#) IBM SPSS", /SPSS.*read_sav/],
  [`${"\0".repeat(12)}\xc2\xea\x81\x60`, /SAS.*read_sas/],
  ["HEADER RECORD*******LIBRARY", /SAS.*read_xpt/],
  ["X\n\0\0\0\x03", /\.rds.*readRDS/],
  ["RDX3\nX\n", /\.RData.*load/],
  ["\x93NUMPY\x01", /NumPy.*numpy\.load/],
  ["ARROW1\0\0", /Feather.*apache-arrow/],
  ["\xd0\xcf\x11\xe0", /\.xls\).*\.xlsx/],
  ["\x89HDF\r\n\x1a\n", /HDF5/],
  ["SQLite format 3\0", /SQLite.*sqlite3/],
  ["\x80\x04\x95", /pickle.*read_pickle/],
  ["\x6c\x1b\x01", /PLINK.*readPlink/],
  ["BZh91AY&SY", /bunzip2/],
];

Deno.test("other formats are named, with the way to convert them", async () => {
  for (const [start, message] of OTHERS) {
    await assert.rejects(read(bytes(start)), message);
    await assert.rejects(readCsv(gzipSync(bytes(start))), message);
  }
  await assert.rejects(read(zip({ mimetype: "", "content.xml": "<a/>" })), /\.ods.*\.xlsx/);
  await assert.rejects(read(zip({ "a.npy": bytes("\x93NUMPY") })), /npz/);
});

Deno.test("readCsv() and scanCsv() point to readTable() for its formats", async () => {
  using folder = scratchFolder();
  const files = ["+1 1:0.7 3:1\n-1 2:1\n", WRITERS.ARFF(["y"], [[1]]), "[[1,2],[3,4]]", PARQUET, zip({ a: CSV })];
  for (const file of files) {
    const path = folder.write("table.csv", file);
    await assert.rejects(readCsv(path), /as CSV: it is .*use readTable/);
    await assert.rejects(crossValidate(ridge(), scanCsv(path, { target: "y" })), /as CSV: it is .*use readTable/);
  }
});

Deno.test("readTable() can be cancelled within a file", async () => {
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort(new Error("stop")) };
  await assert.rejects(read("1 1:0.5\n".repeat(1e5), options), /stop/);
});
