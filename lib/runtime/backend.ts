// Which library each thread's large dense steps go to, and whether any has gone there.
import { BLAS_ROUTINES, type BlasLibrary, currentBlas, setBlas } from "../numeric/blas.ts";
import { openNativeLibrary } from "./platform.ts";

export type Backend = "webassembly" | "blas";

/** What a worker needs in order to use its caller's library. */
export type BlasSource = Omit<BlasLibrary, "routines">;

/** Loads a library into this thread. Throws the runtime's own error if it cannot. */
export function openBlas(source: BlasSource): BlasLibrary {
  const routines = Object.entries(BLAS_ROUTINES);
  const signatures = routines.map((
    [name, { letters, others }],
  ) => [`${name}_`, { pointers: letters + others, sizes: letters }]);
  const symbols = openNativeLibrary(source.path, Object.fromEntries(signatures));
  return {
    ...source,
    routines: Object.fromEntries(routines.map(([name]) => [name, symbols[`${name}_`]])) as BlasLibrary["routines"],
  };
}

export function blasSource(): BlasSource | undefined {
  const library = currentBlas();
  return library && { path: library.path, leastCost: library.leastCost, calls: library.calls };
}

/** Puts a worker on the back end of its caller, so that the answer does not depend on which of them takes an item. */
export function followBlas(source: BlasSource | undefined): void {
  const library = currentBlas();
  setBlas(source && (library?.path === source.path ? { ...library, ...source } : openBlas(source)));
}

function blasCalls(): number {
  const library = currentBlas();
  return library ? Atomics.load(library.calls, 0) : 0;
}

/** For each verb that is running, the count of calls when it began. */
const watches = new Set<{ readonly calls: number }>();

/** Notes that a verb is running, until the returned function is called. */
export function watchBackend(): () => void {
  const watch = { calls: blasCalls() };
  watches.add(watch);
  return () => watches.delete(watch);
}

/** What has done the dense algebra since the running verbs began, if any is running. */
export function runningBackend(): Backend | undefined {
  const [oldest] = watches;
  if (!oldest) return undefined;
  return oldest.calls === blasCalls() ? "webassembly" : "blas";
}
