import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { posix } from "node:path";
import { pathToFileURL } from "node:url";
import { printed, runCells } from "./support/kernel.ts";
import { emptyFolder, filesIn, ROOT, run, serve } from "./support/processes.ts";

const MANIFEST = JSON.parse(Deno.readTextFileSync(`${ROOT}deno.json`));
const MAIN_JOB = Deno.readTextFileSync(new URL("support/main_job.js", import.meta.url));
const SHIPPED = /^(lib\/.*\.(ts|js)|mod\.(d\.ts|ts|js)|README\.md|LICENSE|(deno|package)\.json)$/;

// A cache of their own shows that the installs fetch all they need, and keeps local servers out of the user's cache.
const env = { DENO_DIR: Deno.makeTempDirSync({ prefix: "foldwise-cache-" }) };
Deno.test.afterAll(() => Deno.remove(env.DENO_DIR, { recursive: true }));

const mainJob = (specifier) => `import * as foldwise from ${JSON.stringify(specifier)};\n${MAIN_JOB}`;

/** `noThreads` is the cause that the warnings must name, where threads cannot be used. */
function assertWorked(text, { noThreads } = {}) {
  const { workerAnswers, perturbationAnswers, warnings, simdCalls, risk, alone, together, svg } = JSON.parse(text);
  assert.equal(workerAnswers > 0, !noThreads, `${workerAnswers} answers came from worker threads`);
  assert.equal(perturbationAnswers > 0, !noThreads, `${perturbationAnswers} of them were for perturbationFit`);
  for (const ofVerb of warnings) {
    assert.deepEqual(ofVerb.map((warning) => warning.includes(noThreads)), noThreads ? [true] : [], ofVerb.join());
  }
  assert(simdCalls > 0, "no SIMD kernel ran");
  assert(risk > 0.1 && risk < 0.4, `the risk is ${risk}`);
  assert.deepEqual(together, alone);
  assert.match(svg, /^<svg.*mark-symbol/s);
}

async function runMainJob(cwd, specifier, flags, variables = {}) {
  await Deno.writeTextFile(`${cwd}/main.js`, mainJob(specifier));
  const args = ["run", "--quiet", ...flags, "main.js"];
  const { stdout, stderr } = await run(Deno.execPath(), args, { cwd, env: { ...env, ...variables } });
  assert.equal(stderr, "");
  return stdout;
}

