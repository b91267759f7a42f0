import { type ColumnsFunctions, columnsKernel } from "../../numeric/kernels/columns.ts";

/** The most rows in a list. Each has room for one more. */
export const BATCH_ROWS = 512;

type List = "eta" | "y" | "weights" | "residuals" | "curvatures";

/** Lists of numbers in a kernel's memory, with their addresses. */
export interface Workspace {
  readonly run: ColumnsFunctions;
  readonly at: Record<List, number>;
  readonly lists: Record<List, Float64Array>;
}

let own: Workspace | undefined;

/** This thread's lists. A loss is asked for a few rows at a time, and laying them out anew would double its cost. */
export function workspace(): Workspace {
  if (own) return own;
  const kernel = columnsKernel.create();
  const bytes = 8 * (BATCH_ROWS + 1);
  const at = kernel.layout({ eta: bytes, y: bytes, weights: bytes, residuals: bytes, curvatures: bytes });
  const lists = Object.entries(at).map(([name, address]) => [name, kernel.float64(address, BATCH_ROWS + 1)]);
  own = { run: kernel.run, at, lists: Object.fromEntries(lists) };
  return own;
}

/** Writes the exponentials of `values` from `first` to `last` − 1 to the same places of `target`. */
export function takeExponentials(values: Float64Array, target: Float64Array, first: number, last: number): void {
  const { run, at, lists: { eta } } = workspace();
  for (let from = first; from < last; from += BATCH_ROWS) {
    const count = Math.min(BATCH_ROWS, last - from);
    eta.set(values.subarray(from, from + count));
    run.takeExponentials(at.eta, 8 * count);
    target.set(eta.subarray(0, count), from);
  }
}
