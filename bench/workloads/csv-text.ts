import { Random } from "../../lib/numeric/random.ts";
import { sum } from "../../lib/numeric/vector.ts";
import { readCsv, type Table } from "../../mod.ts";
import type { Workload } from "../workload.ts";

const ROWS_PER_WRITE = 1000;

function spellRow(random: Random): string {
  const digits = (radix: number): string => Math.floor(2 ** 48 * random.uniform()).toString(radix);
  return `${digits(16)}-${digits(16)}-${digits(16)},user${digits(10)}@example.com,${random.uniform().toFixed(2)}\n`;
}

export default {
  goal: "half as fast as data.table::fread, which does not sort the labels",
  peer: "fread.R",
  load(scale, folder) {
    const rows = Math.ceil(1_000_000 * scale / ROWS_PER_WRITE) * ROWS_PER_WRITE;
    const random = new Random(1);
    const path = `${folder}/text.csv`;
    Deno.writeTextFileSync(path, "id,email,rate\n");
    for (let row = 0; row < rows; row += ROWS_PER_WRITE) {
      const lines = Array.from({ length: ROWS_PER_WRITE }, () => spellRow(random));
      Deno.writeTextFileSync(path, lines.join(""), { append: true });
    }
    return {
      size: `${rows.toLocaleString("en")} rows of a number and two texts that differ in every row`,
      settings: { path, summed: "rate", counted: ["id", "email"] },
      run: () => readCsv(path),
      answer: (table: Table) => ({
        rows: table.rowCount,
        "sum of rate": sum(table.column("rate") as number[]),
        "distinct id": new Set(table.column("id")).size,
        "distinct email": new Set(table.column("email")).size,
      }),
    };
  },
} satisfies Workload;
