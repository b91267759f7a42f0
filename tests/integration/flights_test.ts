import assert from "node:assert/strict";
import pl from "npm:nodejs-polars@0.25.2";
import "npm:vega-datasets@3.3.1";
import { crossValidate, Dataset, readParquet, ridge, scanCsv, scanParquet } from "../../mod.ts";
import { scratchFolder } from "../data/support.ts";
import { assertClose } from "../support/assert.ts";

const FLIGHTS = new URL("../data/flights-3m.parquet", import.meta.resolve("npm:vega-datasets@3.3.1"));

Deno.test("3 million flights give one risk from Parquet, from CSV and from memory", async () => {
  using folder = scratchFolder();
  const frame = pl.readParquet(FLIGHTS.pathname),
    csv = folder.write("flights.csv", ""),
    table = await readParquet(FLIGHTS);
  frame.writeCSV(csv);
  assert.equal(table.column("delay").reduce((a, b) => a + b), Number(frame.getColumn("delay").sum()));
  const roles = { target: "delay", features: ["date", "distance"] };
  const options = { folds: new Uint8Array(table.rowCount).map((_, row) => row % 5) };
  const whole = await crossValidate(ridge(), Dataset.from(table, roles), options);
  for (const source of [scanParquet(FLIGHTS, roles), scanCsv(csv, roles)]) {
    assertClose((await crossValidate(ridge(), source, options)).foldRisks, whole.foldRisks, 1e-9);
    assert.match(String(source), /Rows +3,000,000/);
  }
});
