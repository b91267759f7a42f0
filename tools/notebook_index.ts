/** Writes notebooks/README.md from the first and last cells of each notebook's source. */
import { parseCells } from "./notebook_runner.ts";

const FOLDER = new URL("../notebooks/", import.meta.url);

const HEAD = `# Notebooks

Start with [the tour](tour.ipynb). Each other notebook takes one paper: the question, the idea, real data where there are any, and the paper's numbers beside ours, with checks that fail if they part. They are stored with their outputs.

To open one, register the kernel with \`npx --yes deno@2 jupyter --install\`, then use JupyterLab or VS Code. The sources in \`src/\` also run as scripts. \`deno task notebooks [NAME]\` runs them in the kernel and rewrites the notebooks and this page; it needs Python's \`nbclient\` (on Debian, \`python3-nbclient\`). \`python3 tools/export_notebooks.py\` writes them as HTML; nbconvert 6.5 on its own leaves the charts blank.
`;

function entry(name: string): string {
  const cells = parseCells(Deno.readTextFileSync(new URL(`src/${name}.ts`, FOLDER)));
  const [title, citation] = cells[0].source.split("\n\n"),
    verdict = cells.at(-1)!.source.split("## What was reproduced")[1];
  if (!verdict) throw new Error(`Cannot index ${name}: end it with a section "What was reproduced"`);
  return `\n## [${title.replace(/^# /, "")}](${name}.ipynb)\n\n${citation}\n\n${verdict.trim()}\n`;
}

/** The text of the index. */
export function notebookIndex(): string {
  const names = [...Deno.readDirSync(new URL("src/", FOLDER))].filter((file) => file.isFile).map((file) =>
    file.name.slice(0, -3)
  );
  return HEAD + names.filter((name) => name !== "tour").sort().map(entry).join("");
}

export function writeNotebookIndex(): Promise<void> {
  return Deno.writeTextFile(new URL("README.md", FOLDER), notebookIndex());
}
