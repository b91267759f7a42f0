// Preloaded, it sends even the smallest dense step to BLAS, so that small tests exercise the library.
import { currentBlas, setBlas } from "../../../lib/numeric/blas.ts";
import { useBlas } from "../../../lib/runtime/use_blas.ts";

useBlas();
setBlas({ ...currentBlas(), leastCost: 1 });
const { calls } = currentBlas();
const before = calls[0];
addEventListener("unload", () => {
  if (calls[0] === before) throw new Error("These tests made no call to BLAS");
});
