import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { checkExtras, type Extra, type Predictions, roomFor } from "../../learners/predictions.ts";
import { traitsOf } from "../../learners/traits.ts";
import { studentQuantile } from "../../numeric/distributions.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { argMin, range } from "../../numeric/vector.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { chooseStrategy, MOST_HELD } from "../routes/planner.ts";
import { findingsOf, type MemoryProblem, type Strategy } from "../routes/problem.ts";
import { takePredictions, testsOf } from "../tested.ts";
import type { Blocks } from "./blocks.ts";
import {
  type CandidateRisk,
  candidateRiskOf,
  candidateRisks,
  type Judging,
  outputsOrErrors,
} from "./candidate_risks.ts";
import { costSign } from "./choice.ts";
import {
  type Course,
  type Dropped,
  type Entrant,
  runLegs,
  running,
  type Setting,
  settingsOf,
  type Standings,
  standingsOn,
  testedIn,
} from "./entrants.ts";
import { runByHalving } from "./halving.ts";
import { influencesOf, shifted, standardErrorOfBlocks, testedBlocks } from "./influences.ts";
import { type Look, type Position, type StandIn, standInsOf } from "./stand_ins.ts";

/** A candidate that did not finish the race. */
export interface DroppedCandidate {
  readonly dropped: Dropped;
  /** What stands for it in the corrected risk, since on other rows it might have stayed in and won. */
  readonly standIn?: StandIn;
}

/** What a search found of one candidate. */
export type CandidateOutcome = CandidateRisk | DroppedCandidate | Error;

/** How a race is judged. */
export interface RaceRules extends Judging {
  readonly blocks: () => Blocks;
  /** `true` if a candidate within one standard error of the best may be chosen. */
  readonly allowsOneStandardError: boolean;
}

// A setting is dropped at this one-sided level. The looks are many, so it is a rule of thumb, and no test.
const LEVEL = 0.99;
const LEAST_SPLITS = 2;
const LEAST_TESTS = 30;
// A first split of this many rows says more than two of most data, and a second would cost every setting a fit.
const TESTS_OF_LONE_SPLIT = 2000;
const LEAST_BLOCKS = 3;
// Among many splits, each look comes after this many times those of the last.
const GROWTH = 1.2;

/** The latest periods come first, as they are the most like the final fit. The earliest favour small models. */
function splitOrder({ plan }: MemoryProblem): Int32Array {
  return plan.isSerial ? range(plan.count).reverse() : range(plan.count);
}

/** How many splits are run before any setting is dropped. */
function firstLook(order: Int32Array, { tested, plan }: MemoryProblem): number {
  const { weights } = tested().data;
  let count = 0;
  for (const [i, split] of order.entries()) {
    count += testsOf(tested(), split).filter((test) => weights?.[test] !== 0).length;
    const least = i + 1 >= LEAST_SPLITS ? LEAST_TESTS : plan.isSerial ? Infinity : TESTS_OF_LONE_SPLIT;
    if (count >= least) return i + 1;
  }
  return order.length;
}

function positionsOf(settings: readonly Setting[], standings: Standings, blocks: Blocks): Map<Setting, Position> {
  const positions = new Map<Setting, Position>();
  for (const setting of settings) {
    const best = standings.bestOf(running(setting));
    if (!best) continue;
    const { entrant, evidence } = best;
    positions.set(setting, { entrant, cost: standings.costOf(entrant), influences: influencesOf(evidence, blocks) });
  }
  return positions;
}

function isHopeless(own: Position, leader: Position, { allowsOneStandardError }: RaceRules): boolean {
  if (own.cost === Infinity) return leader.cost < Infinity;
  const blockCount = testedBlocks(leader.influences).length;
  if (blockCount < LEAST_BLOCKS) return false;
  const pairedError = standardErrorOfBlocks(shifted(own.influences, leader.influences, -1));
  const allowance = allowsOneStandardError ? standardErrorOfBlocks(leader.influences) : 0;
  return own.cost - leader.cost > allowance + pairedError * studentQuantile(LEVEL, blockCount - 1);
}

/** Drops each setting whose best round is clearly behind the leader's, row for row. */
function dropHopeless(settings: readonly Setting[], standings: Standings, rules: RaceRules): Look {
  const positions = positionsOf(settings, standings, rules.blocks());
  const all = [...positions.values()];
  const leader = all[argMin(all.map(({ cost }) => cost))];
  const dropped = [...positions].filter(([, own]) => isHopeless(own, leader, rules)).map(([setting]) => setting);
  for (const entrant of dropped.flatMap(running)) {
    entrant.outcome = { splits: standings.splitCount, gap: standings.costOf(entrant) - leader.cost };
  }
  return { positions, dropped, share: standings.splitCount / rules.problem.plan.count };
}

