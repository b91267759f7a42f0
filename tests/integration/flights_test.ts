import assert from "node:assert/strict";
import { createRequire } from "node:module";
import pl from "npm:nodejs-polars@0.25.2";
import "npm:vega-datasets@3.3.1";
import { crossValidate, Dataset, readParquet, ridge, scanCsv, scanParquet } from "../../mod.ts";
import { scratchFolder } from "../data/support.ts";
import { assertClose } from "../support/assert.ts";

const FLIGHTS = createRequire(import.meta.url).resolve("vega-datasets").replace(/build.*$/, "data/flights-3m.parquet");

Deno.test("3 million flights give one risk from Parquet, from CSV and from memory", async () => {
  using folder = scratchFolder();
  const frame = pl.readParquet(FLIGHTS), csv = folder.write("flights.csv", ""), table = await readParquet(FLIGHTS);
  frame.writeCSV(csv);
  assert.equal(table.column("delay").reduce((a, b) => a + b), Number(frame.getColumn("delay").sum()));
  const roles = { target: "delay", features: ["date", "distance"], groups: "origin" }, options = { folds: 5 };
  const whole = await crossValidate(ridge(), Dataset.from(table, roles), options);
  for (const source of [scanParquet(FLIGHTS, roles), scanCsv(csv, roles)]) {
    assertClose((await crossValidate(ridge(), source, options)).foldRisks, whole.foldRisks, 1e-9);
    assert.match(String(source), /Rows +3,000,000/);
  }
});
