/** The public exports of the checkout at `root`: those of mod.ts, and each subpath's under its own name. */
export async function loadLibrary(root = new URL("../../", import.meta.url)) {
  const { exports } = JSON.parse(await Deno.readTextFile(new URL("deno.json", root)));
  const load = (entry) => import(new URL(exports[entry], root).href);
  return {
    ...await load("."),
    selection: await load("./selection"),
    leaveOut: await load("./leave-out"),
    subsampling: await load("./subsampling"),
    splitting: await load("./splitting"),
    distributed: await load("./distributed"),
  };
}
