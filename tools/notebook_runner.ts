import { fileURLToPath } from "node:url";

/** A cell before it has run. */
export interface SourceCell {
  readonly type: "code" | "markdown";
  readonly source: string;
}

/** Cuts a script in the percent format into cells. */
export function parseCells(script: string): SourceCell[] {
  return script.split(/^\/\/ %%/m).slice(1).map((block) => {
    const [marker, ...lines] = block.split("\n");
    return marker.includes("[markdown]")
      ? { type: "markdown", source: lines.map((line) => line.replace(/^\/\/ ?/, "")).join("\n").trim() }
      : { type: "code", source: lines.join("\n").trim() };
  });
}

/** Registers this Deno as a Jupyter kernel in a new folder, leaving the user's own kernels alone. */
export async function installKernel(): Promise<string> {
  const folder = await Deno.makeTempDir({ prefix: "foldwise-jupyter-" });
  const args = ["jupyter", "--install", "--force", "--quiet"], env = { JUPYTER_DATA_DIR: folder };
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, env }).output();
  if (!success) throw new Error(`Cannot install the Deno kernel: ${new TextDecoder().decode(stderr)}`);
  return folder;
}

/** The Python that has nbclient. */
export const PYTHON: string = Deno.env.get("PYTHON") ?? "/usr/bin/python3";

/** Runs cells in a clean Deno kernel whose working folder is `cwd`, and returns the text of the notebook. */
export async function runNotebook(cells: readonly SourceCell[], cwd: string): Promise<string> {
  const notebook = {
    nbformat: 4,
    nbformat_minor: 5,
    metadata: { kernelspec: { name: "deno", display_name: "Deno", language: "typescript" } },
    cells: cells.map(({ type, source }, i) => ({
      id: `cell-${i}`,
      cell_type: type,
      metadata: {},
      source,
      ...type === "code" && { execution_count: null, outputs: [] },
    })),
  };
  const kernels = await installKernel();
  try {
    const child = new Deno.Command(PYTHON, {
      args: [fileURLToPath(new URL("run_notebook.py", import.meta.url)), cwd],
      env: { JUPYTER_DATA_DIR: kernels, NO_COLOR: "1", PYTHONIOENCODING: "utf-8" },
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    const [{ success, stdout, stderr }] = await Promise.all([
      child.output(),
      new Blob([JSON.stringify(notebook)]).stream().pipeTo(child.stdin),
    ]);
    if (!success) throw new Error(new TextDecoder().decode(stderr));
    return new TextDecoder().decode(stdout);
  } finally {
    await Deno.remove(kernels, { recursive: true });
  }
}
