import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { featureColumns } from "../../lib/data/feature_columns.ts";
import { pack, unpack } from "../../lib/runtime/portable.ts";
import { Dataset, fit, ridge, Table } from "../../mod.ts";
import { assertClose } from "../support/assert.ts";

const TOWNS = ["Aue", "Bonn", "Celle", "Ulm"];
const DOSES = [20, 10];
const orGap = (cell) => fc.option(cell, { freq: 12 });
const RECORD = fc.record({
  x: orGap(fc.integer({ min: -9, max: 9 })),
  town: orGap(fc.constantFrom(...TOWNS)),
  z: fc.integer({ min: 0, max: 3 }),
  dose: fc.constantFrom(...DOSES),
  y: fc.nat(99),
  w: fc.integer({ min: 1, max: 3 }),
  e: fc.boolean(),
  o: fc.integer({ min: -5, max: 5 }),
  t: fc.nat(999),
});
const STEP = fc.record({
  kind: fc.constantFrom("subset", "select", "slice", "standardize", "expand", "send"),
  picks: fc.array(fc.nat(999), { minLength: 2, maxLength: 12 }),
});

/** A dataset as plain rows, made with no code of the library. */
function oracleOf(records, missing, hasCategories) {
  const rows = records.map(({ x, town, z, dose, y, w, e, o, t }, source) => ({
    features: hasCategories
      ? [x ?? NaN, ...TOWNS.slice(1).map((level) => town === null ? NaN : +(town === level)), z, +(dose === 10)]
      : [x ?? NaN, z],
    roles: [y, w, +e, o, t, source],
  }));
  return missing === "keep" ? rows : rows.filter(({ features }) => !features.includes(NaN));
}

function standardized(rows) {
  const scales = rows[0].features.map((_, j) => {
    const cells = rows.flatMap(({ features, roles }) => Array(roles[1]).fill(features[j])).filter((x) => !isNaN(x));
    const center = cells.reduce((a, b) => a + b, 0) / cells.length;
    const spread = Math.sqrt(cells.reduce((total, x) => total + (x - center) ** 2, 0) / cells.length);
    return (x) => (x - center) / (spread > 1e-9 ? spread : 1);
  });
  return rows.map((row) => ({ ...row, features: row.features.map((x, j) => scales[j](x)) }));
}

async function takeStep(data, rows, { kind, picks }) {
  const indices = picks.map((pick) => pick % rows.length);
  if (kind === "subset") return [data.subset(indices), indices.map((i) => rows[i])];
  if (kind === "standardize") return [data.standardize(), standardized(rows)];
  if (kind === "send") return [await unpack(structuredClone(pack(data))), rows];
  if (kind === "expand") return [data.values && data, rows];
  if (kind === "slice") {
    const [from, to] = [Math.min(...indices), Math.max(...indices) + 1];
    return [data.slice(from, to), rows.slice(from, to)];
  }
  const kept = picks.slice(0, 5).map((pick) => pick % data.featureCount);
  return [data.select(kept), rows.map((row) => ({ ...row, features: kept.map((j) => row.features[j]) }))];
}

const withoutNaN = (values) => Array.from(values, (x) => Number.isNaN(x) ? 1000 : x);

