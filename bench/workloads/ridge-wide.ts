import { ridgeSearch } from "../ridge_search.ts";
import type { Workload } from "../workload.ts";

export default {
  goal: "0.7× the speed of RidgeCV, and 1.3× with --blas",
  peer: "ridge.py",
  load: (scale) => ridgeSearch(Math.round(2000 * Math.sqrt(scale)), Math.round(10_000 * Math.sqrt(scale)), 30),
} satisfies Workload;
