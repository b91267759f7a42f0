// AssemblyScript.

const ZEROS = memory.data(16, 16);

/** Hides that a vector is a constant. V8 builds a constant anew at each use, even in a loop, but keeps this one. */
export function inRegister(constant: v128): v128 {
  return v128.or(constant, v128.load(ZEROS));
}
