import { type Batch, type Report, SERVER_MODULE } from "./batch.ts";

/** The part of `node:worker_threads` that we use. Unlike a Web Worker, one of these need not keep a script alive. */
interface NodeWorker {
  on(event: "message", listener: (report: Report) => void): void;
  on(event: "error", listener: (error: Error) => void): void;
  on(event: "exit", listener: (code: number) => void): void;
  postMessage(batch: Batch): void;
  terminate(): unknown;
  ref(): void;
  unref(): void;
}

/** Hears what a thread reports, or the error that it died of. */
export type Listener = (report: Exclude<Report, "ready"> | Error) => void;

// An idle thread never collects garbage, so it would hold the last job's data for ever.
const RETIRE_AFTER_MS = 3000;
const idle: Thread[] = [];
let threadCount = 0;
let startFailed = false;

// The import is caught so that a failure is reported to us and not printed.
const BOOT = `const { parentPort } = process.getBuiltinModule("node:worker_threads");
import(${JSON.stringify(SERVER_MODULE)}).then((m) => m.serve(parentPort), () => parentPort.postMessage("unable"));`;

/** Asks first, because starting a thread without the permission would prompt the user. */
function mayLoadModules(): boolean {
  // In a bundle all modules are one, and a thread that loaded it would run the user's whole program again.
  if (SERVER_MODULE === import.meta.url) return false;
  const url = new URL(SERVER_MODULE);
  const needed = url.protocol === "file:"
    ? { name: "read", path: new URL("../", url) }
    : { name: "import", host: `${url.hostname}:${url.port || (url.protocol === "https:" ? 443 : 80)}` };
  return Deno.permissions.querySync(needed as Deno.PermissionDescriptor).state === "granted";
}

/** A worker thread of the pool. */
export class Thread {
  readonly #worker: NodeWorker;
  #ready = false;
  #ended = false;
  #waiting?: Batch;
  #listener?: Listener;
  #retirement?: ReturnType<typeof setTimeout>;

  private constructor() {
    const { Worker } = process.getBuiltinModule("node:worker_threads");
    this.#worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(BOOT)}`));
    threadCount++;
    this.#worker.on("message", (report: Report) => this.#hear(report));
    this.#worker.on("error", (error: Error) => this.#die(error.message));
    this.#worker.on("exit", (code: number) => this.#die(`it exited with code ${code}`));
  }

  /** Up to `count` threads that have nothing to do; none where threads cannot start. */
  static hire(count: number): Thread[] {
    const hired = idle.splice(0, count);
    try {
      while (hired.length < count && threadCount < count && !startFailed && mayLoadModules()) hired.push(new Thread());
    } catch {
      startFailed = true;
    }
    return hired;
  }

  /** Sends `batch` as soon as the thread is up. */
  start(batch: Batch, listener: Listener): void {
    clearTimeout(this.#retirement);
    this.#worker.ref();
    this.#listener = listener;
    if (this.#ready) this.#worker.postMessage(batch);
    else this.#waiting = batch;
  }

  /** Whether the thread has been sent a batch, as opposed to still starting up. */
  get engaged(): boolean {
    return this.#ready && this.#listener !== undefined;
  }

  /** Returns the thread to the pool. It must not be engaged. */
  release(): void {
    this.#listener = this.#waiting = undefined;
    if (this.#ended) return;
    this.#worker.unref();
    idle.push(this);
    Deno.unrefTimer(this.#retirement = setTimeout(() => this.end(), RETIRE_AFTER_MS));
  }

  /** Stops the thread, whatever it is doing. */
  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#listener = undefined;
    threadCount--;
    if (idle.includes(this)) idle.splice(idle.indexOf(this), 1);
    this.#worker.unref();
    this.#worker.terminate();
  }

  #hear(report: Report): void {
    if (report === "ready") {
      this.#ready = true;
      if (this.#waiting) this.#worker.postMessage(this.#waiting);
      this.#waiting = undefined;
    } else if (!this.#ready) this.#die("it could not start");
    else {
      const listener = this.#listener;
      if (typeof report === "string") this.#listener = undefined;
      listener?.(report);
    }
  }

  #die(cause: string): void {
    if (this.#ended) return;
    const listener = this.#listener;
    this.end();
    startFailed ||= !this.#ready;
    const cure = `run it again, with "workers: 1" if memory is short`;
    listener?.(this.#ready ? new Error(`A worker thread died before its work was done (${cause}): ${cure}`) : "unable");
  }
}
