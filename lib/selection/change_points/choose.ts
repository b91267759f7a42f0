import { extent, linearSpace } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted } from "../../runtime/text.ts";
import { autocorrelationWithin, breaksUnderDrift } from "./drift.ts";
import { crossValidatedRisks, type Cut, riskOfCut, searchExactly, type SearchSettings } from "./exact.ts";
import { DEFAULT_LANDMARKS, type FeatureSums, featureSums } from "./features.ts";
import { lowRankRisk } from "./low_rank.ts";
import { criterionOf, isDefaultCriterion, type SegmentCountOptions } from "./options.ts";
import { lebarbierPenalties, minimalPenalty, penaltyAt, type SegmentPenalty, SLOPE_FROM } from "./penalty.ts";
import { differsFromNoise } from "./permutation.ts";
import { ChangePoints } from "./result.ts";
import { reordered, type Series } from "./series.ts";

/** A finished search. */
export interface FinishedSearch {
  /** The points as the user gave them. */
  readonly series: Series;
  /** The points as the kernel takes them. */
  readonly embedded: Series;
  readonly search: SearchSettings;
  readonly cuts: readonly Cut[];
  readonly method: "exact" | "low-rank";
  /** The features that a low-rank search ran on. */
  readonly features?: FeatureSums;
}

interface Scoring {
  readonly criterion: ChangePoints["criterion"];
  /** What is minimised over the number of segments. */
  readonly scores: readonly number[];
  readonly penalty?: SegmentPenalty;
  /** The slope that was fitted to these risks. */
  readonly minimal?: SegmentPenalty;
}

interface Choice extends Scoring {
  readonly segments: number;
  readonly autocorrelation?: number;
  /** The cut, if it need not be the candidate with that many segments. */
  readonly cut?: Cut;
}

export const DEFAULT_MAX_SEGMENTS = 100;

/** Beyond this, the risk stops falling as the slope heuristic expects, because segments are forced to be short. */
export function defaultMaxSegments(rows: number, minLength: number): number {
  const leastMeanLength = Math.max(rows < 25 ? 3 : 5, 2 * minLength);
  return Math.max(2, Math.min(DEFAULT_MAX_SEGMENTS, Math.floor(rows / leastMeanLength)));
}

const PILOT_ROWS = 2000;
// What is left of the risk of a noiseless series after subtracting the gains of its splits.
const ROUNDING = 1e-9;

/** Greedy cuts fit noise badly, so their own slope is far too low. An exact search of evenly spaced points gives it. */
async function pilotPenalty({ embedded, search }: FinishedSearch, job: Job): Promise<SegmentPenalty | undefined> {
  const rows = Math.min(embedded.rows, Math.max(PILOT_ROWS, 10 * search.maxSegments));
  const pilot = reordered(embedded, linearSpace(0, embedded.rows - 1, rows).map(Math.round));
  const maxSegments = Math.max(search.maxSegments, defaultMaxSegments(rows, 1));
  const exact = await searchExactly(pilot, { ...search, minLength: 1, maxSegments }, job.fork("pilot"));
  return minimalPenalty(exact.cuts().map((cut) => cut.risk), rows, true);
}

async function scoreCuts(searched: FinishedSearch, options: SegmentCountOptions, job: Job): Promise<Scoring> {
  const { embedded, search, cuts, method } = searched;
  const { rows } = embedded;
  const risks = cuts.map((cut) => cut.risk);
  const { penaltyFactor = 2, folds = 5, penalty } = options;
  const criterion = criterionOf(options, search.p);
  const penalized = (penalty: SegmentPenalty): Omit<Scoring, "criterion"> => ({
    penalty,
    scores: risks.map((risk, i) => risk + penaltyAt(penalty, i + 1, rows)),
  });
  if (options.segments) return { criterion: "given", scores: risks };
  if (penalty !== undefined) {
    const constants = typeof penalty === "number" ? { placement: 0, perSegment: penalty } : { ...penalty };
    return { criterion: "penalty", ...penalized(constants) };
  }
  if (risks[0] === 0 || risks.length === 1) return { criterion, scores: risks };
  if (criterion === "lebarbier") {
    return { criterion, scores: lebarbierPenalties(embedded, search, risks.length).map((cost, i) => cost + risks[i]) };
  }
  if (criterion === "slope") {
    const minimal = method === "exact" ? minimalPenalty(risks, rows) : await pilotPenalty(searched, job);
    if (minimal) {
      const constants = {
        placement: penaltyFactor * minimal.placement,
        perSegment: penaltyFactor * minimal.perSegment,
      };
      return { criterion, minimal: method === "exact" ? minimal : undefined, ...penalized(constants) };
    }
  }

  const reason = "The slope heuristic needs noisy data and room for at least 10 segments";
  if (method === "low-rank") {
    const scores = risks.map((risk) => risk > ROUNDING * risks[0] ? risk : 0);
    if (scores.includes(0)) {
      job.warn("The series has no noise, so every change of value is a break");
      return { criterion, scores };
    }
    throw new RangeError(`Cannot choose the number of segments: ${reason.toLowerCase()}; set "segments" or "penalty"`);
  }
  if (criterion === "slope") job.warn(`${reason}, so cross-validation chose their number`);
  const scores = await crossValidatedRisks(embedded, { ...search, maxSegments: risks.length }, folds, job);
  return { criterion: "cross-validation", scores };
}

const ALWAYS_TESTED_ROWS = 2000;
const LEAST_NOISELESS_RUN = 3;

