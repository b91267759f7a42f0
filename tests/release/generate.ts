/**
 * Stores the files and answers of a release:
 *
 *     git worktree add ../release 1e9f94b
 *     deno run --allow-all tests/release/generate.ts ../release
 *
 * Run it only on that commit, after adding a case. What it stores stands for what users already have, so a failing
 * test is never mended by running it on newer code.
 */
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { stored } from "./answers.ts";
import { publicCalls } from "./calls/mod.ts";
import { fileCases } from "./file_cases.ts";
import { loadLibrary } from "./library.ts";

if (Deno.args.length !== 1) throw new Error("Pass the path of a checkout of the release");
const root = pathToFileURL(`${resolve(Deno.args[0])}/`);
const lib = await loadLibrary(root);

const exported = await Deno.readTextFile(new URL("tests/exports.txt", root));
const members = new Set(exported.match(/\w+\.\w+$/gm));
const store = (answer) => stored(answer, (name) => members.has(name));

/** Writes one case to a line, so that a change shows which cases it touches. */
async function write(file, cases, answer) {
  const lines = [];
  for (const [name, one] of Object.entries(cases)) {
    try {
      lines.push(`${JSON.stringify(name)}: ${JSON.stringify(await answer(one))}`);
    } catch (error) {
      console.error(`${name}: ${error.message}`);
      Deno.exitCode = 1;
    }
  }
  await Deno.writeTextFile(new URL(`stored/${file}.json`, import.meta.url), `{\n${lines.join(",\n")}\n}\n`);
}

await write("files", fileCases(lib), async ({ write, open }) => {
  const text = await write();
  return { text, answer: store(await open(text)) };
});
await write("answers", publicCalls(lib), async (call) => store(await call()));
