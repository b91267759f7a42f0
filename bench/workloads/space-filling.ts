import { type SpaceFillingSample, spaceFillingSample } from "../../mod.ts";
import type { Workload } from "../workload.ts";
import { correlatedRows } from "./twin.ts";

export default {
  goal: "3 s, under 500 MB",
  load(scale) {
    const data = correlatedRows(Math.round(1e6 * scale));
    return {
      size: `a fifth of ${data.rowCount.toLocaleString("en")} × 5`,
      run: () => spaceFillingSample(data, { fraction: 0.2 }),
      answer: ({ indices, cellCounts }: SpaceFillingSample) => ({ rows: indices.length, cells: cellCounts.length }),
    };
  },
} satisfies Workload;
