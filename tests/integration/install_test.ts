import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { posix } from "node:path";
import { pathToFileURL } from "node:url";
import { assertWorked, CHECKOUT, jobText, writeJob } from "./support/jobs.ts";
import { printed, runCells } from "./support/kernel.ts";
import { emptyFolder, filesIn, ROOT, run, serve } from "./support/processes.ts";
import { otherRuntimes } from "./support/runtimes.ts";

const MANIFEST = JSON.parse(Deno.readTextFileSync(`${ROOT}deno.json`));
const SHIPPED = /^(lib\/.*\.(ts|js)|mod\.(d\.ts|ts|js)|README\.md|LICENSE|(deno|package)\.json)$/;

// A cache of their own shows that the installs fetch all they need, and keeps local servers out of the user's cache.
const env = { DENO_DIR: Deno.makeTempDirSync({ prefix: "foldwise-cache-" }) };
Deno.test.afterAll(() => Deno.remove(env.DENO_DIR, { recursive: true }));

const READ_WRITE = ["--allow-read", "--allow-write"];

/** What a program printed. It may print nothing on stderr. */
async function outputOf(program, args, cwd, variables = {}) {
  const { stdout, stderr } = await run(program, args, { cwd, env: { ...env, ...variables } });
  assert.equal(stderr, "");
  return stdout;
}

const runInDeno = (cwd, flags, variables?, deno = Deno.execPath()) =>
  outputOf(deno, ["run", "--quiet", ...flags, "main.mjs"], cwd, variables);

async function runWithoutFiles(cwd, specifier, flags, variables?) {
  await writeJob(cwd, specifier, { files: false });
  return runInDeno(cwd, flags, variables);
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
  await assertWorked(await runWithoutFiles(folder.path, "./fold wise/mod.ts", ["--allow-read"]));
  await assertWorked(await runWithoutFiles(folder.path, "./fold wise/mod.ts", []), { noThreads: "--allow-read" });
});

Deno.test("mod.ts runs from a static server, with no permission but to import it", async () => {
  await using folder = await emptyFolder();
  await using server = serve((path) => sourceFile(path.slice(1)));
  await assertWorked(await runWithoutFiles(folder.path, `${server.url}/mod.ts`, [`--allow-import=${server.host}`]));
});

Deno.test("the JSR package has no slow types and holds only the library", async () => {
  const files = await publishedFiles();
  assert.deepEqual(files.filter((path) => !SHIPPED.test(path)), []);
  for (const path of Object.values(MANIFEST.exports)) assert(files.includes(path.slice(2)), `${path} is missing`);
});

/** Serves the package as JSR would, for `await using`. `requests` lists the paths that were asked for. */
async function standInRegistry() {
  const { name, version, exports } = MANIFEST;
  const manifest = Object.fromEntries((await publishedFiles()).map((path) => {
    const bytes = Deno.readFileSync(ROOT + path);
    return [`/${path}`, { size: bytes.length, checksum: `sha256-${createHash("sha256").update(bytes).digest("hex")}` }];
  }));
  const requests = [];
  const server = serve((path) => {
    requests.push(path);
    if (path === `/${name}/meta.json`) return Response.json({ versions: { [version]: {} } });
    if (path === `/${name}/${version}_meta.json`) return Response.json({ exports, manifest });
    return sourceFile(path.slice(`/${name}/${version}/`.length));
  });
  return { ...server, requests };
}

Deno.test("the JSR package runs from a stand-in registry", async (test) => {
  await using registry = await standInRegistry();
  const variables = { JSR_URL: registry.url };
  const specifier = `jsr:${MANIFEST.name}`;

  await test.step("with no permission at all", async () => {
    await using folder = await emptyFolder();
    await assertWorked(await runWithoutFiles(folder.path, specifier, [], variables));
  });

  await test.step("with files, and then with --cached-only", async () => {
    await using folder = await emptyFolder();
    await writeJob(folder.path, specifier);
    await assertWorked(await runInDeno(folder.path, READ_WRITE, variables), { folder: folder.path });
    const before = registry.requests.length;
    await assertWorked(await runInDeno(folder.path, [...READ_WRITE, "--cached-only"], variables), {
      folder: folder.path,
    });
    assert.deepEqual(registry.requests.slice(before), []);
  });

  await test.step("in a folder with a package.json, once it is added", async () => {
    await using folder = await emptyFolder();
    await Deno.writeTextFile(`${folder.path}/package.json`, "{}");
    await run(Deno.execPath(), ["add", specifier], { cwd: folder.path, env: { ...env, ...variables } });
    await writeJob(folder.path, MANIFEST.name);
    await assertWorked(await runInDeno(folder.path, READ_WRITE, variables), { folder: folder.path });
  });

  for (const { program, label } of await otherRuntimes("deno")) {
    await test.step(`on ${label}`, async () => {
      await using folder = await emptyFolder();
      await writeJob(folder.path, specifier);
      await assertWorked(await runInDeno(folder.path, READ_WRITE, variables, program), { folder: folder.path });
    });
  }
});

