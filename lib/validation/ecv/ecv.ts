import { checkDataset, type Dataset, withoutZeroWeights } from "../../data/dataset.ts";
import { growEnsemble } from "../../learners/ensembles/ensemble.ts";
import { ensembleContext, isJudgedByError, outputWidth } from "../../learners/ensembles/members.ts";
import { checkLearner, type Learner, nameOf } from "../../learners/learner.ts";
import { type Model, modelOf, modelParts } from "../../learners/model.ts";
import { lastStage } from "../../learners/pipeline/last_stage.ts";
import { traitsOf } from "../../learners/traits.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { prepareGrid } from "../settings_grid.ts";
import { type Grid, GRID_RULE } from "../tuning/grid.ts";
import { bestAt, bestSingleMember, type Candidate, candidateOf, checkWinner } from "./choice.ts";
import { riskOfSize } from "./curve.ts";
import { curveOf, defaultSubsampleSizes, growPilots, nullRiskOf, type Pilot } from "./pilots.ts";
import { EcvResult } from "./result.ts";
import {
  allowedExcess,
  chooseSize,
  DEFAULT_CEILING,
  type Sizing,
  SIZING_RULES,
  type SizingOptions,
  warnOfCurve,
} from "./sizing.ts";

/** Options of {@linkcode ecv}. */
export interface EcvOptions<Settings = object> extends SharedOptions, SizingOptions {
  /**
   * The members fitted for each candidate. "auto" starts at 10 and adds 5 at a time, up to 100, until the best risk has
   * twice moved by less than half the tolerance.
   * @default {20}
   */
  readonly pilotSize?: number | "auto";
  /**
   * The numbers of rows per member to try; 0 is the prediction of the mean. By default the ensemble's own
   * `subsampleSize` if it has one, and else 0 and up to twelve multiples of √n below n (1 − 1 / log n).
   */
  readonly subsampleSizes?: readonly number[];
  /** Other settings to try. The first argument is then the function that makes the ensemble. */
  readonly grid?: Grid<Settings>;
  /** Returns a single member unless an ensemble gains this many times what a single member gains over the mean. */
  readonly minGain?: number;
  /** Risk splits over the ensemble size only for these two; a classifier is scored on its probabilities. */
  readonly loss?: "squared" | "brier";
}

type Options = Omit<EcvOptions, "grid">;

const AUTO_PILOT = { first: 10, step: 5, most: 100, stableSteps: 2 };

async function planPilots<Settings>(
  learners: Learner[],
  settings: Settings[],
  data: Dataset,
  sizes: readonly number[] | undefined,
  job: Job,
): Promise<Pilot<Settings>[]> {
  const pilots: Pilot<Settings>[] = [];
  for (const [i, whole] of learners.entries()) {
    const { learner, data: rows, withSteps } = await lastStage("ecv", whole, data, job);
    const { bagged } = traitsOf(learner);
    if (traitsOf(learner).sharesBins && !bagged) {
      throw new TypeError(
        `Cannot run ecv on ${nameOf(learner)}: each of its trees corrects those before it, and ecv needs members ` +
          `that are exchangeable; leave out "rounds" to have them chosen, or tune them, which takes one fit a fold`,
      );
    }
    if (!bagged) {
      throw new TypeError(
        `Cannot run ecv on ${nameOf(learner)}: it is no ensemble; pass a random forest, or bagging(learner)`,
      );
    }
    const { base, replace, subsampleSize: own } = bagged;
    if (!isJudgedByError(base, rows)) {
      throw new TypeError(
        `Cannot run ecv on an ensemble of ${nameOf(base)}: it extrapolates squared error, which does not suit ` +
          "hazards or censored times; use tune, whose default loss does",
      );
    }
    const context = await ensembleContext(base, rows, replace, job);
    const defaultSizes = own === undefined ? defaultSubsampleSizes(data.rowCount) : [own];
    for (const subsampleSize of new Set(sizes ?? defaultSizes)) {
      pilots.push({ settings: settings[i], learner, bagged, withSteps, context, subsampleSize, members: [] });
    }
  }
  return pilots;
}

