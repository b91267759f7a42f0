import { checkDataset, type Dataset } from "../../data/dataset.ts";
import { describeLearner } from "../../learners/describe.ts";
import { type Learner, taskOf } from "../../learners/learner.ts";
import { argMin } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is, nearestName, type Rules } from "../../runtime/options.ts";
import { counted, formatNumber, quote } from "../../runtime/text.ts";
import { leavePOutProblem } from "../leave_p_out/risks.ts";
import { type Loss, LOSS_RULE, type Metric } from "../metric.ts";
import { describeFolds, FOLDS_RULE, foldsAskedFor, planSplits } from "../plan_splits.ts";
import { prepareRun } from "../prepare_run.ts";
import { type MemoryProblem, memoryProblem, type Route, ROUTE_RULE } from "../routes/problem.ts";
import { type GridPoint, warnOfUnread } from "../settings_grid.ts";
import type { Folds } from "../splitter.ts";
import { warnOfIgnoredTime, withTimeOf } from "../splitters/time_order.ts";
import { checkHeldOut, unitsOf } from "../splitters/units.ts";
import { type CandidateRisk, candidateRisks } from "./candidate_risks.ts";
import { choose, costSign } from "./choice.ts";
import type { Contest, Rival } from "./correction.ts";
import type { AnySettings } from "./grid.ts";
import { EvidenceKeeper } from "./kept_evidence.ts";
import { type CandidateOutcome, raceCandidates } from "./race.ts";

/** How candidates are judged, and which one is chosen. */
export interface ChoiceOptions {
  /** As in `crossValidate`: ten folds by default. Every candidate gets the same splits. */
  readonly folds?: Folds;
  /** Judges by leave-p-out, in place of `folds`. */
  readonly p?: number;
  /** With `p`, the most splits to refit for a learner that has no closed form, as in `leavePOut`. */
  readonly splits?: number;
  /** As in `crossValidate`, but only one. A metric for which higher is better is maximised. */
  readonly loss?: Loss;
  /**
   * Forces a route, as in `crossValidate`. "newton-step" judges each linear model by leave-one-out from one fit.
   * @default {"auto"}
   */
  readonly method?: Route | "auto";
  /**
   * Chooses the simplest candidate within one standard error of the best. It says what is simplest, as in
   * `{ lambda: "largest" }`; later settings break ties.
   */
  readonly oneStandardError?: Readonly<Record<string, "largest" | "smallest">>;
  /**
   * Whether to drop hopeless candidates after a few splits and, if the grid lists `rounds`, after a few rounds. It saves
   * most of the fits of a learner that must be refitted, and may lose the winner of a close contest.
   * @default {false}
   */
  readonly race?: boolean;
}

export const CHOICE_RULES: Rules<ChoiceOptions> = {
  folds: FOLDS_RULE,
  p: is.integer(1),
  splits: is.integer(2),
  loss: LOSS_RULE,
  method: ROUTE_RULE,
  race: is.boolean,
  oneStandardError: is.rule(
    `what is simplest, such as { lambda: "largest" } or { bins: "smallest" }`,
    (value) => is.object.accepts(value) && is.listOf(is.oneOf("largest", "smallest")).accepts(Object.values(value!)),
  ),
};

/** One setting of the grid, and how it did. */
export interface Candidate<Settings = Record<string, unknown>> {
  /** What the learner was made from. */
  readonly settings: Settings;
  /** Its cross-validated risk; the worst possible if it failed or was dropped. */
  readonly risk: number;
  /** The standard error of `risk`, from its spread over the folds or rows; absent if there is none. */
  readonly standardError?: number;
  /** With the method "newton-step", the held-out rows that had to be refitted. */
  readonly refittedRows?: number;
  /** Why it failed, if it did. */
  readonly error?: string;
  /** Present if a race dropped it. */
  readonly dropped?: {
    /** The splits that it was tested on: 0 if its fit was stopped before it had this many rounds. */
    readonly splits: number;
    /** By how much its risk on those splits was worse than the leader's. */
    readonly gap?: number;
  };
}

