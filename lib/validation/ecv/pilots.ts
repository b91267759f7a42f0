import type { Dataset } from "../../data/dataset.ts";
import { baselineOutputs } from "../../learners/ensembles/ensemble.ts";
import {
  growMembers,
  type GrownMember,
  type Nursery,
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
  readonly nursery: Nursery;
  readonly subsampleSize: number;
  readonly members: GrownMember[];
}

const MOST_DEFAULT_SIZES = 12;

/** 0 and the multiples of √n up to n (1 − 1 / log n), thinned evenly if they are many. */
export function defaultSubsampleSizes(rows: number): number[] {
  const step = Math.floor(Math.sqrt(rows));
  const steps = Math.max(1, Math.floor(rows * (1 - 1 / Math.log(rows)) / step));
  return [
    0,
    ...linearSpace(1, steps, Math.min(steps, MOST_DEFAULT_SIZES)).map((multiple) => step * Math.round(multiple)),
  ];
}

/** Grows every pilot to `size` members. Pilots of one nursery go to the workers together. */
export async function growPilots(pilots: readonly Pilot[], size: number, stage: string, job: Job): Promise<void> {
  for (
    const [nursery, batch] of Map.groupBy(pilots.filter((pilot) => pilot.subsampleSize > 0), (pilot) => pilot.nursery)
  ) {
    const seedlings = batch.flatMap(({ subsampleSize, members }) =>
      Array.from(
        { length: Math.max(0, size - members.length) },
        (_, i) => ({ subsampleSize, number: members.length + i }),
      )
    );
    const owners = new Map(batch.map((pilot) => [pilot.subsampleSize, pilot]));
    await growMembers(
      nursery,
      seedlings,
      (grown, { subsampleSize }) => owners.get(subsampleSize)!.members.push(grown),
      stage,
      job,
    );
  }
}

/** The loss of predicting the mean target or the class shares. */
export function nullRiskOf(base: Learner, data: Dataset): number {
  const baseline = baselineOutputs(base, data);
  const targets = targetOutputs(base, data);
  const width = baseline.length;
  const losses = new Float64Array(data.rowCount);
  targets.forEach((target, at) =>
    losses[Math.floor(at / width)] += (target - baseline[at % width]) ** 2 / (width > 1 ? 2 : 1)
  );
  return mean(losses, data.weights);
}

export function curveOf(
  { nursery: { base, data }, members, subsampleSize }: Pilot,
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
