import assert from "node:assert/strict";
import * as arrow from "npm:apache-arrow@21.2.0";
import dfd from "npm:danfojs@1.1.2";
import pl from "npm:nodejs-polars@0.25.2";
import { Dataset, fit, glm, readParquet, Table } from "../../mod.ts";
import { scratchFolder } from "../data/support.ts";
import { assertClose } from "../support/assert.ts";

const RECORDS = [
  { x: 1.5, n: 3, town: "Ulm", ok: true, y: 4 },
  { x: null, n: 1, town: "Bonn", ok: false, y: 2 },
  { x: -2, n: 4, town: null, ok: true, y: 5 },
  { x: 8, n: 0, town: "Ulm", ok: false, y: 1 },
];
const DAY = new Date("2024-01-31"), MOMENT = new Date("2024-01-31T10:20:30.400Z");

const LIBRARIES = {
  danfojs: { frameOf: (records) => new dfd.DataFrame(records), columnOf: (frame, name) => frame[name].values },
  Arrow: { frameOf: arrow.tableFromJSON, columnOf: (table, name) => [...table.getChild(name)] },
  Polars: { frameOf: (records) => pl.DataFrame(records), columnOf: (frame, name) => frame.getColumn(name).toArray() },
};

for (const [name, { frameOf, columnOf }] of Object.entries(LIBRARIES)) {
  Deno.test(`${name}: a frame goes in, and a result comes back`, async () => {
    const frame = frameOf(RECORDS);
    assert.deepEqual(Table.from(frame).toRecords(), RECORDS);
    const model = await fit(glm(), Dataset.from(frame, { target: "y", features: ["n"] }));
    assertClose(model.predict(frame), [4, 2, 5, 1]);
    const records = model.toRecords(), back = frameOf(records);
    for (const key of Object.keys(records[0])) {
      assert.deepEqual(
        columnOf(back, key),
        records.map((record) => record[key]),
      );
    }
  });
}

Deno.test("danfojs: a filtered frame, and a series", () => {
  const frame = new dfd.DataFrame(RECORDS);
  assert.deepEqual(Table.from(frame.query(frame["n"].gt(2))).column("y"), [4, 5]);
  assert.deepEqual(Table.from(frame["n"]).column("n"), [3, 1, 4, 0]);
});

Deno.test("Arrow: dates, 64-bit integers, decimals, slices and several batches", () => {
  const decimals = Uint32Array.of(12345, 0, 0, 0, -50, -1, -1, -1);
  const table = new arrow.Table({
    day: arrow.vectorFromArray([DAY, null], new arrow.DateDay()),
    moment: arrow.vectorFromArray([MOMENT, null], new arrow.TimestampMicrosecond()),
    count: arrow.vectorFromArray([7n, null], new arrow.Int64()),
    price: arrow.makeVector(arrow.makeData({ type: new arrow.Decimal(2, 9, 128), length: 2, data: decimals })),
    x: arrow.makeVector(Float64Array.of(1, 2)),
  });
  const records = [{ day: DAY, moment: MOMENT, count: 7, price: 123.45, x: 1 }, {
    day: null,
    moment: null,
    count: null,
    price: -0.5,
    x: 2,
  }];
  assert.deepEqual(Table.from(table.concat(table).slice(1)).toRecords(), [records[1], ...records]);
});

Deno.test("Polars: dates, integers and categories, directly and through Parquet in every compression", async () => {
  using folder = scratchFolder();
  const frame = pl.DataFrame({ moment: [MOMENT, null], count: [7, null], town: ["Ulm", null] }).withColumns(
    pl.col("moment").cast(pl.Date).alias("day"),
    pl.col("moment").cast(pl.Datetime("ns")).alias("fine"),
    pl.col("count").cast(pl.Int64),
    pl.col("town").cast(pl.Categorical),
  );
  const first = { moment: MOMENT, count: 7, town: "Ulm", day: DAY, fine: MOMENT };
  const records = [first, Object.fromEntries(Object.keys(first).map((key) => [key, null]))];
  assert.deepEqual(Table.from(frame).toRecords(), records);
  for (const compression of ["uncompressed", "snappy", "gzip", "brotli", "lz4", "zstd"]) {
    const path = folder.write("a.parquet", "");
    frame.writeParquet(path, { compression });
    assert.deepEqual((await readParquet(path)).toRecords(), records, compression);
  }
});

Deno.test("the danfojs example runs", async () => {
  const args = ["run", "--allow-all", "--no-check", import.meta.resolve("../../examples/danfo.ts")];
  const { success, stdout } = await new Deno.Command(Deno.execPath(), { args }).output();
  assert(success);
  assert.match(new TextDecoder().decode(stdout), /bmi/);
});
