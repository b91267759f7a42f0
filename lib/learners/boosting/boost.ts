import type { Job } from "../../runtime/job.ts";
import { canUseThreads, parallelMap, threadsFor } from "../../runtime/parallel.ts";
import { coreCount } from "../../runtime/platform.ts";
import { messageBytes } from "../trees/histogram_grower.ts";
import { type PackedTrees, packTrees } from "../trees/packed_trees.ts";
import type { Peers } from "../trees/row_share.ts";
import { type BoostedRows, Booster, type BoostingProblem, GrownTrees, type RunTargets, runTargets } from "./booster.ts";
import { lossOf } from "./losses.ts";
import { type Meeting, meetingOf, Team } from "./team.ts";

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
  readonly trees: PackedTrees;
  /** For each node of the trees, the gain of its split. */
  readonly gains: Float64Array;
  /** The held-out loss after 0, 1, 2, ... rounds; with no split, the training loss after each of `chartedRounds`. */
  readonly losses: readonly number[];
}

/** 0, 1, 2, ... in steps that grow to a tenth, as far as `rounds`. */
export function chartedRounds(rounds: number): number[] {
  const charted: number[] = [];
  for (let round = 0; round <= rounds; round += Math.floor(round / 10) + 1) charted.push(round);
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
  const losses = [await booster.heldOutLoss(job)];
  for (let round = 1, best = 0; round <= rounds && round - best <= Math.max(patience, PATIENCE_SHARE * best); round++) {
    await booster.advance(job);
    losses.push(await booster.heldOutLoss(job));
    if (losses[round] < losses[best] * (1 - TOLERANCE)) best = round;
    job.progress(round, rounds, "choosing the rounds");
  }
  return { start: booster.start, trees: packTrees([]), gains: new Float64Array(0), losses };
}

async function runAllRounds(booster: Booster, { problem, rounds }: RunRequest, job: Job): Promise<Run> {
  const charted = new Set(chartedRounds(rounds));
  const grown = new GrownTrees();
  const losses = [await booster.trainingLoss(job)];
  for (let round = 1 + (problem.resumed?.rounds ?? 0); round <= rounds; round++) {
    await booster.advance(job, grown);
    if (charted.has(round)) losses.push(await booster.trainingLoss(job));
    job.progress(round, rounds, "rounds");
  }
  return { start: booster.start, trees: grown.trees.packed, gains: grown.gains.all, losses };
}

async function run(request: RunRequest, targets: RunTargets, job: Job, peers?: Peers): Promise<Run> {
  const { problem, split } = request;
  const booster = new Booster(problem, targets, split, peers);
  await booster.load(job);
  const done = await (split ? runUntilStalled(booster, request, job) : runAllRounds(booster, request, job));
  booster.release();
  return done;
}

export async function runInTeam(
  input: RunRequest & { targets: RunTargets; meeting: Meeting },
  item: number,
  job: Job,
): Promise<Run | undefined> {
  const done = await Team.run(
    input.meeting,
    item === 0,
    job,
    (team) => run(input, input.targets, job, team.size > 1 ? team : undefined),
  );
  return item === 0 ? done : undefined;
}

// Each thread adds up the histograms of all the others, and needs this many rows for each to outweigh that.
const LEAST_ROWS_PER_PEER = 12_000;
const MOST_THREADS = 8;
const OPERATIONS_PER_CELL = 3;

/** A rough count of the operations of a run. */
export function costOf({ view, y, classCount = 1 }: BoostingProblem, rounds: number): number {
  return OPERATIONS_PER_CELL * (y.length + 2000) * view.columns.length * rounds * (classCount > 2 ? classCount : 1);
}

function teamSize({ problem, rounds, split }: RunRequest, job: Job): number {
  // A leaf's quantile needs all its rows.
  if (lossOf(problem).bestConstant) return 1;
  const rowCount = (split?.train ?? problem.y).length;
  let size = Math.min(threadsFor(costOf(problem, rounds), job), Math.max(2, coreCount()), MOST_THREADS);
  while (rowCount / size < LEAST_ROWS_PER_PEER * (size - 1)) size--;
  return size;
}

/** Boosts, with the rows of a large problem shared among threads. */
export async function boost(request: RunRequest, job: Job): Promise<Run> {
  const targets = runTargets(request.problem, request.split);
  const count = teamSize(request, job);
  if (count < 2 || !canUseThreads(undefined, job)) return run(request, targets, job);
  const meeting = meetingOf(count, messageBytes(request.problem.view), job.setup.workers === undefined);
  const task = { module: import.meta.url, run: runInTeam };
  const [own] = await parallelMap(
    task,
    { ...request, targets, meeting },
    { count, cost: Infinity, itemsReport: true },
    job,
  );
  // Without it, the team broke up.
  return own ?? run(request, targets, job);
}