Deno.test("features, gaps, roles and source rows equal a plain oracle's after any chain of steps", async () => {
  const property = fc.asyncProperty(
    fc.array(RECORD, { minLength: 4, maxLength: 20 }),
    fc.constantFrom("keep", "drop"),
    fc.boolean(),
    fc.array(STEP, { maxLength: 5 }),
    async (records, missing, hasCategories, steps) => {
      let rows = oracleOf(records, missing, hasCategories);
      fc.pre(rows.length > 0);
      let data = Dataset.from(records, {
        ...{ target: "y", weights: "w", event: "e", offset: "o", time: "t", missing },
        features: hasCategories ? ["x", "town", "z", "dose"] : ["x", "z"],
        levels: { town: TOWNS, dose: DOSES },
      });
      for (const step of steps) [data, rows] = await takeStep(data, rows, step);

      assert.equal(data.hasMissing, rows.some(({ features }) => features.includes(NaN)));
      for (const [k, role] of [data.y, data.weights, data.event, data.offset, data.time, data.sourceRows].entries()) {
        assert.deepEqual([...role], rows.map(({ roles }) => roles[k]));
      }
      for (let j = 0; j < data.featureCount; j++) {
        assertClose(withoutNaN(data.column(j)), withoutNaN(rows.map(({ features }) => features[j])), 1e-9);
      }
      for (const { name, codes, levels } of featureColumns(data).filter((column) => column.codes)) {
        const shown = (cell) => data.featureNames.includes(`${name}=${cell}`) ? cell : levels[0];
        const cells = rows.map(({ roles }) => records[roles[5]][name]);
        assert.deepEqual(Array.from(codes, (code) => levels[code] ?? null), cells.map((cell) => cell && shown(cell)));
      }
      for (const [i, { features }] of rows.entries()) {
        const start = (data.storedRows?.[i] ?? i) * data.featureCount;
        assertClose(withoutNaN(data.values.subarray(start, start + data.featureCount)), withoutNaN(features), 1e-9);
        assertClose(withoutNaN(data.row(i)), withoutNaN(features), 1e-9);
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 400 });
});

function manyLevels(rowCount) {
  const levels = Array.from({ length: 1900 }, (_, code) => `s${String(code).padStart(4, "0")}`);
  const codes = new Int32Array(rowCount).map((_, row) => row % 1900);
  return new Table([{ name: "shop", type: "text", codes, levels }], rowCount);
}

/** The bytes of all typed arrays that `body` makes by length or as shared memory, freed or not. */
function bytesAllocated(body) {
  const { Float64Array, Int32Array, SharedArrayBuffer } = globalThis;
  let bytes = 0;
  for (const Kind of [Float64Array, Int32Array, SharedArrayBuffer]) {
    globalThis[Kind.name] = new Proxy(Kind, {
      construct(_, args) {
        if (typeof args[0] === "number") bytes += args[0] * (Kind.BYTES_PER_ELEMENT ?? 1);
        return new Kind(...args);
      },
    });
  }
  try {
    body();
  } finally {
    Object.assign(globalThis, { Float64Array, Int32Array, SharedArrayBuffer });
  }
  return bytes;
}

Deno.test("400,000 rows of 1,900 levels take a few MB until their indicators are read", () => {
  const table = manyLevels(400_000);
  let data;
  const bytes = bytesAllocated(() => data = Dataset.from(table));
  assert(bytes >= 4 * 400_000 && bytes < 3e6, `${bytes} bytes`);

  assert.equal(data.featureNames.length, 1899);
  assert.match(String(data), /shop=s0001/);
  assert.equal(data.column("shop=s0007")[1907], 1);
  assert.equal(data.row(1907).indexOf(1), 6);
  assert.deepEqual([...data.select([6, 0]).row(7)], [1, 0]);
  assert.equal(featureColumns(data.slice(5, 300_000))[0].codes[2], 7);
  const few = data.subset([1907, 3, 1907]);
  assert.deepEqual([few.values.length, few.row(1).indexOf(1)], [3 * 1899, 2]);
  assert.deepEqual([...few.subset([2, 1]).sourceRows], [1907, 3]);
  assert.equal(few.subset([2, 1]).values, few.values);
  assert(!data.parts.store.isExpanded);
});

Deno.test("the size limit applies to the dense view, and names the cure", () => {
  const data = Dataset.from(manyLevels(600_000));
  assert.throws(() => data.values, /Cannot hold 600,000 rows of 1899 features.*take a subset/);
  assert.equal(data.slice(7, 9).row(0).indexOf(1), 6);
});

Deno.test("folds and threads share one dense view", async () => {
  const data = Dataset.from(manyLevels(400_000)).select([0, 1]);
  const [first, second] = [data.subset([0, 1]), data.subset([2, 3])];
  const sent = await unpack(pack(first));
  assert(sent.values.buffer instanceof SharedArrayBuffer);
  for (const other of [data, second]) assert.equal(other.values.buffer, sent.values.buffer);
});

Deno.test("the rows or the columns without gaps are not refused for missing cells", async () => {
  const table = { a: [1, 2, 3, 4], b: [1, null, 0, 2], c: ["u", "v", "u", "v"], y: [2, 4, 6, 8] };
  for (const features of [["a", "b"], ["a", "b", "c"]]) {
    const data = Dataset.from(table, { target: "y", features, missing: "keep" });
    assertClose((await fit(ridge({ lambda: 0 }), data.select(["a"]))).predict([5]), [10]);
    assert.equal((await fit(ridge(), data.subset([0, 2, 3]))).predict(data.subset([0])).length, 1);
    for (const holed of [data.select(["b"]), data.subset([0, 1])]) await assert.rejects(fit(ridge(), holed), /missing/);
  }
});

Deno.test("a linear model predicts categories from their codes, to the bit as from the dense view", async () => {
  const column = (valueOf) => Array.from({ length: 40 }, (_, i) => valueOf(i));
  const table = {
    a: column(Math.sin),
    town: column((i) => TOWNS[i % 4]),
    b: column(Math.sqrt),
    side: column((i) => "xyz"[i % 3]),
    y: column((i) => Math.cos(3 * i)),
  };
  const model = await fit(ridge(), Dataset.from(table, { target: "y" }));
  const rows = Dataset.from(table, { target: "y" }).subset([30, 2, 2, 17, 39, 5, 8]);
  const fromCodes = model.predict(rows);
  assert.equal(rows.parts.store.isExpanded, false);
  rows.values;
  assert.deepEqual(model.predict(rows), fromCodes);
});
