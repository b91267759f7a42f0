import { totalMemory } from "./platform.ts";

// Assumed where the program may not ask the system.
const USUAL_MEMORY = 8e9;
const LARGEST_MATRIX = 4e9;
const ALWAYS_FITS = 1e8;

/** Throws, before anything is allocated, unless `copies` dense matrices of this shape fit in memory. */
export function checkDenseSize(rows: number, columns: number, copies: number, task: string, cure: string): void {
  const bytes = 8 * rows * columns;
  if (bytes * copies < ALWAYS_FITS) return;
  const available = totalMemory() || USUAL_MEMORY;
  if (bytes <= LARGEST_MATRIX && bytes * copies <= available) return;
  const gigabytes = (amount: number): string => `${(amount / 1e9).toFixed(1)} GB`;
  throw new RangeError(
    `Cannot ${task}: it needs ${gigabytes(bytes * copies)} for dense matrices of ${rows} × ${columns}, and the limit ` +
      `is ${gigabytes(LARGEST_MATRIX)} each and ${gigabytes(available)} in all; ${cure}`,
  );
}
