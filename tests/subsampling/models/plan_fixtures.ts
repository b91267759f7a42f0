import { planSubsample } from "../../../mod.ts";
import { gee } from "../../../lib/subsampling/mod.ts";
import { cohort } from "./support.ts";

export const truth = [0.2, 0.5, -0.5],
  logistic = gee({ family: "binomial" }),
  { x, y, groups, data } = cohort(1500, truth, "binomial", 1);

export const measure = ({ subjects, rows }, responses = y) =>
  new Map(subjects.map((id, i) => [id, rows[i].map((row) => responses[row])]));

export async function mainPlan(learner, rows, responses, options) {
  const pilot = await planSubsample(learner, rows, options);
  return { pilot, main: await pilot.record(measure(pilot, responses)) };
}
