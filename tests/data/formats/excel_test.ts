import assert from "node:assert/strict";
import { assertWarns } from "../../support/assert.ts";
import { read, rowsIn, STYLE, workbook, workbookParts, zip } from "./files.ts";

const styled = (style, value) => ({ xml: ` s="${style}"><v>${value}</v>` });
const column = async (cells, options?) =>
  (await read(workbook({ a: [["n", "x"], ...cells.map((cell, i) => [i, cell])] }, options))).column("x");

Deno.test("the first visible sheet with cells is read, unless one is chosen", async () => {
  const file = workbook({ Old: [["a"], [1]], Blank: [], "R&D": [["b"], [2]], More: [["c"], [3]] }, { hidden: ["Old"] });
  const table = await read(file);
  assert.deepEqual([table.toRecords(), table.facts.Sheet], [[{ b: 2 }], "R&D"]);
  assertWarns(table, /"R&D" is read, and not "More"/);
  assert.deepEqual((await read(file, { sheet: 1 })).toRecords(), [{ a: 1 }]);
  assert.deepEqual((await read(file, { sheet: "More" })).warnings, []);
  await assert.rejects(read(file, { sheet: "more" }), /set "sheet" to one of "Old", "Blank", "R&D", "More"/);
  await assert.rejects(read(file, { sheet: "Blank" }), /has no values/);
});

Deno.test("titles, margins and totals are left out, and a range picks one of two tables", async () => {
  const rows = [["zip", "rent"], ["00123", 420], ["10027", 1.234], ["10028", 7]];
  const framed = await read(workbook({ a: [["Rents"], [], ...rows, ["Total", 428]].map((row) => [null, ...row]) }));
  assert.deepEqual([framed.columnNames, ...rowsIn(framed)], rows);
  assertWarns(framed, /totals/);
  const twice = workbook({ a: [["p", "q", "r", "s", "t"], ...rows.map((row) => [1, 2, null, ...row])] });
  assert.deepEqual(rowsIn(await read(twice, { range: "D2:E4" })), rows.slice(1, 3));
  assert.deepEqual(rowsIn(await read(twice, { range: "d2:e" })), rows.slice(1));
  await assert.rejects(read(twice, { range: "E2:D4" }), /"range"/);
});

Deno.test("dates are right in both systems, and times of day and elapsed times are no dates", async () => {
  const dates = (...texts) => texts.map((text) => new Date(text));
  const serials = [1, 59, 61, 45322.416666666664].map((serial) => styled(STYLE.date, serial));
  assert.deepEqual(await column(serials), dates("1900-01-01", "1900-02-28", "1900-03-01", "2024-01-31T10:00Z"));
  for (const date1904 of ["1", "true"]) {
    const cells = [styled(STYLE.compactDate, 43860), { xml: ' t="d"><v>2024-01-31T10:00:00</v>' }];
    assert.deepEqual(await column(cells, { date1904 }), dates("2024-01-31", "2024-01-31T10:00Z"));
  }
  assert.deepEqual(await column([styled(STYLE.time, 13.75 / 24)]), ["13:45:00"]);
  assert.deepEqual(await column([styled(STYLE.elapsed, 1.5), styled(STYLE.days, 3)]), [1.5, 3]);
});

Deno.test("a number stays itself beside text with decimal commas, and a long integer keeps its digits", async () => {
  const file = workbook({ a: [["a", "b"], [1.234, "1,5"], [5.678, "2,25"]] });
  for (const options of [{}, { decimal: "," }]) {
    assert.deepEqual(rowsIn(await read(file, options)), [[1.234, 1.5], [5.678, 2.25]]);
  }
  assert.deepEqual(await column([{ xml: "><v>1E+20</v>" }, 3]), [1e20, 3]);
  assert.deepEqual(await column([{ xml: "><v>9007199254740993</v>" }]), ["9007199254740993"]);
});

