/** The designs of the stable-classifier notebook, and the leave-one-out measure that the paper compares with. */
import { predictLinear } from "../../../lib/learners/linear/single_index.ts";
import { withClasses } from "../../../lib/learners/prepare.ts";
import { runJob } from "../../../lib/runtime/run_job.ts";
import { traitsOf } from "../../../lib/learners/traits.ts";
import { Dataset, type Learner } from "../../../mod.ts";
import type { Random } from "./tools.ts";

/** Two unit normal clouds, centred at ±(0.8, 0.8). */
export function clouds(random: Random, rows: number): Dataset {
  const y = Array.from({ length: rows }, () => 2 * random.integer(2) - 1);
  return Dataset.fromArrays(y.map((sign) => [0.8 * sign + random.normal(), 0.8 * sign + random.normal()]), y);
}

/** Uniform points in the unit disc, labelled by the sign of x2, with a share of the labels flipped. */
export function flippedDisc(random: Random, rows: number, flipped: number): Dataset {
  const x = Array.from({ length: rows }, () => {
    const radius = Math.sqrt(random.uniform()), angle = 2 * Math.PI * random.uniform();
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  });
  const y = x.map(([, height]) => height >= 0 ? 1 : -1);
  for (const row of random.sample(rows, Math.round(flipped * rows))) y[row] *= -1;
  return Dataset.fromArrays(x, y);
}

/** The most that leaving out one row changes a margin classifier's score of any row. */
export function leaveOneOutChange(learner: Learner, data: Dataset): Promise<number> {
  return runJob("leaveOneOutChange", {}, {}, async (job) => {
    const [problem] = traitsOf(learner).margin!.problems(withClasses(data)), fitted = await problem.fit(undefined, job);
    const scores = predictLinear(fitted, data), { rowCount } = data;
    let most = 0;
    for (let row = 0; row < rowCount; row++) {
      const weights = new Float64Array(rowCount).fill(rowCount / (rowCount - 1)).fill(0, row, row + 1);
      const moved = predictLinear(await problem.fit(weights, job, fitted), data);
      most = Math.max(most, ...moved.map((score, i) => Math.abs(score - scores[i])));
    }
    return most;
  });
}
