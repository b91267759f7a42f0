import assert from "node:assert/strict";

const LAYERS = "numeric runtime display data learners validation selection leave_out subsampling splitting distributed"
  .split(" ");
const LIB = new URL("../lib/", import.meta.url);

function pathsIn(folder) {
  return [...Deno.readDirSync(new URL(folder, LIB))].flatMap(({ name, isDirectory }) =>
    isDirectory ? pathsIn(`${folder}${name}/`) : folder + name
  );
}

/** Each file's code without its comments, and its static imports. `target` is the path of one of our own modules. */
const FILES = new Map(
  pathsIn("").map((path) => {
    const url = new URL(path, LIB);
    const code = Deno.readTextFileSync(url).replace(/^\s*\/\*[^]*?\*\/|(?:^|\s)\/\/.*/gm, "");
    const statements = code.matchAll(/^(?:import|export) (type )?(?:[\w\s{},*]*? from )?"([^"]+)";/gm);
    const imports = [...statements].map(([, typeOnly, specifier]) => ({
      typeOnly,
      specifier,
      target: specifier.startsWith(".") ? new URL(specifier, url).href.slice(LIB.href.length) : undefined,
    }));
    return [path, { code, imports }];
  }),
);

/** Fails with all that `offences(path, file)` finds in the library. */
function assertNone(offences) {
  assert.deepEqual([...FILES].flatMap(([path, file]) => offences(path, file).map((found) => `${path}: ${found}`)), []);
}

/** One circle for each import that closes one, among the imports that `counts`. */
function circles(counts) {
  const found = [];
  const finished = new Set();
  const visit = (path, trail) => {
    if (trail.includes(path)) return found.push([...trail.slice(trail.indexOf(path)), path].join(" → "));
    if (finished.has(path)) return;
    for (const link of FILES.get(path).imports) {
      if (link.target && counts(link)) visit(link.target, [...trail, path]);
    }
    finished.add(path);
  };
  for (const path of FILES.keys()) visit(path, []);
  return found;
}

Deno.test("imports point to earlier layers", () => {
  const layerOf = (path) => LAYERS.indexOf(path.split("/")[0]);
  assertNone((path) => layerOf(path) < 0 ? ["is in no layer"] : []);
  assertNone((path, { imports }) =>
    imports.map(({ target }) => target).filter((target) => target && layerOf(target) > layerOf(path))
  );
});

Deno.test("packages load only on first use", () => {
  assertNone((path, { imports }) =>
    imports.filter(({ target, typeOnly }) => !target && !typeOnly && !path.includes("/cluster/"))
      .map(({ specifier }) => specifier)
  );
});

Deno.test("a package that does not load is explained, by the version that is imported", () => {
  assertNone((_, { code }) =>
    [...code.matchAll(/\bimport\("npm:([^/"]+)/g)].map(([, name]) => name)
      .filter((name) => !code.includes("fromPackages(") || !code.includes(`"${name}"`))
  );
});

Deno.test("only platform.ts and its folder name the platform", () => {
  const namesIn = (code) => code.match(/\b(?:Deno|Bun|process|navigator)\??(?:\.\w+|\[)|["'`]node:\w+/g) ?? [];
  assert(namesIn(FILES.get("runtime/platform.ts").code).length > 0);
  assertNone((path, { code }) => /^runtime\/platform(\.ts$|\/)/.test(path) ? [] : namesIn(code));
});

Deno.test("nothing is declared with using, which packing keeps and Node 22 cannot parse", () => {
  assertNone((_, { code }) => code.match(/\busing \w+ =/g) ?? []);
});

Deno.test("our own modules are imported statically, except by a worker", () => {
  // Workers load modules by URL, and the shard command loads the user's statistics.
  const loadsByUrl = (path) => path.startsWith("runtime/") || path === "distributed/cluster/command.ts";
  assertNone((path, { code }) =>
    (code.match(/\bimport\([^)]*\)/g) ?? []).filter((call) =>
      call.startsWith(`import("`) ? !call.startsWith(`import("npm:`) : !loadsByUrl(path)
    )
  );
});

Deno.test("no module is named by a relative URL, which packing would not rewrite", () => {
  assertNone((_, { code }) => code.match(/(?:new URL|import\.meta\.resolve)\("[^"]*\.ts"/g) ?? []);
});

Deno.test("no files import each other's values in a circle", () => {
  assert.deepEqual(circles(({ typeOnly }) => !typeOnly), []);
});

// A learner names its model and its shortcuts, and they name it, so the types of the protocol must refer to each other.
const PROTOCOL = /^learners\/(?:\w+|linear\/single_index|margin\/\w+|pipeline\/stages)\.ts$/;

Deno.test("outside the learner protocol there are no circles of types either", () => {
  assert.deepEqual(circles(({ target }) => !PROTOCOL.test(target)), []);
});
