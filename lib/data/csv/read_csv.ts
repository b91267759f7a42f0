import { columnFromCells } from "../column.ts";
import { Table } from "../table.ts";

/** Reads a comma-separated file with a header row. */
export async function readCsv(source: string | URL | Uint8Array): Promise<Table> {
  const text = new TextDecoder().decode(source instanceof Uint8Array ? source : await Deno.readFile(source));
  const [names, ...rows] = text.split(/\r?\n/).filter(Boolean).map((line) =>
    [...line.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g)].map((m) => (m[1]?.replaceAll('""', '"') ?? m[2]).trim())
  );
  const columns = names.map((name, j) => {
    const cells = rows.map((row) => /^(NA|NaN|)$/.test(row[j]) ? null : row[j]);
    const isNumeric = cells.every((cell) => Number.isFinite(Number(cell)));
    return columnFromCells(name, isNumeric ? cells.map((cell) => cell === null ? null : Number(cell)) : cells);
  });
  return new Table(columns, rows.length);
}
