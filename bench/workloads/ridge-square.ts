import { ridgeSearch } from "../ridge_search.ts";
import type { Workload } from "../workload.ts";

export default {
  goal: "2× faster than RidgeCV, with the same risk, within the data plus 200 MB",
  peer: "ridge.py",
  load: (scale) => ridgeSearch(Math.round(20_000 * scale), 1000, 30),
} satisfies Workload;