Deno.test("formulas give their saved values, and errors or unsaved ones are missing with a warning", async () => {
  const cells = [
    "><f>1+1</f><v>2</v>",
    ' t="e"><f>1/0</f><v>#DIV/0!</v>',
    "><f>A1</f><v/>",
    ' t="str"><f>""</f><v></v>',
  ];
  const table = await read(workbook({ a: [["n", "x"], ...cells.map((xml, i) => [i, { xml }])] }));
  assert.deepEqual(table.column("x"), [2, null, null, null]);
  assertWarns(table, /Errors.*1 cell, from B3/);
  assertWarns(table, /no saved value.*1 cell, from B4/);
});

Deno.test("cells may have a prefix, inline text and no address", async () => {
  const text = '<x:c t="inlineStr"><x:is><x:r><x:t>a</x:t></x:r><x:r><x:t>b</x:t></x:r></x:is></x:c>';
  const xml = `<x:row>${text}</x:row><x:row><x:c><x:v>1</x:v></x:c></x:row><x:row><x:c><x:v>2</x:v></x:c></x:row>`;
  assert.deepEqual((await read(workbook({ a: xml }))).toRecords(), [{ ab: 1 }, { ab: 2 }]);
});

Deno.test("a sheet of several batches keeps its strings, and its rows' numbers", async () => {
  const rows = Array.from({ length: 9000 }, (_, i) => [i / 8, `w${i % 5000}`]);
  const file = workbook({ a: [["x", "s"], ...rows.slice(0, 8000), [], ...rows.slice(8000), ["oops", "w"]] });
  assert.deepEqual(rowsIn(await read(file, { range: "A1:B9002" })), rows);
  assertWarns(await read(file, { range: "A8500:A" }), /"oops" in line 9003/);
});

Deno.test("a cell reads the same however its XML is spelled", async () => {
  const values = ["0", "-0.1", "1E-3", "43831.4166666667", "59", "9007199254740993", "1e400", "3000000"];
  for (const style of [0, ...Object.values(STYLE)]) {
    const spelled = (before, after) => column(values.map((v) => ({ xml: ` s="${style}"${before}${v}</v>${after}` })));
    // Only the package reads a value that has a comment after it.
    const expected = await spelled("><v>", "<!-- -->");
    assert.deepEqual(await spelled("><v>", ""), expected);
    assert.deepEqual(await spelled(' cm="1"><f>A1</f><v>', ""), expected);
  }
});

Deno.test("cells out of order are refused, and never moved", async () => {
  const row = '<row r="1"><c r="B1"><v>1</v></c><c r="A1"><v>2</v></c></row>';
  await assert.rejects(read(workbook({ a: row })), /damaged.*out of order/);
});

Deno.test("a workbook past the limits is refused before it is decoded", async () => {
  const cell = (address) => `<row r="${address.replace(/\D/g, "")}"><c r="${address}"><v>1</v></c></row>`;
  await assert.rejects(read(workbook({ a: cell("XFD1048576") })), /1 value.*XFD1048576.*stray/);
  await assert.rejects(read(workbook({ a: cell("A2000000000") })), /outside the sheet/);
  await assert.rejects(read(workbook({ a: " ".repeat(2e5) }), { maxMegabytes: 1 }), /limit of 0.125 MB/);
  const { "xl/worksheets/sheet0.xml": sheet, ...rest } = workbookParts({ a: [[1]] });
  await assert.rejects(read(zip(rest)), /damaged.*lacks/);
  const gzipped = await new Response(
    new Blob([sheet, " ".repeat(2e5)]).stream().pipeThrough(new CompressionStream("gzip")),
  ).bytes();
  await assert.rejects(read(zip({ ...rest, "xl/worksheets/sheet0.xml": gzipped }, 0)), /larger than the archive says/);
  const onlyStyled = `${cell("A1")}${
    cell("A2")
  }<row r="3"><c r="XFD3" s="1"/></row><row r="900"><c r="XFD900"></c></row>`;
  assert.deepEqual(rowsIn(await read(workbook({ a: onlyStyled }))), [[1], [1]]);
});

Deno.test("a stored number that is blank or hexadecimal is not read as one", async () => {
  assert.deepEqual(await column([1, { xml: "><v> </v>" }, 3]), [1, null, 3]);
  assert.deepEqual(await column(["a", { xml: "><v>0x10</v>" }]), ["a", "0x10"]);
});