/** Grows the pilots, in stages if their size is left open, and estimates their risks. */
async function runPilots(
  pilots: readonly Pilot[],
  nullRisk: number,
  options: Options,
  job: Job,
): Promise<{ candidates: Candidate[]; pilotSize: number }> {
  const { pilotSize: asked = 20, estimator = "pairs", budget = Infinity } = options;
  const rows = pilots[0].context.data.rowCount;
  let pilotSize = asked === "auto" ? AUTO_PILOT.first : asked;
  let lastLimit = NaN;
  let stableSteps = 0;
  while (true) {
    await growPilots(pilots, pilotSize, job);
    const candidates = pilots.map((pilot) =>
      candidateOf(pilot.subsampleSize, curveOf(pilot, estimator, job), nullRisk)
    );
    const limit = candidates[bestAt(candidates, budget)]?.curve.limit ?? NaN;
    const { asked: tolerance, floor } = allowedExcess(limit, nullRisk, rows, options);
    const isStable = Math.abs(limit - lastLimit) <= Math.max(tolerance, floor) / 2;
    stableSteps = isStable ? stableSteps + 1 : 0;
    if (asked !== "auto" || stableSteps === AUTO_PILOT.stableSteps) return { candidates, pilotSize };
    if (pilotSize >= AUTO_PILOT.most) {
      job.warn(`The estimate had not settled at ${pilotSize} pilot members; set a larger "pilotSize"`);
      return { candidates, pilotSize };
    }
    lastLimit = limit;
    pilotSize += AUTO_PILOT.step;
  }
}

/** The winner's pilot members, and as many more as are missing. */
async function completeEnsemble(
  { bagged, withSteps, context, subsampleSize, members }: Pilot,
  size: number,
  job: Job,
): Promise<Model> {
  const state = await growEnsemble(context, subsampleSize, size, job, members);
  return modelOf(withSteps(modelParts(bagged.resized(size, subsampleSize), state, context.data, [])));
}

function warnOfCandidates(candidates: readonly Candidate[], winner: number, nullRisk: number, job: Job): void {
  const { curve, subsampleSize } = candidates[winner];
  warnOfCurve(curve, job);
  for (const [reason, group] of Map.groupBy(candidates, ({ excluded }) => excluded)) {
    const sizes = new Set(group.map((one) => one.subsampleSize));
    if (reason) job.warn(`Left out of the choice (${reason}): subsample size ${[...sizes].join(", ")}`);
  }
  if (subsampleSize === 0 || curve.limit > nullRisk) {
    job.warn("No ensemble beat predicting the mean: the features may carry no signal");
  }
}

function checkLoss(loss: EcvOptions["loss"], classifies: boolean): void {
  if (loss === undefined || loss === (classifies ? "brier" : "squared")) return;
  throw new RangeError(
    `Cannot use the loss ${quote(loss)} for a ${classifies ? "classifier" : "regressor"}: leave "loss" out`,
  );
}

/** The winner and how many members it needs. It keeps its whole pilot, unless a single member was asked for. */
function decide(
  pilots: readonly Pilot[],
  candidates: readonly Candidate[],
  nullRisk: number,
  options: Options,
  job: Job,
): Sizing & { winner: number; ceiling: number } {
  const { budget = Infinity, minGain } = options;
  const single = minGain === undefined ? -1 : bestSingleMember(candidates, budget, nullRisk, minGain);
  const winner = single >= 0 ? single : bestAt(candidates, budget);
  checkWinner(candidates, winner);
  warnOfCandidates(candidates, winner, nullRisk, job);
  const { curve } = candidates[winner];
  const { bagged, context } = pilots[winner];
  if (single >= 0) {
    const notes = [`An ensemble gains less than "minGain" asks, so one member is kept`];
    return { winner, ceiling: 1, ensembleSize: 1, riskGoal: riskOfSize(curve, 1), notes };
  }
  const ceiling = Math.min(budget, bagged.size ?? options.budget ?? DEFAULT_CEILING);
  return { winner, ceiling, ...chooseSize(curve, nullRisk, context.data.rowCount, ceiling, options, job) };
}

