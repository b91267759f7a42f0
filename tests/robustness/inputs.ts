import { parquetWriteBuffer } from "npm:hyparquet-writer@0.17.0";
import { Dataset } from "../../mod.ts";
import { linearRows, upTo } from "../support/linear_data.ts";

const mapCells = (x, change) => x.map((row, i) => row.map((value, j) => change(value, i, j)));
const firstRows = (count) => ({ x, y }) => ({ x: x.slice(0, count), y: y.slice(0, count) });
const oneCell = (cell) => ({ x, y }) => ({ x: mapCells(x, (value, i, j) => i === 3 && j === 0 ? cell : value), y });
const features = (factor) => ({ x, y }) => ({ x: mapCells(x, (value) => value * factor), y });
const target = (factor) => ({ x, y }) => ({
  x,
  y: y.map((value) => typeof value === "number" ? value * factor : value),
});

/** Ways to spoil good rows `{ x, y }`. */
export const SPOILERS = {
  "no rows": firstRows(0),
  "one row": firstRows(1),
  "two rows": firstRows(2),
  "five rows": firstRows(5),
  "a NaN": oneCell(NaN),
  "an Infinity": oneCell(Infinity),
  "one cell of 1e300": oneCell(1e300),
  "features of 1e300": features(1e300),
  "features of 1e45": features(1e45),
  "features of 1e-45": features(1e-45),
  "features of 1e-300": features(1e-300),
  "a target of 1e300": target(1e300),
  "a target of 1e45": target(1e45),
  "a target of 1e-45": target(1e-45),
  "a target of 1e-300": target(1e-300),
  "a constant column": ({ x, y }) => ({ x: mapCells(x, (value, _, j) => j === x[0].length - 1 ? 1 : value), y }),
  "only constant columns": ({ x, y }) => ({ x: mapCells(x, () => 1), y }),
  "a constant target": ({ x, y }) => ({ x, y: y.map(() => y[0]) }),
  "only zeros": ({ x, y }) => target(0)(features(0)({ x, y })),
};

/** What a user may pass by mistake in place of any argument. */
export const WRONG_TYPES = {
  "undefined": undefined,
  "null": null,
  "a number": 7,
  "text": "seven",
  "an empty object": {},
  "a list of nulls": [null, null, null],
  "a promise": Promise.resolve(),
};

/** Good rows: normal features, and a target that depends on the first two. */
export function goodRows({ rows = 40, columns = 2, feature = (value) => value, target = (value) => value }) {
  const { x, y } = linearRows(rows, columns);
  return { x: mapCells(x, feature), y: y.map(target) };
}

export const labelled = (value, row) => (row < 2 ? row : value) > 0 ? "up" : "down";

/** Missing cells are kept, and no rows come as an empty subset, so that the verb meets them and not only `Dataset`. */
export function dataset({ x, y }, { hasTarget = true, groupSize = 0 } = {}) {
  if (x.length === 0) return dataset(goodRows({}), { hasTarget, groupSize }).subset([]);
  const groups = groupSize ? upTo(x.length).map((row) => Math.floor(row / groupSize)) : undefined;
  return Dataset.fromArrays(x, hasTarget ? y : undefined, { groups, missing: "keep" });
}

export function records({ x, y }) {
  return x.map((row, i) => ({ ...Object.fromEntries(row.map((value, j) => [`x${j + 1}`, value])), y: y[i] }));
}

/** Workers seen three times each, who move among five firms. */
export function panel(rows) {
  return records(rows).map((record, row) => {
    const worker = Math.floor(row / 3);
    return { ...record, worker, firm: (worker + row % 3 * (1 + worker % 4)) % 5, group: +(row >= rows.y.length / 2) };
  });
}

export function csv({ x, y }) {
  return ["x1,x2,y", ...x.map((row, i) => [...row, y[i]])].join("\n");
}

export function parquet({ x, y }) {
  const columns = { x1: x.map((row) => row[0]), x2: x.map((row) => row[1]), y };
  const columnData = Object.entries(columns).map(([name, data]) => ({ name, data, type: "DOUBLE" }));
  return new Uint8Array(parquetWriteBuffer({ columnData }));
}
