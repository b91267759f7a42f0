import type { Dataset } from "../data/dataset.ts";
import { isLearner, type Learner, taskOf } from "../learners/learner.ts";
import { prepareAll } from "../learners/prepare.ts";
import type { Job } from "../runtime/job.ts";
import { is } from "../runtime/options.ts";
import { quote } from "../runtime/text.ts";
import { heldOutResults } from "../validation/routes/planner.ts";
import type { HeldOut, MemoryProblem } from "../validation/routes/problem.ts";

/** Learners by name. */
export type Candidates = Readonly<Record<string, Learner>>;

/** Candidates and data that are ready for each other. */
export interface PreparedCandidates {
  readonly names: readonly string[];
  readonly learners: readonly Learner[];
  readonly data: Dataset;
}

/** The learners and their names; throws unless there is at least one. */
export function entriesOf(verb: string, candidates: Candidates): [string, Learner][] {
  const entries = is.object.accepts(candidates) && !isLearner(candidates) ? Object.entries(candidates) : [];
  if (entries.length) return entries;
  throw new TypeError(
    `Cannot run ${verb} on ${quote(candidates)}: pass named learners, as in { first: ..., second: ... }`,
  );
}

export function prepareCandidates(
  verb: string,
  entries: readonly [string, Learner][],
  data: Dataset,
  job: Job,
): PreparedCandidates {
  const names = entries.map(([name]) => name);
  const learners = entries.map(([, learner]) => learner);
  const ready = prepareAll(verb, learners, data, job);
  const tasks = learners.map((learner) => taskOf(learner, data));
  const odd = tasks.findIndex((task) => task !== tasks[0]);
  if (odd >= 0) {
    throw new RangeError(
      `Cannot compare ${quote(names[0])}, which does ${tasks[0]}, with ${quote(names[odd])}, ` +
        `which does ${tasks[odd]}: pass learners of one kind`,
    );
  }
  if (data.weights) {
    throw new RangeError(
      `Cannot run ${verb} on rows with weights: its rows count equally; make the dataset without them`,
    );
  }
  return { names, ...ready };
}

/** The held-out predictions of every candidate. A failure names the candidate at fault. */
export async function predictCandidates(
  { names, learners }: Omit<PreparedCandidates, "data">,
  problem: MemoryProblem,
  job: Job,
): Promise<HeldOut[]> {
  try {
    return await heldOutResults(learners, problem, job);
  } catch (error) {
    await job.checkpoint();
    if (names.length === 1) {
      const message = `Cannot use the candidate ${quote(names[0])}, as it failed. ${(error as Error).message}`;
      throw new Error(message, { cause: error });
    }
    // Candidates share their work, so only trying each alone shows which one failed.
    for (const [i, name] of names.entries()) {
      await predictCandidates({ names: [name], learners: [learners[i]] }, problem, job);
    }
    throw error;
  }
}

const LEAST_UNITS = 10;
const ENOUGH_UNITS = 30;

/** Throws if there are too few independent rows or groups for a large-sample test, and warns if there are few. */
export function checkUnits(verb: string, count: number, noun: string, job: Job): void {
  if (count < LEAST_UNITS) {
    throw new RangeError(`Cannot run ${verb} with the number of ${noun} at ${count}: it needs at least ${LEAST_UNITS}`);
  }
  if (count < ENOUGH_UNITS) job.warn(`With only ${count} ${noun}, the confidence level is rough`);
}
