import { type BalancedSplit, type Dataset, twin } from "../../mod.ts";
import { simulate, type Workload } from "../workload.ts";

/** Five normal columns with correlations 0.5^|i − j|, the design of Vakayil's timings. There is no target. */
export function correlatedRows(rows: number): Dataset {
  const data = simulate(rows, 5, (row, random) => {
    for (let j = 0; j < 5; j++) row[j] = j ? row[j - 1] / 2 + Math.sqrt(0.75) * random.normal() : random.normal();
    return 0;
  });
  return data.with({ y: new Float64Array(0), coding: { ...data.coding, target: undefined } });
}

export default {
  goal: "5 s, under 500 MB",
  load(scale) {
    const data = correlatedRows(Math.round(1e6 * scale));
    return {
      size: `a fifth of ${data.rowCount.toLocaleString("en")} × 5`,
      run: () => twin(data, { fraction: 0.2 }),
      answer: ({ indices, energyDistance, randomEnergyDistance }: BalancedSplit) => ({
        rows: indices.length,
        "energy distance / random": energyDistance / randomEnergyDistance,
      }),
    };
  },
} satisfies Workload;