/**
 * Runs split after split, and drops settings in between (Kuhn, "Futility Analysis in the Cross-Validation of Machine
 * Learning Models", 2014).
 */
async function runRace(settings: readonly Setting[], course: Course, rules: RaceRules, job: Job): Promise<Look[]> {
  const order = splitOrder(course.problem);
  const reporting = (from: number, to: number): Job =>
    job.with({
      onProgress: ({ done, total }) =>
        job.progress(from + Math.floor((to - from) * done / total), order.length, "race"),
    });
  const left = (): Setting[] => settings.filter((setting) => running(setting).length > 0);

  let done = firstLook(order, course.problem);
  let standings = standingsOn(order.subarray(0, done), course.problem);
  await runByHalving(settings, order.subarray(0, done), standings, course, reporting(0, done));
  const looks: Look[] = [];
  while (done < order.length) {
    const look = dropHopeless(left(), standings, rules);
    if (look.dropped.length > 0) looks.push(look);
    const next = left().length > 1
      ? Math.min(order.length, Math.max(done + 1, Math.floor(GROWTH * done)))
      : order.length;
    const legs = left().map((setting) => ({ setting, entrants: running(setting) }));
    await runLegs(legs, order.subarray(done, next), course, reporting(done, next));
    done = next;
    if (done < order.length) standings = standingsOn(order.subarray(0, done), course.problem);
  }
  return looks;
}

/** Room for each learner's predictions. Only a large buffer is sure to come with pages that are not yet in memory. */
function roomsInOneBuffer(learners: readonly Learner[], data: Dataset, extras: readonly Extra[]): Predictions[] {
  const cutFrom = (buffer: Float64Array): { rooms: Predictions[]; end: number } => {
    let end = 0;
    const take = (length: number): Float64Array => {
      end += length;
      return buffer.subarray(end - length, end);
    };
    const rooms = learners.map((learner) => roomFor(learner, data, extras, take));
    return { rooms, end };
  };
  return cutFrom(sharedFloat64(cutFrom(new Float64Array(0)).end)).rooms;
}

async function raceHeat(
  learners: readonly Learner[],
  strategy: Strategy<MemoryProblem>,
  course: Course,
  rules: RaceRules,
  job: Job,
): Promise<CandidateOutcome[]> {
  const { problem } = course;
  // Tests are held split after split, so a dropped entrant leaves most of its room untouched, which takes no memory.
  const { tested, tests } = testedIn(problem.tested(), range(problem.plan.count));
  const rooms = roomsInOneBuffer(learners, tested.data, problem.extras);
  const entrants = learners.map((learner, i): Entrant => ({
    learner,
    predictions: rooms[i],
    rounds: traitsOf(learner).rounds?.count ?? 0,
  }));
  const settings = settingsOf(entrants);
  const looks = await runRace(settings, { ...course, problem: { ...problem, tested: () => tested } }, rules, job);

  const finishers = entrants.filter(({ outcome }) => !outcome);
  const places = new Int32Array(tests.length);
  tests.forEach((test, place) => places[test] = place);
  const score = ({ learner, predictions }: Entrant): CandidateRisk => {
    const route = { method: strategy.route, exact: strategy.isExact(learner, problem) };
    return candidateRiskOf({ ...findingsOf(takePredictions(predictions, places), 0, problem), ...route }, rules, job);
  };
  const risks = await outputsOrErrors(finishers, (some) => some.map(score), job);
  const riskOf = new Map(finishers.map((entrant, i) => [entrant, risks[i]]));
  const standIns = standInsOf(looks, settings, riskOf, costSign(problem.metrics[0]));
  return entrants.map((entrant) => {
    const outcome = entrant.outcome ?? riskOf.get(entrant)!;
    return "splits" in outcome ? { dropped: outcome, standIn: standIns.get(entrant) } : outcome;
  });
}

/**
 * As `candidateRisks`, but hopeless candidates are dropped early. Learners whose route serves all splits at once have
 * nothing to save, and take it. The others race, in several heats if their predictions are too many to hold.
 */
export function raceCandidates(learners: readonly Learner[], rules: RaceRules, job: Job): Promise<CandidateOutcome[]> {
  const { problem } = rules;
  for (const learner of learners) checkExtras(learner, problem.extras);
  return mapGroups(
    learners,
    (learner) => chooseStrategy(learner, problem),
    async (alike): Promise<CandidateOutcome[]> => {
      const strategy = chooseStrategy(alike[0], problem);
      if (!strategy.refitsOn) return await candidateRisks(alike, rules, job);
      const course = { problem, data: await strategy.refitsOn(problem, job) };
      const size = Math.ceil(MOST_HELD / problem.tested().order.length);
      return await mapGroups(
        alike,
        (_, i) => Math.floor(i / size),
        (heat) => raceHeat(heat, strategy, course, rules, job),
      );
    },
  );
}
