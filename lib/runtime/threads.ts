import { type Batch, WORKER_MODULE, type WorkerMessage } from "./batch.ts";
import { missingPermissionToLoad, setBackgroundTimeout, startThread } from "./platform.ts";

/** Receives a thread's messages, or the error that stopped it. */
export type Listener = (message: Exclude<WorkerMessage, "ready"> | Error) => void;

/** An idle thread never collects garbage, so it would hold the last job's data for ever. */
export const IDLE_TIMEOUT_MS = 3000;
const idleThreads: Thread[] = [];
let threadCount = 0;
let startFailed = false;

export const START_FAILED =
  `a thread could not start or load the library; check its files and the free memory, or leave out "workers"`;

/** Why no thread can be started, with the cure; or nothing, if one can. */
export function whyNoThreads(): string | undefined {
  // In a bundle all modules are one, and a thread that loaded it would run the user's whole program again.
  if (WORKER_MODULE === import.meta.url) {
    return "threads cannot load the library from a bundle; keep foldwise out of the bundle";
  }
  const flag = missingPermissionToLoad(new URL("../", WORKER_MODULE));
  if (flag) return `threads need permission to load the library; run with ${flag}`;
  return startFailed ? START_FAILED : undefined;
}

/** A worker thread of the pool. */
export class Thread {
  readonly #worker = startThread<WorkerMessage, Batch>(WORKER_MODULE, "load-failed");
  #isReady = false;
  #isTerminated = false;
  #listener?: Listener;
  #idleTimer?: ReturnType<typeof setTimeout>;

  private constructor() {
    threadCount++;
    this.#worker.on("message", (message) => this.#onMessage(message));
    this.#worker.on("error", (error) => this.#onFailure(error.message));
    this.#worker.on("exit", (code) => this.#onFailure(`it exited with code ${code}`));
  }

  /** Up to `count` idle or new threads. There are fewer if other work has them, or if threads cannot start. */
  static acquire(count: number, mostNew = count): Thread[] {
    const threads = idleThreads.splice(0, count);
    const most = Math.min(count, threadCount + mostNew);
    try {
      while (threadCount < most && !whyNoThreads()) threads.push(new Thread());
    } catch {
      startFailed = true;
    }
    return threads;
  }

  /** Sends `batch`. A thread that is still starting finds it waiting, even if the caller is too busy to hear from it. */
  start(batch: Batch, listener: Listener): void {
    clearTimeout(this.#idleTimer);
    this.#worker.ref();
    this.#listener = listener;
    this.#worker.postMessage(batch);
  }

  /** Returns the thread to the pool. It must not be running. */
  release(): void {
    this.#listener = undefined;
    if (this.#isTerminated) return;
    this.#worker.unref();
    idleThreads.push(this);
    this.#idleTimer = setBackgroundTimeout(() => this.terminate(), IDLE_TIMEOUT_MS);
  }

  /** Stops the thread, whatever it is doing. */
  terminate(): void {
    if (this.#isTerminated) return;
    this.#isTerminated = true;
    this.#listener = undefined;
    threadCount--;
    if (idleThreads.includes(this)) idleThreads.splice(idleThreads.indexOf(this), 1);
    this.#worker.unref();
    this.#worker.terminate();
  }

  #onMessage(message: WorkerMessage): void {
    if (message === "ready") {
      this.#isReady = true;
    } else if (this.#isReady) {
      const listener = this.#listener;
      if (typeof message === "string") this.#listener = undefined;
      listener?.(message);
    } else {
      this.#onFailure("it could not start");
    }
  }

  #onFailure(cause: string): void {
    if (this.#isTerminated) return;
    const listener = this.#listener;
    this.terminate();
    if (this.#isReady) {
      const cure = `run it again, with "workers: 1" if memory is short`;
      listener?.(new Error(`A worker thread died before its work was done (${cause}): ${cure}`));
    } else {
      startFailed = true;
      listener?.("load-failed");
    }
  }
}
