import type { Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { summaryOf } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { recipeOf, register } from "../../runtime/built_ins.ts";
import { mapGroups, mapGroupsSync } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { describeLearner } from "../describe.ts";
import { fitEach, fitToPredict, predictEach } from "../fit_each.ts";
import { checkLearner, type Learner } from "../learner.ts";
import { Model, modelOf, type ModelParts, type PredictionOf } from "../model.ts";
import type { Extra, Predictions } from "../predictions.ts";
import { checkComplete } from "../prepare.ts";
import { featureSpans } from "../profile.ts";
import { traitsOf } from "../traits.ts";
import { predictThrough, tuneThrough, wrap } from "../wrapping.ts";
import { pipelineFormulas } from "./leave_one_out.ts";
import { mergedFit } from "./merged.ts";
import {
  affineStages,
  describeStep,
  needsAllRows,
  type PipelineStages,
  type PipelineState,
  transformed,
} from "./stages.ts";
import type { AnyStep, Step } from "./steps.ts";

/** The steps and then the learner. A step that learns nothing may leave out `fit`. */
export type Stages<Final extends Model = Model> = [...(Step | Omit<Step, "fit">)[], Learner<unknown, Final>];

/** A fitted pipeline. */
export class PipelineModel<Prediction extends Label = Label, Final extends Model = Model> extends Model<Prediction> {
  /** The last learner's own model. Its coefficients, if it has any, are those of the transformed features. */
  readonly final: Final;

  /** @internal */
  constructor(parts: ModelParts<PipelineState>, learner: Learner) {
    super(parts);
    const { state, coding, spans } = parts.state;
    this.final = modelOf({ ...parts, learner, state, coding, spans, sample: undefined }) as Final;
  }

  /** @internal */
  protected override summary(): Summary {
    const { title, facts } = super.summary();
    const { facts: own, tables, notes = [] } = summaryOf(this.final);
    const seen = this.final.featureNames.length;
    return {
      title,
      facts: {
        ...facts,
        ...own,
        Features: facts?.Features,
        "After the steps": seen === facts?.Features ? undefined : seen,
      },
      tables,
      notes: [...notes, `This is the model in "final": any coefficients are those of the features after the steps`],
    };
  }
}

async function fitSteps(steps: readonly AnyStep[], data: Dataset): Promise<{ states: unknown[]; rows: Dataset }> {
  const states: unknown[] = [];
  for (const step of steps) {
    states.push(await step.fit?.(data));
    data = transformed(step, states.at(-1), data);
  }
  return { states, rows: data };
}

function sameSteps(a: readonly AnyStep[], b: readonly AnyStep[]): boolean {
  const recipe = (step: AnyStep): unknown => recipeOf(step) ? JSON.stringify(recipeOf(step)) : step;
  return a.length === b.length && a.every((step, i) => recipe(step) === recipe(b[i]));
}

/** Pipelines with equal steps fit them once, and their learners share what they can. */
function fitAll(grid: readonly PipelineStages[], data: Dataset, job: Job): Promise<PipelineState[]> {
  const firstAlike = ({ steps }: PipelineStages): number => grid.findIndex((other) => sameSteps(other.steps, steps));
  return mapGroups(grid, firstAlike, async (alike) => {
    const { states: steps, rows } = await fitSteps(alike[0].steps, data);
    const learners = alike.map(({ learner }) => learner);
    for (const learner of learners) checkComplete(learner, rows);
    const spans = featureSpans(rows);
    const states = await fitEach(learners, rows, job);
    return states.map((state) => ({ steps, state, coding: rows.coding, spans }));
  });
}

async function fitPipelineToPredict(
  { steps, learner }: PipelineStages,
  data: Dataset,
  job: Job,
): Promise<Partial<PipelineState>> {
  const { states, rows } = await fitSteps(steps, data);
  checkComplete(learner, rows);
  return { steps: states, state: await fitToPredict(learner, rows, job) };
}

function applySteps({ steps, learner }: PipelineStages, fitted: PipelineState, data: Dataset): Dataset {
  const rows = steps.reduce((before, step, i) => transformed(step, fitted.steps[i], before), data);
  checkComplete(learner, rows);
  return rows;
}

/** Pipelines that were fitted with the same steps transform the rows once. */
function predictAll(
  grid: readonly PipelineStages[],
  fitted: readonly PipelineState[],
  data: Dataset,
  extras: readonly Extra[],
): Predictions[] {
  return mapGroupsSync([...grid.keys()], (i) => fitted[i].steps, (alike) => {
    const learners = alike.map((i) => grid[i].learner);
    const rows = applySteps(grid[alike[0]], fitted[alike[0]], data);
    for (const learner of learners) checkComplete(learner, rows);
    return predictEach(learners, alike.map((i) => fitted[i].state), rows, extras);
  });
}

function checkStages(steps: readonly AnyStep[], learner: Learner): void {
  checkLearner("pipeline", learner);
  for (const step of steps) {
    if (typeof step?.transform === "function" && (step.fit === undefined || typeof step.fit === "function")) continue;
    const cure = typeof step === "function"
      ? "call it first, as in standardize()"
      : "pass steps such as standardize(), or objects with fit and transform functions, and the learner last";
    throw new TypeError(`Cannot use ${quote(step)} as a step of a pipeline: ${cure}`);
  }
  if (learner.task === "density") {
    throw new TypeError(
      `Cannot put ${learner.name ?? "a density"} in a pipeline: each fold's density would be in other units; ` +
        "use data.standardize()",
    );
  }
}

/**
 * A learner that fits its steps to the training rows alone, so that nothing leaks from the rows that it is tested on.
 * Its learner's default range or bandwidth comes from the training rows too. After `impute` and `standardize`, ridge
 * and the lasso keep one-pass k-fold, and ridge and nearest neighbours their leave-one-out; all equal refitting.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, glm, impute, pipeline, standardize } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, NaN, 3, 4, 2], [2, 5, 6, 8, 4], { missing: "keep" });
 * const model = await fit(pipeline(impute(), standardize(), glm()), data);
 * assert(Math.abs(model.predict([NaN])[0] as number - 5) < 1e-9);
 * ```
 * @param stages The steps in order, and then a learner.
 * @returns A learner.
 */
export function pipeline<Final extends Model = Model>(
  ...stages: Stages<Final>
): Learner<unknown, PipelineModel<PredictionOf<Final>, Final>> {
  const steps = stages.slice(0, -1) as AnyStep[];
  const learner = stages.at(-1) as Learner;
  checkStages(steps, learner);
  const settings = { steps, learner };
  const { fitAll: sharesFits, pathSlopes, doubts, choiceOf, atQuantile } = traitsOf(learner);
  const affine = affineStages(settings);
  return wrap<PipelineStages, PipelineState, PipelineModel<PredictionOf<Final>, Final>>({
    id: "pipeline",
    args: stages,
    name: `pipeline(${[...steps.map(describeStep), describeLearner(learner)].join(", ")})`,
    inner: [learner],
    fillsMissing: steps.some((step) => step.fillsMissing),
    settings,
    members: {
      fit: async (data, job) => (await fitAll([settings], data, job))[0],
      fitToPredict: fitPipelineToPredict,
      ...predictThrough<PipelineState>(
        [learner],
        ({ state }) => ({ learner, state }),
        (fitted, data) => applySteps(settings, fitted, data),
      ),
      stages: settings,
      // Its steps read the dense view.
      readsColumns: false,
      needsAllRows: needsAllRows(settings),
      incremental: affine && mergedFit(affine),
      closedForm: affine && pipelineFormulas(affine),
      // Sharing holds the fits of a whole grid at once, which only pays if the learners share work too.
      fitAll: sharesFits && fitAll,
      predictAll,
      ...tuneThrough(learner, (last) => pipeline(...steps, last), async (data) => (await fitSteps(steps, data)).rows),
      atQuantile: atQuantile && ((quantile) => pipeline(...steps, atQuantile(quantile))),
      pathSlopes: pathSlopes && (({ state }) => pathSlopes(state)),
      doubts: doubts && ((fitted, data) => doubts(fitted.state, applySteps(settings, fitted, data))),
      choiceOf: choiceOf && (({ state }) => choiceOf(state)),
      model: (parts) => new PipelineModel(parts, learner),
    },
  });
}

register(import.meta.url, { pipeline }, true);
