const FENCE = /^( *)(`{3,})(?:ts|typescript)\b([^\n]*)\n(.*?)^ *\2$/gms;

/** The TypeScript blocks of a Markdown text, or of the doc comments in a source, less those marked `ignore`. */
export function examplesIn(text, { source = false } = {}) {
  const plain = source ? text.replace(/^ *\*(?: |$)/gm, "") : text;
  return [...plain.matchAll(FENCE)].filter((match) => !/\bignore\b/.test(match[3])).map((match) => ({
    line: plain.slice(0, match.index).split("\n").length,
    code: match[4],
  }));
}

// Runs the modules named as arguments in turn, and prints for each what it threw, or null.
if (import.meta.main) {
  const failures = [], print = console.log;
  for (const module of Deno.args) {
    failures.push(await import(module).then(() => null, (error) => error?.stack ?? String(error)));
  }
  print(`\n${JSON.stringify(failures)}`);
}
