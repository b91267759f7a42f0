import { type Batch, type Report, SERVER_MODULE } from "./batch.ts";
import { missingPermissionToLoad, setBackgroundTimeout, startThread, type WorkerThread } from "./platform.ts";

/** Hears what a thread reports, or the error that it died of. */
export type Listener = (report: Exclude<Report, "ready"> | Error) => void;

// An idle thread never collects garbage, so it would hold the last job's data for ever.
const RETIRE_AFTER_MS = 3000;
const idle: Thread[] = [];
let threadCount = 0;
let startFailed = false;

/** Asks first, because starting a thread without the permission would prompt the user. */
function mayLoadModules(): boolean {
  // In a bundle all modules are one, and a thread that loaded it would run the user's whole program again.
  if (SERVER_MODULE === import.meta.url) return false;
  return !missingPermissionToLoad(new URL("../", SERVER_MODULE));
}

/** A worker thread of the pool. */
export class Thread {
  readonly #worker: WorkerThread<Report, Batch>;
  #ready = false;
  #ended = false;
  #waiting?: Batch;
  #listener?: Listener;
  #retirement?: ReturnType<typeof setTimeout>;

  private constructor() {
    this.#worker = startThread<Report, Batch>(SERVER_MODULE, "unable");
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
    this.#retirement = setBackgroundTimeout(() => this.end(), RETIRE_AFTER_MS);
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