Deno.test("imported by path in a folder with a package.json, it names the cures, and they work", async (test) => {
  await using folder = await emptyFolder();
  const cwd = folder.path;
  await Deno.writeTextFile(`${cwd}/package.json`, "{}");
  await writeJob(cwd, CHECKOUT);
  await Deno.writeTextFile(
    `${cwd}/attempts.js`,
    `import { Chart, readTable } from "${CHECKOUT}";
    const chart = new Chart({ mark: "point" });
    const attempts = [() => chart.toSvg(), () => readTable("rows.parquet"), () => readTable("book.xlsx")];
    const errors = await Promise.all(attempts.map((attempt) => attempt().catch((error) => error.message)));
    console.log(JSON.stringify({ errors, shown: await chart[Symbol.for("Jupyter.display")]() }));`,
  );
  const { errors, shown } = JSON.parse(await outputOf(Deno.execPath(), ["run", "-qR", "attempts.js"], cwd));

  await test.step("a chart keeps its Vega-Lite form", () => {
    assert.deepEqual(shown["application/vnd.vegalite.v5+json"], { mark: "point" });
    assert(shown["text/plain"].includes(errors[0]));
  });

  await test.step("the setting in deno.json", async () => {
    await using other = await emptyFolder();
    await Deno.writeTextFile(`${other.path}/package.json`, "{}");
    await Deno.writeTextFile(`${other.path}/deno.json`, `{ ${errors[0].match(/set (.*) in deno\.json/)[1]} }`);
    await writeJob(other.path, CHECKOUT);
    await assertWorked(await runInDeno(other.path, READ_WRITE), { folder: other.path });
  });

  await test.step("the commands", async () => {
    const words = errors.flatMap((message) => message.match(/package\.json.* run "npm install (.*?)"/)[1].split(" "));
    await run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", ...words], { cwd });
    await assertWorked(await runInDeno(cwd, READ_WRITE), { folder: cwd });
  });
});

Deno.test("the tarball installs with npm", async (test) => {
  await using folder = await emptyFolder();
  const cwd = folder.path, installed = `${cwd}/node_modules/${MANIFEST.name}`;
  await run(Deno.execPath(), ["pack", "--allow-dirty", "--output", `${cwd}/foldwise.tgz`]);
  await run("npm", ["install", "--prefix", cwd, "--no-audit", "--no-fund", "./foldwise.tgz"], { cwd });

  await test.step("it runs on Deno", async () => {
    await writeJob(cwd, MANIFEST.name);
    await assertWorked(await runInDeno(cwd, READ_WRITE), { folder: cwd });
  });

  await test.step("it runs on Node and Bun, and so does its command", async (test) => {
    const command = `${installed}/${MANIFEST.exports["./cli"].replace(/ts$/, "js")}`;
    const args = [command, `${ROOT}data/faithful.csv`, "waiting", "--folds=2"];
    const verdictOf = (text) => text.match(/^.* did best.*/m)[0];
    const verdict = verdictOf(await outputOf(Deno.execPath(), ["run", "-qR", ...args], cwd));
    for (const { program, label } of await otherRuntimes("node", "bun")) {
      await test.step(label, async () => {
        for (const written of ["copy.csv", "fitted.json", "chart.svg"]) {
          await Deno.writeTextFile(`${cwd}/${written}`, "");
        }
        await assertWorked(await outputOf(program, ["main.mjs"], cwd), { folder: cwd });
        assert.equal(verdictOf(await outputOf(program, args, cwd)), verdict);
      });
    }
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
  const [cell] = await runCells([{ code: jobText("./foldwise/mod.ts", { files: false }) }], { cwd: folder.path, env });
  assert.equal(cell.status, "ok", JSON.stringify(cell.messages));
  await assertWorked(printed(cell));
});

Deno.test("a bundled and minified program runs once, in its own thread, and opens saved models", async () => {
  await using folder = await emptyFolder();
  const cwd = folder.path;
  await writeJob(cwd, CHECKOUT);
  await run(Deno.execPath(), ["bundle", "--minify", "--output=bundle.js", "main.mjs"], { cwd, env });
  const output = await outputOf(Deno.execPath(), ["run", "--no-npm", ...READ_WRITE, "bundle.js"], cwd);
  await assertWorked(output, { folder: cwd, noThreads: "bundle" });
});

Deno.test("every export has a module comment", () => {
  for (const path of Object.values(MANIFEST.exports)) {
    assert.match(Deno.readTextFileSync(ROOT + path), /^\/\*\*\n \* \w.*\n( \*.*\n)* \* @module\n \*\//, path);
  }
});

Deno.test("the lock file names no registry", () => {
  assert.doesNotMatch(Deno.readTextFileSync(`${ROOT}deno.lock`), /:\/\//);
});
