// All that the library asks of the JavaScript runtime beyond web standards, for Deno, Node and Bun. Only this file and
// those in platform/ name Deno or a module of Node. Importing them needs no permission.

import { toFileUrl } from "./platform/files.ts";
import { IS_DENO, isGranted } from "./platform/host.ts";

export * from "./platform/compression.ts";
export * from "./platform/files.ts";
export * from "./platform/native_library.ts";

export function coreCount(): number {
  return navigator.hardwareConcurrency;
}

/** The machine's memory in bytes, if the program may ask. */
export function totalMemory(): number | undefined {
  if (!IS_DENO) return process.getBuiltinModule("node:os").totalmem();
  return isGranted({ name: "sys", kind: "systemMemoryInfo" }) ? Deno.systemMemoryInfo().total : undefined;
}

/** The flag that a thread lacks to load the modules in `folder`, if any. */
export function missingPermissionToLoad(folder: URL): string | undefined {
  if (folder.protocol === "file:") return isGranted({ name: "read", path: folder }) ? undefined : "--allow-read";
  const host = `${folder.hostname}:${folder.port || (folder.protocol === "https:" ? 443 : 80)}`;
  return isGranted({ name: "import", host }) ? undefined : `--allow-import=${host}`;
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

/** One end of the channel between two threads. */
export interface Port<Received, Sent> {
  on(event: "message", listener: (message: Received) => void): void;
  postMessage(message: Sent): void;
}

/** A thread. Unlike a Web Worker, it does not keep a script alive after `unref`. */
export type WorkerThread<Received, Sent> = Port<Received, Sent> & {
  on(event: "error", listener: (error: Error) => void): void;
  on(event: "exit", listener: (code: number) => void): void;
  terminate(): unknown;
  ref(): void;
  unref(): void;
};

/**
 * The part of a thread's script that loads `module`, and defines `receive` for its messages. One that comes early waits
 * there, as a Web Worker or Bun 1.3 would drop it. A failed import is caught so that it is not printed.
 */
function loadingScript(module: string, failure: unknown): string {
  return `const listening = new Promise((resolve) =>
      import(${JSON.stringify(module)}).then(
        ({ serve }) => serve({ on: (_, listener) => resolve(listener), postMessage: (message) => postMessage(message) }),
        () => postMessage(${JSON.stringify(failure)}),
      )
    );
    const receive = (message) => listening.then((listener) => listener(message));`;
}

/** Starts a thread that gives its {@linkcode Port} to the export `serve` of `module`, or else posts `failure`. */
export function startThread<Received, Sent>(module: string, failure: Received): WorkerThread<Received, Sent> {
  const setReferenced = webWorkerReferenceKey();
  if (setReferenced) return startWebWorker(module, failure, setReferenced);
  const script = `const { parentPort } = process.getBuiltinModule("node:worker_threads");
    const postMessage = (message) => parentPort.postMessage(message);
    ${loadingScript(module, failure)}
    parentPort.on("message", receive);`;
  const { Worker } = process.getBuiltinModule("node:worker_threads");
  return new Worker(new URL(`data:text/javascript,${encodeURIComponent(script)}`));
}

/**
 * The key of the method by which Deno lets a Web Worker stop keeping a script alive. It is not documented, so it is
 * known by what it does; a runtime without it gets Node's threads.
 */
function webWorkerReferenceKey(): symbol | undefined {
  if (typeof Deno === "undefined") return undefined;
  const methods = Worker.prototype as unknown as Record<symbol, unknown>;
  for (let owner = methods; owner; owner = Object.getPrototypeOf(owner)) {
    const key = Object.getOwnPropertySymbols(owner).find((key) => /#refCount.*unrefOpPromise/s.test(`${methods[key]}`));
    if (key) return key;
  }
  return undefined;
}

/** In Deno, starting a Web Worker holds up the caller for 15 ms, and starting one of Node's threads for 55 ms. */
function startWebWorker<Received, Sent>(
  module: string,
  failure: Received,
  setReferenced: symbol,
): WorkerThread<Received, Sent> {
  const script = `${loadingScript(module, failure)}
    onmessage = ({ data }) => receive(data);
    addEventListener("unload", () => postMessage({ exitCode: Deno.exitCode }));`;
  const worker = new Worker(`data:text/javascript,${encodeURIComponent(script)}`, { type: "module" });
  const listeners: Record<string, (value: unknown) => void> = {};
  worker.onmessage = ({ data }) =>
    data.exitCode === undefined ? listeners.message(data) : listeners.exit(data.exitCode);
  worker.onerror = (event) => {
    event.preventDefault();
    listeners.error(new Error(event.message));
  };
  // The runtime counts references, where Node only remembers the last call.
  let isReferenced = true;
  const reference = (wanted: boolean): void => {
    if (wanted !== isReferenced) {
      (worker as unknown as Record<symbol, (wanted: boolean) => void>)[setReferenced](wanted);
    }
    isReferenced = wanted;
  };
  return {
    on: (event: string, listener: (value: never) => void) => listeners[event] = listener as (value: unknown) => void,
    postMessage: (message) => worker.postMessage(message),
    terminate: () => worker.terminate(),
    ref: () => reference(true),
    unref: () => reference(false),
  };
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
