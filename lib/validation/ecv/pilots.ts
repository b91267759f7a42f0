import type { Dataset } from "../../data/dataset.ts";
import { baselineOutputs } from "../../learners/ensembles/ensemble.ts";
import {
  type EnsembleContext,
  growMembers,
  type GrownMember,
  memberSpecs,
  outputWidth,
  targetOutputs,
} from "../../learners/ensembles/members.ts";
import type { Learner } from "../../learners/learner.ts";
import type { LastStage } from "../../learners/pipeline/last_stage.ts";
import type { Bagged } from "../../learners/shortcuts.ts";
import { linearSpace, mean } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type CurveEstimate, type CurveEstimator, estimateCurve } from "./curve.ts";

/** The first few members of one candidate ensemble. */
export interface Pilot<Settings = unknown> {
  readonly settings: Settings;
  readonly learner: Learner;
  readonly bagged: Bagged;
  readonly withSteps: LastStage["withSteps"];
  readonly context: EnsembleContext;
  readonly subsampleSize: number;
  readonly members: GrownMember[];
}

const MOST_DEFAULT_SIZES = 12;

/** 0 and the multiples of √n up to n (1 − 1 / log n), thinned evenly if they are many. */
export function defaultSubsampleSizes(rows: number): number[] {
  const step = Math.floor(Math.sqrt(rows));
  const steps = Math.max(1, Math.floor(rows * (1 - 1 / Math.log(rows)) / step));
  const multiples = linearSpace(1, steps, Math.min(steps, MOST_DEFAULT_SIZES));
  return [0, ...multiples.map((multiple) => step * Math.round(multiple))];
}

/** Grows every pilot to `size` members. Pilots that share a context go to the workers together. */
export async function growPilots(pilots: readonly Pilot[], size: number, job: Job): Promise<void> {
  for (const [context, batch] of Map.groupBy(pilots, (pilot) => pilot.context)) {
    const specs = batch.flatMap(({ subsampleSize, members }) => memberSpecs(subsampleSize, members.length, size));
    const bySize = new Map(batch.map((pilot) => [pilot.subsampleSize, pilot.members]));
    await growMembers(context, specs, (grown, spec) => bySize.get(spec.subsampleSize)!.push(grown), "pilot", job);
  }
}

/** The loss of predicting the mean target or the class shares. */
export function nullRiskOf(base: Learner, data: Dataset): number {
  const baseline = baselineOutputs(base, data);
  const targets = targetOutputs(base, data);
  const width = baseline.length;
  const losses = new Float64Array(data.rowCount);
  // The Brier score is half the sum of squares.
  const divisor = width > 1 ? 2 : 1;
  for (let at = 0; at < targets.length; at++) {
    losses[Math.floor(at / width)] += (targets[at] - baseline[at % width]) ** 2 / divisor;
  }
  return mean(losses, data.weights);
}

export function curveOf(
  { context: { base, data }, members, subsampleSize }: Pilot,
  estimator: CurveEstimator,
  job: Job,
): CurveEstimate {
  if (subsampleSize === 0) return { limit: nullRiskOf(base, data), spread: 0, flattened: false, emptyPairs: 0 };
  const targets = targetOutputs(base, data);
  const width = outputWidth(base, data);
  const residuals = members.map(({ outOfBag, outputs }) => {
    const column = new Float64Array(targets.length).fill(NaN);
    for (let i = 0; i < outOfBag.length; i++) {
      for (let c = 0, at = outOfBag[i] * width; c < width; c++, at++) column[at] = targets[at] - outputs[i * width + c];
    }
    return column;
  });
  return estimateCurve({ members: residuals, width, weights: data.weights }, estimator, job.random("blocks"));
}
