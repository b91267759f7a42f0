// All that the library asks of the JavaScript runtime beyond web standards, for Deno, Node and Bun. Only this file and
// those in platform/ name Deno or a module of Node. Importing them needs no permission.

import { toFileUrl } from "./platform/files.ts";
import { IS_DENO, isGranted } from "./platform/host.ts";

export * from "./platform/compression.ts";
export * from "./platform/files.ts";
export * from "./platform/native_library.ts";
export * from "./platform/workers.ts";

export function coreCount(): number {
  return navigator.hardwareConcurrency;
}

/** The machine's memory in bytes, if the program may ask. */
export function totalMemory(): number | undefined {
  if (!IS_DENO) return process.getBuiltinModule("node:os").totalmem();
  return isGranted({ name: "sys", kind: "systemMemoryInfo" }) ? Deno.systemMemoryInfo().total : undefined;
}

/** How to get npm's `packages`, given the error that their import ended in. */
export function cureForMissingPackages(packages: readonly string[], error: unknown): string {
  const install = `run "npm install --save-exact ${packages.join(" ")}"`;
  if (!IS_DENO) return install;
  const again = inNotebook() ? ", and restart the kernel" : "";
  if (!String(error).includes("node_modules")) return `run once with a network and without --cached-only${again}`;
  return `Deno fetches no package by itself in a folder with a package.json, so ${install} there, or set ` +
    `"nodeModulesDir": "auto" in deno.json${again}`;
}

/** Lets waiting events run, without the millisecond that a timer takes. */
export function nextTurn(): Promise<void> {
  // The first use of `process` takes Deno 15 ms. Its older versions lack the global.
  const schedule = globalThis.setImmediate ?? process.getBuiltinModule("node:timers").setImmediate;
  return new Promise((resolve) => schedule(resolve));
}

/** Sets a timer that does not keep a script alive. */
export function setBackgroundTimeout(callback: () => void, milliseconds: number): ReturnType<typeof setTimeout> {
  const timer = setTimeout(callback, milliseconds);
  if (IS_DENO) Deno.unrefTimer(timer);
  else timer.unref();
  return timer;
}

/** Calls `listener` in place of ending the program at a signal, until the returned function is called. */
export function onSignal(signal: "SIGINT" | "SIGTERM", listener: () => void): () => void {
  if (!IS_DENO) {
    process.on(signal, listener);
    return () => void process.off(signal, listener);
  }
  if (signal === "SIGTERM" && Deno.build.os === "windows") return () => {};
  Deno.addSignalListener(signal, listener);
  return () => Deno.removeSignalListener(signal, listener);
}

/** Whether the module of this `import.meta` is the one that was run. Node says so itself only from 22.18. */
export function isMainModule(meta: { readonly main?: boolean; readonly url: string }): boolean {
  if (IS_DENO || meta.main !== undefined) return meta.main === true;
  const fs = process.getBuiltinModule("node:fs");
  const script = process.argv[1] ?? "";
  return fs.existsSync(script) && toFileUrl(fs.realpathSync(script)) === meta.url;
}

export function commandArguments(): readonly string[] {
  return IS_DENO ? Deno.args : process.argv.slice(2);
}

export function environmentVariable(name: string): string | undefined {
  return IS_DENO ? Deno.env.get(name) : process.env[name];
}

export function exit(code: number): never {
  return IS_DENO ? Deno.exit(code) : process.exit(code);
}

export function stderrIsTerminal(): boolean {
  return IS_DENO ? Deno.stderr.isTerminal() : process.stderr.isTTY === true;
}

export function writeToStderr(text: string): void {
  if (IS_DENO) Deno.stderr.writeSync(new TextEncoder().encode(text));
  else process.stderr.write(text);
}

/** The key of the method that `console.log` calls. */
export const INSPECT_HOOK: symbol = Symbol.for(IS_DENO ? "Deno.customInspect" : "nodejs.util.inspect.custom");

/** What that method returns, given its arguments, to have `value` printed in its object's place. */
export function printedAs(value: object, [print, options]: readonly unknown[]): unknown {
  return IS_DENO ? (print as (value: object, options: unknown) => string)(value, options) : value;
}

const MOST_INSPECTED_ITEMS = 6;

/** A short form of any value, as `console.log` would print it. */
export function inspect(value: unknown): string {
  const options = { depth: 1, compact: true, breakLength: Infinity };
  if (IS_DENO) return Deno.inspect(value, { ...options, iterableLimit: MOST_INSPECTED_ITEMS });
  return process.getBuiltinModule("node:util").inspect(value, { ...options, maxArrayLength: MOST_INSPECTED_ITEMS });
}

let isNotebook: boolean | undefined;

/** Whether this code runs in the Jupyter kernel. */
export function inNotebook(): boolean {
  try {
    return isNotebook ??= IS_DENO && Deno.jupyter !== undefined;
  } catch {
    // Outside the kernel the property exists and reading it throws, which is too slow to repeat for every call.
    return isNotebook = false;
  }
}

/** Sends a message of the Jupyter protocol to the notebook's front end. */
export function sendToNotebook(type: string, content: Record<string, unknown>): Promise<void> {
  return Deno.jupyter.broadcast(type, content);
}
