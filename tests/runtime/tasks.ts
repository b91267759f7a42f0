import threads from "node:worker_threads";
import { parallelMap } from "../../lib/runtime/parallel.ts";

// Node's module takes a Web Worker for a main thread.
const isMainThread = threads.isMainThread && !("WorkerGlobalScope" in globalThis);

export function describe({ data, written }, index, job) {
  written[index] = data.y[index];
  job.warn(`saw ${index % 2}`);
  return { inCaller: isMainThread, draws: Float64Array.of(0, job.random(index).uniform()).subarray(1) };
}

export function failFrom(first, index) {
  if (index >= first) throw new RangeError(`item ${index}`);
}

export const renamed = function a(_input, index) {
  return index;
};

export function mapInside(_input, _index, job) {
  return parallelMap({ module: import.meta.url, run: renamed }, () => 1, { count: 2, cost: Infinity }, job);
}

export function dieInWorker() {
  if (!isMainThread) Deno.exit(3);
}

export async function runForEver(_input, _index, job) {
  while (true) await job.checkpoint();
}

/** The caller's item blocks its thread until a worker has run the other. */
export function meet(flag, index) {
  if (index === 0) return Atomics.wait(flag, 0, 0, 30_000) !== "timed-out";
  Atomics.store(flag, 0, 1);
  Atomics.notify(flag, 0);
  return !isMainThread;
}
