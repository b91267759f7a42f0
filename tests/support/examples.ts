const FENCE = /^( *)(`{3,})(?:ts|typescript)\b([^\n]*)\n(.*?)^ *\2$/gms;

/**
 * The TypeScript blocks of a Markdown text, or of the doc comments in a source, less those marked `ignore`. One marked
 * `continued` joins the block before it, as the next cell of a notebook would.
 */
export function examplesIn(text, { source = false } = {}) {
  const plain = source ? text.replace(/^ *\*(?: |$)/gm, "") : text;
  const examples = [];
  for (const { 3: marks, 4: code, index } of plain.matchAll(FENCE)) {
    if (/\bignore\b/.test(marks)) continue;
    const line = plain.slice(0, index).split("\n").length;
    if (/\bcontinued\b/.test(marks)) {
      const last = examples.at(-1);
      // Blank lines stand in for the text between, so that line numbers stay those of the page.
      last.code += "\n".repeat(line - last.line - last.code.split("\n").length + 1) + code;
    } else examples.push({ line, code });
  }
  return examples;
}

// Runs the modules named as arguments in turn, and prints for each what it threw, or null.
if (import.meta.main) {
  const failures = [], print = console.log;
  for (const module of Deno.args) {
    failures.push(await import(module).then(() => null, (error) => error?.stack ?? String(error)));
  }
  print(`\n${JSON.stringify(failures)}`);
}
