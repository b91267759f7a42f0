/**
 * Builds notebooks/NAME.ipynb from notebooks/src/NAME.ts by running it in the Deno kernel.
 * Usage: deno task notebooks [--check] [NAME...]. With --check, the notebooks run and nothing is written.
 */
import { fileURLToPath } from "node:url";
import { writeNotebookIndex } from "./notebook_index.ts";
import { parseCells, runNotebook } from "./notebook_runner.ts";

const FOLDER = fileURLToPath(new URL("../notebooks/", import.meta.url));
const MAX_BYTES = 1_000_000;

/** A notebook sits one folder above its source. */
function moveImports(script: string): string {
  return script.replace(/from "\.\//g, 'from "./src/').replace(/from "\.\.\/\.\.\//g, 'from "../');
}

async function build(name: string): Promise<number> {
  const script = await Deno.readTextFile(`${FOLDER}src/${name}.ts`);
  const bytes = new TextEncoder().encode(await runNotebook(parseCells(moveImports(script)), FOLDER));
  if (bytes.length > MAX_BYTES) throw new Error(`${bytes.length} bytes is over the limit of 1 MB: draw fewer points`);
  if (!Deno.args.includes("--check")) await Deno.writeFile(`${FOLDER}${name}.ipynb`, bytes);
  return bytes.length;
}

const asked = Deno.args.filter((argument) => argument !== "--check");
const all = [...Deno.readDirSync(`${FOLDER}src`)].filter((entry) => entry.isFile).map((entry) =>
  entry.name.slice(0, -3)
);
const names = asked.length ? asked : all.sort(), waiting = [...names];
let failed = 0;

async function buildWaiting(): Promise<void> {
  for (let name = waiting.shift(); name !== undefined; name = waiting.shift()) {
    const started = performance.now();
    try {
      const size = await build(name);
      console.log(`${name}: ${Math.round((performance.now() - started) / 1000)} s, ${Math.round(size / 1000)} kB`);
    } catch (error) {
      console.error(`${name} failed: ${(error as Error).message}`);
      failed++;
    }
  }
}

// Notebooks that are written run alone, because some print how long their steps took.
await Promise.all(Array.from({ length: Deno.args.includes("--check") ? 2 : 1 }, buildWaiting));
if (!Deno.args.includes("--check")) await writeNotebookIndex();
console.log(`${names.length - failed} passed | ${failed} failed`);
if (failed > 0) Deno.exitCode = 1;
