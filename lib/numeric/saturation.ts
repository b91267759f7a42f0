import { saturateKernel } from "./kernels/saturate.ts";

/** Scratch memory, shared by all callers on a thread, in which distances become those of a radial kernel. */
export interface SaturationBuffer {
  readonly values: Float64Array;
  /** Replaces each x ≥ 0 of the first `count` values by 2 (1 − exp(−`rate` x)), to full relative precision. */
  saturate(count: number, rate: number): void;
}

const LENGTH = 4096;

export function saturationBuffer(): SaturationBuffer {
  const kernel = saturateKernel.scratch();
  const { values: address } = kernel.layout({ values: 8 * LENGTH });
  return {
    values: kernel.float64(address, LENGTH),
    saturate: (count, rate) => kernel.run.saturate(address, count, rate),
  };
}
