const shareableErrors = new WeakSet<object>();

/**
 * Marks an error whose message a worker may send as it is. That message may hold only what a client knows or may ask
 * for: parts of its request, the worker's settings, column names, agreed levels and counts of rows. Never a cell.
 */
export function shareable<Failure extends Error>(error: Failure): Failure {
  shareableErrors.add(error);
  return error;
}

export function isShareable(error: unknown): error is Error {
  return shareableErrors.has(error as object);
}

/** Runs a `check` that is given no rows, so that whatever it throws is shareable. */
export function withoutRows<Value>(check: () => Value): Value {
  try {
    return check();
  } catch (error) {
    throw error instanceof Error ? shareable(error) : error;
  }
}
