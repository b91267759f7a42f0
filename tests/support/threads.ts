import assert from "node:assert/strict";
import { workerItemCount } from "../../lib/runtime/parallel.ts";

/** The result of `call`, and how many items worker threads ran for it. */
export async function countWorkerItems(call) {
  const before = workerItemCount();
  const result = await call();
  return { result, items: workerItemCount() - before };
}

/** The result of `call`. Fails unless a worker thread ran some of its items. */
export async function usingWorker(call, label = "the call") {
  const { result, items } = await countWorkerItems(call);
  assert(items > 0, `No worker took part in ${label}. Warnings: ${result?.warnings}`);
  return result;
}
