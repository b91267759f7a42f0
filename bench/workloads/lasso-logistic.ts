import { logistic } from "../../lib/numeric/special.ts";
import { sparseSignal } from "../designs.ts";
import { lassoSearch } from "../lasso_search.ts";
import type { Workload } from "../workload.ts";

export default {
  goal: "3× faster than cv.glmnet, with risks within 0.5%, within the data plus 200 MB",
  peer: "glmnet.R",
  load(scale) {
    const data = sparseSignal(Math.round(10_000 * scale), 200, (eta, random) => +(random.uniform() < logistic(eta)));
    return lassoSearch(data, "binomial");
  },
} satisfies Workload;
