import assert from "node:assert/strict";
import { LabelCodes } from "../../lib/data/label_codes.ts";
import { textOrder } from "../../lib/data/text_order.ts";
import { Random } from "../../lib/numeric/random.ts";
import { readCsv } from "../../mod.ts";

function randomTexts(random, count, letters, prefix = "") {
  const below = (end) => Math.floor(end * random.uniform());
  const text = () => prefix + Array.from({ length: below(11) }, () => letters[below(letters.length)]).join("");
  return Array.from({ length: count }, text);
}

Deno.test("texts are ordered as < orders them, whatever their letters and common starts", () => {
  const random = new Random(1);
  for (const letters of ["ab", "\0a", "a\xfe\xff", "az\u0100\u01ff\uffff", [..."a😀\ufb00"], "0123456789"]) {
    for (const [count, prefix] of [[0, ""], [1, ""], [20, "é"], [700, ""], [700, "https://example.org/ü/"]]) {
      const texts = randomTexts(random, count, letters, prefix);
      const expected = [...texts.keys()].sort((a, b) => (texts[a] > texts[b]) - (texts[a] < texts[b]));
      assert.deepEqual([...textOrder(texts)], expected);
    }
  }
});

Deno.test("labels are numbered in order of appearance, and a truth value is not its text", () => {
  const labels = [true, "true", ...randomTexts(new Random(2), 5000, "abc"), true];
  const distinct = [...new Set(labels)];
  const codes = new LabelCodes();
  assert.deepEqual(labels.map((label) => distinct[codes.codeOf(label)]), labels);
  assert.deepEqual(codes.labels, distinct);
});

Deno.test("a column that differs in most rows keeps its cells, and has each level once and in order", async () => {
  const cells = randomTexts(new Random(3), 3000, "abcdé", "id-");
  const lines = cells.map((cell, row) => row % 3 ? cell : `"${cell}"`);
  const table = await readCsv(new Blob([["id", ...lines].join("\n")]), { header: true });
  assert.deepEqual(table.column("id"), cells);
  assert.deepEqual(table.columns[0].levels, [...new Set(cells)].sort());
});
