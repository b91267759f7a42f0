import { Random } from "../../lib/numeric/random.ts";
import { sum } from "../../lib/numeric/vector.ts";
import { readCsv, type Table } from "../../mod.ts";
import type { Workload } from "../workload.ts";

const COLUMNS = 20, ROWS_PER_WRITE = 1000;

const workload: Workload = {
  goal: "as fast as pandas.read_csv, with peak memory under three times the file",
  peer: "csv_peer.py",
  load(scale, folder) {
    const rows = Math.ceil(300_000 * scale / ROWS_PER_WRITE) * ROWS_PER_WRITE, random = new Random(1);
    const path = `${folder}/numbers.csv`;
    const line = (): string => `${Array.from({ length: COLUMNS }, () => random.normal().toFixed(5)).join(",")}\n`;
    Deno.writeTextFileSync(path, `${Array.from({ length: COLUMNS }, (_, j) => `x${j + 1}`).join(",")}\n`);
    for (let row = 0; row < rows; row += ROWS_PER_WRITE) {
      Deno.writeTextFileSync(path, Array.from({ length: ROWS_PER_WRITE }, line).join(""), { append: true });
    }
    return {
      size: `${rows.toLocaleString("en")} × ${COLUMNS} numbers, ${(Deno.statSync(path).size / 1e6).toFixed(0)} MB`,
      settings: { path },
      run: () => readCsv(path),
      answer: (table: Table) => ({ rows: table.rowCount, "sum of x20": sum(table.column("x20") as number[]) }),
    };
  },
};

export default workload;
