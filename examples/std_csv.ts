/**
 * Rows from `@std/csv`, whole and streamed. Their strings are typed as `readCsv` would type them.
 * Usage: deno run --allow-read examples/std_csv.ts
 */
import { CsvParseStream, parse } from "jsr:@std/csv@1";
import { Dataset, Table } from "../mod.ts";

const path = new URL("../data/diabetes.csv", import.meta.url);
console.log(Dataset.from(parse(await Deno.readTextFile(path)), { target: "progression" }));

const { readable } = await Deno.open(path);
console.log(await Table.fromAsync(readable.pipeThrough(new TextDecoderStream()).pipeThrough(new CsvParseStream())));
