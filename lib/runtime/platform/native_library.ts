import { IS_DENO } from "./host.ts";

/** A function of a native library that takes `pointers` arrays and then `sizes` sizes, and returns nothing. */
export interface NativeSignature {
  readonly pointers: number;
  readonly sizes: number;
}

/** Such a function. It reads and writes the arrays in place. */
export type NativeFunction = (...args: (ArrayBufferView | number)[]) => void;

/** The name of the operating system, if native libraries can be opened in this runtime. */
export function nativeSystem(): string | undefined {
  return IS_DENO ? Deno.build.os : undefined;
}

/** Opens a native library for the rest of the program's life. Needs Deno, and its permission to. */
export function openNativeLibrary(
  path: string,
  signatures: Readonly<Record<string, NativeSignature>>,
): Record<string, NativeFunction> {
  const symbols = Object.entries(signatures).map(([name, { pointers, sizes }]) => {
    const parameters = [...Array(pointers).fill("buffer"), ...Array(sizes).fill("usize")];
    return [name, { parameters, result: "void" }];
  });
  return Deno.dlopen(path, Object.fromEntries(symbols)).symbols as Record<string, NativeFunction>;
}
