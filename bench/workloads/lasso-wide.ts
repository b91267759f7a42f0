import { sparseSignal } from "../designs.ts";
import { lassoSearch } from "../lasso_search.ts";
import type { Workload } from "../workload.ts";

export default {
  goal: "2× faster than cv.glmnet, with risks within 0.5%, within the data plus 200 MB",
  peer: "glmnet.R",
  load(scale) {
    const data = sparseSignal(500, Math.round(10_000 * scale), (eta, random) => eta + random.normal());
    return lassoSearch(data, "gaussian");
  },
} satisfies Workload;
