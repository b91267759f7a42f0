import assert from "node:assert/strict";

const LAYERS =
  "numeric display runtime data learners validation selection leave_out subsampling splitting distributed storage"
    .split(" ");
const LIB = new URL("../lib/", import.meta.url);

function sources(folder) {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? sources(new URL(`${name}/`, folder)) : new URL(name, folder)
  );
}

Deno.test("imports point to earlier layers, and packages load only on first use", () => {
  const layerOf = (url) => LAYERS.indexOf(url.href.slice(LIB.href.length).split("/")[0]);
  for (const file of sources(LIB)) {
    assert(layerOf(file) >= 0, `${file} is in no layer`);
    for (
      const [, typeOnly, specifier] of Deno.readTextFileSync(file).matchAll(
        /^(?:import|export) (type )?[^;]*?from "([^"]+)";/gm,
      )
    ) {
      if (!specifier.startsWith(".")) {
        assert(typeOnly || file.href.includes("/cluster/"), `${file} loads ${specifier} at import`);
      } else assert(layerOf(new URL(specifier, file)) <= layerOf(file), `${file} imports ${specifier}`);
    }
  }
});
