import type { Dataset } from "../data/dataset.ts";
import type { Sample, WeightedFit } from "../learners/sampling.ts";
import { traitsOf } from "../learners/traits.ts";
import { gather, range } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { certainSample, type Drawn, uniformSample } from "./draw.ts";
import { scaleInfluence } from "./error_scale.ts";
import type { Frame, Scoring } from "./frame.ts";
import type { ObjectiveFit } from "./objective_sampling.ts";
import type { Plan } from "./options.ts";
import { fitPilot, type Pilot } from "./pilot.ts";
import { averageFits, mixSamples, stackSamples } from "./pool.ts";
import { pilotRates } from "./probabilities.ts";
import { criterionNorm, scoreNorms, type Scorer, scoreRows } from "./scores.ts";
import { drawByScreening } from "./screening.ts";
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
  const { population } = frame;
  const { learner } = population;
  const fit = pilot.fit as ObjectiveFit;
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

/** The scoring of a learner that has its own steps. */
function ownScoring(frame: Frame, pilot: Pilot | undefined, { criterion }: Plan): Scoring {
  const { sampling } = frame;
  if (sampling.samplingScores) {
    return async (rows, job) =>
      frame.weigh(await sampling.samplingScores!(pilot?.fit, rows, criterion, job, frame.clusters), rows);
  }
  const norm = criterionNorm(criterion, pilot!.fit);
  const normsOf = (rows: Dataset): Float64Array => scoreNorms(sampling.scores(pilot!.fit, rows), norm);
  return (rows) => frame.weigh(sampling.units ? normsOf(rows) : byBlocks(rows, normsOf), rows);
}

/** Scores all the units and draws the main sample. The pilot's units get their scores too, for pooling. */
async function drawMain(
  frame: Frame,
  pilot: Pilot | undefined,
  plan: Plan,
  job: Job,
): Promise<{ main: Drawn; pilotScores?: Float64Array }> {
  const { unitCount, population: { data, learner } } = frame;
  const { size, draw, cap, uniformShare } = plan;
  const scorer = traitsOf(learner).sampling ? undefined : await objectiveScorer(frame, pilot!, plan, job);
  const scoring: Scoring = scorer ? (rows, own) => scoreRows(scorer, rows, own) : ownScoring(frame, pilot, plan);
  // A learner's own scores may depend on all the rows, so the pilot's are looked up among them.
  const all = !scorer && data ? await scoring(data, job) : undefined;
  const certain = plan.keepFailures ? frame.failures : undefined;
  const early = pilot && {
    weights: pilot.sample.weights,
    scores: all
      ? gather(all, pilot.sample.units)
      : await scoring(pilot.rows.with({ weights: pilot.ownWeights }), job.fork("pilot")),
  };
  const rates = cap === "exact" || !early || certain
    ? undefined
    : pilotRates({ ...early, unitCount }, size, uniformShare, cap === "none" ? Infinity : cap);
  const design = { size, draw, uniformShare, rates };
  const screened = scorer && data && await drawByScreening(scorer, data, early!, design, job);
  return {
    main: screened ?? await frame.draw(all ? () => all : scoring, design, job, certain),
    pilotScores: early?.scores,
  };
}

async function twoStages(frame: Frame, plan: Plan, job: Job): Promise<Outcome> {
  const { sampling } = frame;
  const needsPilot = sampling.needsPilot?.(plan.criterion) ?? true;
  const pilot = needsPilot ? await fitPilot(frame, plan.pilotSize, job.fork("pilot")) : undefined;
  const { main, pilotScores } = await drawMain(frame, pilot, plan, job);
  const pilotSize = pilot?.sample.units.length ?? 0;
  const pool = pilot?.poolable && !(plan.keepFailures && frame.failures) ? plan.pool : "none";
  const pilotShare = pilotSize / (pilotSize + plan.size);
  const stacked = (): Sample => stackSamples(pilot!.sample, main, pilotShare);
  const sample = pool === "mixture"
    ? mixSamples(pilot!.sample, pilotScores!, main)
    : pool === "stacked"
    ? stacked()
    : main;
  const final = await frame.retake(sample);
  const fit = await sampling.fit(final.rows, job.fork("fit"), pilot?.fit);
  if (pool !== "information") return { ...final, fit, pilotSize, exact: false };
  return { ...await frame.retake(stacked()), fit: averageFits(pilot!.fit, fit, pilotShare), pilotSize, exact: false };
}

/** Pilot, score, draw and weighted fit. The variance follows from the outcome. */
export async function runEngine(frame: Frame, plan: Plan, job: Job): Promise<Outcome> {
  const { sampling, unitCount } = frame;
  const uniform = plan.criterion === "uniform";
  const size = uniform ? plan.size + plan.pilotSize : plan.size;
  const exact = Math.max(size, plan.pilotSize) >= unitCount;
  if (!exact && !uniform) return await twoStages(frame, plan, job);
  const sample = exact ? certainSample(range(unitCount)) : uniformSample(unitCount, size, plan.draw, job);
  const final = await frame.take(sample);
  // With all the units, a learner with random starts must get the very ones that `fit` gives it.
  return { ...final, fit: await sampling.fit(final.rows, exact ? job : job.fork("fit")), pilotSize: 0, exact };
}
