/**
 * Compiles each AssemblyScript file in kernels/ to a TypeScript module in lib/numeric/kernels/.
 * Usage: deno task kernels [--check] [NAME...]. With --check, fails if a committed module is out of date.
 */
import asc from "npm:assemblyscript@0.28.20/asc";
import { withoutRelaxedSimd } from "../lib/numeric/relaxed_simd.ts";

const SOURCES = new URL("../kernels/", import.meta.url);
const MODULES = new URL("../lib/numeric/kernels/", import.meta.url);
const FLAGS = "-O3 --noAssert --runtime stub --initialMemory 1 --enable simd,relaxed-simd,bulk-memory".split(" ");
const OUTPUTS = "--outFile kernel.wasm --textFile kernel.wat".split(" ");
// Threads work in one memory of these kernels.
const SHARING_KERNELS = ["csv", "symmetric"];
const SHARING_FLAGS = "--enable threads --importMemory --sharedMemory --maximumMemory 65536".split(" ");

/** Engines without relaxed SIMD run a rewritten module, in which all of it and nothing else must be replaced. */
function checkRewriting(name: string, binary: Uint8Array, text: string): void {
  const used = text.match(/\w\.relaxed_/g)?.length ?? 0;
  const { replaced } = withoutRelaxedSimd(binary);
  if (replaced === used) return;
  throw new Error(
    `Cannot build kernels/${name}.ts: it has ${used} relaxed instructions, and ${replaced} are replaced for engines ` +
      "without them; enter any new kind in lib/numeric/relaxed_simd.ts",
  );
}

async function compile(name: string): Promise<Uint8Array> {
  let binary: Uint8Array | undefined;
  let text = "";
  const flags = SHARING_KERNELS.includes(name) ? [...FLAGS, ...SHARING_FLAGS] : FLAGS;
  const { error, stderr } = await asc.main([`${name}.ts`, ...OUTPUTS, ...flags], {
    readFile: (path: string) => Deno.readTextFile(new URL(path, SOURCES)).catch(() => null),
    writeFile: (_path: string, contents: string | Uint8Array) => {
      if (typeof contents === "string") text = contents;
      else binary = contents;
    },
    listFiles: () => [],
  });
  if (error || !binary) throw new Error(`Cannot compile kernels/${name}.ts:\n${stderr}`);
  checkRewriting(name, binary, text);
  return binary;
}

/** A kernel's source, with that of the shared functions that it exports as its own. */
async function exportedSource(name: string): Promise<string> {
  let source = await Deno.readTextFile(new URL(`${name}.ts`, SOURCES));
  for (const [, names, path] of source.matchAll(/^export \{ (.+) \} from "(.+)";/gm)) {
    const shared = await Deno.readTextFile(new URL(`${path}.ts`, SOURCES));
    source += shared.replace(
      /^export (?=function (\w+))/gm,
      (word, own) => names.split(", ").includes(own) ? word : "",
    );
  }
  return source;
}

function signatures(source: string): string[] {
  return [...source.matchAll(/^export function (\w+)\(([^)]*)\): (\w+)/gm)].map(([, name, list, returns]) => {
    const parameters = [...list.matchAll(/(\w+):/g)].map(([, parameter]) => `${parameter}: number`);
    return `  ${name}(${parameters.join(", ")}): ${returns === "void" ? "void" : "number"};`;
  });
}

async function render(name: string): Promise<string> {
  const camel = name.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
  const type = `${camel[0].toUpperCase()}${camel.slice(1)}Functions`;
  const base64 = btoa(Array.from(await compile(name), (byte) => String.fromCharCode(byte)).join(""));
  return [
    "// deno-fmt-ignore-file",
    `// Built from kernels/${name}.ts by \`deno task kernels\`. Do not edit.`,
    'import { KernelModule } from "../kernel.ts";',
    "",
    `export interface ${type} {`,
    ...signatures(await exportedSource(name)),
    "}",
    "",
    `export const ${camel}Kernel: KernelModule<${type}> = new KernelModule("${base64}");`,
    "",
  ].join("\n");
}

const checkOnly = Deno.args.includes("--check");
const asked = Deno.args.filter((argument) => argument !== "--check");
const all = [...Deno.readDirSync(SOURCES)].filter((entry) => entry.isFile && entry.name.endsWith(".ts"));
for (const name of asked.length ? asked : all.map((entry) => entry.name.slice(0, -3))) {
  const target = new URL(`${name}.ts`, MODULES);
  const text = await render(name);
  if (!checkOnly) await Deno.writeTextFile(target, text);
  else if (text !== await Deno.readTextFile(target).catch(() => "")) {
    console.error(`lib/numeric/kernels/${name}.ts is out of date: run "deno task kernels ${name}"`);
    Deno.exitCode = 1;
  }
}
