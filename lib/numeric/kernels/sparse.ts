// deno-fmt-ignore-file
// Built from kernels/sparse.ts by `deno task kernels`. Do not edit.
import { KernelModule } from "../kernel.ts";

export interface SparseFunctions {
  multiplyBlock(starts: number, offsets: number, values: number, source: number, target: number, rows: number, width: number): void;
  dotColumns(a: number, b: number, sums: number, rows: number, width: number): void;
  combineColumns(target: number, a: number, b: number, factors: number, rows: number, width: number): void;
}

export const sparseKernel: KernelModule<SparseFunctions> = new KernelModule("AGFzbQEAAAABHANgB39/f39/f38AYAV/f39/fwBgBn9/f39/fwADBAMAAQIFAwEAAQc4BA1tdWx0aXBseUJsb2NrAAAKZG90Q29sdW1ucwABDmNvbWJpbmVDb2x1bW5zAAIGbWVtb3J5AgAKuAQDzgICBn8GeyAGQQN0IQsgAyEIIAEhBwNAIAUgCkoEQCABIAAgCkECdGooAgRBAnRqIQwgCP0ABAAhDSAGQQJGBEADQCAHIAxJBEAgDSAC/QoDACADIAcoAgBq/QAEAP3yAf3xASENIAdBBGohByACQQhqIQIMAQsLBSAI/QAEECEPIAj9AAQgIRAgCP0ABDAhESAI/QAEQCESA0AgByAMSQRAIAL9CgMAIg4gAyAHKAIAaiIJ/QAEACAN/YgCIQ0gDiAJ/QAEECAP/YgCIQ8gDiAJ/QAEICAQ/YgCIRAgDiAJ/QAEMCAR/YgCIREgDiAJ/QAEQCAS/YgCIRIgB0EEaiEHIAJBCGohAgwBCwsgBCAP/QsEECAEIBD9CwQgIAQgEf0LBDAgBCAS/QsEQAsgBCAN/QsEACAKQQFqIQogCCALaiEIIAQgC2ohBAwBCwsLcgEDfyACQQAgBEEDdCIF/AsAA0AgAyAGSgRAQQAhBANAIAQgBUkEQCACIARqIgcgACAEav0ABAAgASAEav0ABAAgB/0ABAD9hwL9CwQAIARBEGohBAwBCwsgBkEBaiEGIAAgBWohACABIAVqIQEMAQsLC3MBAn8gBUEDdCEGA0AgBCAHSgRAQQAhBQNAIAUgBkkEQCAAIAVqIAMgBWr9AAQAIAIgBWr9AAQAIAEgBWr9AAQA/YcC/QsEACAFQRBqIQUMAQsLIAdBAWohByAAIAZqIQAgASAGaiEBIAIgBmohAgwBCwsL");