/** The outcome of a search, before the winner is fitted. */
export interface SearchOutcome {
  readonly candidates: Candidate[];
  readonly chosen: number;
  readonly found: CandidateRisk;
  /** The winner and the data, prepared for each other. */
  readonly learner: Learner;
  readonly data: Dataset;
  readonly metric: Metric;
  readonly splitsLabel: string;
  readonly isRace: boolean;
  /** What the corrected risk is worked out from. It has no rivals unless the search was asked to keep them. */
  readonly contest: Contest;
}

/** A candidate's prepared learner, and its state on all rows if the search gives that for nothing. */
export interface Tried extends Pick<CandidateRisk, "fitted" | "pathState"> {
  readonly learner: Learner;
}

export function checkSplitOptions(verb: string, { folds, p, splits, method = "auto" }: ChoiceOptions): void {
  if (p && folds) throw new TypeError(`Cannot use both "folds" and "p" in ${verb}: give one of them`);
  if (splits && !p) {
    throw new TypeError(
      `Cannot use "splits" without "p" in ${verb}: for random splits, set "folds" to monteCarloSplits()`,
    );
  }
  if (p && (p > 1 || splits) && !["auto", "refit", "newton-step"].includes(method)) {
    throw new TypeError(`Cannot force the ${quote(method)} route with "p": set "method" to "auto" or "refit"`);
  }
}

/** Throws unless `oneStandardError` names numeric settings of every candidate. */
export function checkSimplest(all: readonly AnySettings[], options: ChoiceOptions): void {
  for (const name of Object.keys(options.oneStandardError ?? {})) {
    if (all.every((settings) => typeof settings[name] === "number")) continue;
    const near = nearestName(name, Object.keys(all[0]).filter((other) => other !== name));
    const hint = near ? `, such as ${quote(near)}` : "";
    throw new RangeError(`Cannot order the candidates by ${quote(name)}: name a numeric setting of the grid${hint}`);
  }
}

function chooseAmong(candidates: Candidate[], metric: Metric, { oneStandardError }: ChoiceOptions, job: Job): number {
  const costs = candidates.map(({ risk, error, dropped }) =>
    error === undefined && !dropped ? costSign(metric) * risk : NaN
  );
  if (oneStandardError && candidates[argMin(costs)].standardError === undefined) {
    job.warn(`The best risk has no standard error, so that candidate was chosen; use "folds" to get one`);
  }
  return choose(costs, candidates, oneStandardError);
}

/** Those whose risk is infinite could not have won. */
function rivalsOf(points: readonly GridPoint[], risks: CandidateOutcome[]): Map<number, Rival> {
  const rivals = new Map<number, Rival>();
  for (const [i, outcome] of risks.entries()) {
    const found = "dropped" in outcome ? outcome.standIn : outcome;
    if (!found || found instanceof Error || !found.kept || !Number.isFinite(found.risk)) continue;
    const { risk, standardError, kept } = found;
    rivals.set(i, { settings: points[i].settings, risk, standardError, kept });
  }
  return rivals;
}

function reportFailures(points: readonly GridPoint[], risks: CandidateOutcome[], job: Job): void {
  const failed = risks.filter((risk) => risk instanceof Error);
  if (failed.length === 0) return;
  const [cause] = failed;
  const first = `${describeLearner(points[risks.indexOf(cause)].learner)}: ${cause.message}`;
  if (failed.length === risks.length) throw new Error(`Cannot tune, as every candidate failed. ${first}`, { cause });
  if (!risks.some((outcome) => "risk" in outcome)) {
    throw new Error(`Cannot tune, as every candidate left in the race failed; leave out "race". ${first}`, { cause });
  }
  job.warn(`${failed.length} of ${counted(risks.length, "candidate")} failed, the first being ${first}`);
}

