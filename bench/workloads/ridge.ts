import { ridgeSearch } from "../ridge_search.ts";
import type { Workload } from "../workload.ts";

export default {
  goal: "16× faster than RidgeCV, with the same risk, within the data plus 200 MB",
  peer: "ridge.py",
  load: (scale) => ridgeSearch(Math.round(200_000 * scale), 100, 50),
} satisfies Workload;
