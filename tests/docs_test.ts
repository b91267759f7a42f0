// The examples share one process: `deno test --doc` would load the library, and Vega, again for each.
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import { examplesIn } from "./support/examples.ts";

const ROOT = fileURLToPath(new URL("../", import.meta.url));

function filesIn(folder, ending) {
  const names = readdirSync(ROOT + folder, { recursive: true });
  return names.filter((name) => name.endsWith(ending)).sort().map((name) => `${folder}/${name}`);
}

const PAGES = [...readdirSync(ROOT).filter((name) => name.endsWith(".md")), ...filesIn("docs", ".md")];
const EXAMPLES = [...PAGES, "mod.ts", ...filesIn("lib", ".ts")].flatMap((path) =>
  examplesIn(Deno.readTextFileSync(ROOT + path), { source: path.endsWith(".ts") })
    .map((example) => ({ path, ...example }))
);

/** Runs the examples in a folder that has the project's data, so that what they save does not land in the checkout. */
async function runAll(examples) {
  const cwd = await Deno.makeTempDir({ prefix: "foldwise-docs-" });
  try {
    cpSync(`${ROOT}data`, `${cwd}/data`, { recursive: true });
    const modules = examples.map(({ path, line, code }) => {
      const module = pathToFileURL(`${cwd}/${path.replace(/\W/g, "_")}_${line}.ts`), home = pathToFileURL(ROOT + path);
      const moved = code.replace(/(?<=from ")\.[^"]+/g, (specifier) => new URL(specifier, home).href);
      // Blank lines make the line numbers in a stack trace those of the page.
      Deno.writeTextFileSync(module, "\n".repeat(line) + moved);
      return module.href;
    });
    const runner = import.meta.resolve("./support/examples.ts");
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "--allow-all", `--config=${ROOT}deno.json`, runner, ...modules],
      cwd,
      signal: AbortSignal.timeout(600_000),
    }).output();
    assert(success, `The examples crashed, or left something running:\n${new TextDecoder().decode(stderr)}`);
    return JSON.parse(new TextDecoder().decode(stdout).trimEnd().split("\n").at(-1));
  } finally {
    await Deno.remove(cwd, { recursive: true });
  }
}

Deno.test("examples are found in pages and in doc comments, and one that fails is reported with its line", async () => {
  const page = "Text\n```ts\nthrow new Error('wrong');\n```\n```ts ignore\nskipped\n```\n```sh\nls\n```\n";
  const comment = "/**\n * Text\n * ```ts\n * const a = 2\n *   * 3;\n *\n * ```\n */";
  const found = [...examplesIn(page), ...examplesIn(comment, { source: true })];
  assert.deepEqual(found.map(({ code }) => code), ["throw new Error('wrong');\n", "const a = 2\n  * 3;\n\n"]);
  const [failed, passed] = await runAll(found.map((example) => ({ path: "page.md", ...example })));
  assert.match(failed, /wrong.*page_md_2\.ts:3:/s);
  assert.equal(passed, null);
  assert(EXAMPLES.some(({ path }) => path.startsWith("lib")) && EXAMPLES.some(({ path }) => path.startsWith("docs")));
});

Deno.test("a continued example joins the one before it, and keeps its line numbers", () => {
  const page = "```ts\nconst a = 1;\n```\nText\n```ts continued\na + 1;\n```\n```ts\nalone;\n```\n";
  assert.deepEqual(examplesIn(page), [{ line: 1, code: "const a = 1;\n\n\n\na + 1;\n" }, {
    line: 8,
    code: "alone;\n",
  }]);
});

/** The anchors that GitHub makes of a page's headings. */
function anchorsOf(page) {
  const headings = Deno.readTextFileSync(page).matchAll(/^#+ (.*)/gm);
  return [...headings].map(([, heading]) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

Deno.test("every link of the manual leads to a file, and to a heading if it names one", () => {
  const links = PAGES.flatMap((page) =>
    [...Deno.readTextFileSync(ROOT + page).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)]
      .map(([, link]) => ({ page, link, target: new URL(link, pathToFileURL(ROOT + page)) }))
  );
  const broken = links.filter(({ target }) =>
    !existsSync(target) || target.hash && !anchorsOf(target).includes(target.hash.slice(1))
  );
  assert(links.length > 100);
  assert.deepEqual(broken.map(({ page, link }) => `${page}: ${link}`), []);
});

let failures;
EXAMPLES.forEach(({ path, line }, i) => {
  Deno.test(`the example at ${path}:${line} runs`, async () => {
    const failure = (await (failures ??= runAll(EXAMPLES)))[i];
    assert(failure === null, failure);
  });
});
