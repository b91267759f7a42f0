import type { Label } from "../../data/column.ts";
import { Dataset } from "../../data/dataset.ts";
import type { Summary } from "../../display/summary.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import type { Job } from "../../runtime/job.ts";
import { portable, recipeOf } from "../../runtime/portable.ts";
import { counted, quote } from "../../runtime/text.ts";
import { fitEach, predictEach } from "../fit_each.ts";
import type { Learner } from "../learner.ts";
import { Model, modelOf, type ModelParts } from "../model.ts";
import type { Extra, Predictions } from "../predictions.ts";
import { checkComplete, checkLearner, describeLearner } from "../prepare.ts";
import { featureSpans } from "../profile.ts";
import { delegating } from "../wrapping.ts";
import type { Step } from "./steps.ts";

interface PipelineState extends Pick<ModelParts, "coding" | "spans" | "state"> {
  readonly steps: readonly unknown[];
}

/** The steps and then the learner. */
export type Stages = [...Step[], Learner];

function partsOf(made: Learner): { steps: Step[]; learner: Learner } {
  const stages = recipeOf(made)!.args as Stages;
  return { steps: stages.slice(0, -1) as Step[], learner: stages.at(-1) as Learner };
}

/** A fitted pipeline. */
export class PipelineModel<Prediction extends Label = Label> extends Model<Prediction> {
  /** The last learner's own model. Its coefficients, if it has any, are those of the transformed features. */
  readonly final: Model;

  /** @internal */
  constructor(parts: ModelParts<PipelineState>, learner: Learner) {
    super(parts);
    const { state, coding, spans } = parts.state;
    this.final = modelOf({ ...parts, learner, state, coding, spans });
  }

  /** @internal */
  protected override summary(): Summary {
    return { ...super.summary(), notes: [`The model of the last stage is in "final"`] };
  }
}

function transformed(step: Step, state: unknown, data: Dataset): Dataset {
  const output = step.transform(state, data);
  const count = output instanceof Dataset ? output.rowCount : output?.length;
  if (count !== data.rowCount) {
    throw new TypeError(
      `Cannot use the output of ${step.name ?? "a step"}: it gave ${quote(output)}; return ${
        counted(data.rowCount, "row")
      }`,
    );
  }
  if (output instanceof Dataset && output.y === data.y) return output;
  const rows = output instanceof Dataset ? output : Dataset.fromArrays(output, undefined, { missing: "keep" });
  return data.withFeatures(matrixOfRows(rows), rows.featureNames).with({ hasMissing: rows.parts.hasMissing });
}

function fitSteps(steps: readonly Step[], data: Dataset): { states: unknown[]; rows: Dataset } {
  const states: unknown[] = [];
  const { origins = data.storedRows } = data.parts;
  for (const step of steps) {
    states.push(step.fit(data));
    data = transformed(step, states.at(-1), data);
  }
  return { states, rows: data.with({ origins }) };
}

function sameSteps(a: readonly Step[], b: readonly Step[]): boolean {
  const recipe = (step: Step): unknown => recipeOf(step) ? JSON.stringify(recipeOf(step)) : step;
  return a.length === b.length && a.every((step, i) => recipe(step) === recipe(b[i]));
}

/** Pipelines with equal steps fit them once, and their learners share what they can. */
async function fitAll(pipelines: readonly Learner[], data: Dataset, job: Job): Promise<PipelineState[]> {
  const parts = pipelines.map(partsOf);
  const fitted = new Array<PipelineState>(parts.length);
  const firstAlike = (i: number): number => parts.findIndex(({ steps }) => sameSteps(steps, parts[i].steps));
  for (const [first, members] of Map.groupBy(parts.keys(), firstAlike)) {
    const { states: steps, rows } = fitSteps(parts[first].steps, data);
    const learners = members.map((i) => parts[i].learner);
    for (const learner of learners) checkComplete(learner, rows);
    const states = await fitEach(learners, rows, job);
    const spans = featureSpans(rows);
    members.forEach((i, place) => fitted[i] = { steps, state: states[place], coding: rows.coding, spans });
  }
  return fitted;
}

function applySteps(steps: readonly Step[], states: readonly unknown[], data: Dataset): Dataset {
  return steps.reduce((rows, step, i) => transformed(step, states[i], rows), data);
}

/** Pipelines that were fitted with the same steps transform the rows once. */
function predictAll(
  pipelines: readonly Learner[],
  fitted: readonly PipelineState[],
  data: Dataset,
  extras: readonly Extra[],
): Predictions[] {
  const parts = pipelines.map(partsOf);
  const all = new Array<Predictions>(parts.length);
  for (const [states, members] of Map.groupBy(parts.keys(), (i) => fitted[i].steps)) {
    const rows = applySteps(parts[members[0]].steps, states, data);
    const learners = members.map((i) => parts[i].learner);
    for (const learner of learners) checkComplete(learner, rows);
    predictEach(learners, members.map((i) => fitted[i].state), rows, extras).forEach((one, place) =>
      all[members[place]] = one
    );
  }
  return all;
}

function checkStages(steps: readonly Step[], learner: Learner): void {
  checkLearner("pipeline", learner);
  for (const step of steps) {
    if (typeof step?.fit === "function" && typeof step.transform === "function") continue;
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
 * Its learner's default range or bandwidth comes from the training rows too. It is cross-validated by refitting.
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
export function pipeline(...stages: Stages): Learner<unknown, PipelineModel> {
  const steps = stages.slice(0, -1) as Step[];
  const learner = stages.at(-1) as Learner;
  checkStages(steps, learner);
  const unwrap = (fitted: PipelineState, rows: Dataset) => {
    const data = applySteps(steps, fitted.steps, rows);
    checkComplete(learner, data);
    return { learner, state: fitted.state, data };
  };
  const made: Learner<PipelineState, PipelineModel> = portable(import.meta.url, pipeline, stages, {
    name: `pipeline(${
      stages.map((stage, i) => describeLearner({ name: i < steps.length ? "step" : undefined, ...stage } as Learner))
        .join(", ")
    })`,
    ...delegating([learner], unwrap),
    takesMissing: learner.takesMissing || steps.some((step) => step.fillsMissing),
    fit: async (data, job) => (await fitAll([made], data, job))[0],
    // Sharing holds the fits of a whole grid at once, which only pays if the learners share work too.
    fitAll: learner.fitAll && fitAll,
    predictAll,
    defaultGrid: learner.defaultGrid && ((data) => learner.defaultGrid!(fitSteps(steps, data).rows)),
    model: (parts) => new PipelineModel(parts, learner),
  });
  return made;
}
