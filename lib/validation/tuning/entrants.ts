import type { Dataset } from "../../data/dataset.ts";
import { fitKey } from "../../learners/fit_each.ts";
import type { Learner } from "../../learners/learner.ts";
import type { Predictions } from "../../learners/predictions.ts";
import { traitsOf } from "../../learners/traits.ts";
import { concatenate, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Evidence } from "../intervals.ts";
import type { MemoryProblem } from "../routes/problem.ts";
import { type RefitGroup, refitSplits } from "../routes/refit.ts";
import { scorePredictions } from "../scoring.ts";
import { takePredictions, type Tested, testsOf } from "../tested.ts";
import { outputsOrErrors } from "./candidate_risks.ts";
import { costSign } from "./choice.ts";

/** How a race ended for a candidate that did not finish it. */
export interface Dropped {
  /** The splits that it was tested on: 0 if its fit was stopped before it had this many rounds. */
  readonly splits: number;
  /** By how much its risk on those splits was worse than the leader's. */
  readonly gap?: number;
}

/** A candidate in a race. */
export interface Entrant {
  readonly learner: Learner;
  /** Filled in split by split. */
  readonly predictions: Predictions;
  /** 0 for a learner that has none. */
  readonly rounds: number;
  /** Why it is out, if it is. */
  outcome?: Dropped | Error;
}

/** The entrants that differ only in their rounds, in ascending order of those. One fit a split serves them all. */
export interface Setting {
  readonly entrants: readonly Entrant[];
  /** By split, the fit as far as it has gone, while it may be resumed. */
  paused?: Record<number, unknown>;
}

export function settingsOf(entrants: readonly Entrant[]): Setting[] {
  const byFit = Map.groupBy(entrants, ({ learner }) => traitsOf(learner).fitAll).values();
  return [...byFit].flatMap((alike) => [
    ...Map.groupBy(alike, (entrant) => traitsOf(entrant.learner).rounds?.key ?? entrant).values(),
  ]).map((own) => ({ entrants: own.toSorted((a, b) => a.rounds - b.rounds) }));
}

/** The entrants of a setting that are still in the race. */
export function running({ entrants }: Setting): Entrant[] {
  return entrants.filter(({ outcome }) => !outcome);
}

/** The problem of a race, and the data as its route fits them. */
export interface Course {
  readonly problem: MemoryProblem;
  readonly data: Dataset;
}

/** Some entrants of one setting, and whether its later ones will go on from their fit. */
export interface Leg {
  readonly setting: Setting;
  readonly entrants: readonly Entrant[];
  readonly pauses?: boolean;
}

/** Fits the legs on `splits`. An entrant that fails is out. */
export async function runLegs(legs: readonly Leg[], splits: Int32Array, course: Course, job: Job): Promise<void> {
  const { data, problem: { plan, extras, tested } } = course;
  const all = legs.flatMap((leg) => leg.entrants.map((entrant) => ({ leg, entrant })));
  // Threads can take settings of many rounds one by one. Others share what work they can, as along a lasso's path.
  const keyOf = ({ leg, entrant }: typeof all[number], i: number): unknown =>
    entrant.rounds ? leg : fitKey(entrant.learner, i);

  const run = async (some: readonly typeof all[number][]): Promise<undefined[]> => {
    const alike = [...Map.groupBy(some, keyOf).values()];
    const groups = alike.map((members): RefitGroup => ({
      learners: members.map(({ entrant }) => entrant.learner),
      predictions: members.map(({ entrant }) => entrant.predictions),
      earlier: members[0].leg.setting.paused,
      keepsState: members[0].leg.pauses,
      pauses: members[0].leg.pauses,
    }));
    const { fits } = await refitSplits(groups, splits, { data, plan, extras, tested: tested() }, job);
    alike.forEach(([{ leg: { setting, pauses } }], group) => {
      setting.paused = pauses ? Object.fromEntries(fits[group].map(({ state }, i) => [splits[i], state])) : undefined;
    });
    return some.map(() => undefined);
  };
  if (all.length === 0) return;
  (await outputsOrErrors(all, run, job)).forEach((error, i) => all[i].entrant.outcome = error);
}

/** How the entrants have done on some of the splits. */
export interface Standings {
  readonly splitCount: number;
  /** The entrant of least cost, with its evidence. Absent if these splits can score none. */
  bestOf(entrants: readonly Entrant[]): { entrant: Entrant; evidence: Evidence } | undefined;
  /** Lower is better; NaN if there is no evidence. */
  costOf(entrant: Entrant): number;
}

/** The tests of some splits alone, and where they are among all the tests. */
export function testedIn(whole: Tested, splits: Int32Array): { tested: Tested; tests: Int32Array } {
  const bySplit = Array.from(splits, (split) => testsOf(whole, split));
  const tests = concatenate(bySplit, (length) => new Int32Array(length));
  const starts = new Int32Array(splits.length + 1);
  bySplit.forEach(({ length }, i) => starts[i + 1] = starts[i] + length);
  const rows = tests.map((test) => whole.rows?.[test] ?? test);
  return { tested: { data: whole.data.subset(tests), rows, order: range(tests.length), starts }, tests };
}

export function standingsOn(splits: Int32Array, problem: MemoryProblem): Standings {
  const { metrics: [metric], plan: { isSerial } } = problem;
  const { tested, tests } = testedIn(problem.tested(), splits);
  const costs = new Map<Entrant, number>();
  const evidenceOf = (entrant: Entrant): Evidence | undefined => {
    const predictions = takePredictions(entrant.predictions, tests);
    try {
      return { metric, score: scorePredictions(metric, predictions, tested), tested, predictions, isSerial };
    } catch {
      // These splits may lack a class. If the fault is the entrant's, it shows again when all splits are scored.
      return undefined;
    }
  };
  const score = (entrant: Entrant): Evidence | undefined => {
    const evidence = evidenceOf(entrant);
    costs.set(entrant, costSign(metric) * (evidence?.score.risk ?? NaN));
    return evidence;
  };
  const costOf = (entrant: Entrant): number => {
    if (!costs.has(entrant)) score(entrant);
    return costs.get(entrant) ?? NaN;
  };
  // The evidence of all entrants would take too much room, so only that of the best so far is held.
  const bestOf: Standings["bestOf"] = (entrants) => {
    let best: { entrant: Entrant; evidence?: Evidence } | undefined;
    for (const entrant of entrants) {
      const evidence = costs.has(entrant) ? undefined : score(entrant);
      const cost = costOf(entrant);
      if (best ? cost < costOf(best.entrant) : !Number.isNaN(cost)) best = { entrant, evidence };
    }
    const evidence = best && (best.evidence ?? evidenceOf(best.entrant));
    return best && evidence && { entrant: best.entrant, evidence };
  };
  return { splitCount: splits.length, bestOf, costOf };
}
