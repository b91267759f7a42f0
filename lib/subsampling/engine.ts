import type { Dataset } from "../data/dataset.ts";
import type { WeightedFit } from "../learners/sampling.ts";
import { range } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { certainSample, type Design, uniformSample } from "./draw.ts";
import { scaleInfluence } from "./error_scale.ts";
import type { Frame, Scoring } from "./frame.ts";
import type { ObjectiveFit } from "./objective_sampling.ts";
import type { Plan } from "./options.ts";
import { fitPilot, type Pilot } from "./pilot.ts";
import { averageFits, mixSamples, stackSamples } from "./pool.ts";
import { pilotRates } from "./probabilities.ts";
import { criterionNorm, scoreNorms, type Scorer, scoreRows } from "./scores.ts";
import { sketchedNorm } from "./sketch.ts";
import type { Subsample } from "./variance.ts";

/** The final sample and its fit. */
export interface Outcome extends Subsample {
  readonly fit: WeightedFit;
  readonly pilotSize: number;
  /** Whether the sample is all the units. */
  readonly exact: boolean;
}

async function objectiveScorer(frame: Frame, pilot: Pilot, plan: Plan, job: Job): Promise<Scorer> {
  const { population } = frame, { learner } = population, fit = pilot.fit as ObjectiveFit;
  // The cheap norms can overlook the very rows that a pilot had to be drawn again for.
  const cheap = plan.criterion === "standardized" || plan.criterion === "L";
  const criterion = cheap && pilot.lackedLevel ? "prediction" : plan.criterion;
  const norm = plan.sketch
    ? await sketchedNorm(population, fit, plan.sketch, job.fork("sketch"))
    : criterionNorm(criterion, fit);
  // The plain gradient is that of the features as they are, not centred.
  if (criterion === "L") return { learner, norm, theta: fit.reported?.coefficients ?? fit.theta };
  const scale = plan.errorScale ? scaleInfluence(fit, pilot.rows) : undefined;
  const errorScale = scale && { slope: scale.slope, meanLoss: scale.meanLoss };
  return { learner, norm, theta: fit.theta, center: fit.index?.center, errorScale };
}

const BLOCK_ROWS = 4096;

/** One number per row, worked out a block at a time so that no matrix of all the rows' scores is held. */
function byBlocks(rows: Dataset, score: (block: Dataset) => Float64Array): Float64Array {
  const scores = new Float64Array(rows.rowCount);
  for (let from = 0; from < scores.length; from += BLOCK_ROWS) {
    scores.set(score(rows.slice(from, Math.min(scores.length, from + BLOCK_ROWS))), from);
  }
  return scores;
}

async function scoringOf(frame: Frame, pilot: Pilot | undefined, plan: Plan, job: Job): Promise<Scoring> {
  const { sampling, population: { learner } } = frame;
  if (sampling.samplingScores) {
    return async (rows, own) =>
      frame.weigh(await sampling.samplingScores!(pilot?.fit, rows, plan.criterion, own, frame.clusters), rows);
  }
  if (learner.sampling) {
    const norm = criterionNorm(plan.criterion, pilot!.fit);
    const normsOf = (rows: Dataset): Float64Array => scoreNorms(sampling.scores(pilot!.fit, rows), norm);
    return (rows) => frame.weigh(sampling.units ? normsOf(rows) : byBlocks(rows, normsOf), rows);
  }
  const scorer = await objectiveScorer(frame, pilot!, plan, job);
  return (rows, own) => scoreRows(scorer, rows, own);
}

async function twoStages(frame: Frame, plan: Plan, job: Job): Promise<Outcome> {
  const { sampling, unitCount, population: { data } } = frame, { size, cap, uniformShare } = plan;
  const needsPilot = sampling.needsPilot?.(plan.criterion) ?? true;
  const pilot = needsPilot ? await fitPilot(frame, plan.pilotSize, job.fork("pilot")) : undefined;
  const scoring = await scoringOf(frame, pilot, plan, job), certain = plan.keepFailures ? frame.failures : undefined;
  const pool = pilot?.poolable && !certain ? plan.pool : "none", pilotSize = pilot?.sample.units.length ?? 0;

  // A learner's own scores may depend on all the rows, so the pilot's are looked up and not worked out again.
  let known: Float64Array | undefined;
  const scoreAll: Scoring = async (rows, own) => data ? known ??= await scoring(rows, own) : scoring(rows, own);
  const pilotScores = async (): Promise<Float64Array> => {
    if (!data) return await scoring(pilot!.rows.with({ weights: pilot!.ownWeights }), job.fork("pilot scores"));
    const scores = await scoreAll(data, job);
    return Float64Array.from(pilot!.sample.units, (unit) => scores[unit]);
  };
  const design: Design = {
    ...plan,
    rates: cap === "exact" || !pilot || certain ? undefined : pilotRates(
      { scores: await pilotScores(), weights: pilot.sample.weights, unitCount },
      size,
      uniformShare,
      cap === "none" ? Infinity : cap,
    ),
  };
  const main = await frame.draw(scoreAll, design, job, certain), pilotShare = pilotSize / (pilotSize + size);

  const stacked = pilot && stackSamples(pilot.sample, main, pilotShare);
  const sample = pool === "mixture" ? mixSamples(pilot!.sample, await pilotScores(), main) : main;
  const final = await frame.retake(pool === "stacked" ? stacked! : sample);
  const fit = await sampling.fit(final.rows, job.fork("fit"), pilot?.fit);
  if (pool !== "information") return { ...final, fit, pilotSize, exact: false };
  return { ...await frame.retake(stacked!), fit: averageFits(pilot!.fit, fit, pilotShare), pilotSize, exact: false };
}

/** Pilot, score, draw and weighted fit. The variance follows from the outcome. */
export async function runEngine(frame: Frame, plan: Plan, job: Job): Promise<Outcome> {
  const { sampling, unitCount } = frame, uniform = plan.criterion === "uniform";
  const size = uniform ? plan.size + plan.pilotSize : plan.size, exact = Math.max(size, plan.pilotSize) >= unitCount;
  if (!exact && !uniform) return await twoStages(frame, plan, job);
  const sample = exact ? certainSample(range(unitCount)) : uniformSample(unitCount, size, plan.draw, job);
  const final = await frame.take(sample);
  return { ...final, fit: await sampling.fit(final.rows, job.fork("fit")), pilotSize: 0, exact };
}
