import { leaveOutVariance } from "../../lib/leave_out/mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { average, spread } from "./refitting.ts";

export const roles = { target: "wage", effects: ["worker", "firm"] };

/** Coverage of the interval, and the mean standard error over the true one, for each component. */
export async function calibration(rows, options, draws) {
  const base = await leaveOutVariance(rows, options), random = new Random(1), results = [];
  const parts = ({ variances, covariance }) => [...Object.values(variances), ...covariance ? [covariance] : []];
  for (let draw = 0; draw < draws; draw++) {
    results.push(
      parts(await base.withTarget(rows.map((row) => row.signal + row.noise * random.normal()), { seed: draw })),
    );
  }
  return parts(await base.withTarget("signal")).map(({ plugIn: truth }, k) => ({
    coverage: average(results.map((result) => +(result[k].lower <= truth && truth <= result[k].upper))),
    ratio: average(results.map((result) => result[k].standardError)) /
      spread(results.map((result) => result[k].leaveOut)),
  }));
}
