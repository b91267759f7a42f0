import { type BlasLibrary, currentBlas, setBlas } from "../numeric/blas.ts";
import { disagreeingStep } from "../numeric/blas_check.ts";
import { openBlas } from "./backend.ts";
import { inspect, isRefusal, nativeSystem } from "./platform.ts";
import { quote } from "./text.ts";

const USUAL_LIBRARIES: Readonly<Record<string, string>> = {
  darwin: "/System/Library/Frameworks/Accelerate.framework/Accelerate",
  windows: "libopenblas.dll",
};
const OPENBLAS = "libopenblas.so.0";
// Below about 0.3 ms of our own kernel's time, waking the library's threads gains nothing.
const LEAST_COST = 4e6;
const CURE = "install OpenBLAS (on Debian and Ubuntu, libopenblas0-pthread), or pass the path of a library that has " +
  "both BLAS and LAPACK";

function load(path: string): BlasLibrary {
  try {
    return openBlas({ path, leastCost: LEAST_COST, calls: new Int32Array(new SharedArrayBuffer(4)) });
  } catch (cause) {
    if (isRefusal(cause)) {
      throw new Error(`Cannot use BLAS: loading it needs permission; run with --allow-ffi`, { cause });
    }
    const lacking = /symbol (\w+)_/.exec((cause as Error).message);
    const fault = lacking
      ? `it has no routine ${lacking[1]}`
      : "it was not found, or is not a library for this machine";
    throw new Error(`Cannot use ${quote(path)} as BLAS: ${fault}; ${CURE}`, { cause });
  }
}

/**
 * From now on, sends large products, factorings and eigenproblems to the system's BLAS and LAPACK, in this thread and
 * in the workers. They use the processor's full vectors, which WebAssembly cannot. Answers change only by rounding,
 * and each result's `backend` says whether the library had a part in it.
 *
 * The library is first checked against our own kernels. If this function throws, all goes on as before. The library
 * picks its own number of threads, whatever `workers` says, and Stop waits for a call to it to end. Needs Deno and
 * `--allow-ffi`.
 *
 * @example
 * ```ts
 * import { useBlas } from "@foldwise/foldwise";
 *
 * try {
 *   useBlas();
 * } catch (error) {
 *   console.log(`Going on without BLAS. ${error}`);
 * }
 * ```
 * @param path The library's file. By default, OpenBLAS where the system looks for libraries, or Accelerate on macOS.
 * @throws {Error} If the library or the permission is missing, or the library's answers are wrong.
 */
export function useBlas(path?: string): void {
  if (path !== undefined && (typeof path !== "string" || path === "")) {
    throw new TypeError(`Cannot use ${inspect(path)} as BLAS: pass the path of a library, or nothing`);
  }
  const system = nativeSystem();
  if (!system) throw new Error("Cannot use BLAS: only Deno can load it; run on Deno, or leave out useBlas()");
  const file = path ?? USUAL_LIBRARIES[system] ?? OPENBLAS;
  if (currentBlas()?.path === file) return;
  const library = load(file);
  const step = disagreeingStep(library);
  if (step) {
    throw new Error(
      `Cannot use ${quote(file)} as BLAS: its ${step} is wrong on this machine; install a newer one, or for OpenBLAS ` +
        "set OPENBLAS_CORETYPE to an older processor, such as Haswell",
    );
  }
  setBlas({ ...library, calls: currentBlas()?.calls ?? library.calls });
}