/** Whether a cut is plainly no work of chance, so that the permutation test can be spared. */
function isBeyondDoubt({ series, cuts }: FinishedSearch, choice: Choice, features: FeatureSums): boolean {
  const { segments, scores } = choice;
  const { breakpoints, risk } = cuts[segments - 1];
  const lengths = [...breakpoints, series.rows].map((end, i) => end - (breakpoints[i - 1] ?? 0));
  if (risk <= ROUNDING * cuts[0].risk && extent(lengths)[0] >= LEAST_NOISELESS_RUN) return true;
  // In a long series only outliers mislead the penalty, and each gains at most its squared length.
  const margin = series.rows * (scores[0] - scores[segments - 1]);
  return series.rows > ALWAYS_TESTED_ROWS && margin > (segments - 1) * features.largestSquare;
}

async function cutAt(searched: FinishedSearch, breakpoints: number[], job: Job): Promise<Cut> {
  const { embedded, search, cuts, features } = searched;
  const known = cuts[breakpoints.length];
  if (known.breakpoints.join() === breakpoints.join()) return known;
  const risk = features ? lowRankRisk(features, breakpoints) : await riskOfCut(embedded, search, breakpoints, job);
  return { breakpoints, risk };
}

/** Cuts a series that drifts anew, and leaves noise whole. A criterion that the user named only gets a warning. */
async function reviewChoice(searched: FinishedSearch, proposed: Choice, isDefault: boolean, job: Job): Promise<Choice> {
  const { series, embedded, search } = searched;
  const { scores } = proposed;
  const features = searched.features ?? await featureSums(embedded, search, DEFAULT_LANDMARKS, job);
  const breakpoints = await breaksUnderDrift({ ...searched, features }, proposed.segments, job);
  const proposal = `"criterion": "slope" would find ${counted(proposed.segments - 1, "break")}`;
  const mayBeChance = breakpoints
    ? breakpoints.length > 0 && series.rows <= ALWAYS_TESTED_ROWS
    : !isBeyondDoubt(searched, proposed, features);
  if (isDefault && mayBeChance && !await differsFromNoise(features, job)) {
    job.warn(`Shuffled copies of the series look as uneven, so it is left whole; ${proposal}`);
    return { criterion: "permutation-test", segments: 1, scores };
  }
  if (!breakpoints) return proposed;

  const autocorrelation = Number(autocorrelationWithin(features, breakpoints).toFixed(2));
  const finding = `Neighbouring points are correlated (${autocorrelation.toFixed(2)}), as in a series that drifts`;
  if (!isDefault) {
    job.warn(`${finding}, which can look like many changes; the default criterion allows for that`);
    return { ...proposed, autocorrelation };
  }
  job.warn(
    `${finding}. Only sudden changes that stand out from the drift count, ` +
      `which leaves ${counted(breakpoints.length, "break")}; ${proposal}`,
  );
  const cut = await cutAt(searched, breakpoints, job);
  return { criterion: "autoregression", segments: breakpoints.length + 1, cut, scores, autocorrelation };
}

/** Throws unless `rows` points hold `segments` segments of at least `minLength`. */
export function checkRoom(rows: number, segments: number, minLength: number): void {
  if (segments * minLength <= rows) return;
  const each = minLength > 1 ? ` of at least ${minLength} rows` : "";
  throw new RangeError(
    `Cannot cut ${counted(rows, "row")} into ${counted(segments, "segment")}${each}: ` +
      "ask for fewer or shorter segments, or pass a longer series",
  );
}

/** Picks the number of segments, the smallest among ties. */
export async function chooseCut(
  searched: FinishedSearch,
  options: SegmentCountOptions,
  job: Job,
): Promise<ChangePoints> {
  const { series, search, cuts, method } = searched;
  if (!Number.isFinite(cuts[0]?.risk)) {
    throw new RangeError("Cannot find change points: the distances between points overflow; rescale the series");
  }
  if (options.segments && options.segments > cuts.length) {
    throw new RangeError(
      `Cannot give ${options.segments} segments: the search stopped at ${cuts.length}; ` +
        `raise "maxSegments", or lower "minLength"`,
    );
  }

  const scoring = await scoreCuts(searched, options, job);
  const tiedWithBest = extent(scoring.scores)[0] + 1e-12 * cuts[0].risk;
  const bestCount = scoring.scores.findIndex((score) => score <= tiedWithBest) + 1;
  const proposed: Choice = { ...scoring, segments: options.segments ?? bestCount };
  const needsReview = proposed.segments > 1 && scoring.criterion !== "given" && scoring.criterion !== "penalty";
  const { criterion, segments, scores, penalty, minimal, autocorrelation, cut } = needsReview
    ? await reviewChoice(searched, proposed, isDefaultCriterion(options, search.p), job)
    : proposed;
  if (cuts[0].risk === 0) job.warn("The series is constant under this kernel, so it has no real change points");
  else if (!options.segments && segments > 1 && segments >= (minimal ? SLOPE_FROM : 1) * cuts.length) {
    job.warn(`${segments} segments are near the most that were tried, ${cuts.length}; raise "maxSegments"`);
  }
  return new ChangePoints(
    {
      ...(cut ?? cuts[segments - 1]),
      segments,
      rowCount: series.rows,
      candidates: cuts.flatMap((cut, i) => scores[i] < Infinity ? { segments: i + 1, ...cut, score: scores[i] } : []),
      criterion,
      penalty,
      autocorrelation,
      kernel: typeof search.kernel === "string" ? search.kernel : "custom",
      bandwidth: search.bandwidth,
      method,
      exact: method === "exact",
      warnings: job.warnings,
    },
    series,
    minimal,
  );
}
