import { Random } from "../../lib/numeric/random.ts";
import { gather, sampleVariance } from "../../lib/numeric/vector.ts";
import { type LeaveOutVariance, leaveOutVariance, Table } from "../../mod.ts";
import type { Workload } from "../workload.ts";

const YEARS = 5, REGIONS = 50, MOVING = 0.2, LEAVING_REGION = 0.05;

/** Firms of very unequal size, in regions that few workers leave. Noise is larger at small firms. */
export default {
  goal: "leaveOutVariance with standard errors: 30 s and 2 GB",
  load(scale) {
    const workers = Math.round(200_000 * scale), firms = Math.round(20_000 * scale), rows = YEARS * workers;
    const random = new Random(1), premiums = new Float64Array(firms).map(() => 0.15 * random.normal());
    const [worker, firm, wage] = [0, 0, 0].map(() => new Float64Array(rows));
    const firmIn = (region: number): number => REGIONS * Math.floor(random.uniform() ** 2 * firms / REGIONS) + region;
    for (let g = 0, i = 0; g < workers; g++) {
      let at = firmIn(random.integer(REGIONS));
      const ability = 0.3 * random.normal() + 0.3 * premiums[at];
      for (let year = 0; year < YEARS; year++, i++) {
        if (random.uniform() < MOVING) {
          at = firmIn(random.uniform() < LEAVING_REGION ? random.integer(REGIONS) : at % REGIONS);
        }
        [worker[i], firm[i], wage[i]] = [g, at, ability + premiums[at] + (0.1 + 0.2 * at / firms) * random.normal()];
      }
    }
    const table = Table.from({ worker, firm, wage });
    return {
      size: `${rows} rows, ${workers} workers, ${firms} firms`,
      run: () => leaveOutVariance(table, { target: "wage", effects: ["worker", "firm"], method: "random-projection" }),
      answer: ({ variances: { firm: found }, rows: kept }: LeaveOutVariance) => ({
        "true var(firm)": sampleVariance(gather(premiums, gather(firm, kept))),
        "leave-out": found.leaveOut,
        "standard error": found.standardError!,
        "projection error": found.projectionError!,
        "plug-in": found.plugIn,
        "kept rows": kept.length,
      }),
    };
  },
} satisfies Workload;