async function problemOf(
  data: Dataset,
  metric: Metric,
  { folds, p, splits, method, keepsRivals }: ChoiceOptions & { readonly keepsRivals?: boolean },
  job: Job,
): Promise<{ problem: MemoryProblem; splitsLabel: string; isLeavePOut: boolean }> {
  const request = { metrics: [metric], needs: "risks", method, wantsPaths: keepsRivals } as const;
  if (p) checkHeldOut(unitsOf(data), p, "p");
  if (p && (p > 1 || splits)) {
    warnOfIgnoredTime(data, job, `give "folds" as timeSeriesSplits() in place of "p"`);
    const problem = await leavePOutProblem(data, { p, splits }, request, job);
    return { problem, splitsLabel: `leave-${formatNumber(p)}-out`, isLeavePOut: true };
  }
  const asked = p ? "loo" : foldsAskedFor({ folds, method });
  const plan = await planSplits("tune", asked, data, job);
  return {
    problem: memoryProblem(withTimeOf(plan, data), plan, request),
    splitsLabel: describeFolds(asked, plan, data),
    isLeavePOut: false,
  };
}

function checkOneTask(points: readonly GridPoint[], data: Dataset): void {
  const [task, other] = new Set(points.map(({ learner }) => taskOf(learner, data)));
  if (other) throw new TypeError(`Cannot tune over learners for both ${task} and ${other}: keep to one task`);
}

/** Judges every point on the same splits, and chooses one. A candidate that fails is listed, and never wins. */
export async function search(
  points: readonly GridPoint[],
  rows: Dataset,
  options: ChoiceOptions & { readonly keepsRivals?: boolean },
  job: Job,
): Promise<SearchOutcome & { readonly tried: Tried[] }> {
  checkDataset("tune", rows);
  checkOneTask(points, rows);
  const given = points.map(({ learner }) => learner);
  const { learners, data, metrics: [metric] } = prepareRun("tune", given, rows, options.loss, job);

  const { problem, splitsLabel, isLeavePOut } = await problemOf(data, metric, options, job);
  const { race: isRace = false } = options;
  const keeper = new EvidenceKeeper(problem, learners.length, isRace);
  const judging = { problem, isLeavePOut, keeper: options.keepsRivals ? keeper : undefined };
  const rules = { ...judging, blocks: keeper.blocks, allowsOneStandardError: options.oneStandardError !== undefined };
  const risks = await (isRace ? raceCandidates(learners, rules, job) : candidateRisks(learners, judging, job));
  warnOfUnread(points, job);
  reportFailures(points, risks, job);
  if (metric.name === "inertia") {
    job.warn("Held-out inertia keeps falling as clusters are added, so it cannot choose k");
  }

  const candidates = risks.map((found, i): Candidate => {
    const { settings } = points[i];
    const worst = costSign(metric) * Infinity;
    if (found instanceof Error) return { settings, risk: worst, error: found.message };
    if ("dropped" in found) return { settings, risk: worst, dropped: found.dropped };
    const { risk, standardError, refittedRows } = found;
    return { settings, risk, standardError, ...refittedRows !== undefined && { refittedRows } };
  });
  const chosen = chooseAmong(candidates, metric, options, job);
  const found = risks[chosen] as CandidateRisk;
  if (!Number.isFinite(found.risk)) {
    job.warn("No candidate has a finite risk; widen the grid, or choose another loss");
  }
  const exact = risks.every((one) => !("exact" in one) || one.exact);
  const learner = learners[chosen];
  const tried = risks.map((one, i) => ({
    learner: learners[i],
    fitted: "fitted" in one ? one.fitted : undefined,
    pathState: "pathState" in one ? one.pathState : undefined,
  }));
  const rivals = rivalsOf(points, risks);
  const contest = {
    problem,
    keeper,
    rivals: [...rivals.values()],
    chosen: [...rivals.keys()].indexOf(chosen),
    simplest: options.oneStandardError,
    seed: job.seed,
  };
  return {
    candidates,
    chosen,
    tried,
    found: { ...found, exact },
    learner,
    data: problem.data,
    metric,
    splitsLabel,
    isRace,
    contest,
  };
}
