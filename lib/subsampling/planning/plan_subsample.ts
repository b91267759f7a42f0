import { checkDataset, type Dataset, refuseEventAndOffset } from "../../data/dataset.ts";
import { checkLearner, type Learner } from "../../learners/learner.ts";
import { type GeeOptions, geeSetup } from "../../learners/longitudinal/gee.ts";
import { covariateIndices, subjectRows } from "../../learners/longitudinal/subjects.ts";
import { checkComplete } from "../../learners/prepare.ts";
import { objectiveOf } from "../../learners/traits.ts";
import { recipeOf } from "../../runtime/built_ins.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { uniformSample } from "../draw.ts";
import { Cohort } from "./cohort.ts";
import { SubsamplePlan } from "./plan.ts";
import {
  fingerprintOf,
  FORMAT,
  PLAN_RULES,
  type PlanOptions,
  type PlanSettings,
  readRecord,
  VERSION,
} from "./plan_record.ts";
import { chosenOf } from "./stages.ts";

/** Settles the options, and refuses now whatever would fail after the pilot has been paid for. */
function settingsOf(options: PlanOptions, { count, data, setup }: Cohort): PlanSettings {
  const { criterion = "A", uniformShare = 0.1, seed = 0, focus } = options;
  const { size = Math.min(1000, Math.ceil(count / 10)), pilotSize = Math.max(30, Math.round(size / 3)) } = options;
  const covariates = covariateIndices(data, setup.visit);
  if (size + pilotSize >= count) {
    throw new RangeError(
      `Cannot plan ${pilotSize} + ${size} of ${counted(count, "subject")}: ` +
        `lower "pilotSize" and "size", or measure them all and use fit`,
    );
  }
  const misplaced = focus?.find((name, i) => !covariates.includes(data.featureIndex(name)) || focus.indexOf(name) < i);
  if (misplaced !== undefined) {
    throw new RangeError(`Cannot focus on ${quote(misplaced)}: name each covariate once, and not the visit`);
  }
  if (focus) checkValue("a plan with a focus", "criterion", criterion, is.oneOf("A", "L", "uniform"));
  const terms = (focus ?? covariates).length + +objectiveOf(setup.mean).singleIndex!.intercept;
  if (typeof criterion !== "string" && criterion.some((row) => row.length !== terms)) {
    throw new RangeError(`Cannot use this matrix as "criterion": each row needs ${terms} numbers, one per coefficient`);
  }
  if (Math.min(size, pilotSize) <= terms) {
    throw new RangeError(
      `Cannot estimate ${counted(terms, "coefficient")} from ${counted(Math.min(size, pilotSize), "subject")}: ` +
        `raise "${size < pilotSize ? "size" : "pilotSize"}", or name the few that you want as "focus"`,
    );
  }
  // Through JSON, so that a plan is the same before and after it is saved.
  return JSON.parse(JSON.stringify({ size, pilotSize, criterion, uniformShare, seed, focus }));
}

/**
 * Says which subjects to measure when covariates are known for all and responses are costly. Measure a uniform pilot
 * and `record` it; measure the subjects that the new plan names, who are drawn by how much their covariates promise;
 * then `fit`. A plan saves as JSON at either stage.
 *
 * Shan, Wang and Wang, "Optimal response-free cluster subsampling for longitudinal data under measurement constraints".
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, planSubsample, type SubsamplePlan } from "@foldwise/foldwise";
 * import { gee } from "@foldwise/foldwise/subsampling";
 *
 * const dose = Array.from({ length: 3000 }, (_, row) => Math.sin(row));
 * const covariates = Dataset.fromArrays(dose, undefined, { groups: dose.map((_, row) => Math.floor(row / 3)) });
 * const measure = ({ subjects, rows }: SubsamplePlan) =>
 *   new Map(subjects.map((id, i) => [id, rows[i].map((row) => 2 * dose[row] + Math.cos(row * row))]));
 *
 * const pilot = await planSubsample(gee(), covariates, { size: 100 });
 * const main = await pilot.record(measure(pilot));
 * const estimate = await main.fit(measure(main));
 * assert(Math.abs(estimate.coefficients[1] - 2) < 4 * estimate.standardErrors[1]);
 * ```
 * @param learner A learner from `gee`.
 * @param data The covariates of every subject, with `groups`. A target is not needed, and is never read.
 * @param options How many subjects to measure, and to what end.
 * @returns The plan for the pilot.
 */
export function planSubsample(learner: Learner, data: Dataset, options: PlanOptions = {}): Promise<SubsamplePlan> {
  return runJob("planSubsample", options, PLAN_RULES, (job) => {
    checkLearner("planSubsample", learner);
    checkDataset("planSubsample", data);
    refuseEventAndOffset("planSubsample", data);
    checkComplete(learner, data);
    const recipe = recipeOf(learner);
    if (recipe?.id !== "gee") {
      const name = learner.name ?? "this learner";
      throw new TypeError(`Cannot plan for ${name}: use gee(), with a group for each row if the rows are independent`);
    }
    const own = recipe.args[0] as GeeOptions;
    const cohort = new Cohort(geeSetup(own), data);
    const settings = settingsOf(options, cohort);
    const pilot = chosenOf(uniformSample(cohort.count, settings.pilotSize, "fixed", job));
    const fingerprint = fingerprintOf(data);
    const { warnings } = data;
    return new SubsamplePlan(cohort, {
      format: FORMAT,
      version: VERSION,
      learner: own,
      settings,
      fingerprint,
      pilot,
      warnings,
    });
  });
}

/**
 * Takes up a saved plan, in any process. It goes on exactly as the original would have.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, planSubsample, resumePlan } from "@foldwise/foldwise";
 * import { gee } from "@foldwise/foldwise/subsampling";
 *
 * const dose = Array.from({ length: 1000 }, (_, row) => Math.sin(row));
 * const covariates = Dataset.fromArrays(dose, undefined, { groups: dose.map((_, row) => row >> 1) });
 * const plan = await planSubsample(gee(), covariates);
 * assert.deepEqual((await resumePlan(JSON.stringify(plan), covariates)).subjects, plan.subjects);
 * ```
 * @param saved The text of `JSON.stringify(plan)`, or that text parsed.
 * @param data The covariates that the plan was made for. Any others are refused.
 * @param options Cancellation and progress.
 * @returns The plan, at the stage at which it was saved.
 */
export function resumePlan(saved: string | object, data: Dataset, options: SharedOptions = {}): Promise<SubsamplePlan> {
  return runJob("resumePlan", options, {}, () => {
    checkDataset("resumePlan", data);
    refuseEventAndOffset("resumePlan", data);
    const record = readRecord(saved, data, subjectRows(data).starts.length - 1);
    return new SubsamplePlan(new Cohort(geeSetup(record.learner), data), record);
  });
}