/** Clones the working tree as it would be committed, so that ignored files are missing and edits are not. */
async function cloneInto(folder, name) {
  await using origin = await emptyFolder();
  const git = (...args) => run("git", [`--git-dir=${origin.path}`, `--work-tree=${ROOT}`, ...args]);
  await run("git", ["init", "--bare", origin.path]);
  await git("add", "--all");
  await git("-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "--no-gpg-sign", "-m", "Test");
  await run("git", ["clone", origin.path, name], { cwd: folder });
}

async function sourceFile(path) {
  if (!SHIPPED.test(path) || !existsSync(ROOT + path)) return undefined;
  // Python's static server, like many, takes .ts for a video.
  return new Response(await Deno.readFile(ROOT + path), { headers: { "content-type": "video/mp2t" } });
}

/** The files that `deno publish` would upload. */
let published;
function publishedFiles() {
  return published ??= run(Deno.execPath(), ["publish", "--dry-run", "--allow-dirty"]).then(({ stdout, stderr }) => {
    const root = pathToFileURL(ROOT).href;
    return [...(stdout + stderr).matchAll(/^ +(file:\S+) \(/gm)].map(([, url]) => url.slice(root.length));
  });
}

Deno.test("a fresh clone runs, with threads if it may be read and without them if not", async () => {
  await using folder = await emptyFolder();
  await cloneInto(folder.path, "fold wise");
  assertWorked(await runMainJob(folder.path, "./fold wise/mod.ts", ["--allow-read"]));
  assertWorked(await runMainJob(folder.path, "./fold wise/mod.ts", []), { noThreads: "--allow-read" });
});

Deno.test("mod.ts runs from a static server, with no permission but to import it", async () => {
  await using folder = await emptyFolder();
  await using server = serve((path) => sourceFile(path.slice(1)));
  assertWorked(await runMainJob(folder.path, `${server.url}/mod.ts`, [`--allow-import=${server.host}`]));
});

Deno.test("the JSR package has no slow types and holds only the library", async () => {
  const files = await publishedFiles();
  assert.deepEqual(files.filter((path) => !SHIPPED.test(path)), []);
  for (const path of Object.values(MANIFEST.exports)) assert(files.includes(path.slice(2)), `${path} is missing`);
});

Deno.test("the JSR package runs from a stand-in registry with no permission at all", async () => {
  const { name, version, exports } = MANIFEST;
  const manifest = Object.fromEntries((await publishedFiles()).map((path) => {
    const bytes = Deno.readFileSync(ROOT + path);
    return [`/${path}`, { size: bytes.length, checksum: `sha256-${createHash("sha256").update(bytes).digest("hex")}` }];
  }));
  await using folder = await emptyFolder();
  await using registry = serve((path) => {
    if (path === `/${name}/meta.json`) return Response.json({ versions: { [version]: {} } });
    if (path === `/${name}/${version}_meta.json`) return Response.json({ exports, manifest });
    return sourceFile(path.slice(`/${name}/${version}/`.length));
  });
  assertWorked(await runMainJob(folder.path, `jsr:${name}`, [], { JSR_URL: registry.url }));
});

Deno.test("the tarball installs with npm", async (test) => {
  await using folder = await emptyFolder();
  const cwd = folder.path, installed = `${cwd}/node_modules/${MANIFEST.name}`;
  await run(Deno.execPath(), ["pack", "--allow-dirty", "--output", `${cwd}/foldwise.tgz`]);
  await run("npm", ["install", "--prefix", cwd, "--no-audit", "--no-fund", "./foldwise.tgz"], { cwd });

  await test.step("it runs", async () => {
    assertWorked(await runMainJob(cwd, MANIFEST.name, ["--allow-read"]));
  });

  await test.step("it holds only the library, and every module and declaration that it refers to", () => {
    const files = filesIn(installed).filter((path) => !path.startsWith("node_modules/"));
    assert.deepEqual(files.filter((path) => !SHIPPED.test(path)), []);
    for (const path of files.filter((path) => /\.(js|d\.ts)$/.test(path))) {
      const text = Deno.readTextFileSync(`${installed}/${path}`);
      for (const [, stem] of text.matchAll(/(?:from |import\()"(\.[^"]+)\.[jt]s"/g)) {
        const needed = posix.join(posix.dirname(path), stem) + (path.endsWith(".js") ? ".js" : ".d.ts");
        assert(files.includes(needed), `${path} refers to ${needed}, which is missing`);
      }
    }
  });

  await test.step("every export loads, and its types catch mistakes", async () => {
    const entries = Object.keys(MANIFEST.exports).map((path) => `import "${posix.join(MANIFEST.name, path)}";`);
    await Deno.writeTextFile(
      `${cwd}/typed.ts`,
      `${entries.join("\n")}
      import { crossValidate, Dataset, ridge } from "${MANIFEST.name}";
      const data = Dataset.fromArrays([1, 2, 3, 4], [1, 3, 2, 5]);
      const result = await crossValidate(ridge({ lambda: 1 }), data, { folds: 2 });
      export const risk: number = result.risk, svg: Promise<string> = result.plot().toSvg();
      // @ts-expect-error A risk is a number.
      export const text: string = result.risk;
      // @ts-expect-error There is no such option.
      export const misspelt = () => crossValidate(ridge(), data, { fold: 2 });`,
    );
    await run(Deno.execPath(), ["run", "--check=all", "--allow-all", "typed.ts"], { cwd, env });
  });
});

Deno.test("a fresh clone runs in the Deno kernel", async () => {
  await using folder = await emptyFolder();
  await cloneInto(folder.path, "foldwise");
  const [cell] = await runCells([{ code: mainJob("./foldwise/mod.ts") }], { cwd: folder.path, env });
  assert.equal(cell.status, "ok", JSON.stringify(cell.messages));
  assertWorked(printed(cell));
});

Deno.test("a bundled program runs once, in its own thread", async () => {
  await using folder = await emptyFolder();
  const cwd = folder.path;
  await Deno.writeTextFile(`${cwd}/main.js`, mainJob(pathToFileURL(`${ROOT}mod.ts`).href));
  await run(Deno.execPath(), ["bundle", "--packages=external", "--output=bundle.js", "main.js"], { cwd, env });
  const { stdout } = await run(Deno.execPath(), ["run", "--allow-read", "bundle.js"], { cwd, env });
  assertWorked(stdout, { noThreads: "bundle" });
});
