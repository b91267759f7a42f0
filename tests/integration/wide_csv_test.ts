import assert from "node:assert/strict";

Deno.test("150,000 columns of 12 rows are read in a heap of 130 MB", async () => {
  const script = `
    import { readCsv } from ${JSON.stringify(import.meta.resolve("../../mod.ts"))};
    const line = (cell) => Array.from({ length: 150_000 }, (_, j) => cell(j)).join(",") + "\\n";
    const rows = Array.from({ length: 12 }, (_, i) => line((j) => (i * j + j) % 3));
    const table = await readCsv(new Blob([line((j) => "g" + j), ...rows]));
    console.log(table.columnNames.length, table.column("g149999").join(""));`;
  const args = ["eval", "--no-check", "--v8-flags=--max-old-space-size=130", script];
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, env: { NO_COLOR: "1" } }).output();
  assert.equal(new TextDecoder().decode(stdout), "150000 210210210210\n", new TextDecoder().decode(stderr));
});
