import type { Workload } from "../workload.ts";
import { loadSeries } from "./segments.ts";

export default {
  goal: "low-rank Gaussian-kernel change points, 1,000,000 points, in 10 s and linear memory",
  load: (scale) => loadSeries(Math.round(1_000_000 * scale), { method: "low-rank" }),
} satisfies Workload;
