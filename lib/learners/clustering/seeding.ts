import type { Dataset } from "../../data/dataset.ts";
import { fromRows, type Matrix } from "../../numeric/matrix.ts";
import type { Random } from "../../numeric/random.ts";
import { argMin, countBelow } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { scanCenters } from "./nearest_center.ts";

/** How many different rows of positive weight there are, counting no further than `enough`. */
export function countDistinctRows(data: Dataset, enough: number): number {
  const seen: Float64Array[] = [];
  for (let i = 0; i < data.rowCount && seen.length < enough; i++) {
    const row = data.row(i);
    if (data.weights?.[i] !== 0 && !seen.some((other) => other.every((value, j) => value === row[j]))) seen.push(row);
  }
  return seen.length;
}

function writeRunningSums(values: Float64Array, target: Float64Array): void {
  let total = 0;
  for (let i = 0; i < values.length; i++) {
    total += values[i];
    target[i] = total;
  }
}

/**
 * Greedy k-means++: each centre is the best of a few rows drawn with chance proportional to weight × squared distance
 * from the centres so far.
 */
export async function seedCenters(data: Dataset, k: number, random: Random, job: Job): Promise<Matrix> {
  const { rowCount, weights } = data;
  const trials = 2 + Math.floor(Math.log(k));
  const chosen: Float64Array[] = [];
  const running = new Float64Array(rowCount);
  const trialCosts = new Float64Array(rowCount * trials);
  const costs = new Float64Array(rowCount).fill(Infinity);
  writeRunningSums(weights ?? new Float64Array(rowCount).fill(1), running);

  while (chosen.length < k) {
    await job.checkpoint();
    const draw = (): Float64Array => data.row(countBelow(running, random.uniform() * running[rowCount - 1]));
    const candidates = Array.from({ length: chosen.length ? trials : 1 }, draw);
    const totals = new Float64Array(candidates.length);
    scanCenters(data, fromRows(candidates), ({ distances, stride }, from, count) => {
      for (let c = 0; c < totals.length; c++) {
        let total = 0;
        for (let i = 0, row = from; i < count; i++, row++) {
          const cost = Math.min((weights ? weights[row] : 1) * distances[i * stride + c], costs[row]);
          trialCosts[c * rowCount + row] = cost;
          total += cost;
        }
        totals[c] += total;
      }
    });
    const best = argMin(totals);
    if (!Number.isFinite(totals[best])) {
      throw new RangeError("Cannot cluster these rows: their squared distances overflow; rescale the features");
    }
    chosen.push(candidates[best]);
    costs.set(trialCosts.subarray(best * rowCount, (best + 1) * rowCount));
    writeRunningSums(costs, running);
  }
  return fromRows(chosen);
}