async function extrapolate<Fitted extends Model, Settings>(
  pilots: readonly Pilot<Settings>[],
  options: Options,
  job: Job,
): Promise<EcvResult<Fitted, Settings>> {
  const { base, data } = pilots[0].context;
  const classifies = outputWidth(base, data) > 1;
  const nullRisk = nullRiskOf(base, data);
  checkLoss(options.loss, classifies);

  const { candidates, pilotSize } = await runPilots(pilots, nullRisk, options, job);
  const { winner, ceiling, ensembleSize, ...view } = decide(pilots, candidates, nullRisk, options, job);
  const pilot = pilots[winner];
  const { limit, spread, blocks } = candidates[winner].curve;
  const size = Math.max(ensembleSize, Math.min(pilotSize, ceiling));
  const model = await completeEnsemble(pilot, size, job) as Fitted;
  const laterFits = pilot.subsampleSize ? Math.max(0, size - pilotSize) : 0;

  return new EcvResult<Fitted, Settings>({
    ensembleSize,
    subsampleSize: pilot.subsampleSize,
    best: pilot.settings,
    risk: riskOfSize({ limit, spread }, ensembleSize),
    curve: { limit, spread },
    nullRisk,
    pilotSize,
    blocks,
    candidates: candidates.map(({ subsampleSize, curve: { limit, spread }, excluded }, i) => ({
      settings: pilots[i].settings,
      subsampleSize,
      curve: Number.isNaN(limit) ? undefined : { limit, spread },
      excluded,
    })),
    model,
    fits: pilots.reduce((count, { members }) => count + members.length, laterFits),
    method: `out-of-bag ${options.estimator ?? "pairs"}`,
    exact: false,
    warnings: job.warnings,
  }, {
    ...view,
    title: `Extrapolated CV of ${pilot.learner.name} on ${counted(data.rowCount, "row")}`,
    lossLabel: classifies ? "Brier score" : "Mean squared error",
  });
}

/**
 * Extrapolated cross-validation (Du, Patil, Roeder and Kuchibhotla, "Extrapolated cross-validation for randomized
 * ensembles", 2024): how many members a bagged learner needs, and how many rows each should see. The squared risk of M
 * members is exactly a + b / M, and both numbers can be estimated from the out-of-bag residuals of about 20 members.
 * No rows are held out, and the pilot members become part of the fitted ensemble.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, ecv, randomForestRegressor } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 300 }, (_, i) => i / 50);
 * const data = Dataset.fromArrays(x, x.map((value, i) => Math.sin(value) + 0.3 * Math.sin(i * i)));
 * const { ensembleSize, model, risk } = await ecv(randomForestRegressor(), data);
 * assert(risk < 0.1 && model.size >= ensembleSize);
 * ```
 * @param ensemble A random forest or `bagging(learner)`; with a `grid`, the function that makes one.
 * @param data The rows to learn from.
 * @param options The pilot, the subsample sizes and the tolerance.
 * @returns The risk at every size, the choices, and the fitted ensemble.
 */
export function ecv<Fitted extends Model, Settings = object>(
  ensemble: Learner<unknown, Fitted> | ((settings: Settings) => Learner<unknown, Fitted>),
  data: Dataset,
  options: EcvOptions<NoInfer<NonNullable<Settings>>> = {},
): Promise<EcvResult<Fitted, NonNullable<Settings>>> {
  const rules = {
    pilotSize: is.either(is.integer(2), is.oneOf("auto")),
    subsampleSizes: is.listOf(is.integer(0)),
    ...SIZING_RULES,
    grid: GRID_RULE,
    minGain: is.nonNegative,
    loss: is.rule(`"squared" or "brier", as no other risk is linear in 1 / size`, is.oneOf("squared", "brier").accepts),
  };
  return runJob("ecv", options, rules, async (job) => {
    if (!options.grid) checkLearner("ecv", ensemble);
    checkDataset("ecv", data, 3);
    const weighted = withoutZeroWeights(data);
    const make = (options.grid ? ensemble : () => ensemble) as (settings: NonNullable<Settings>) => Learner;
    const { learners, settings, data: rows } = prepareGrid("ecv", make, options.grid ?? {}, weighted, job);
    const pilots = await planPilots(learners, settings, rows, options.subsampleSizes, job);
    return await extrapolate<Fitted, NonNullable<Settings>>(pilots, options, job);
  });
}
