import { isMainThread } from "node:worker_threads";
import { parallelMap } from "../../lib/runtime/parallel.ts";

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
