import { BLOCK_COLUMNS } from "../../data/bins.ts";
import { range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { canUseThreads, parallelMap, threadsFor } from "../../runtime/parallel.ts";
import { coreCount } from "../../runtime/platform.ts";
import { MESSAGE_BYTES, type Searchers } from "../trees/histogram_grower.ts";
import { Booster, type BoostingProblem, type GrownTree } from "./booster.ts";
import { type Meeting, meetingOf, Team } from "./team.ts";

/** Some rows of a problem, of which the first `trainCount` are learned and the rest held out. */
export interface BoostedRows {
  readonly rows: Int32Array;
  readonly trainCount: number;
}

/** One run of boosting. */
export interface RunRequest {
  readonly problem: BoostingProblem;
  /** The most rounds. */
  readonly rounds: number;
  /** With a split, no trees are kept, and the run ends once the held-out loss has stopped falling. */
  readonly split?: BoostedRows;
}

/** What a run gave. */
export interface Run {
  readonly start: readonly number[];
  readonly trees: readonly GrownTree[];
  /** The held-out loss after 0, 1, 2, ... rounds; with no split, the training loss after each of `chartedRounds`. */
  readonly losses: readonly number[];
}

/** 0, 1, 2, ... in steps that grow to a fifth, as far as `rounds`. */
export function chartedRounds(rounds: number): number[] {
  const charted: number[] = [];
  for (let round = 0; round <= rounds; round += Math.floor(round / 5) + 1) charted.push(round);
  return charted;
}

// A run ends when its best round lies this far back, in the sum of learning rates or as a share of its length.
const PATIENCE = 2;
const PATIENCE_SHARE = 0.1;
const LEAST_PATIENCE = 10;
// A fall by less than this share of the loss is no progress.
const TOLERANCE = 1e-4;

async function runUntilStalled(booster: Booster, { problem, rounds }: RunRequest, job: Job): Promise<Run> {
  const patience = Math.max(LEAST_PATIENCE, PATIENCE / problem.learningRate);
  const losses = [booster.heldOutLoss()];
  for (let round = 1, best = 0; round <= rounds && round - best <= Math.max(patience, PATIENCE_SHARE * best); round++) {
    await booster.advance(job);
    losses.push(booster.heldOutLoss());
    if (losses[round] < losses[best] * (1 - TOLERANCE)) best = round;
    job.progress(round, rounds, "choosing the rounds");
  }
  return { start: booster.start, trees: [], losses };
}

async function runAllRounds(booster: Booster, rounds: number, keepsTrees: boolean, job: Job): Promise<Run> {
  const charted = new Set(keepsTrees ? chartedRounds(rounds) : []);
  const trees: GrownTree[] = [];
  const losses = [booster.trainingLoss()];
  for (let round = 1; round <= rounds; round++) {
    await job.checkpoint();
    await booster.advance(job, keepsTrees ? trees : undefined);
    if (charted.has(round)) losses.push(booster.trainingLoss());
    job.progress(round, rounds, "rounds");
  }
  return { start: booster.start, trees, losses };
}

async function run(request: RunRequest, job: Job, searchers?: Searchers): Promise<Run> {
  const { problem, rounds, split } = request;
  const { rows, trainCount } = split ?? { rows: range(problem.y.length), trainCount: problem.y.length };
  const booster = new Booster(problem, rows, trainCount, searchers);
  const done =
    await (split ? runUntilStalled(booster, request, job) : runAllRounds(booster, rounds, !searchers?.rank, job));
  booster.release();
  return done;
}

export function runInTeam(input: RunRequest & { meeting: Meeting }, item: number, job: Job): Promise<Run | undefined> {
  return Team.run(input.meeting, item === 0, job, (team) => run(input, job, team.size > 1 ? team : undefined));
}

// With fewer cells than this, a thread would spend its time waiting for the others.
const LEAST_CELLS_PER_THREAD = 4e5;
// Every thread keeps all the rows and repeats the work that is done row by row, so more gain little.
const MOST_THREADS = 4;
const OPERATIONS_PER_CELL = 3;

/** A rough count of the operations of a run. */
export function costOf({ view, y, classCount = 1 }: BoostingProblem, rounds: number): number {
  return OPERATIONS_PER_CELL * (y.length + 2000) * view.columns.length * rounds * (classCount > 2 ? classCount : 1);
}

/** Boosts, with the columns of a large problem shared among threads. */
export async function boost(request: RunRequest, job: Job): Promise<Run> {
  const { problem, rounds } = request;
  const width = problem.view.columns.length;
  const count = Math.min(
    threadsFor(costOf(problem, rounds), job),
    Math.max(2, coreCount()),
    MOST_THREADS,
    Math.ceil(width / BLOCK_COLUMNS),
    Math.floor(problem.y.length * width / LEAST_CELLS_PER_THREAD),
  );
  if (count < 2 || !canUseThreads(undefined, job)) return run(request, job);
  const input = { ...request, meeting: meetingOf(count, MESSAGE_BYTES) };
  const task = { module: import.meta.url, run: runInTeam };
  const [own] = await parallelMap(task, input, { count, cost: Infinity, itemsReport: true }, job);
  // A thread fell silent.
  return own ?? run(request, job);
}
