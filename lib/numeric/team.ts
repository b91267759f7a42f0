// Threads that share the parts of many short steps, each of which needs the whole of the step before. Messages would
// take longer than a step, so they meet at shared counters. The leader takes every part that no follower has claimed:
// it never waits for a thread to arrive, and works as well alone.

/** The length of a team's control array, which starts as zeros. */
export const TEAM_CONTROL_LENGTH = 8;

// The parts of all steps are numbered through.
const OFFERED = 0;
const CLAIMED = 1;
const FINISHED = 2;
// Of the current step.
const FIRST_PART = 3;
const STEP = 4;
const DISMISSED = -1;

// About 50 µs, which is what a leader does between two steps. Sleeping sooner would cost more than it saves.
const SPINS = 20_000;
// A follower that is offered nothing for this long leaves, in case its leader has failed.
const PATIENCE_MS = 500;
// A part takes milliseconds, so a follower that holds one for a minute has died.
const MOST_LEADER_WAITS = 120;

/** Does one part of a step. */
export type RunPart = (step: number, part: number) => void;

/** Waits until the counter at `place` differs from `value`, and says whether it came to. */
function awaitChange(control: Int32Array, place: number, value: number): boolean {
  for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(control, place) !== value) return true;
  return Atomics.wait(control, place, value, PATIENCE_MS) !== "timed-out";
}

function runUnclaimed(control: Int32Array, offered: number, runPart: RunPart): void {
  for (let next = Atomics.load(control, CLAIMED); next < offered; next = Atomics.load(control, CLAIMED)) {
    if (Atomics.compareExchange(control, CLAIMED, next, next + 1) !== next) continue;
    runPart(Atomics.load(control, STEP), next - Atomics.load(control, FIRST_PART));
    Atomics.add(control, FINISHED, 1);
    Atomics.notify(control, FINISHED);
  }
}

/** Offers the parts of a step to the followers, and returns when all are done. */
export function leadStep(control: Int32Array, step: number, parts: number, runPart: RunPart): void {
  if (parts === 1) return runPart(step, 0);
  const offered = control[OFFERED] + parts;
  Atomics.store(control, STEP, step);
  Atomics.store(control, FIRST_PART, offered - parts);
  Atomics.store(control, OFFERED, offered);
  Atomics.notify(control, OFFERED);
  runUnclaimed(control, offered, runPart);
  let waits = 0;
  for (let done = Atomics.load(control, FINISHED); done < offered; done = Atomics.load(control, FINISHED)) {
    if (!awaitChange(control, FINISHED, done)) waits++;
    if (waits < MOST_LEADER_WAITS) continue;
    throw new Error(
      `A worker thread stopped before its work was done: run it again, with "workers: 1" if memory is short`,
    );
  }
}

/** Lets the followers go. */
export function dismissTeam(control: Int32Array): void {
  Atomics.store(control, OFFERED, DISMISSED);
  Atomics.notify(control, OFFERED);
}

/** Takes parts of the leader's steps until it dismisses the team. */
export function followSteps(control: Int32Array, runPart: RunPart): void {
  for (let offered = Atomics.load(control, OFFERED); offered !== DISMISSED; offered = Atomics.load(control, OFFERED)) {
    runUnclaimed(control, offered, runPart);
    if (!awaitChange(control, OFFERED, offered)) return;
  }
}
