import { IS_DENO, isGranted } from "./host.ts";

/** The flag that a thread lacks to load the modules in `folder`, if any. */
export function missingPermissionToLoad(folder: URL): string | undefined {
  if (folder.protocol === "file:") return isGranted({ name: "read", path: folder }) ? undefined : "--allow-read";
  const host = `${folder.hostname}:${folder.port || (folder.protocol === "https:" ? 443 : 80)}`;
  return isGranted({ name: "import", host }) ? undefined : `--allow-import=${host}`;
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
  if (!IS_DENO) return undefined;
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
